//! A script's checks as queries, where KQuery can state their meaning.

mod arrays;
mod model;
mod terms;

use self::terms::{Builder, Lowered, Refusal};
use super::foreign::theory;
use super::{Assertion, Check, Head, Node, Operator, Role, Script, TermId};
use crate::diagnostic::{Diagnostic, quoted};
use crate::entry::{Entry, Recorded};
use crate::limits::Allowance;
use crate::{Op, Parts, Query};

/// Reads one query at a time: `sat` is INVALID, `unsat` is VALID, and `:status` is a recorded answer.
/// After a faulty command it goes on, but gives no query that the command might have changed.
///
/// ```
/// let script = "(declare-const x (_ BitVec 8)) (assert (not (bvule x #xff))) (check-sat)";
/// let entry = kquery::SmtReader::new(script).next().unwrap().unwrap();
/// assert!(entry.query.to_string().ends_with("(query [] (Ule (Read w8 0 x) 255))\n"));
/// ```
pub struct SmtReader {
    script: Script,
    lowering: Lowering,
    /// How many checks and faults have been given.
    given: (usize, usize),
}

impl SmtReader {
    /// Starts at the beginning of `source`.
    pub fn new(source: &str) -> Self {
        let script = Script::read(source);
        let script = script.with_a_check().unwrap_or(script);
        Self { script, lowering: Lowering::default(), given: (0, 0) }
    }

    /// Whether `source` starts as SMT-LIB does, and KQuery does not.
    pub fn recognises(source: &str) -> bool {
        let text = source.trim_start();
        let verb = text.strip_prefix('(').unwrap_or_default().trim_start();
        let verbs = "set- declare- define- assert check-sat push reset get- echo simplify";
        text.starts_with(';') || verbs.split(' ').any(|start| verb.starts_with(start))
    }
}

impl Iterator for SmtReader {
    type Item = Result<Entry, Vec<Diagnostic>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (script, (checks, faults)) = (&self.script, &mut self.given);
        let start = |check: &Check| script.at(script.commands()[check.command].node).span().start;
        let next_check = script.checks().get(*checks).map_or(usize::MAX, start);
        if let Some(fault) =
            script.faults().get(*faults).filter(|fault| fault.span().start < next_check)
        {
            *faults += 1;
            return Some(Err(vec![fault.clone()]));
        }
        script.checks().get(*checks)?;
        *checks += 1;
        Some(self.lowering.entry(script, *checks - 1).map_err(|fault| vec![fault]))
    }
}

/// Makes queries of the checks of one script, and builds what they share only once.
#[derive(Default)]
pub struct Lowering {
    builder: Builder,
    section: usize,
    allowance: Option<Allowance>,
}

impl Lowering {
    /// The query of the check with this number, or why KQuery cannot state it.
    pub fn entry(&mut self, script: &Script, number: usize) -> Result<Entry, Diagnostic> {
        let check = &script.checks()[number];
        match check.caveats.first() {
            None => self.standard_entry(script, number),
            Some(caveat) => Err(script.at(script.commands()[check.command].node).error(format!(
                "KQuery cannot state this check, since the option `{}` {}",
                caveat.option, caveat.effect
            ))),
        }
    }

    /// The same for what the check means to a solver that has none of the script's options.
    pub fn standard_entry(&mut self, script: &Script, number: usize) -> Result<Entry, Diagnostic> {
        self.of_latest(usize::MAX, script, number)
    }

    /// The same with only so many of the latest assertions. What is recorded holds only for all of them.
    pub fn of_latest(
        &mut self,
        count: usize,
        script: &Script,
        number: usize,
    ) -> Result<Entry, Diagnostic> {
        let check = &script.checks()[number];
        let command = script.at(script.commands()[check.command].node);
        if let Some(foreign) = check.foreign_command.map(|node| script.at(node)) {
            return Err(
                foreign.error(format!("KQuery cannot state what {} does", quoted(foreign.verb())))
            );
        }
        if std::mem::replace(&mut self.section, check.section) != check.section {
            self.builder = Builder::default();
        }
        let allowance = self.allowance.get_or_insert(Allowance::above(0));
        self.builder.ceiling = allowance.ceiling(script.source().len());
        let assertions = script.assertions(check);
        let left_out = assertions.len().saturating_sub(count);
        let parts = self.parts(&assertions[left_out..], script, number);
        let admitted = self
            .allowance
            .as_mut()
            .map(|allowance| allowance.admit(self.builder.dag.bulk(), script.source().len()));
        admitted.transpose().map_err(|message| command.error(message))?;
        let recorded = check.standard_record().filter(|_| left_out == 0).map(Recorded::Verdict);
        let mut entry = Entry::new(Query::new(&self.builder.dag, &parts?), check.line, recorded);
        entry.heading = check.heading.clone();
        Ok(entry)
    }

    fn parts(
        &mut self,
        assertions: &[Assertion],
        script: &Script,
        number: usize,
    ) -> Result<Parts, Diagnostic> {
        let mut constraints = Vec::new();
        for assertion in assertions {
            constraints.extend(self.lower(script, assertion.node, assertion.term)?.scalar());
        }
        let dag = &mut self.builder.dag;
        let denial = constraints.pop_if(|last| dag.op(*last) == Some(Op::Not));
        let goal = denial.map(|denial| dag.args(denial)[0]).unwrap_or_else(|| dag.constant(false));
        let (mut parts, mut wants_model) = (Parts::new(constraints, goal), false);
        for (_, request) in script.requests(number) {
            wants_model |= request.role == Role::Model;
            let Role::Values(terms) = &request.role else { continue };
            for &(node, term) in terms {
                match self.lower(script, node, term)? {
                    Lowered::Scalar(id) => parts.values.push(id),
                    Lowered::Array(table) => {
                        self.builder.request(table, &script.terms()[term].sort, &mut parts)
                    }
                }
            }
        }
        let dag = &self.builder.dag;
        let mentioned = dag.reachable(parts.expressions().filter(|_| wants_model));
        let unasked = |id: &_| dag.root(*id) == Some(*id) && !parts.arrays.contains(id);
        parts.arrays.extend(Vec::from_iter(mentioned.into_iter().filter(unasked)));
        let axioms = self.builder.axioms(&Vec::from_iter(parts.expressions()));
        parts.constraints.extend(axioms);
        Ok(parts)
    }

    fn lower(&mut self, script: &Script, node: Node, term: TermId) -> Result<Lowered, Diagnostic> {
        self.builder.lower(script.terms(), term).map_err(|refusal| {
            let (place, what) = match refusal {
                Refusal::Word(id) => {
                    let head = &script.terms()[id].head;
                    let written =
                        script.at(node).parts().find(|part| script.term_at(part.node) == Some(id));
                    let place =
                        written.map_or(script.at(node), |text| text.item(0).unwrap_or(text));
                    match head {
                        Head::Foreign(word) => (script.at(*word), script.at(*word).to_string()),
                        _ => (place, script.terms()[id].function(Operator::name).to_string()),
                    }
                }
                Refusal::Sort(sort) => (script.at(node), sort.to_string()),
                Refusal::Limit(message) => return script.at(node).error(message),
            };
            let name = what.split(['(', ')', ' ']).find_map(theory);
            let belonging =
                name.map(|theory| format!(", which belongs to {theory}")).unwrap_or_default();
            place.error(format!("KQuery cannot state {}{belonging}", quoted(&what)))
        })
    }
}
