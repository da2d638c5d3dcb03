//! What a solver says of its own faults: a failed assertion, a sanitizer's report, a failed check of its own.

use std::sync::LazyLock;

use regex::Regex;

use crate::secrets::concealed;

/// How Z3 opens the report after which a debug build waits for a key.
pub(super) const HALT: &str = "ASSERTION VIOLATION";
pub const NO_MODEL: &str = "no model";
pub const CUT_OFF: &str = "cut-off model";
pub const ILL_SORTED: &str = "ill-sorted model";
pub(super) const TWO_VERDICTS: &str = "two verdicts";
pub const MALFORMED: [&str; 3] = [CUT_OFF, ILL_SORTED, TWO_VERDICTS];
const MOST_LINES_QUOTED: usize = 30;

#[derive(Clone, Debug)]
pub struct Complaint {
    pub subject: Subject,
    /// The same for every occurrence: its kind and place, without addresses or process ids.
    pub signature: String,
    /// What the solver wrote.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// Something at the place in its code that the signature names, or that has this message.
    Place,
    /// Something in its code, but it does not say where.
    Code,
    /// Its model or its core. Many bugs end in one such check, so the check's place tells nothing.
    Result,
}

/// The group `kind` adds to the label, and `file` and `line` are the place.
const FORMS: [(&str, Subject, &str); 13] = [
    (
        "failed self-check:",
        Subject::Result,
        r"(?<kind>an invalid model was generated|ERRORS SATISFYING ASSERTIONS WITH MODEL|produced core was satisfiable|(?:model|unsat core)(?: check)? failed|[Cc]ore could not be validated)",
    ),
    (
        "panic",
        Subject::Place,
        r"(?s)' (?:\(\d+\) )?panicked at (?:'.*?', )?(?<file>[^\s:']+):(?<line>\d+)",
    ),
    ("assertion", Subject::Place, r"ASSERTION VIOLATION\s+File: (?<file>.+)\s+Line: (?<line>\d+)"),
    ("assertion", Subject::Place, r"(?<file>[^\s:]+):(?<line>\d+): .*Assertion .*failed"),
    ("fatal failure", Subject::Place, r"Fatal failure within .* at (?<file>\S+):(?<line>\d+)"),
    // A sanitizer's summary may name its own runtime, so the first frame outside that comes first.
    (
        "",
        Subject::Place,
        r"(?:ERROR|WARNING): (?<kind>\w+Sanitizer: [A-Za-z -]*?[A-Za-z])(?: on | \(|:| 0x|\n)",
    ),
    ("", Subject::Place, r"SUMMARY: (?<kind>(?:Address|Memory|Thread|Leak)Sanitizer: \S+)"),
    (
        "undefined behaviour:",
        Subject::Place,
        r"(?<file>[^\s:]+):(?<line>\d+(?::\d+)?): runtime error: (?<kind>[a-z-]+(?: [a-z-]+){0,2})",
    ),
    (
        "assertion",
        Subject::Place,
        r"(?i)assert\w* (?:fail|violat).*?(?<file>[\w./-]+\.(?:c|cc|cpp|h|hpp|rs)):(?<line>\d+)",
    ),
    ("assertion", Subject::Code, HALT),
    ("fatal error:", Subject::Code, r"(?m)^FATAL ERROR:? *(?<kind>[^\d\n]{0,60})"),
    // Those of Java, OCaml, Python and Go.
    (
        "uncaught",
        Subject::Code,
        r#"(?m)^(?:Exception in thread "[^"]*"|Fatal error: exception) (?<kind>[\w.]+)"#,
    ),
    ("uncaught exception", Subject::Code, r"(?m)^(?:Traceback \(most recent call last\)|panic: )"),
];

impl Complaint {
    /// The complaint in what a solver wrote, if there is one.
    pub fn find(output: &str) -> Option<Self> {
        static PATTERNS: LazyLock<[Regex; FORMS.len()]> =
            LazyLock::new(|| FORMS.map(|form| Regex::new(form.2).expect("a valid pattern")));
        if output.is_empty() {
            return None;
        }
        let (&(label, subject, _), found) = FORMS
            .iter()
            .zip(&*PATTERNS)
            .find_map(|(form, pattern)| Some((form, pattern.captures(output)?)))?;
        let start =
            output[..found.get_match().start()].rfind('\n').map_or(0, |newline| newline + 1);
        let group = |name: &str| found.name(name).map(|group| group.as_str().trim());
        let place = match group("file").zip(group("line")) {
            Some((file, line)) => Some(format!("{}:{line}", base_name(file))),
            None => faulty_frame(&output[start..]).filter(|_| subject == Subject::Place),
        };
        let subject =
            if subject == Subject::Place && place.is_none() { Subject::Code } else { subject };
        let at = place.map(|place| format!(" at {place}")).unwrap_or_default();
        let kind = group("kind").map(|kind| format!(" {kind}"));
        let lines = output[start..].lines().take_while(|line| !line.starts_with("Shadow bytes"));
        let (head, rest): (Vec<_>, Vec<_>) =
            lines.enumerate().partition(|&(number, _)| number < MOST_LINES_QUOTED);
        let quoted = head
            .into_iter()
            .chain(rest.into_iter().filter(|(_, line)| line.starts_with("SUMMARY: ")))
            .map(|(_, line)| line);
        Some(Self {
            subject,
            signature: format!("{label}{}{at}", kind.unwrap_or_default()).trim().into(),
            text: Vec::from_iter(quoted).join("\n").trim().into(),
        })
    }

    /// Notes that it came with a counterexample in hand. KLEE's check of those is one place for many bugs,
    /// and must not be taken for its failure where there is none.
    pub(super) fn note_counterexample(&mut self) {
        if self.text.contains("should satisfy the equation") {
            self.signature.insert_str(0, "wrong counterexample, ");
        }
    }

    /// For a `reply` that is no result in the way that `signature` says.
    pub fn of_result(signature: &str, reply: &str) -> Self {
        Self { subject: Subject::Result, signature: signature.into(), text: reply.into() }
    }

    /// For an error on a command that the solver is known to take, unless that only states a limit.
    pub(super) fn of_error(error: &str) -> Option<Self> {
        let limits = [
            "incremental",
            "multiple",
            "support",
            "implement",
            "memory",
            "time",
            "cancel",
            "resource",
            "limit",
        ];
        let (lower, signature) =
            (error.to_lowercase(), format!("an error in place of an answer:{}", gist(error)));
        (!limits.iter().any(|word| lower.contains(word))).then(|| Self {
            subject: Subject::Place,
            signature,
            text: error.into(),
        })
    }
}

/// The first words of a message that stay the same from case to case, each after a space.
pub fn gist(message: &str) -> String {
    let message = concealed(message);
    let words =
        message.split_whitespace().filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
    words.take(12).flat_map(|word| [" ", word]).collect()
}

/// Whether a sanitizer has begun its report, and not ended it.
pub(super) fn is_cut_short(output: &str) -> bool {
    output.contains("==ERROR: ") && !output.contains("SUMMARY: ")
}

/// Where a sanitizer's report says that the fault is: by file and line, or else by function, or else by module and offset.
fn faulty_frame(report: &str) -> Option<String> {
    static PLACE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?<source>[^\s()]+\.\w+:\d+)|\bin (?<function>[A-Za-z_][\w:~]*)[^/]*(?:\(/|$)|\((?<module>[^\s()]+\+0x[0-9a-f]+)\)").expect("a valid pattern")
    });
    let is_runtime = |line: &&str| {
        ["sanitizer", "asan", "msan", "tsan", "interceptor", "/include/c++/", "libc.so"]
            .iter()
            .any(|word| line.contains(word))
    };
    let lines = || report.lines().map(str::trim).filter(|line| !is_runtime(line));
    let mut candidates = lines()
        .filter(|line| line.starts_with('#'))
        .chain(lines().filter(|line| line.starts_with("SUMMARY: ")));
    candidates.find_map(|line| {
        let places = Vec::from_iter(PLACE.captures_iter(line));
        let place = ["source", "function", "module"]
            .iter()
            .find_map(|name| places.iter().find_map(|place| place.name(name)))?;
        Some(base_name(place.as_str()).to_owned())
    })
}

/// A build's folder is no part of a place.
fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_gives_its_kind_and_place_without_what_changes_from_run_to_run() {
        let overflow = "==4711==ERROR: AddressSanitizer: heap-buffer-overflow on address 0x6020 at pc 0x55d0
            #0 0x7f3a in __interceptor_memcpy ../libsanitizer/sanitizer_common.inc:827
            #1 0x55d0 in bv::grow(unsigned int) /tmp/b/src/bv.cpp:88:3
            SUMMARY: AddressSanitizer: heap-buffer-overflow ../libsanitizer/sanitizer_common.inc:827 in __interceptor_memcpy";
        for (output, signature, subject) in [
            (
                "ASSERTION VIOLATION\nFile: ../src/ast/ast.cpp\nLine: 431\nn > 0\n(C)ontinue, (A)bort",
                "assertion at ast.cpp:431",
                Subject::Place,
            ),
            ("ASSERTION VIOLATION in the rewriter", "assertion", Subject::Code),
            (
                "kleaver: /k/Expr.cpp:57: void f(): Assertion `w <= 64' failed.",
                "assertion at Expr.cpp:57",
                Subject::Place,
            ),
            (
                "Fatal failure within void f() at ./src/passes/ackermann.cpp:122\n",
                "fatal failure at ackermann.cpp:122",
                Subject::Place,
            ),
            (
                "Fatal failure within g() at check_models.cpp:214\nERRORS SATISFYING ASSERTIONS WITH MODEL",
                "failed self-check: ERRORS SATISFYING ASSERTIONS WITH MODEL",
                Subject::Result,
            ),
            (
                "(error \"line 9 column 10: an invalid model was generated\")",
                "failed self-check: an invalid model was generated",
                Subject::Result,
            ),
            (
                "src/bv.cpp:12:7: runtime error: shift exponent 64 is too large",
                "undefined behaviour: shift exponent at bv.cpp:12:7",
                Subject::Place,
            ),
            (
                "thread 'main' (7) panicked at src/bv.rs:9:5:\noverflow",
                "panic at bv.rs:9",
                Subject::Place,
            ),
            (
                "thread 'main' panicked at 'a.b:1', src/bv.rs:9:5",
                "panic at bv.rs:9",
                Subject::Place,
            ),
            (
                "****\nFATAL ERROR: unexpected status 3\n",
                "fatal error: unexpected status",
                Subject::Code,
            ),
            ("[bzla] unsat core failed", "failed self-check: unsat core failed", Subject::Result),
            (overflow, "AddressSanitizer: heap-buffer-overflow at bv.cpp:88", Subject::Place),
            (
                "SUMMARY: AddressSanitizer: heap-use-after-free /s/node.cpp:40 in drop()\nShadow bytes",
                "AddressSanitizer: heap-use-after-free at node.cpp:40",
                Subject::Place,
            ),
            (
                "==1==ERROR: AddressSanitizer: SEGV on unknown address 0x0\n #0 0x5 (/bin/z3+0x1234)",
                "AddressSanitizer: SEGV at z3+0x1234",
                Subject::Place,
            ),
            (
                "==1==ERROR: AddressSanitizer: SEGV on unknown address 0x0\n #0 0x5 in mk_add(int) (/bin/z3+0x1234)",
                "AddressSanitizer: SEGV at mk_add",
                Subject::Place,
            ),
        ] {
            let complaint = Complaint::find(output).expect(output);
            assert_eq!((complaint.signature.as_str(), complaint.subject), (signature, subject));
        }
        assert!(
            Complaint::find(
                "<stdin>:3:1: No set-logic command was given\n(error \"unknown constant x\")"
            )
            .is_none()
        );
    }
}
