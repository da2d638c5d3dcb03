//! The same description as a property, and as the body and the mutator of a fuzz target.

use kqfuzz_judge::{Campaign, property, target};
use kquery::script::Script;
use quickcheck::{Gen, QuickCheck};

use crate::Right;
use crate::description::Tiny;
use crate::mirror::Mirror;

fn campaign() -> Campaign {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap().keep();
    Campaign { folder: Some(folder), ..Campaign::default() }
}

fn quickcheck() -> QuickCheck {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1))
}

#[test]
fn a_right_tool_has_the_property_and_a_wrong_one_lacks_it() {
    quickcheck().tests(10).quickcheck(property::<Mirror<Right>> as fn(u64) -> _);
    // This thread's session for the tool is made here, so the property writes to the same folder.
    target::test::<Tiny>(campaign, b"");
    let failure = quickcheck().tests(1000).quicktest(property::<Tiny> as fn(u64) -> _).unwrap_err();
    assert!(
        format!("{failure:?}").contains("`simplify` is wrong on (bvudiv (bvmul"),
        "{failure:?}"
    );
}

#[test]
fn mutants_are_well_typed_and_fit_their_room() {
    fn holds(seeds: Vec<u32>, junk: Vec<u8>) -> bool {
        let mut texts = [junk, Vec::new()];
        seeds.into_iter().take(12).all(|seed| {
            let most = [40, 300, 4096][seed as usize % 3];
            let mutant =
                target::mutant::<Mirror<Right>>(campaign, [&texts[0], &texts[1]], seed, most);
            let is_fit = mutant.len() <= most && Script::read(mutant.as_str()).faults().is_empty();
            texts = [mutant.into_bytes(), texts[0].clone()];
            is_fit && target::test::<Mirror<Right>>(campaign, &texts[0])
        })
    }
    quickcheck().tests(40).quickcheck(holds as fn(_, _) -> _);
}

#[test]
#[should_panic(expected = "`simplify` is wrong on (bvudiv (bvmul")]
fn a_target_panics_with_the_finding() {
    let mut text = Vec::new();
    for seed in 0..20_000 {
        text = target::mutant::<Tiny>(campaign, [&text, &[]], seed, 4096).into_bytes();
        target::test::<Tiny>(campaign, &text);
    }
}
