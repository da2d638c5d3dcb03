//! Builds the Bitwuzla that has coverage counters, when a target that needs it is compiled.
//!
//! A build script would do so for every target, since it is not told which one is wanted.

use std::process::Command;

use proc_macro::TokenStream;

/// Expands to nothing, or to the reason why set-up has failed.
#[proc_macro]
pub fn install_counting_bitwuzla(_: TokenStream) -> TokenStream {
    let mut setup = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/setup.sh"));
    let reason = match setup.args(["--solvers", "bitwuzla-counters"]).output() {
        Ok(output) if output.status.success() => return TokenStream::new(),
        Ok(output) => {
            String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or_default().to_owned()
        }
        Err(error) => format!("scripts/setup.sh does not start: {error}"),
    };
    format!("compile_error!({reason:?});").parse().unwrap_or_default()
}
