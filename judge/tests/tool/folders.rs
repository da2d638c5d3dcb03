//! Findings on disk.

use std::fs;

use kqfuzz_judge::{Application, Operator};
use kquery::script::TermId;
use tempfile::TempDir;

use crate::mirror::{Fault, Mirror};
use crate::{Right, campaign, titles};

#[derive(Default)]
struct WrongAbove<const WIDTH: u32>;
impl<const WIDTH: u32> Fault for WrongAbove<WIDTH> {
    fn operator(it: &Application<TermId>) -> Option<Operator> {
        (it.operator == Operator::Lshr && it.width > WIDTH).then_some(Operator::Ashr)
    }
}

/// With the finding of a shift of over 64 bits, as `save` gives its text.
fn with_known(save: impl Fn(String) -> Vec<u8>) -> TempDir {
    let (first, folder) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let report = campaign(&first, 3000).run::<Mirror<WrongAbove<64>>>();
    fs::create_dir(folder.path().join("known")).unwrap();
    let text = fs::read_to_string(report.findings[0].file.as_ref().unwrap()).unwrap();
    fs::write(folder.path().join("known/wide shift.smt2"), save(text)).unwrap();
    folder
}

#[test]
fn a_known_finding_is_counted_and_named_once_it_is_fixed() {
    let folder = with_known(|text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into());
    let report = campaign(&folder, 3000).run::<Mirror<WrongAbove<64>>>();
    assert!(
        report.is_clean() && report.findings[0].count > 1 && !folder.path().join("new").exists(),
        "{report}"
    );

    let report = campaign(&folder, 3000).run::<Mirror<Right>>();
    assert!(
        report.is_clean() && report.fixed == [folder.path().join("known/wide shift.smt2")],
        "{report}"
    );
}

#[derive(Default)]
struct WrongTwice;
impl Fault for WrongTwice {
    fn operator(it: &Application<TermId>) -> Option<Operator> {
        WrongAbove::<64>::operator(it)
            .or((it.operator == Operator::Lshr && it.width == 8).then_some(Operator::Shl))
    }
}

#[test]
fn a_known_finding_beyond_a_word_covers_no_bug_within_one() {
    let report = campaign(&with_known(String::into_bytes), 3000).run::<Mirror<WrongTwice>>();
    assert_eq!(titles(&report), ["`evaluate` is wrong on (bvlshr _ _)"], "{report}");
}

#[test]
fn a_new_finding_fails_every_later_campaign_and_its_file_stays_as_it_is() {
    let folder = TempDir::new().unwrap();
    let file =
        campaign(&folder, 3000).run::<Mirror<WrongAbove<64>>>().findings[0].file.clone().unwrap();
    let edited = format!("; reported\n{}", fs::read_to_string(&file).unwrap());
    fs::write(&file, &edited).unwrap();
    let report = campaign(&folder, 1).run::<Mirror<WrongAbove<64>>>();
    assert!(
        report.new_findings().count() == 1 && fs::read_to_string(&file).unwrap() == edited,
        "{report}"
    );
    assert_eq!(fs::read_dir(folder.path().join("new")).unwrap().count(), 1);
}

#[test]
fn a_file_that_is_no_finding_is_an_error_with_its_place() {
    for (text, reason) in [
        (&b"(declare-const x Bool)\n(assert (and x y))"[..], "wide shift.smt2:2:16"),
        (b"(check-sat)", "wide shift.smt2 asks for the value of no term"),
        (b"\xff\xfe(\0", "UTF-8"),
    ] {
        let report = campaign(&with_known(|_| text.into()), 10).run::<Mirror<Right>>();
        assert!(!report.is_clean() && report.errors[0].contains(reason), "{report}");
    }
}
