//! The modes in which a campaign asks a solver, each by a number.

use fastrand::Rng;
use kqfuzz_judge::feature::turns_on;

use super::identity::{Demand, Identity};
use super::listing::catalogue;
use super::mode::{Mode, Usage};
use super::samples::meets;

/// Some only change the usage.
pub fn numbered_mode(solver: &Identity, number: u64) -> Mode {
    let random = &mut Rng::with_seed(number);
    if solver.capabilities.has_caches {
        return chain_of_caches(solver, random);
    }
    let usage = match number % 4 {
        0 if solver.capabilities.is_reusable => Usage::Backtracking,
        2 if solver.capabilities.is_reusable => Usage::Incremental,
        _ => Usage::OneShot,
    };
    let is_plain = usage != Usage::OneShot && number % 8 < 4;
    let mut options = if is_plain { Vec::new() } else { catalogue(solver).draw(random) };
    options.retain(|setting| meets(solver, setting, Demand::Session));
    Mode { usage, options }
}

/// Some of the options that affect its rewriter, and at `least` so many.
pub fn rewriting_mode(solver: &Identity, number: u64, least: usize) -> Mode {
    let mut options = catalogue(solver).draw_for_rewriting(least, &mut Rng::with_seed(number));
    options.retain(|setting| meets(solver, setting, Demand::Verdict));
    Mode { options, ..Mode::default() }
}

/// A third are the default, which is what KLEE's users run.
fn chain_of_caches(solver: &Identity, random: &mut Rng) -> Mode {
    if random.u8(..3) == 0 {
        return Mode::default();
    }
    // Without a cache, a series takes three times as long.
    let mut options = Vec::new();
    for (is_on, one_in) in [(true, 3), (false, 10)] {
        let is_wanted = |setting: &str| {
            turns_on(setting) == is_on
                && !setting.starts_with("pc-")
                && !setting.starts_with("smtlib-")
        };
        options.extend(catalogue(solver).draw_each(is_wanted, one_in, random));
    }
    Mode { options, ..Mode::default() }
}
