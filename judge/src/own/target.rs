//! A tool as a `quickcheck` property, and as a target of `cargo fuzz`.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::BuildHasher;
use std::sync::Once;

use fastrand::Rng;
use kqfuzz_generators::scripts::Batch;
use kquery::script::Script;
use rustc_hash::FxBuildHasher;

use super::campaign::Campaign;
use super::finding::Finding;
use super::progress::Watch;
use super::session::Session;
use super::tool::Tool;

/// So many batches have all families of terms.
const BATCHES: u64 = 8;

thread_local! {
    /// By tool.
    static SESSIONS: RefCell<HashMap<TypeId, Box<dyn Any>>> = RefCell::default();
}

/// A property for `quickcheck`: the tool has no bug on the terms of `seed`, apart from those in its folder `known`.
///
/// ```text
/// quickcheck::quickcheck(kqfuzz_judge::property::<Mine> as fn(u64) -> _);
/// ```
pub fn property<T: Tool>(seed: u64) -> Result<(), Box<Finding>> {
    with_session(Campaign::default, |session: &mut Session<T>| {
        (0..BATCHES).try_for_each(|turn| {
            let number = seed % (1 << 24) * BATCHES + turn;
            examine(session, session.source.batch(seed, number), number).map(drop)
        })
    })
}

/// Makes a [`Tool`] a target of `cargo fuzz`. A [`Campaign`] may follow, for its `folder`, `config` and `constants`.
///
/// Its inputs are SMT-LIB scripts, and its mutator keeps them well typed. The crate of the target needs `libfuzzer-sys`.
///
/// ```text
/// #![no_main]
/// kqfuzz_judge::fuzz_target!(my_crate::Mine);
/// ```
#[macro_export]
macro_rules! fuzz_target {
    ($tool:ty) => {
        $crate::fuzz_target!($tool, $crate::Campaign::default());
    };
    ($tool:ty, $campaign:expr) => {
        libfuzzer_sys::fuzz_target!(|text: &[u8]| -> libfuzzer_sys::Corpus {
            match $crate::target::test::<$tool>(|| $campaign, text) {
                true => libfuzzer_sys::Corpus::Keep,
                false => libfuzzer_sys::Corpus::Reject,
            }
        });
        libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
            let mutant =
                $crate::target::mutant::<$tool>(|| $campaign, [&data[..size], &[]], seed, most);
            $crate::target::place(&mutant, data)
        });
        libfuzzer_sys::fuzz_crossover!(|one: &[u8], other: &[u8], out: &mut [u8], seed: u32| {
            let mutant =
                $crate::target::mutant::<$tool>(|| $campaign, [one, other], seed, out.len());
            $crate::target::place(&mutant, out)
        });
    };
}

/// Panics at a new finding. Returns whether `text` is worth keeping, which it is not if it meets a known one.
pub fn test<T: Tool>(campaign: fn() -> Campaign, text: &[u8]) -> bool {
    let seed = FxBuildHasher.hash_one(text);
    let outcome =
        with_session(campaign, |session: &mut Session<T>| examine(session, batch(text), seed));
    outcome.unwrap_or_else(|finding| panic!("{finding}"))
}

/// A text of at most so many bytes: new terms, some of the parent's, or near misses of one, which may get parts of the donor.
pub fn mutant<T: Tool>(
    campaign: fn() -> Campaign,
    [parent, donor]: [&[u8]; 2],
    seed: u32,
    most: usize,
) -> String {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        if std::env::args_os().any(|word| word.as_encoded_bytes().starts_with(b"-dict=")) {
            eprintln!(
                "warning: this target does not use -dict; give it a `Campaign` with `constants`"
            );
        }
    });
    let random = &mut Rng::with_seed(seed.into());
    let (must_shrink, choice) = (parent.len() > most, random.u8(..8));
    let mut mutants = with_session(campaign, |session: &mut Session<T>| {
        if choice < 4 && !must_shrink {
            return session.source.batch(seed.into(), random.u64(..1 << 24));
        }
        let mut parent = batch(parent);
        // libFuzzer keeps the half that has the new coverage, until only the term that it comes from is left.
        if parent.roots.len() > 1 && (must_shrink || choice == 4) {
            parent.roots =
                random.choose_multiple(parent.roots.iter().copied(), parent.roots.len() / 2);
            return parent;
        }
        session.source.mutants(parent, Some(&batch(donor)), seed.into())
    });
    loop {
        let text = Batch::simplifications(&mutants.terms, &mutants.roots);
        if text.len() <= most {
            return text;
        }
        random.shuffle(&mut mutants.roots);
        mutants.roots.truncate(mutants.roots.len() / 2);
    }
}

/// Returns the length, where 0 tells libFuzzer that there is no mutant.
pub fn place(mutant: impl AsRef<[u8]>, room: &mut [u8]) -> usize {
    room[..mutant.as_ref().len()].copy_from_slice(mutant.as_ref());
    mutant.as_ref().len()
}

fn batch(text: &[u8]) -> Batch {
    Batch::of(&Script::read(String::from_utf8_lossy(text)))
}

/// The first finding that is not known, or else whether no term meets a known one.
fn examine<T: Tool>(
    session: &mut Session<T>,
    batch: Batch,
    seed: u64,
) -> Result<bool, Box<Finding>> {
    let is_sound = session.examine(batch, u64::MAX, seed);
    let progress = session.trials.watch.lock();
    progress
        .report
        .new_findings()
        .next()
        .map_or(Ok(is_sound), |finding| Err(finding.clone().into()))
}

fn with_session<T: Tool, R>(
    campaign: fn() -> Campaign,
    work: impl FnOnce(&mut Session<T>) -> R,
) -> R {
    SESSIONS.with_borrow_mut(|sessions| {
        let session = sessions.entry(TypeId::of::<T>()).or_insert_with(|| {
            Box::new(
                campaign().session::<T>(Watch::default()).unwrap_or_else(|error| panic!("{error}")),
            )
        });
        work(session.downcast_mut().expect("it is kept under its type"))
    })
}
