//! A finding's README.md, ready to paste into a tracker.

use askama::Template;

use super::Finding;

#[derive(Template)]
#[template(path = "finding.md", escape = "none")]
struct Readme<'a> {
    finding: &'a Finding,
}

impl Finding {
    pub fn readme(&self) -> String {
        Readme { finding: self }.to_string() + "\n"
    }
}

impl Readme<'_> {
    /// A code block that no text can break out of.
    fn block(&self, language: &str, text: &str) -> String {
        let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(3.max(longest_run + 1));
        format!("{fence}{language}\n{}\n{fence}", text.trim_end())
    }

    /// Text for a line or a table cell, with Markdown's punctuation disarmed.
    fn inline(&self, text: &str) -> String {
        let disarm = |c: char| match c {
            '\n' | '\r' => " ".into(),
            '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '&' | '~' | '#' | '$' | '@' => {
                format!("\\{c}")
            }
            _ => c.to_string(),
        };
        text.chars().map(disarm).collect()
    }

    fn inputs(&self) -> String {
        self.finding
            .inputs
            .iter()
            .map(|cell| format!("{}[{}] = {}\n", cell.array, cell.index, cell.value))
            .collect()
    }
}
