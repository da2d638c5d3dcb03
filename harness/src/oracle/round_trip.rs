//! The round-trip oracle: printing a query and reading it back must give the same query.

use kqfuzz_generators::Case;
use kquery::Query;

use super::tally::Outcome;
use super::{Bench, Blame, Check, Failure, Kind, Oracle};

impl Bench {
    pub(super) fn round_trip(&mut self, case: &Case) -> Option<Failure> {
        self.tally.count(Oracle::RoundTrip, Outcome::Compared);
        judge(case, Query::to_string)
    }
}

fn judge(case: &Case, print: fn(&Query) -> String) -> Option<Failure> {
    let text = print(&case.query);
    let (signature, evidence) = match kquery::parse(&text).as_deref() {
        Ok([entry]) if entry.query == case.query => return None,
        Ok(entries) => {
            ("another query", entries.iter().map(|entry| entry.query.to_smt2()).collect())
        }
        Err(errors) => ("an error", errors[0].render("minimal.kquery", &text)),
    };
    Some(Failure {
        signature: signature.into(),
        expected: "the printed text reads back as the query in minimal.smt2".into(),
        actual: format!("it reads back as {signature}"),
        evidence,
        ..Failure::new(Check::RoundTrip, Kind::RoundTrip, Blame::Nobody, case.clone())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_faulty_printer_is_caught() {
        let query = kquery::parse("(query [] (Slt (w8 1) 2))").unwrap().remove(0).query;
        let case = Case::new(query, Default::default());
        assert!(judge(&case, Query::to_string).is_none());
        let wrong_operator = judge(&case, |query| query.to_string().replace("Slt", "Ult")).unwrap();
        assert_eq!(wrong_operator.signature, "another query");
        let lost_type =
            judge(&case, |query| query.to_string().replace("(w8 1)", "(w7 1)")).unwrap();
        assert_eq!(lost_type.signature, "an error");
    }
}
