//! The round-trip oracle: printing a query and reading it back must give the same query.

use kqfuzz_generators::Case;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kquery::script::Encoding;
use kquery::{Bv, Query, SmtReader};

use super::query_failure::{Check, QueryFailure};
use super::subjects::Subjects;
use super::tally::{Oracle, Outcome, Tally};

pub fn check(case: &Case, subjects: &Subjects, tally: &mut Tally) -> Option<QueryFailure> {
    tally.count(Oracle::RoundTrip, Outcome::Compared);
    judge(case, Query::to_string).or_else(|| judge_smt2(&subjects.abridged(case, 4), |text| text))
}

/// SMT-LIB spells arrays and bits in its own way, so it is the meaning on the case's inputs that must stay.
fn judge_smt2(case: &Case, spoil: fn(String) -> String) -> Option<QueryFailure> {
    let (query, encoding) = (&case.query, Encoding::new(&case.query));
    let text = spoil(
        encoding.problem.through_check_sat() + &encoding.problem.get_value().unwrap_or_default(),
    );
    let (signature, evidence) = match SmtReader::new(&text).next()? {
        Ok(entry) => {
            let read_back = entry.query.evaluate_with(|symbol, index| {
                let cell = encoding.meaning(symbol.name()).and_then(|(name, cell)| {
                    let (_, array) = query.arrays().find(|(_, array)| array.name() == name)?;
                    let index = cell.as_ref().unwrap_or(index);
                    array.cell(index).cloned().or(case.inputs.get(array, &index.unsigned()))
                });
                cell.unwrap_or(Bv::new(symbol.range(), 0))
            });
            let probed = Vec::from_iter(
                entry.query.parts().values.iter().map(|&id| read_back.value(id).clone()),
            );
            let original = query.evaluate(&case.inputs);
            let values = query.parts().values.iter().map(|&id| original.value(id));
            if read_back.is_counterexample() == original.is_counterexample()
                && values.eq(&encoding.model(&probed).values)
            {
                return None;
            }
            ("another meaning in SMT-LIB", entry.query.to_string())
        }
        Err(errors) => ("an error in SMT-LIB", errors[0].render("minimal.smt2", &text)),
    };
    Some(failure(case, signature, evidence))
}

fn judge(case: &Case, print: fn(&Query) -> String) -> Option<QueryFailure> {
    let text = print(&case.query);
    let (signature, evidence) = match kquery::parse(&text).as_deref() {
        Ok([entry]) if entry.query == case.query => return None,
        Ok(entries) => {
            ("another query", entries.iter().map(|entry| entry.query.to_smt2()).collect())
        }
        Err(errors) => ("an error", errors[0].render("minimal.kquery", &text)),
    };
    Some(failure(case, signature, evidence))
}

fn failure(case: &Case, signature: &str, evidence: String) -> QueryFailure {
    let symptom =
        Symptom { signature: signature.into(), ..Symptom::new(Kind::RoundTrip, Blame::Nobody) };
    let story = Story::new(
        "the printed text reads back as the query in minimal.smt2",
        format!("it reads back as {signature}"),
        evidence,
    );
    QueryFailure::new(Check::RoundTrip, case.clone(), (symptom, story))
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
        assert_eq!(wrong_operator.symptom.signature, "another query");
        let lost_type =
            judge(&case, |query| query.to_string().replace("(w8 1)", "(w7 1)")).unwrap();
        assert_eq!(lost_type.symptom.signature, "an error");

        assert!(judge_smt2(&case, |text| text).is_none());
        let spoilt = judge_smt2(&case, |text| text.replace("bvslt", "bvsgt")).unwrap();
        assert_eq!(spoilt.symptom.signature, "another meaning in SMT-LIB");
    }
}
