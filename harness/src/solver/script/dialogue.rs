//! One script, through as many of a solver's processes as it takes. An `echo` marks the end of each reply.

use std::io;
use std::time::{Duration, Instant};

use kqfuzz_judge::trial::{self, Conditions};
use kquery::Verdict;
use kquery::script::{Role, with_own_names};

use super::channel::{PROMPTLY, channel};
use super::idle;
use super::steps::{Kind, Plan, Step, Wish};
use super::transcript::{ModelText, Moment, Response, Transcript, Wording};
use crate::interrupt;
use crate::solver::answer::Answer;
use crate::solver::complaint::{Complaint, TWO_VERDICTS};
use crate::solver::crash::RETRIES;
use crate::solver::identity::{Channel, Identity};
use crate::solver::process::{Process, Silence};
use crate::solver::replies::{MARK, is_refusal, responses, take_marked, verdict};

/// A parser that has lost its place may swallow the mark. After an error, we wait so long for that.
const AFTER_ERROR: Duration = Duration::from_millis(300);

/// A reply, or a silence and what came before it.
type Heard = Result<String, (Silence, String)>;

/// How a process came out of its steps.
enum Ending {
    Finished,
    /// It would not have one, and still listens.
    Refused,
    Lost,
}

pub struct Dialogue<'a> {
    identity: &'a Identity,
    plan: Plan<'a>,
    channel: Channel,
    limit: Duration,
    /// How often a process has been killed from outside.
    kills: usize,
    /// What was wanted of the latest check.
    latest_wish: Wish,
    /// Whether each section gets a new process in place of a `reset`.
    shuns_reset: bool,
    /// An error after an earlier check. It is a fault if a new process takes the step at that position.
    late_error: Option<(usize, Complaint, Moment)>,
    transcript: Transcript,
}

impl<'a> Dialogue<'a> {
    pub fn run(
        identity: &'a Identity,
        plan: Plan<'a>,
        Conditions { limit, process }: Conditions,
    ) -> Transcript {
        let channel = *identity.learnt.channel.get_or_init(|| channel(identity));
        let requirements = match process {
            trial::Process::Reused => identity.requirements_in_reach(plan.script),
            trial::Process::New => identity.requirements(plan.script),
        };
        let solver = &identity.capabilities.name;
        let plan = Plan { requirements, solver, process, ..plan };
        let mut dialogue = Self {
            identity,
            plan,
            channel,
            limit,
            kills: 0,
            latest_wish: Wish::Nothing,
            shuns_reset: false,
            late_error: None,
            transcript: Transcript::default(),
        };
        // Z3 would take it for an escaped bar, and wait for the end of the name.
        if dialogue.plan.wording == Wording::AsWritten
            && dialogue.plan.script.source().contains("\\|")
        {
            dialogue.plan.wording = Wording::Portable;
        }
        while let steps @ [_, ..] = &dialogue.plan.steps(channel)[..]
            && !interrupt::is_requested()
        {
            dialogue.converse(steps);
        }
        dialogue.sift();
        dialogue.transcript
    }

    /// Takes a process through `steps`, as far as it goes.
    fn converse(&mut self, steps: &[Step]) {
        self.transcript.inputs.push(String::new());
        let reuses = self.is_one_of_many() && self.channel == Channel::Pipe { forgets: true };
        let idle = reuses.then(|| idle::take(self.identity)).flatten();
        let start = || {
            Ok::<_, io::Error>((
                self.identity.script_launcher().start(|| self.whole(steps))?,
                Vec::new(),
            ))
        };
        let (mut process, history) = match idle.map_or_else(start, Ok) {
            Ok(started) => started,
            Err(error) => {
                return self.give_up(self.plan.next, &format!("it does not start: {error}"));
            }
        };
        process.serve(&self.identity.spec, self.identity.megabytes, self.limit * 10);
        let start_up =
            if history.is_empty() { self.identity.capabilities.start_up } else { Duration::ZERO };
        if self.transcript.inputs.len() == 1 {
            self.transcript.earlier = history.clone();
        }
        process.is_timed = self.plan.is_timed;
        let ending = self.take_steps(&mut process, steps, self.limit + start_up);
        self.transcript.processor_time += process.processor_time();
        match ending {
            Ending::Lost => {}
            _ if reuses => {
                idle::keep(self.identity, (process, history), self.transcript.input(self.moment()))
            }
            Ending::Refused => {}
            Ending::Finished => self.see_off(process),
        }
    }

    /// Offers the latest check to the sieve.
    fn sift(&mut self) {
        if let Some(sieve) = self.plan.sieve
            && let Some((&check, Response { model: Some(_), .. })) =
                self.transcript.checks.last_key_value()
            && sieve(check, &self.transcript)
            && let Some(response) = self.transcript.checks.get_mut(&check)
        {
            (response.model, response.is_settled) = (None, true);
        }
    }

    fn is_one_of_many(&self) -> bool {
        self.plan.process == trial::Process::Reused
    }

    fn whole(&self, steps: &[Step]) -> String {
        let mark = if self.channel == Channel::Unmarked { "" } else { MARK };
        steps.iter().flat_map(|step| [&step.text, mark]).collect()
    }

    fn take_steps(&mut self, process: &mut Process, steps: &[Step], limit: Duration) -> Ending {
        if let Some(check) = steps
            .iter()
            .find(|step| self.channel == Channel::Unmarked && matches!(step.kind, Kind::Check(_)))
        {
            let (started, text) = (Instant::now(), self.whole(steps));
            self.note_input(&text);
            let heard = process.run_to_end(text.as_bytes(), started + limit);
            self.note_complaint(check.position, &heard, &process.take_stderr());
            self.take(check, heard, started.elapsed());
            return Ending::Lost;
        }
        for step in steps {
            if self.is_moot(step) {
                self.pass(step);
                continue;
            }
            let started = Instant::now();
            let (heard, is_in_step) =
                self.exchange(process, &step.text, step.position, started + limit);
            let (elapsed, is_unknown) =
                (started.elapsed(), heard.as_ref().is_ok_and(|reply| reply == "unknown"));
            let goes_on = !self.starts_over(step, &heard) && self.take(step, heard, elapsed);
            match (is_in_step, goes_on) {
                (false, _) => return Ending::Lost,
                (true, false) => return Ending::Refused,
                // That is all that Z3 says of a core that fails its own check.
                _ if is_unknown
                    && self.channel.is_pipe()
                    && self.plan.script.source().contains("core.validate") =>
                {
                    let _ = self.exchange(
                        process,
                        "(get-info :reason-unknown)\n",
                        step.position,
                        Instant::now() + PROMPTLY,
                    );
                }
                _ => {}
            }
        }
        self.plan.next = self.plan.script.commands().len();
        // A sanitizer reports each place only once in a process.
        if self.is_one_of_many() && !self.transcript.complaints.is_empty() {
            Ending::Lost
        } else {
            Ending::Finished
        }
    }

    /// Sends `text`, and notes any complaint. Also says whether the process is ready for more.
    fn exchange(
        &mut self,
        process: &mut Process,
        text: &str,
        position: usize,
        deadline: Instant,
    ) -> (Heard, bool) {
        let (request, mut erred) = (format!("{text}{MARK}"), None);
        self.note_input(&request);
        let take = |output: &mut Vec<u8>| {
            erred = erred.or(output.trim_ascii_start().starts_with(b"(error").then(Instant::now));
            let is_stuck = erred.is_some_and(|erred| erred.elapsed() > AFTER_ERROR);
            let marked = take_marked(output).map(|reply| (reply, true));
            marked.or_else(|| is_stuck.then(|| (String::from_utf8_lossy(output).into(), false)))
        };
        let (heard, is_in_step) = match process.exchange(request.as_bytes(), deadline, take) {
            Ok((reply, is_marked)) => (Ok(reply), is_marked),
            Err(silence) => (Err((silence, process.take_output())), false),
        };
        self.note_complaint(position, &heard, &process.take_stderr());
        (heard, is_in_step)
    }

    /// Whether `step` asks for what the answer to its check rules out. Of a user's script, only our own request is left out.
    fn is_moot(&self, step: &Step) -> bool {
        let (script, command) = (self.plan.script, &self.plan.script.commands()[step.position]);
        let wanted = match (step.kind, &command.role) {
            (Kind::Model(_), _) => Verdict::Invalid,
            _ if !self.is_one_of_many() => return false,
            (_, Role::Model | Role::Values(_)) => Verdict::Invalid,
            _ if script.at(command.node).verb().starts_with("get-unsat-") => Verdict::Valid,
            _ => return false,
        };
        self.channel.is_pipe()
            && command.about.is_some_and(|check| self.transcript.verdict(check) != Some(wanted))
    }

    fn see_off(&mut self, mut process: Process) {
        // Z3 ends with status 1 after any error, which it has reported already.
        let heard = process.run_to_end(b"", Instant::now() + PROMPTLY);
        self.note_complaint(self.plan.next - 1, &heard, &process.take_stderr());
        if let Err((Silence::Died(crash), _)) = heard
            && crash.is_violent()
            && !crash.was_killed()
        {
            self.transcript
                .mishaps
                .push((self.plan.next - 1, self.response(Answer::Crashed(crash), Duration::ZERO)));
        }
    }

    /// Bitwuzla 0.8.0 dies of any `get-model` after a `reset`. That is no fault of a script that asks for none.
    fn starts_over(&mut self, step: &Step, heard: &Heard) -> bool {
        let (Kind::Model(check), Err((Silence::Died(_), _))) = (step.kind, heard) else {
            return false;
        };
        let was_reset =
            !self.shuns_reset && self.transcript.input(self.moment()).contains("(reset)\n");
        if was_reset {
            (self.plan.next, self.plan.wishes[check]) = (step.position, self.latest_wish);
            self.shuns_reset = true;
        }
        was_reset
    }

    /// Records what was heard at `step`. Returns whether the process can go on.
    fn take(&mut self, step: &Step, heard: Heard, elapsed: Duration) -> bool {
        if let Kind::Check(_) = step.kind {
            self.sift();
        }
        let is_alive = heard.is_ok();
        let (output, last_words) = match heard {
            Ok(output) => (output, None),
            Err((Silence::Died(crash), _)) if crash.is_from_outside() && self.kills < RETRIES => {
                self.kills += 1;
                return false;
            }
            Err((Silence::Died(crash), output)) if let Some(refusal) = crash.refusal(&output) => {
                (output, Some(refusal))
            }
            // A solver that takes one script may end at a `reset`.
            Err((Silence::Died(crash), output))
                if step.kind == Kind::Reset && crash.status.success() =>
            {
                (output, Some(String::new()))
            }
            Err((silence, _)) => {
                self.lose(step, self.response(silence.into(), elapsed));
                return false;
            }
        };
        let mut said = responses(&if self.plan.wording > Wording::AsWritten {
            with_own_names(&output)
        } else {
            output
        });
        said.retain(|response| response != "success" && !response.starts_with(';'));
        let refusal = said.iter().find(|response| is_refusal(response)).cloned().or(last_words);
        // A verdict after an error would be about part of the script.
        let mut rest =
            said.iter().skip_while(|response| !is_refusal(response) && verdict(response).is_none());
        let late_error = self.late_error.take_if(|error| error.0 == step.position);
        self.transcript.complaints.extend(late_error.filter(|_| refusal.is_none()));
        match (step.kind, rest.next().and_then(|first| verdict(first)), refusal) {
            (Kind::Check(check), Some(answer), _) => {
                if rest.clone().any(|later| verdict(later).is_some()) {
                    self.complain(
                        step.position,
                        Some(Complaint::of_result(TWO_VERDICTS, &said.join("\n"))),
                    );
                }
                let model = Vec::from_iter(rest.cloned()).join("\n");
                let model = Some(model)
                    .filter(|model| self.channel == Channel::Unmarked && !model.is_empty())
                    .map(ModelText::new);
                self.transcript
                    .checks
                    .insert(check, Response { model, ..self.response(answer, elapsed) });
            }
            (Kind::Check(_), None, refusal) => {
                return self.reword(step, refusal.unwrap_or("it printed no verdict".into()));
            }
            (Kind::Needed, _, Some(refusal)) => return self.reword(step, refusal),
            (Kind::Needed, _, None) => return true,
            // A new process is as good as a reset.
            (Kind::Reset, _, refusal) => {
                self.pass(step);
                return refusal.is_none() && !self.shuns_reset;
            }
            (Kind::Optional, _, Some(refusal))
                if step.text.contains(":global-decl") && step.text.contains("true") =>
            {
                self.plan.left_out.insert(step.position);
                return self.reword(step, format!("global-declarations: {refusal}"));
            }
            (Kind::Optional | Kind::Model(_), _, Some(refusal)) => {
                self.plan.left_out.extend((step.kind == Kind::Optional).then_some(step.position));
                self.transcript.refusals.insert(step.position, refusal);
                let (command, moment) =
                    (&self.plan.script.commands()[step.position], self.moment());
                let check = command
                    .about
                    .filter(|_| step.kind != Kind::Optional || command.role == Role::Model);
                let check = check
                    .and_then(|check| self.transcript.checks.get_mut(&check))
                    .filter(|check| check.lacks_model());
                check.into_iter().for_each(|check| check.moment = moment);
            }
            (Kind::Optional | Kind::Model(_), _, None) => self.note_reply(step, said.join("\n")),
        }
        self.pass(step);
        is_alive
    }

    fn note_complaint(&mut self, position: usize, heard: &Heard, stderr: &str) {
        let (stdout, stderr) = match heard {
            Err((Silence::Died(crash), stdout)) => (stdout, crash.stderr.as_str()),
            Ok(stdout) | Err((Silence::TimedOut, stdout)) => (stdout, stderr),
        };
        // What is echoed, and the names in a model, are the user's words.
        let starts = ["(error", "[bzla]", "FATAL ERROR", "(:reason-unknown"];
        let own = stdout.lines().filter(|line| starts.iter().any(|start| line.starts_with(start)));
        let complaint =
            Complaint::find(stderr).or_else(|| Complaint::find(&Vec::from_iter(own).join("\n")));
        self.complain(position, complaint);
    }

    fn complain(&mut self, position: usize, complaint: Option<Complaint>) {
        let moment = self.moment();
        self.transcript.complaints.extend(complaint.map(|complaint| (position, complaint, moment)));
    }

    fn note_reply(&mut self, step: &Step, reply: String) {
        let (command, moment) = (&self.plan.script.commands()[step.position], self.moment());
        let check = command.about.and_then(|check| self.transcript.checks.get_mut(&check));
        match (step.kind, &command.role, check) {
            (Kind::Model(_), _, Some(check)) | (_, Role::Model, Some(check))
                if check.lacks_model() =>
            {
                (check.model, check.moment) = (Some(ModelText::new(reply)), moment);
            }
            (Kind::Model(_), ..) | (_, Role::Model | Role::Setting, _) => {}
            _ => drop(self.transcript.replies.insert(step.position, (reply, moment))),
        }
    }

    /// The process has crashed, or is silent, at `step`.
    fn lose(&mut self, step: &Step, response: Response) {
        match step.kind {
            Kind::Check(check) => {
                if self.is_one_of_many() {
                    self.give_up(
                        step.position,
                        &format!("an earlier check gave {}", response.answer),
                    );
                }
                self.transcript.checks.insert(check, response);
            }
            Kind::Needed => {
                // It is the check that the user sees fail.
                let first = self.checks_left(step.position).first().copied();
                self.give_up(
                    step.position,
                    &format!("an earlier command gave {}", response.answer),
                );
                match first {
                    Some(check) => {
                        // A script that asks nothing would not be run again.
                        self.note_input("(check-sat)\n");
                        let (moment, Transcript { checks, complaints, .. }) =
                            (self.moment(), &mut self.transcript);
                        let own = complaints
                            .iter_mut()
                            .filter(|complaint| complaint.2 == response.moment);
                        own.for_each(|complaint| complaint.2 = moment);
                        checks.insert(check, Response { moment, ..response });
                    }
                    None => self.transcript.mishaps.push((step.position, response)),
                }
            }
            Kind::Reset | Kind::Optional | Kind::Model(_) => {
                self.plan.left_out.extend((step.kind == Kind::Optional).then_some(step.position));
                self.transcript.mishaps.push((step.position, response));
            }
        }
        self.pass(step);
    }

    /// The solver will not have `step`, on which a check depends. Its process cannot go on.
    fn reword(&mut self, step: &Step, refusal: String) -> bool {
        let (script, latest) = (self.plan.script, self.transcript.checks.last_key_value());
        let checked = latest
            .filter(|(_, response)| response.moment.0 == self.moment().0)
            .map(|(&check, _)| check);
        match (self.plan.wording, step.kind) {
            _ if self.is_one_of_many() && self.channel.is_pipe() => {
                self.give_up(step.position, &refusal)
            }
            _ if refusal.contains("global-decl") && !self.plan.redeclares => {
                self.plan.redeclares = true
            }
            // It may take only one check, and then says so. A new process will tell.
            (_, Kind::Check(_) | Kind::Needed) if let Some(check) = checked => {
                let is_same_section =
                    script.checks()[check].section == script.section_start(step.position);
                let complaint = Complaint::of_error(&refusal).filter(|_| is_same_section);
                self.late_error =
                    complaint.map(|complaint| (step.position, complaint, self.moment()));
            }
            // The only option left is ours, so it is one that cannot be asked for models.
            (Wording::Plain, _)
                if refusal.contains("set-option") && self.plan.wishes.contains(&Wish::Model) =>
            {
                let wanted = self.plan.wishes.iter_mut().filter(|wish| **wish == Wish::Model);
                wanted.for_each(|wish| *wish = Wish::Verdict);
                self.plan.wording = Wording::AsWritten;
            }
            (Wording::Plain, _) if !self.plan.encodes && script.has_encoding() => {
                self.plan.encodes = true
            }
            (Wording::Plain, Kind::Check(check)) => {
                let has_answered =
                    self.transcript.checks.values().any(|other| other.answer.is_verdict());
                let is_owed =
                    has_answered && step.text == "(check-sat)\n" && script.logic() == "QF_BV";
                self.complain(step.position, Complaint::of_error(&refusal).filter(|_| is_owed));
                self.transcript
                    .checks
                    .insert(check, self.response(Answer::Error(refusal), Duration::ZERO));
                self.pass(step);
            }
            (Wording::Plain, _) => self.give_up(step.position, &refusal),
            (wording, _) => {
                self.plan.wording =
                    if wording == Wording::AsWritten { Wording::Portable } else { Wording::Plain };
                self.plan.redeclares = false;
                self.transcript.objection.get_or_insert(refusal);
            }
        }
        false
    }

    /// No check that is left in the section of `position` can be asked.
    fn give_up(&mut self, position: usize, reason: &str) {
        for check in self.checks_left(position) {
            self.transcript
                .checks
                .insert(check, self.response(Answer::Error(reason.into()), Duration::ZERO));
        }
        self.plan.next = self.end_of_section(position);
    }

    fn checks_left(&self, position: usize) -> Vec<usize> {
        let (plan, left) = (&self.plan, self.plan.next..self.end_of_section(position));
        let is_left = |&check: &usize| {
            left.contains(&plan.script.checks()[check].command)
                && plan.wishes[check] != Wish::Nothing
        };
        (0..plan.wishes.len()).filter(is_left).collect()
    }

    fn end_of_section(&self, position: usize) -> usize {
        let commands = self.plan.script.commands();
        let reset = (position.max(self.plan.next)..commands.len())
            .find(|&later| commands[later].role == Role::Reset);
        reset.map_or(commands.len(), |reset| reset + 1)
    }

    /// What is asked about a check that a dead process answered cannot be asked of a new one.
    fn pass(&mut self, step: &Step) {
        self.plan.next = self.plan.next.max(step.position + 1);
        if let Kind::Check(check) = step.kind {
            self.latest_wish = std::mem::replace(&mut self.plan.wishes[check], Wish::Nothing);
        }
    }

    fn note_input(&mut self, text: &str) {
        self.transcript.inputs.last_mut().into_iter().for_each(|input| *input += text);
    }

    fn moment(&self) -> Moment {
        let inputs = &self.transcript.inputs;
        Moment(inputs.len() - 1, inputs[inputs.len() - 1].len())
    }

    fn response(&self, answer: Answer, elapsed: Duration) -> Response {
        let (wording, moment) = (self.plan.wording, self.moment());
        Response { answer, model: None, is_settled: false, elapsed, wording, moment }
    }
}
