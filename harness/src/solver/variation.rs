//! The modes in which a campaign asks a solver, each by a number.

use fastrand::Rng;
use kqfuzz_judge::feature::turns_on;

use super::identity::{Demand, Identity};
use super::listing::catalogue;
use super::mode::{Mode, Usage};
use super::options::Reach;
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
    let is_plain = match solver.reach {
        Reach::None => true,
        Reach::Listed(_) => false,
        Reach::Supported | Reach::All => usage != Usage::OneShot && number % 8 < 4,
    };
    if is_plain {
        return Mode { usage, options: Vec::new() };
    }
    let mut options = catalogue(solver).draw(random);
    options.retain(|setting| meets(solver, setting, Demand::Session));
    Mode { usage, options: catalogue(solver).in_one_thread(options) }
}

/// Some of the options that affect its rewriter, and at `least` so many.
pub fn rewriting_mode(solver: &Identity, number: u64, least: usize) -> Mode {
    if solver.reach == Reach::None {
        return Mode::default();
    }
    let catalogue = catalogue(solver);
    let mut options = catalogue.draw_for_rewriting(least, &mut Rng::with_seed(number));
    options.retain(|setting| meets(solver, setting, Demand::Verdict));
    while solver.reach == Reach::Supported && !solver.reach.has(catalogue.level_of_all(&options)) {
        options.pop();
    }
    Mode { options, ..Mode::default() }
}

/// Half are the default, which is what KLEE's users run, or a third if all options are in reach.
fn chain_of_caches(solver: &Identity, random: &mut Rng) -> Mode {
    if random.u8(..if solver.reach == Reach::All { 3 } else { 2 }) == 0 {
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
