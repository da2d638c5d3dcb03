//! The bodies of the fuzz targets.
//!
//! On a new finding, each minimises it, writes its folder, and panics with its text. The folder goes
//! under `$KQFUZZ_OUT`, or else `reports`. Findings under its `known` folder are passed over.
//! That folder also gets a page. `$KQFUZZ_RULES` names a file of rules to add to the simplifier.

mod arguments;
#[doc(hidden)]
pub mod comparisons;
mod frontier;
#[doc(hidden)]
pub mod guided;
mod rewrites;
mod seeds;
mod session;

use std::time::{Duration, Instant};

use kqfuzz_generators::minimize::search::minimize_list;
use kqfuzz_generators::scripts::search;
use kqfuzz_generators::{Case, sources};
use kquery::script::Script;
use kquery::{Dag, Inputs, Query, Trace};

use self::session::Session;
use crate::oracle::{
    Check, Failure, Panel, QueryFailure, Tally, examine_simplifier_by_steps, examine_solvers,
    our_panic, run,
};
use crate::solver::{Spec, counters, read_as_replies, serve_if_worker};
use crate::triage::{Finding, Origin, Triaged, describe};
use crate::{input, interrupt};
use kqfuzz_judge::panics;

/// Must run first in a program that calls [`solvers`]: the solvers run in copies of that program.
pub fn init() {
    counters::locate();
    serve_if_worker();
}

/// The simplifier against the evaluator. After [`init`], a solver also gets each new kind of step.
pub fn simplifier(case: &Case) {
    let simplifier = session::simplifier();
    examine_simplified(case, |query| simplifier.trace(query));
}

fn examine_simplified<'a>(case: &Case, simplify: impl FnMut(&Query) -> Trace<'a>) {
    judge(&[], case, |panel, tally| {
        tally.count_terms(&case.query);
        examine_simplifier_by_steps(case, simplify, panel, tally)
    });
}

/// Z3 and Bitwuzla against the evaluator and each other. Its coverage is that of the processes in which they run.
pub fn solvers(case: &Case) {
    guided::watching_solvers(|| {
        judge(&session::linked(), case, |panel, tally| examine_solvers(case, None, panel, tally))
    });
}

/// The lowerings of Ticc, B3, heaps and instruction fields against their interpreters, and the simplifier on what they make.
pub fn lowerings(bytes: &[u8]) {
    // The second byte of a recipe would mostly ask for very wide integers.
    let case = sources::case(
        &[&bytes[..bytes.len().min(1)], &[0], bytes.get(1..).unwrap_or_default()].concat(),
    );
    judge(&[], &case, |panel, tally| run(Check::Lowering, &case, panel, tally));
    simplifier(&case);
}

/// The printer against the parser.
pub fn round_trip(case: &Case) {
    judge(&[], case, |panel, tally| {
        tally.cases += 1;
        run(Check::RoundTrip, case, panel, tally)
    });
}

/// The readers of queries, of rules and of solvers' replies on raw bytes: none may panic, and a query must read back.
pub fn parser(bytes: &[u8]) {
    let Ok(text) = input::decode(bytes.to_vec()) else { return };
    match read(&text) {
        Ok(queries) if queries.is_empty() => session::reporting(&[], |session| {
            session.tally.cases += 1;
            Ok(Vec::new())
        }),
        Ok(queries) => {
            queries.into_iter().for_each(|query| round_trip(&Case::new(query, Inputs::default())))
        }
        Err(panic) => session::reporting(&[], |session| report_text(session, &text, &panic)),
    }
}

/// What reading and printing `text` panics with, if it does.
pub(crate) fn parser_panic(text: &str) -> Option<String> {
    read(text).err()
}

fn read(text: &str) -> Result<Vec<Query>, String> {
    panics::catch(|| {
        let source = input::Source::new(String::new(), text.into());
        // Few bits keep B3's quantifiers quick.
        let input::Batch { items, error, .. } = source.whole_batch(2);
        let errors = [error, source.rules().err()];
        // Laying errors out takes longer than all the rest, so that is tried on some texts only.
        if text.len().is_multiple_of(8) || text.len() < 64 {
            errors.iter().flatten().for_each(|error| drop(error.to_string()));
        }
        read_as_replies(text);
        for input in &items {
            if let input::Input::Script(item) = input {
                let printed = item.written.to_string();
                assert_eq!(
                    Script::read(&printed).to_string(),
                    printed,
                    "a script does not read back"
                );
                item.script.portable_commands();
                search(&item.script, 0, &Default::default(), 100);
            }
        }
        let queries = items
            .into_iter()
            .flat_map(input::Input::queries)
            .flatten()
            .map(|item| item.entry.query);
        queries.inspect(|query| drop(query.to_string())).collect()
    })
}

/// A panic of the parser has no query to show, so its text is minimised character by character.
fn report_text(session: &mut Session, text: &str, panic: &str) -> anyhow::Result<Vec<Finding>> {
    let place = |panic: &str| panic.lines().next().map(str::to_owned);
    let minimal = minimize_list(
        text.chars().collect(),
        &interrupt::or_past(Instant::now() + Duration::from_secs(60)),
        |characters| {
            parser_panic(&String::from_iter(characters))
                .is_some_and(|other| place(&other) == place(panic))
        },
    );
    let nothing = Case::new(Query::asking_for(&Dag::default(), Vec::new()), Inputs::default());
    let triaged = Triaged::as_seen(&our_panic(Check::RoundTrip, &nothing, panic).into());
    let mut finding = describe(&triaged, &origin(None), &session.solvers.subjects);
    (finding.texts.minimal, finding.texts.original) = (String::from_iter(minimal), text.to_owned());
    Ok(vec![session.campaign.findings.write(&finding)?])
}

fn origin(case: Option<&Case>) -> Origin {
    Origin { place: "a fuzz target".into(), program: case.and_then(|case| case.source.clone()) }
}

fn judge(
    solvers: &[Spec],
    case: &Case,
    examine: impl FnOnce(&mut Panel<'_>, &mut Tally) -> Vec<QueryFailure>,
) {
    session::judge(
        solvers,
        || origin(Some(case)),
        |solvers, tally| {
            examine(&mut solvers.panel(), tally).into_iter().map(Failure::from).collect()
        },
    )
}
