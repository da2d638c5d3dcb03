//! Keeps the values of environment variables, and the user's home, out of what is written for others to read.

use std::collections::BTreeSet;
use std::sync::{LazyLock, Mutex, PoisonError};

use regex::{Captures, Regex};

/// A shorter value is too like an ordinary word or number to be replaced wherever it stands.
const SHORTEST: usize = 6;

/// The variables that solvers' commands set.
static ASSIGNED: Mutex<BTreeSet<(String, String)>> = Mutex::new(BTreeSet::new());

/// Whether a fault can depend on this variable, so that its value belongs in a report.
pub fn is_public(name: &str) -> bool {
    static NAMES: LazyLock<Regex> = LazyLock::new(|| {
        let names = r"(A|HWA|L|M|T|UB)SAN_OPTIONS|MALLOC_\w+|GLIBC_TUNABLES|RUST_BACKTRACE|RUST_MIN_STACK|OMP_NUM_THREADS|LANG|LC_\w+|PATH|LD_LIBRARY_PATH|LD_PRELOAD|PYTHONPATH";
        Regex::new(&format!("^({names})$")).expect("a valid pattern")
    });
    NAMES.is_match(name)
}

pub fn is_credential(name: &str) -> bool {
    let words = ["TOKEN", "SECRET", "PASSWORD", "CREDENTIALS", "LICENSE", "KEY"];
    name.split('_').any(|part| words.iter().any(|word| part.ends_with(word)))
}

/// What stands for the value of a variable.
pub fn placeholder(name: &str) -> String {
    format!("${{{name}}}")
}

/// From now on, this value is concealed as if it were in our own environment.
pub fn note(name: &str, value: &str) {
    ASSIGNED.lock().unwrap_or_else(PoisonError::into_inner).insert((name.into(), value.into()));
}

/// `word`, in which a shell may have put a credential.
pub fn without_credentials(word: &str) -> String {
    let credentials =
        environment().filter(|(name, value)| is_credential(name) && value.len() >= SHORTEST);
    credentials.fold(word.into(), |word, (name, value)| word.replace(&value, &placeholder(&name)))
}

/// `text`, which a solver wrote, without the values that it may have got from its environment, and fit to be shown.
pub fn concealed(text: &str) -> String {
    let plain = |c: char| {
        if c.is_control() && !c.is_ascii_whitespace() { char::REPLACEMENT_CHARACTER } else { c }
    };
    let text = String::from_iter(console::strip_ansi_codes(text).chars().map(plain));
    let assigned = ASSIGNED.lock().unwrap_or_else(PoisonError::into_inner).clone();
    // Other values are paths, or words such as the name of a project, which a message may hold by chance.
    let is_telling = |name: &str, value: &str| {
        let is_word = value.len() < 12 && value.chars().all(char::is_alphabetic);
        is_credential(name)
            || !is_word && !value.starts_with('/') && !value.contains(char::is_whitespace)
    };
    let inherited = environment().map(|(name, value)| (is_telling(&name, &value), name, value));
    let mut variables = Vec::from_iter(
        assigned.into_iter().map(|(name, value)| (true, name, value)).chain(inherited),
    );
    variables
        .retain(|(_, name, value)| !value.is_empty() && !is_public(name) && text.contains(value));
    variables.sort_by_key(|(.., value)| std::cmp::Reverse(value.len()));
    variables.into_iter().fold(text, |text, (is_telling, name, value)| {
        let stand_in = placeholder(&name);
        let assignment =
            Regex::new(&format!(r"\b{}(\s|$)", regex::escape(&format!("{name}={value}"))));
        let text = assignment.map_or(text.clone(), |assignment| {
            assignment
                .replace_all(&text, |found: &Captures<'_>| {
                    format!("{name}={stand_in}{}", &found[1])
                })
                .into()
        });
        if is_telling && value.len() >= SHORTEST { text.replace(&value, &stand_in) } else { text }
    })
}

/// `text` with `stand_in` for the user's home, wherever a path starts with that.
pub fn without_home(text: &str, stand_in: &str) -> String {
    static HOME: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let named =
            std::env::home_dir().filter(|home| home.is_absolute() && home.parent().is_some())?;
        let spellings = [named.canonicalize().unwrap_or(named.clone()), named];
        let spellings =
            spellings.map(|home| regex::escape(home.to_string_lossy().trim_end_matches('/')));
        Regex::new(&format!(r"(^|[^\w/])(?:{})($|[^\w.-])", spellings.join("|"))).ok()
    });
    let replace = |found: &Captures<'_>| format!("{}{stand_in}{}", &found[1], &found[2]);
    HOME.as_ref().map_or(text.into(), |home| home.replace_all(text, replace).into())
}

fn environment() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os()
        .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()))
}
