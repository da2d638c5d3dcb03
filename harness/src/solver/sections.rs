//! Where the coverage counters of this process are.

use std::fs::File;
use std::ops::Range;

use elf::ElfStream;
use elf::endian::NativeEndian;
use procfs::process::{MMapPath, Process};

/// Their addresses in the program, and in each library that has some.
pub fn counters() -> Vec<Range<usize>> {
    let mappings = Process::myself().and_then(|process| process.maps()).into_iter().flatten();
    let mut regions = Vec::from_iter(mappings.filter_map(|mapping| {
        let MMapPath::Path(path) = mapping.pathname else { return None };
        // A rebuild may have replaced the program's file.
        let is_ours = std::env::current_exe().is_ok_and(|program| program == path);
        let file = if is_ours { "/proc/self/exe".into() } else { path };
        let offsets = (mapping.offset == 0).then(|| section(File::open(&file).ok()?))??;
        let start = mapping.address.0 as usize;
        Some((file, start + offsets.start..start + offsets.end))
    }));
    regions.sort_by(|one, other| one.0.cmp(&other.0));
    regions.dedup_by(|later, first| later.0 == first.0);
    regions.into_iter().map(|(_, region)| region).collect()
}

/// Where the compiler has put the counters, from the start of the file's first mapping.
fn section(file: File) -> Option<Range<usize>> {
    let mut file = ElfStream::<NativeEndian, _>::open_stream(file).ok()?;
    let first = file.segments().iter().find(|segment| segment.p_type == elf::abi::PT_LOAD)?.p_vaddr;
    let header = file.section_header_by_name("__sancov_cntrs").ok()??;
    let start = (header.sh_addr - first) as usize;
    Some(start..start + header.sh_size as usize)
}
