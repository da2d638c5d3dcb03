//! A solver's command. Wherever it is shown or stored, `${NAME}` stands for the value of a variable.

use std::path::Path;
use std::sync::LazyLock;

use anyhow::ensure;
use regex::{Captures, Regex};

use super::process::FILE;
use crate::secrets::{self, is_credential, is_public, placeholder};

static PLACEHOLDER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\$\{(\w+)\}").expect("a valid pattern"));

#[derive(Clone)]
pub struct CommandLine {
    /// The whole SPEC, as the user or a record gave it.
    pub given: String,
    /// The same without the values of variables.
    pub(super) shown: String,
    pub(super) words: Vec<String>,
}

impl CommandLine {
    /// Of the SPEC `kind:command`. `None` if a quote is not closed.
    pub(super) fn parse(kind: &str, command: &str) -> Option<Self> {
        let (words, given) = (shlex::split(command)?, format!("{kind}:{command}"));
        let is_plain = |word: &str| {
            !word.is_empty() && !word.contains(|c: char| c.is_whitespace() || r#"'"\#"#.contains(c))
        };
        let spelt = |word: String| if is_plain(&word) { word } else { quoted(&word) };
        let shown = match concealed(&words) {
            same if same == words => given.clone(),
            other => format!("{kind}:{}", Vec::from_iter(other.into_iter().map(spelt)).join(" ")),
        };
        Some(Self { given, shown, words })
    }

    /// With the value from our own environment for each placeholder.
    pub(super) fn revealed(&self) -> anyhow::Result<Self> {
        let mut missing = Vec::new();
        let mut reveal = |word: &String| {
            let value = |found: &Captures<'_>| {
                let (name, before) = (&found[1], &word[..found.get_match().start()]);
                let is_assigned =
                    before.trim_end_matches(['\'', '"']).ends_with(&format!("{name}="));
                // Any other is for a shell in the command.
                if !is_assigned && !is_credential(name) {
                    return found[0].to_owned();
                }
                std::env::var(name)
                    .inspect_err(|_| missing.push(name.to_owned()))
                    .unwrap_or_default()
            };
            PLACEHOLDER.replace_all(word, value).into_owned()
        };
        let words = Vec::from_iter(self.words.iter().map(&mut reveal));
        ensure!(
            missing.is_empty(),
            "`{}` needs the variable {} to be set, since no record keeps its value",
            self.shown,
            missing.join(" and ")
        );
        // For its values to be noted.
        concealed(&words);
        Ok(Self { words, ..self.clone() })
    }

    pub fn shown(&self) -> &str {
        &self.shown
    }

    /// Whether it may start another program in this folder than in others, as `./solver` and `cargo run` do.
    pub fn depends_on_folder(&self) -> bool {
        let is_separator = |c: char| c.is_whitespace() || "=:;&|'\"".contains(c);
        let parts = self.words.iter().flat_map(|word| word.split(is_separator));
        let (absolute, mut relative): (Vec<_>, Vec<_>) =
            parts.partition(|part| part.starts_with('/'));
        // A program without a slash is looked for on the PATH.
        relative.retain(|part| part.contains('/') || *part != self.words[0]);
        let has_only_flags =
            self.words[1..].iter().all(|word| word.starts_with('-') || word == FILE);
        relative.iter().any(|part| Path::new(part).exists())
            || absolute.is_empty() && !has_only_flags
    }
}

/// For a shell: `words` with `file` as their input, and with the shell's own variables for values and the home.
pub(super) fn on_file(words: &[String], file: &str) -> String {
    let spelt = |word: String| {
        let word = if word == FILE {
            file.into()
        } else {
            secrets::without_home(&word, &placeholder("HOME"))
        };
        let (mut text, mut rest) = (String::new(), 0);
        for found in PLACEHOLDER.find_iter(&word) {
            text.extend((rest < found.start()).then(|| quoted(&word[rest..found.start()])));
            text += &format!("\"{}\"", found.as_str());
            rest = found.end();
        }
        text.extend((rest < word.len() || word.is_empty()).then(|| quoted(&word[rest..])));
        text
    };
    let command = Vec::from_iter(concealed(words).into_iter().map(spelt)).join(" ");
    if words.iter().any(|word| word == FILE) { command } else { format!("{command} < {file}") }
}

/// `words` with an absolute path for each that names a file.
pub(super) fn anchored(words: &[String]) -> Vec<String> {
    let anchor = |(position, word): (usize, &String)| {
        let is_path = (position > 0 || word.contains('/')) && Path::new(word).is_file();
        let absolute = std::path::absolute(word).ok().filter(|_| is_path);
        absolute.map_or(word.clone(), |path| path.display().to_string())
    };
    words.iter().enumerate().map(anchor).collect()
}

fn quoted(word: &str) -> String {
    shlex::try_quote(word).unwrap_or_default().into()
}

/// `words` with a placeholder for each value that is not public. Those values are noted.
///
/// A variable is what `env` is given, or what has a name in capitals: `sat.smt=true` is an option of Z3.
fn concealed(words: &[String]) -> Vec<String> {
    let word = |(position, word): (usize, &String)| {
        let assignment = word.split_once('=').filter(|(name, value)| {
            let is_name =
                !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let is_evident =
                !name.contains(char::is_lowercase) && !value.contains(char::is_whitespace);
            is_name && (is_evident || expects_variable(&words[..position]))
        });
        secrets::without_credentials(&match assignment {
            Some((name, value)) => format!("{name}={}", stand_in(name, value)),
            None => concealed_in_script(word),
        })
    };
    words.iter().enumerate().map(word).collect()
}

/// Whether `words` end among the operands of `env`, or with a container's flag for a variable.
fn expects_variable(words: &[String]) -> bool {
    let mut rest = words;
    loop {
        rest = match rest {
            [.., last] if Path::new(last).ends_with("env") => return true,
            [.., last] if rest.len() == words.len() && ["-e", "--env"].contains(&last.as_str()) => {
                return true;
            }
            [before @ .., flag, _] if ["-u", "-C"].contains(&flag.as_str()) => before,
            [before @ .., last] if last.starts_with('-') || last.contains('=') => before,
            _ => return false,
        };
    }
}

/// For a word that a shell may be given. A value that the shell works out is no secret yet.
fn concealed_in_script(word: &str) -> String {
    static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| {
        let name = r"(?:\b(?:env|export) +|^--env=)(?<any>\w+)|(?:^|^-e|[\s;&|(])(?<capitals>[A-Z_][A-Z0-9_]*)";
        let value = r#"'(?<single>[^']+)'|"(?<double>[^"$`]+)"|(?<bare>[^\s;&|()'"$`]+)"#;
        Regex::new(&format!("(?:{name})=(?:{value})")).expect("a valid pattern")
    });
    let conceal = |found: &Captures<'_>| {
        let part = |groups: &[&str]| {
            groups.iter().find_map(|group| found.name(group)).expect("one has matched")
        };
        let (name, value, whole) =
            (part(&["any", "capitals"]), part(&["single", "double", "bare"]), found.get_match());
        let stand_in = stand_in(name.as_str(), value.as_str());
        [&word[whole.start()..value.start()], &stand_in, &word[value.end()..whole.end()]].concat()
    };
    ASSIGNMENT.replace_all(word, conceal).into()
}

fn stand_in(name: &str, value: &str) -> String {
    if is_public(name) || value.is_empty() || value == placeholder(name) {
        return value.into();
    }
    secrets::note(name, value);
    placeholder(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_concealed_in_each_way_of_setting_it() {
        for (given, shown) in [
            ("env A=hush b='hush hush' s x=1", "env A=${A} b=${b} s x=1"),
            ("timeout 9 /bin/env -i -u C b=hush s", "timeout 9 /bin/env -i -u C b=${b} s"),
            ("sh -c 'export a=hush; s a=1'", "sh -c 'export a=${a}; s a=1'"),
            ("docker run -e a=hush --env=B=hush s", "docker run -e a=${a} --env=B=${B} s"),
            ("sh -c 'A=hush s; B=\"h h\" t C=$1'", "sh -c 'A=${A} s; B=\"${B}\" t C=$1'"),
            (
                "env  ASAN_OPTIONS='a=1' z3 sat.smt=true model=true",
                "env  ASAN_OPTIONS='a=1' z3 sat.smt=true model=true",
            ),
        ] {
            let show = |command: &str| CommandLine::parse("smt2", command).unwrap().shown;
            assert_eq!([show(given), show(shown)], [0; 2].map(|_| format!("smt2:{shown}")));
        }
    }
}
