//! Coverage counters, on their way from the workers to libFuzzer.
//!
//! A worker is a copy of the fuzz target, so it has the same counters. It sends those that it has hit with each reply.
//! libFuzzer then sees what the solver did, and outlives its crashes and hangs.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ops::Range;
use std::sync::OnceLock;

/// Counters are scanned so many at a time, since nearly all are zero.
const STRIDE: usize = 32;

/// Positions among all the counters. How often one was hit is left out, since that mostly tells how long an input is.
pub type Hits = Vec<u32>;

/// The addresses of the counters of the program, and of each library that has some.
static REGIONS: OnceLock<Vec<Range<usize>>> = OnceLock::new();

thread_local! {
    static RECEIVED: RefCell<Hits> = const { RefCell::new(Vec::new()) };
}

/// Until this is called, the program counts as having none.
pub fn locate() {
    #[cfg(target_os = "linux")]
    REGIONS.get_or_init(super::sections::counters);
}

fn regions() -> &'static [Range<usize>] {
    REGIONS.get().map_or(&[], Vec::as_slice)
}

/// In a worker: what has been hit since the last call.
pub(super) fn take() -> Hits {
    let (mut hits, mut first) = (Hits::new(), 0);
    for region in regions() {
        let mut counts = vec![0; region.len().next_multiple_of(STRIDE)];
        // SAFETY: the region is writable bytes that no reference points to, here and below.
        unsafe { (region.start as *const u8).copy_to(counts.as_mut_ptr(), region.len()) };
        for (stride, counts) in counts.as_chunks::<STRIDE>().0.iter().enumerate() {
            if *counts != [0; STRIDE] {
                let positions = (first + stride * STRIDE) as u32..;
                hits.extend(positions.zip(counts).filter(|hit| *hit.1 > 0).map(|hit| hit.0));
            }
        }
        first += region.len();
    }
    clear();
    hits
}

pub(super) fn receive(hits: Hits) {
    RECEIVED.with_borrow_mut(|received| received.extend(hits));
}

/// Adds to `hits` what this process hits in `work`. Its other counts are lost.
pub fn hits_of<T>(hits: &mut Hits, work: impl FnOnce() -> T) -> T {
    clear();
    let result = work();
    hits.extend(take());
    result
}

/// Forgets what the workers have sent so far.
pub fn discard() {
    RECEIVED.take();
}

/// Puts what the workers have sent in the place of this process's own counts, and returns it.
pub fn publish() -> Hits {
    let hits = RECEIVED.take();
    show(&hits);
    hits
}

/// Puts `hits` in the place of this process's own counts.
pub fn show(hits: &Hits) {
    clear();
    for &position in hits {
        let mut rest = position as usize;
        for region in regions() {
            if rest < region.len() {
                unsafe { ((region.start + rest) as *mut u8).write(1) };
                break;
            }
            rest -= region.len();
        }
    }
}

fn clear() {
    for region in regions() {
        unsafe { (region.start as *mut u8).write_bytes(0, region.len()) };
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU8;
    use std::sync::atomic::Ordering::SeqCst;

    use super::*;

    #[unsafe(link_section = "__sancov_cntrs")]
    static COUNTERS: [AtomicU8; 70] = [const { AtomicU8::new(0) }; 70];

    #[test]
    fn what_a_worker_has_hit_takes_the_place_of_our_own_counts() {
        let counts = || Vec::from_iter(COUNTERS.iter().map(|counter| counter.load(SeqCst)));
        locate();
        COUNTERS[0].store(1, SeqCst);
        COUNTERS[69].store(1, SeqCst);
        let (before, hits) = (counts(), take());
        assert_eq!((&hits[..], counts()), (&[0, 69][..], vec![0; 70]));

        COUNTERS[5].store(9, SeqCst);
        receive(hits);
        publish();
        assert_eq!(counts(), before);
    }
}
