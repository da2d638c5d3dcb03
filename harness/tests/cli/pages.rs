//! The reports for people and for CI, as a browser reads them.

use crate::{Sandbox, faulty};

const HOSTILE: &str = "<img src=x onerror=document.write(1)>]]>&amp;";

/// The file, once Chromium has parsed it and run whatever it would.
fn in_chromium(sandbox: &Sandbox, file: &str) -> String {
    let command = format!(
        "chromium --headless --disable-gpu --disable-background-networking --disable-component-update \
         $( ((EUID)) || echo --no-sandbox) --user-data-dir=profile --dump-dom \"file://$PWD/reports/{file}\""
    );
    sandbox.expect(0, &command).stdout
}

#[test]
fn names_and_solver_output_stay_text() {
    let sandbox = Sandbox::new();
    let solver = &faulty("crash bvshl")["smt2:".len()..];
    sandbox.write(
        "solver.sh",
        format!("{solver} 2>/dev/null; printf '\\33[1m\\1{HOSTILE}' >&2; exit 3"),
    );
    sandbox.write("<b>.kquery", "(query [] (Ult (Shl w8 1 2) 9)) (query [] true)");
    sandbox.expect(1, "kqfuzz check '<b>.kquery' --solver 'smt2:bash solver.sh ```<i>|'");

    let page = in_chromium(&sandbox, "index.html");
    let sections = [
        "New findings",
        "&lt;img src=x",
        "What was compared",
        "<small>one solver's verdict and another's</small>",
        "<polyline",
        "class=\"bars\"",
        "class=\"heat\"",
    ];
    assert!(sections.map(|section| page.find(section).expect(section)).is_sorted());
    assert!(["<img", "<b>", "<i>|", "<script", "http"].iter().all(|markup| !page.contains(markup)));

    let xml = in_chromium(&sandbox, "junit.xml");
    assert!(xml.contains("<failure") && xml.contains("&lt;img") && !xml.contains("<parsererror"));

    let readme = sandbox.expect(0, "cat reports/findings/*/README.md").stdout;
    assert!(readme.contains("````sh") && readme.contains("\\<b\\>.kquery"), "{readme}");
    assert!(sandbox.read("reports/summary.md").contains("\\`\\`\\`\\<i\\>\\| |"));
}
