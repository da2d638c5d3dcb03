//! `junit.xml`: a new finding is a failure, one that is known or in the baseline is skipped, and a problem of the run is an error.

use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::markdown::readme;
use crate::store::Summary;

pub fn junit(summary: &Summary) -> anyhow::Result<String> {
    let findings = summary.findings.iter().map(|group| {
        let mut status = if group.is_failing() {
            TestCaseStatus::non_success(NonSuccessKind::Failure)
        } else {
            TestCaseStatus::skipped()
        };
        let finding = &group.finding;
        status
            .set_message(format!("{}: {}", finding.title(), finding.rank()))
            .set_type(finding.kind.to_string())
            .set_description(readme(finding));
        test("findings", &finding.id, status)
    });
    let oracles = summary.oracles.iter().map(|(oracle, counts)| {
        let status = if counts.compared == 0 {
            TestCaseStatus::skipped()
        } else {
            TestCaseStatus::success()
        };
        let mut test = test("oracles", &format!("{oracle} was run"), status);
        test.set_system_out(format!("{} compared", counts.compared));
        test
    });
    let mut completeness = TestCaseStatus::success();
    if !summary.problems.is_empty() {
        completeness = TestCaseStatus::non_success(NonSuccessKind::Error);
        // GitLab shows only an element's content.
        completeness
            .set_message(summary.problems.join("; "))
            .set_description(summary.problems.join("\n"));
    }

    let mut suite = TestSuite::new("kqfuzz");
    suite.set_time(Duration::try_from_secs_f64(summary.seconds).unwrap_or_default());
    suite.add_test_cases(findings).add_test_case(test("run", "is complete", completeness));
    suite.add_test_cases(oracles).set_system_out(summary.headline());
    Ok(Report::new("kqfuzz").add_test_suite(suite).to_string()?)
}

fn test(class: &str, name: &str, status: TestCaseStatus) -> TestCase {
    let mut test = TestCase::new(name, status);
    test.set_classname(format!("kqfuzz.{class}"));
    test
}
