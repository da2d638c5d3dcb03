//! Fuzzes an expression type that is not kqfuzz's, and prints the bug of its simplifier.

mod description;
mod tiny;

use kqfuzz_judge::{Campaign, Report};

fn report() -> std::io::Result<Report> {
    let folder = tempfile::tempdir()?;
    let (cases, seed, folder) = (Some(50_000), Some(1), Some(folder.path().into()));
    Ok(Campaign { cases, seed, folder, ..Campaign::default() }.run::<description::Tiny>())
}

fn main() -> std::io::Result<()> {
    print!("{}", report()?);
    Ok(())
}

#[test]
fn the_manual_shows_this_description_in_few_lines_and_its_one_finding() {
    let manual = include_str!("../../../docs/own-type.md");
    let description = include_str!("description.rs");
    assert!(manual.contains(description));
    let beside_table = description.split("pub fn table").next().unwrap();
    assert!(beside_table.lines().filter(|line| !line.is_empty()).count() <= 13);

    let report = report().unwrap();
    let [finding] = &report.findings[..] else { panic!("{report}") };
    let finding = finding.to_string();
    assert!(
        finding.lines().filter(|line| !line.contains("file")).all(|line| manual.contains(line)),
        "{report}"
    );
}
