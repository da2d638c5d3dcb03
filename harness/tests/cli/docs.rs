//! The manual and `--help` say what is so.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Sandbox, faulty};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs
        .chain([Path::new(ROOT).join("README.md")])
        .filter(|path| path.extension().unwrap() == "md");
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// With the files that the examples take for the reader's own.
fn furnished() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("log.kquery", "array a[2] : w32 -> w8 = symbolic (query [] (Eq 1 (UDiv X:(Add (Read 0 a) (Read 1 a)) X)))");
    sandbox.write("my-solver", faulty("mishear s/bvudiv/bvmul/").replace("smt2:", "#!/bin/sh\n"));
    sandbox.write("still-fails.sh", "#!/bin/sh\ngrep -q bvudiv \"$1\"");
    sandbox.expect(
        1,
        "chmod +x my-solver still-fails.sh; ln -s $EXAMPLES $EXAMPLES/../harness .; kqfuzz convert log.kquery --to smt2 >big.smt2
         mkdir klee-out-0; cp log.kquery klee-out-0/all-queries.kquery
         kqfuzz check log.kquery --rules examples/wrong.rules; cp -r reports/findings reports/known; exit 1",
    );
    sandbox
}

/// Runs the commands in order, with campaigns seeded and cut short.
fn run_all<'a>(lines: impl Iterator<Item = &'a str>) -> usize {
    let commands = Vec::from_iter(lines.map(str::trim).filter(|line| line.starts_with("kqfuzz ")));
    let sandbox = (!commands.is_empty()).then(furnished);
    for line in &commands {
        let mut command = line.split(" #").next().unwrap().replace("/ID", "/*");
        for (start, flag) in
            [("kqfuzz run", "--seed 1"), ("kqfuzz run", "--cases 12"), ("kqfuzz rules", "--quick")]
        {
            if command.starts_with(start) && !command.contains(flag.split(' ').next().unwrap()) {
                command += &format!(" {flag}");
            }
        }
        let output = sandbox.as_ref().unwrap().sh(&format!("PATH=$PATH:$PWD; {command}"));
        assert!(output.status < 2, "{command}: {output:?}");
    }
    commands.len()
}

#[test]
fn the_commands_of_the_manual_run() {
    let run = |(_, page): &(PathBuf, String)| run_all(blocks(page, "sh").flat_map(str::lines));
    assert!(pages().iter().map(run).sum::<usize>() > 15);
}

#[test]
fn the_sessions_of_the_manual_print_what_it_shows() {
    let (sandbox, pages) = (furnished(), pages());
    let sessions = Vec::from_iter(pages.iter().flat_map(|(_, page)| blocks(page, "console")));
    assert!(sessions.len() >= 3);
    for session in sessions {
        let (command, shown) = session.strip_prefix("$ ").unwrap().split_once('\n').unwrap();
        let printed = sandbox.sh(&format!("{command} 2>&1")).stdout;
        assert!(printed.contains(shown), "{command}\n{printed}");
    }
}

#[test]
fn every_command_has_examples_that_run() {
    let sandbox = Sandbox::new();
    let help = sandbox.expect(0, "kqfuzz --help").stdout;
    let commands = help
        .lines()
        .skip_while(|&line| line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    for command in commands.filter(|&command| command != "help") {
        let own = sandbox.expect(0, &format!("kqfuzz {command} --help")).stdout;
        assert!(own.contains(&format!("Examples:\n  kqfuzz {command} ")), "{own}");
    }
    assert!(run_all(help.lines()) > 12);
}

#[test]
fn links_lead_somewhere() {
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = || {
                let text =
                    fs::read_to_string(&target).unwrap().to_lowercase().replace([',', '`'], "");
                text.replace(' ', "-").contains(&format!("#-{anchor}\n"))
            };
            assert!(target.exists() && (anchor.is_empty() || has_heading()), "{path:?}: {link}");
        }
    }
}

#[test]
fn modules_use_only_those_that_the_architecture_page_lists_before_them() {
    let page = fs::read_to_string(format!("{ROOT}/docs/architecture.md")).unwrap();
    let rows = page
        .split("| module |")
        .nth(1)
        .unwrap()
        .lines()
        .skip(2)
        .map_while(|row| row.split('|').nth(1));
    let order = Vec::from_iter(rows.flat_map(|cell| cell.split('`').skip(1).step_by(2)));
    let place = |module: &str| {
        order
            .iter()
            .position(|&listed| listed == module)
            .unwrap_or_else(|| panic!("{module} is not listed"))
    };
    let uses = format!("cd '{ROOT}/harness/src' && grep -roE 'crate::[a-z_]+' .");
    for line in Sandbox::new().expect(0, &uses).stdout.lines() {
        let (user, used) =
            (line[2..].split(['/', '.']).next().unwrap(), line.rsplit(':').next().unwrap());
        assert!(place(used) <= place(user), "{line}");
    }
}
