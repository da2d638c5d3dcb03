//! The manual's links and its map of the code hold.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::Sandbox;

pub const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

pub fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = [Path::new(ROOT).join("README.md")].into_iter().chain(BTreeSet::from_iter(docs));
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn links_lead_somewhere() {
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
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
