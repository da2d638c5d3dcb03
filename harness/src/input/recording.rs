//! A logged dialogue: a script with its solver's replies between the commands.

use std::collections::BTreeMap;
use std::ops::Range;

use kquery::script::{Script, Sexp, Syntax};

use super::replies::{Heard, Question, Replies, is_refusal, is_verdict};

/// How commands start. What follows a question and starts otherwise is its reply.
const VERBS: &str = "assert check- declare- define- echo eval exit get- maximize minimize pop push reset set- simplify";

/// What a log says that its solver replied.
#[derive(Default)]
pub struct Recording {
    /// By the position of the command.
    pub replies: BTreeMap<usize, String>,
    /// The questions whose replies cannot be judged, each with the reason.
    pub doubts: Vec<(usize, &'static str)>,
}

/// The same by the place of each command in the text, before that has been read as a script.
#[derive(Default)]
pub struct Log {
    replies: Vec<(usize, String)>,
    unclear: Vec<usize>,
    /// Of each question or command after which the solver refused a command that states something.
    refusals: Vec<usize>,
}

impl Log {
    /// The commands of `text`, with blanks for its replies. `None` if it has none.
    pub fn split(text: &str) -> Option<(String, Self)> {
        let syntax = Syntax::read(text);
        let roots = Vec::from_iter(syntax.roots().flatten());
        // A stray word or list in a script is a fault, and no reply.
        let is_answer =
            |pair: &[Sexp<'_>]| Question::of(pair[0]).is_some() && is_surely_a_reply(pair[1]);
        let has_replies = roots.windows(2).any(is_answer)
            || roots.iter().any(|root| is_verdict(root.word()) || root.word() == "success");
        has_replies.then_some(())?;
        let (mut log, mut spans, mut rest) = (Self::default(), Vec::new(), &roots[..]);
        while !rest.is_empty() {
            let count = (0..rest.len()).take_while(|&n| !is_reply(rest[n], &rest[..n])).count();
            let (commands, later) = rest.split_at(count);
            let count = later.iter().take_while(|&&root| is_reply(root, commands)).count();
            let (replies, later) = later.split_at(count);
            let lines = replies.iter().map(|reply| format!("{}\n", &text[reply.span()]));
            log.add(commands, &String::from_iter(lines));
            spans.extend(replies.iter().map(|reply| reply.span()));
            rest = later;
        }
        Some((blanked(text, spans), log))
    }

    /// `commands` were sent one after the other, and then came `text`.
    fn add(&mut self, commands: &[Sexp<'_>], text: &str) {
        let mut replies = Replies::new(text);
        let questions =
            commands.iter().filter_map(|&command| Some((command, Question::of(command)?)));
        let checks =
            questions.clone().filter(|(_, question)| *question == Question::Verdict).count();
        let verdicts = replies.filter(|reply| is_verdict(reply)).count();
        if verdicts > 0 && verdicts != checks {
            self.unclear.extend(commands.last().map(|last| last.span().start));
            return;
        }
        let mut settings =
            commands.iter().filter(|command| command.verb().starts_with("set-")).count();
        let mut note = |refusal: &str, place: usize| {
            let names_setting =
                ["option", "parameter", "logic"].iter().any(|word| refusal.contains(word));
            if settings > 0 && (names_setting || refusal == "unsupported") {
                settings -= 1;
            } else {
                self.refusals.push(place);
            }
        };
        for (command, question) in questions {
            let (Heard { refusals, reply }, place) =
                (replies.to(command, question), command.span().start);
            refusals.into_iter().for_each(|refusal| note(refusal, place));
            self.replies.extend(reply.map(|reply| (place, reply.to_owned())));
        }
        let last = commands
            .last()
            .filter(|&&last| Question::of(last).is_none() && !last.verb().starts_with("set-"));
        if let Some(last) = last {
            replies
                .filter(|reply| is_refusal(reply))
                .for_each(|refusal| note(refusal, last.span().start));
        }
    }

    /// A refused command has no effect. If the faults of `script` explain the refusals, this is its text without them.
    pub fn without_refused(&mut self, script: &Script) -> Option<String> {
        let commands =
            Vec::from_iter(script.commands().iter().map(|command| script.at(command.node)));
        let holder = |place: usize| {
            let after = commands.partition_point(|command| command.span().end <= place);
            commands.get(after).filter(|command| command.span().contains(&place))
        };
        let faulty =
            Vec::from_iter(script.faults().iter().filter_map(|fault| holder(fault.span().start)));
        let is_refused = |command: Sexp<'_>| {
            let reply = self.replies.binary_search_by_key(&command.span().start, |reply| reply.0);
            reply.is_ok_and(|found| is_refusal(&self.replies[found].1))
        };
        let unexplained = faulty.iter().filter(|&&&command| !is_refused(command)).count();
        (!faulty.is_empty() && unexplained == self.refusals.len()).then(|| {
            self.refusals.clear();
            blanked(script.source(), faulty.iter().map(|command| command.span()))
        })
    }

    /// For `script`, which has the commands in their places. One that it lacks from `gap` on may have stated something.
    pub fn of(self, script: &Script, gap: Option<usize>) -> Recording {
        let start = |position: usize| script.at(script.commands()[position].node).span().start;
        let position = |place: usize| {
            script
                .commands()
                .partition_point(|command| script.at(command.node).span().start < place)
        };
        let is_there = |&position: &usize| position < script.commands().len();
        let ends = [
            self.refusals.first().map(|&place| (place, "the solver refused an earlier command")),
            gap.map(|place| (place, "an earlier command is left out")),
        ];
        let (end, reason) = ends.into_iter().flatten().min().unwrap_or((usize::MAX, ""));
        let unclear = self.unclear.into_iter().map(position).filter(is_there);
        let doubts = unclear
            .map(|position| (position, "the log has not one verdict for each check before it"));
        let mut recording = Recording { replies: BTreeMap::new(), doubts: doubts.collect() };
        for (place, reply) in self.replies {
            match Some(position(place)).filter(|own| is_there(own) && start(*own) == place) {
                Some(own) if place < end => drop(recording.replies.insert(own, reply)),
                own => recording.doubts.extend(own.map(|own| (own, reason))),
            }
        }
        recording
    }
}

/// Only a few questions draw a reply that looks like a command.
fn is_reply(root: Sexp<'_>, before: &[Sexp<'_>]) -> bool {
    let is_command = || {
        Question::of(root).is_some() || VERBS.split(' ').any(|verb| root.verb().starts_with(verb))
    };
    match before.last().and_then(|&last| Question::of(last)) {
        _ if is_surely_a_reply(root) => true,
        Some(Question::Other) => !is_command(),
        Some(_) => !root.is_list(),
        None => false,
    }
}

fn is_surely_a_reply(root: Sexp<'_>) -> bool {
    let (verb, word) = (root.verb(), root.word());
    if root.is_list() {
        ["", "error", "model"].contains(&verb) || verb.starts_with(':')
    } else {
        is_verdict(word) || ["success", "unsupported"].contains(&word)
    }
}

/// Every line keeps its number, and every other byte its place.
pub(super) fn blanked(text: &str, spans: impl IntoIterator<Item = Range<usize>>) -> String {
    let mut bytes = text.as_bytes().to_vec();
    for span in spans {
        bytes[span].iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
    }
    String::from_utf8(bytes).expect("whole words were blanked")
}

/// Writes the `commands` with the reply after each, as a log. One that is cut off is left out.
pub fn weave(
    commands: &str,
    replies: &mut Replies<'_>,
    log: &mut impl std::io::Write,
) -> std::io::Result<()> {
    let syntax = Syntax::read(commands);
    for command in syntax.roots().flatten() {
        writeln!(log, "{}", &commands[command.span()])?;
        let heard = Question::of(command).map(|question| replies.to(command, question));
        let Heard { refusals, reply } = heard.unwrap_or_default();
        // A warning in the place of a reply could not be told from a command.
        let is_one_word_or_list = |reply: &&str| Syntax::read(*reply).roots().count() == 1;
        let reply =
            reply.map(|reply| if reply.starts_with("unknown (") { "unknown" } else { reply });
        for line in refusals.into_iter().chain(reply.filter(is_one_word_or_list)) {
            writeln!(log, "{}", line.replace("\\\"", "\"\""))?;
        }
        // In its quotes, the text cannot pass for a later reply, nor a later reply for it.
        if let Some(text) = command.item(1).filter(|_| command.verb() == "echo") {
            writeln!(log, "{}", &commands[text.span()])?;
        }
    }
    Ok(())
}
