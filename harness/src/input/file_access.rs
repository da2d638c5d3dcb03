//! Takes out of a script whatever could make a solver read or write a file.
//!
//! No solver says which of its options and commands do, so they are told by their form: a name that
//! speaks of files, or an argument that looks like a path. Some harmless ones go too.

use std::ops::Range;
use std::sync::LazyLock;

use kquery::script::{Sexp, Syntax};
use regex::Regex;

use super::recording::blanked;

/// These only hold or ask for text, whatever that says.
const PROSE: [&str; 4] = ["set-info", "get-info", "get-option", "echo"];
/// A string right after one of these is a term, and so is one in a command that declares or defines.
const ON_TERMS: [&str; 8] =
    ["assert", "assert-not", "assert-soft", "simplify", "eval", "display", "minimize", "maximize"];

/// Something that was taken out.
#[derive(Clone)]
pub struct Omission {
    /// Where it stood, in bytes.
    pub span: Range<usize>,
    /// The option or command. It has no argument, since that may be a path of the user's.
    name: String,
    /// Whether the checks after it may mean something else without it.
    pub changes_meaning: bool,
}

impl Omission {
    fn of_option(span: Range<usize>, keyword: &str) -> Self {
        Self {
            span,
            name: format!("the option {}", kquery::diagnostic::quoted(keyword)),
            changes_meaning: false,
        }
    }

    fn of_command(command: Sexp<'_>) -> Self {
        let verb = verb(command);
        let is_question = verb.starts_with("get-") || verb == "set-option" || PROSE.contains(&verb);
        let name = format!("the command {}", kquery::diagnostic::quoted(verb));
        Self { span: command.span(), name, changes_meaning: !is_question }
    }

    pub fn explanation(&self) -> String {
        format!("{} is left out, since it could make a solver read or write a file", self.name)
    }
}

/// `text` with blanks in the place of all such things, so that every line keeps its number.
pub fn without_file_access(text: &str) -> (String, Vec<Omission>) {
    let syntax = Syntax::read(text);
    let commands = || syntax.roots().flatten();
    let may_be_misread = commands().flat_map(Sexp::parts).any(|part| ends_in_doubt(part, text));
    let mut omissions = Vec::new();
    for command in commands() {
        let options = options_on_files(command);
        match (verb(command), options.first()) {
            ("set-option", Some(option)) => {
                omissions.push(Omission { span: command.span(), ..option.clone() })
            }
            _ if is_on_files(command)
                || may_be_misread && command.parts().any(quotes_a_command) =>
            {
                omissions.push(Omission::of_command(command))
            }
            _ => omissions.extend(options),
        }
    }
    let mut spans = Vec::from_iter(omissions.iter().map(|omission| omission.span.clone()));
    // A recorded answer is about the whole script.
    if omissions.iter().any(|omission| omission.changes_meaning) {
        let is_status =
            |command: &Sexp<'_>| command.item(1).is_some_and(|key| key.word() == ":status");
        spans.extend(commands().filter(is_status).map(Sexp::span));
    }
    (blanked(text, spans), omissions)
}

/// Whether a solver may be given `setting`, which is `name=value` and comes from a stored finding.
pub fn is_harmless_setting(setting: &str) -> bool {
    static FORM: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"^[\w.-]+=([\w-]+|\d+\.\d+|"[\w-]+")$"#).expect("a valid pattern")
    });
    FORM.is_match(setting) && !setting.split('=').take(1).any(speaks_of_files)
}

/// Bars make no other symbol of a verb.
fn verb(list: Sexp<'_>) -> &str {
    list.item(0).map_or("", Sexp::name)
}

fn is_on_files(command: Sexp<'_>) -> bool {
    let name = verb(command);
    let takes_no_path = PROSE.contains(&name)
        || ON_TERMS.contains(&name)
        || ["declare-", "define-", "check-sat", "set-option"]
            .iter()
            .any(|start| name.starts_with(start));
    let is_path =
        |argument: &Sexp<'_>| argument.word().starts_with('"') || looks_like_a_path(*argument);
    // After an error, a solver may go on with a list in the middle of a command.
    let includes = |part: Sexp<'_>| {
        verb(part) == "include" && part.item(1).is_some_and(|file| file.word().starts_with('"'))
    };
    speaks_of_files(name)
        || !takes_no_path && command.items().iter().skip(1).any(is_path)
        || command.parts().any(includes)
}

/// Each keyword with its value, at any depth: tactics and `simplify` take options too.
fn options_on_files(command: Sexp<'_>) -> Vec<Omission> {
    let mut found = Vec::new();
    for list in command.parts().filter(|part| part.is_list() && !PROSE.contains(&verb(*part))) {
        // An attribute's value is a name in the script.
        let has_attributes = verb(list) == "!" || ON_TERMS.contains(&verb(list));
        let items = list.items();
        for (position, keyword) in
            items.iter().enumerate().filter(|(_, item)| item.word().starts_with(':'))
        {
            let value = items.get(position + 1).filter(|value| !value.word().starts_with(':'));
            let has_path = !has_attributes && value.is_some_and(|&value| looks_like_a_path(value));
            if has_path || speaks_of_files(keyword.word()) {
                let end = value.unwrap_or(keyword).span().end;
                found.push(Omission::of_option(keyword.span().start..end, keyword.word()));
            }
        }
    }
    found
}

/// An option that takes a file's name takes `1` or `true` for one too, and a switch may write to a name of its own.
fn speaks_of_files(name: &str) -> bool {
    static WORDS: LazyLock<Regex> = LazyLock::new(|| {
        let patterns = [
            r"(^|[^o])file",
            r"\b(path|dir|directory|folder|channel|prefix|log|logs|logging|trace|dump|backup)\b",
            r"\b(include|import|export|load|read|write|oracles?)\b",
            r"\b(out|output)$",
            r"^(in|input|err|config)$",
            r"^save\b|\bto dimacs\b|\bproof graph\b|\bprint (aig|farkas)\b",
        ];
        Regex::new(&patterns.join("|")).expect("valid patterns")
    });
    WORDS.is_match(name.to_lowercase().replace(|c: char| !c.is_ascii_alphabetic(), " ").trim())
}

/// A quoted tactic counts if it has options, since we do not look into it.
fn looks_like_a_path(value: Sexp<'_>) -> bool {
    let text = value.word().trim_matches(['"', '|']);
    let is_keyword = value.word().starts_with(':');
    let is_number = text.split('/').all(|part| part.parse::<f64>().is_ok());
    !is_keyword && !is_number && text.contains(['/', '\\', '.', '~', ':'])
}

/// Whether solvers differ on where a quote ends: some let a backslash escape it, and Z3 has `#|` comments.
fn ends_in_doubt(atom: Sexp<'_>, text: &str) -> bool {
    let word = atom.word();
    word.ends_with("\\|")
        || word.contains("\\\"")
        || word.ends_with('#') && text[atom.span().end..].starts_with('|')
}

/// Whether a solver that took the inside of a quote for the outside could find a command there.
fn quotes_a_command(atom: Sexp<'_>) -> bool {
    atom.word().split_once('(').is_some_and(|(_, rest)| rest.contains(char::is_alphabetic))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept(text: &str) -> String {
        Vec::from_iter(without_file_access(text).0.split_whitespace()).join(" ")
    }

    #[test]
    fn whatever_names_a_file_goes() {
        for command in [
            "(set-option :sat.drat.file f)",
            "(set-option :SAT.DRAT.FILE 1)",
            "(|set-option| :solver.smtlib2_log true)",
            "(set-option :trace true)",
            "(set-option :solver.axioms2files true)",
            "(set-option :sat.inprocess.out f)",
            "(set-option :write-partitions-to f)",
            "(set-option :err f)",
            "(set-option :unheard-of \"a/b\")",
            "(set-option :unheard-of |f.txt|)",
            "(set-option :tactic.default_tactic |(using-params sat :drat.file f)|)",
            "(include \"f\")",
            "(assert (p (include \"f\")))",
            "(get-proof-graph)",
            "(declare-oracle-fun f (Int) Int program)",
            "(unheard-of \"f\")",
            "(unheard-of ../f)",
        ] {
            assert_eq!(kept(&format!("{command}\n(check-sat)")), "(check-sat)");
        }
        assert_eq!(
            kept("(check-sat-using (! (with sat :drat.file f :gc glue) :proof.log g) :x a.b)"),
            "(check-sat-using (! (with sat :gc glue) ) )"
        );
        assert_eq!(kept(r"(echo |a\|) (echo |) (set-option :trace true) (echo |)"), r"(echo |a\|)");
    }

    #[test]
    fn ordinary_scripts_stay_as_they_are() {
        let script = r#"(set-info :source |see a/b.c (which is mine)|) (set-info :filename "f")
            (set-option :sat.phase caching) (set-option :bv-solver "prop") (set-option :smt.restart_factor 1.5)
            (set-option :smt.qi.cost "(+ weight generation)") (set-option :smt.qi.profile false)
            (set-option :timeout 9) (set-option :bv-output-format 16) (set-logic ALL) (echo "a/b")
            (define-const s String "a/b") (declare-datatype file ((read))) (declare-fun write (Int) Int)
            (assert (! (forall ((x Int)) (! (= (write x) 1) :qid |a.bpl.1:2|)) :named a.b))
            (unheard-of x 1.5) (check-sat-using (using-params smt :random_seed 3)) (get-value (s))"#;
        let (text, omissions) = without_file_access(script);
        assert!(text == script && omissions.is_empty(), "{text}");
    }
}
