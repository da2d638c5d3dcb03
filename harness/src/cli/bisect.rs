//! `bisect`: the first and the last of the makers' releases that have a finding.

use std::path::Path;

use anyhow::{Context, ensure};

use super::replay::{Outcome, replay_case, with_witnesses};
use super::{Status, args, describe, print_regardless};
use crate::progress::say;
use crate::report::readme;
use crate::solver::{Spec, dotted, numbers, versions};
use crate::store::{finding_folders, read_finding, write_finding};
use crate::triage::{self, Finding, ReleaseTried};

pub fn bisect(args: &args::Bisect) -> anyhow::Result<Status> {
    let (mut folders, mut status) = (finding_folders(&args.dir)?, Status::Clean);
    folders.retain(|folder| {
        let is_ours = read_finding(folder).is_ok_and(|finding| finding.suspect.is_none());
        if is_ours {
            say(&format!("{} is about no solver, and is passed over", folder.display()));
        }
        !is_ours
    });
    ensure!(!folders.is_empty(), "{} holds no finding about a solver", args.dir.display());
    for folder in &folders {
        let outcome = bisect_folder(folder, args).unwrap_or_else(|error| {
            say(&describe(&error));
            status = Status::Error;
            "could not be bisected".into()
        });
        print_regardless(format_args!("{}: {outcome}\n", folder.display()));
    }
    Ok(status)
}

/// What has come of it, in words.
fn bisect_folder(folder: &Path, args: &args::Bisect) -> anyhow::Result<String> {
    let mut finding = read_finding(folder)?;
    ensure!(
        !folder.parent().is_some_and(|parent| parent.ends_with("duplicates")),
        "a duplicate has no record of its own"
    );
    let (suspect, found_on) = suspect(&finding)?;
    let name = args.releases_of.clone().unwrap_or(suspect.family());
    let mut releases = versions(&name).with_context(|| {
        format!(
            "there are no releases of `{suspect}` to try; --releases-of can say which solver it is"
        )
    })?;
    // The linked release may be on no index.
    let is_linked = matches!(suspect, Spec::Linked(_)) && suspect.family() == name;
    let mut own = releases.partition_point(|version| numbers(version) <= found_on);
    if is_linked && !releases.contains(&dotted(&found_on)) {
        releases.insert(own, dotted(&found_on));
        own += 1;
    }
    let flags = args::Replay {
        solvers: args::Solvers { timeout: args.timeout, ..args::Solvers::default() },
        ..args::Replay::default()
    };

    let mut trials = vec![None; releases.len()];
    let ends = triage::bisect(releases.len(), own.saturating_sub(1), |position| {
        let text = format!("{name}@{}", releases[position]);
        let spec =
            if is_linked && position + 1 == own { suspect.clone() } else { text.parse().ok()? };
        let its = Finding { suspect: Some(spec.to_string()), ..finding.clone() };
        let (fails, verdict) = match replay_case(&its, folder, &with_witnesses(&its, &spec), &flags)
        {
            Ok(Outcome::Fails(_)) => (Some(true), "has it".into()),
            Ok(Outcome::Passes) => (Some(false), "does not have it".into()),
            Ok(Outcome::FailsOtherwise(how)) => (None, format!("cannot be judged: {how}")),
            Err(error) => (None, format!("cannot be judged: {error:#}")),
        };
        say(&format!("{text} {verdict}"));
        trials[position] = fails;
        fails
    });
    ensure!(trials.iter().any(Option::is_some), "no release of {name} could be judged");
    for (version, fails) in releases.iter().zip(&trials) {
        fails
            .iter()
            .for_each(|&fails| triage::record(&mut finding, ReleaseTried::new(version, fails)));
    }
    if let Some(ends) = ends {
        [finding.first_release, finding.last_release] = ends.map(|end| Some(releases[end].clone()));
    }
    write_finding(&finding, readme, folder, &folder.join(".."))?;

    let Some([first, last]) = ends else {
        return Ok(format!(
            "none of the {} releases of {name} that were tried has it",
            trials.iter().flatten().count()
        ));
    };
    let beyond = |neighbour: Option<usize>, end: &str| match neighbour
        .filter(|&next| next < releases.len())
    {
        None => format!("the {end} that can be run"),
        Some(next) if trials[next].is_none() => format!("{} cannot be judged", releases[next]),
        Some(next) => format!("not in {}", releases[next]),
    };
    Ok(format!(
        "first in {name} {} ({}), last in {} ({})",
        releases[first],
        beyond(first.checked_sub(1), "oldest"),
        releases[last],
        beyond(Some(last + 1), "newest")
    ))
}

/// The solver that `finding` is about, and the numbers of its version.
fn suspect(finding: &Finding) -> anyhow::Result<(Spec, Vec<u32>)> {
    let own = finding.own_solver().with_context(|| format!("{} is about no solver", finding.id))?;
    Ok((own.spec.parse().map_err(anyhow::Error::msg)?, numbers(&own.version)))
}
