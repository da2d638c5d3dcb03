//! A user's own list of options, one on a line.

use std::path::Path;

use anyhow::{anyhow, ensure};
use kqfuzz_judge::feature::is_flag;
use kquery::diagnostic::quoted;
use kquery::script::Caveat;

use super::file_access::is_harmless_setting;
use super::source::Source;

/// Each is a flag or `name=value`, and the values of one option stand together.
pub fn read_options(path: &Path) -> anyhow::Result<Vec<String>> {
    let (source, mut settings) = (Source::read(path)?, Vec::new());
    for (number, line) in (1..).zip(source.text.lines()) {
        let fault =
            |reason| anyhow!("{}:{number}: {} {reason}", path.display(), quoted(line.trim()));
        settings.extend(setting(line).map_err(fault)?);
    }
    ensure!(
        !settings.is_empty(),
        "{} lists no option; to set none, write --options none",
        path.display()
    );
    settings.sort();
    settings.dedup();
    Ok(settings)
}

fn setting(line: &str) -> Result<Option<String>, &'static str> {
    let words =
        Vec::from_iter(line.split_whitespace().take_while(|word| !word.starts_with(['#', ';'])));
    let text = words.join(" ");
    if text.is_empty() {
        return Ok(None);
    }
    if is_flag(&text) {
        return shlex::split(&text).map(|_| Some(text)).ok_or("has a quote that is not closed");
    }
    let command = text.strip_prefix("(set-option ").and_then(|rest| rest.strip_suffix(')'));
    let bare = command.unwrap_or(&text).trim().trim_start_matches(':');
    let parts = Vec::from_iter(bare.split(['=', ' ']).filter(|part| !part.is_empty()));
    let [name, value] = parts[..] else {
        return Err(
            "is neither a flag, such as --fast, nor one option with its value, such as seed=3",
        );
    };
    match format!("{name}={value}") {
        _ if Caveat::of(name).is_some() => {
            Err("changes what a script means, so no answer could be judged")
        }
        setting if is_harmless_setting(&setting) => Ok(Some(setting)),
        _ => Err(
            "has a value that is no word or number, or could make a solver touch a file; give it as a flag",
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_is_read_as_people_write_it() {
        for line in ["a.b=2", " a.b = 2  # why", "a.b\t2", ":a.b 2", "(set-option :a.b 2) ; why"] {
            assert_eq!(setting(line), Ok(Some("a.b=2".into())), "{line}");
        }
        assert_eq!(setting("--seed  3 # why"), Ok(Some("--seed 3".into())));
        assert_eq!(setting("# --fast"), Ok(None));
        for line in ["fast", "a=1 b=2", "--name 'x", "rewriter.hi_div0=false", "trace_file_name=x"]
        {
            assert!(setting(line).is_err(), "{line}");
        }
    }
}
