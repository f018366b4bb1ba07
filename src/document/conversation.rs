//! A run as a conversation: prompts and answers whole, and every other row as one line that can be opened.

use jiff::tz::TimeZone;

use super::label::is_from_person;
use super::reading::Envelope;
use super::{Document, Tone, words};
use crate::format::{Content, Role};
use crate::load::ContentReader;
use crate::model::{Action, Duration, Kind, Run, SpanIndex, Traits};
use crate::text;

const INDENT_OF_AGENT: usize = 4;
const DEEPEST_AGENT: usize = 5;

/// A shortened output keeps this many lines of each end.
const KEPT_LINES: usize = 2;

/// How much of a call is shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Line,
    /// With the ends of a command's output.
    Shortened,
    Whole,
}

pub struct Narrator<'a> {
    pub run: &'a Run,
    pub reader: ContentReader,
    pub zone: &'a TimeZone,
}

impl Narrator<'_> {
    /// Adds a span's entry, which is at least one line. Returns whether it is one that can be opened.
    pub fn tell(&mut self, document: &mut Document, index: SpanIndex, extent: Extent) -> bool {
        let run = self.run;
        let agents = run
            .tree
            .ancestors(index)
            .take(64)
            .filter(|&above| run[above].kind == Kind::Agent && run.tree.depth(above) > 0);
        let is_sub_agent = run[index].kind == Kind::Agent && run.tree.depth(index) > 0;
        document.margin = ((agents.count() + usize::from(is_sub_agent)).min(DEEPEST_AGENT)
            * INDENT_OF_AGENT) as u16;
        let is_told_whole = match run[index].kind {
            // A step with no words is a program's plumbing, such as a request to a server.
            Kind::Step if !run[index].is_model_call() && run[index].preview.is_empty() => false,
            Kind::Turn | Kind::Agent | Kind::Step => self.section(document, index),
            Kind::Event if is_from_person(&run[index]) => self.section(document, index),
            Kind::Llm | Kind::Text if !run[index].failed() => self.answer(document, index),
            _ => false,
        };
        if !is_told_whole {
            self.call(document, index, extent);
        }
        document.margin = 0;
        !is_told_whole
    }

    fn content(&mut self, index: SpanIndex) -> Content {
        self.reader
            .content(self.run, Some(index))
            .unwrap_or_else(|gone| {
                let mut content = Content::default();
                content.text(
                    Role::Output,
                    "Text",
                    format!("{} ‹{gone}›", self.run[index].preview),
                );
                content
            })
    }

    fn section(&mut self, document: &mut Document, index: SpanIndex) -> bool {
        let run = self.run;
        let span = &run[index];
        let content = self.content(index);
        let is_person = run.info.is_conversation && span.kind != Kind::Agent;
        let speaker = match span.kind {
            _ if is_person && document.margin == 0 => "You".to_owned(),
            _ if is_person => "Its prompt".to_owned(),
            Kind::Turn => span.label(),
            _ => span.name.to_string(),
        };
        let mut facts = Vec::new();
        if let Some(start) = span.started_at().filter(|_| !run.info.undated) {
            facts.push(start.local(self.zone).strftime("%b %-d %H:%M").to_string());
        }
        facts.extend(span.duration().map(|_| span.length_label()));
        facts.extend(
            span.traits
                .contains(Traits::UNDONE)
                .then(|| "undone".to_owned()),
        );
        facts.extend(span.is_inherited().then(|| "inherited".to_owned()));
        document.line(0);
        document.say(
            0,
            &format!("▌ {speaker}"),
            if span.failed() {
                Tone::Error
            } else {
                Tone::Prompt
            },
        );
        document.write(&format!("  {}", facts.join(" · ")), Tone::Label);
        document.keep_to_one_row();
        let prompt = if span.kind == Kind::Event {
            words::answer(&content)
        } else {
            words::prompt(&content)
        };
        if let Some(prompt) = prompt {
            document.line(2);
            document.markdown(&prompt, 2, Tone::Prompt);
        }
        if span.failed() && !span.reason().is_empty() {
            document.say(2, &format!("✗ {}", span.reason()), Tone::Error);
        }
        let is_said_below = || {
            run.tree.children(Some(index)).any(|child| {
                matches!(
                    run[child].kind,
                    Kind::Text | Kind::Llm | Kind::Turn | Kind::Step
                )
            })
        };
        if span.kind != Kind::Event
            && !is_said_below()
            && let Some(answer) = words::answer(&content)
        {
            say_answer(document, &answer);
        }
        true
    }

    fn answer(&mut self, document: &mut Document, index: SpanIndex) -> bool {
        let run = self.run;
        let content = self.content(index);
        // Where nothing above it has the prompt, the first model call has.
        let is_first = !run[index].is_response()
            && run
                .tree
                .children(run.tree.parent(index))
                .take(64)
                .find(|&span| run[span].kind == Kind::Llm)
                == Some(index);
        let has_prompt_above = run
            .tree
            .parent(index)
            .is_some_and(|parent| !run[parent].preview.is_empty());
        if is_first
            && !has_prompt_above
            && let Some(prompt) = words::prompt(&content)
        {
            document.line(2);
            document.markdown(&prompt, 2, Tone::Prompt);
        }
        let answer = words::answer(&content);
        if let Some(answer) = &answer {
            say_answer(document, answer);
        }
        answer.is_some()
    }

    fn call(&mut self, document: &mut Document, index: SpanIndex, extent: Extent) {
        let run = self.run;
        let length = run
            .length_of_work(index)
            .filter(|&length| length > Duration::ZERO || run[index].wait().is_none())
            .map(|length| length.marked(run[index].is_estimated()))
            .unwrap_or_default();
        let fold = if extent == Extent::Whole {
            '▾'
        } else {
            '▸'
        };
        document.say(2, &format!("{fold} {length:>7}  "), Tone::Label);
        document.label(run, index, 60);
        if let Some(wait) = run[index].wait() {
            document.write(&format!("  waited {}", wait.end - wait.start), Tone::Label);
        }
        let parts = std::iter::once(index).chain(
            run[index]
                .sequels()
                .iter()
                .copied()
                .filter(|&sequel| !run[sequel].has_row()),
        );
        document.margin += 4;
        match extent {
            Extent::Shortened
                if run[index].kind == Kind::Tool
                    && matches!(run[index].action, None | Some(Action::Shell | Action::Ask)) =>
            {
                let outputs: Vec<String> = parts
                    .filter_map(|part| Some(self.content(part).output()?.to_text()))
                    .collect();
                say_shortened(document, &text::plain(&outputs.concat()));
            }
            Extent::Line | Extent::Shortened => {}
            Extent::Whole => document.call_in_full(run, index, &mut self.reader, Envelope::LeftOut),
        }
    }
}

fn say_answer(document: &mut Document, answer: &str) {
    document.line(0);
    document.say(0, "● ", Tone::Role);
    document.hang(2);
    document.markdown(answer, 2, Tone::Plain);
}

fn say_shortened(document: &mut Document, output: &str) {
    let lines: Vec<&str> = output
        .lines()
        .filter(|line| !line.trim().is_empty())
        .collect();
    let left_out = if lines.len() > 2 * KEPT_LINES + 1 {
        KEPT_LINES..lines.len() - KEPT_LINES
    } else {
        0..0
    };
    for (number, line) in lines.iter().enumerate() {
        if !left_out.contains(&number) {
            document.say(9, &text::line(line, 160), Tone::Faint);
            document.keep_to_one_row();
        } else if number == left_out.start {
            document.say(
                9,
                &format!("… {} more", text::counted(left_out.len(), "line")),
                Tone::Label,
            );
        }
    }
}

impl Document {
    /// A span's content, with what has no row of its own: an answer's thinking, and the output of a command's polls.
    pub fn call_in_full(
        &mut self,
        run: &Run,
        index: SpanIndex,
        reader: &mut ContentReader,
        envelope: Envelope,
    ) {
        let mut content = match reader.content(run, Some(index)) {
            Ok(content) => content,
            Err(gone) => return self.say(0, &gone.to_string(), Tone::Warning),
        };
        let thoughts = run
            .tree
            .children(Some(index))
            .take(64)
            .filter(|&child| run[child].kind == Kind::Thinking && !run[child].has_row());
        for thought in thoughts {
            let words = reader
                .content(run, Some(thought))
                .ok()
                .and_then(|thought| words::answer(&thought));
            content.text(Role::Other, "Thinking", words.unwrap_or_default());
        }
        let polls = run[index]
            .sequels()
            .iter()
            .filter(|&&sequel| run[sequel].kind == Kind::Tool);
        let later: String = polls
            .clone()
            .filter_map(|&poll| Some(reader.content(run, Some(poll)).ok()?.output()?.to_text()))
            .collect();
        content.text(Role::Output, "Later output", later);
        if polls.clone().next().is_some() {
            content.note(format!(
                "‹waited for with {}›",
                text::counted(polls.count(), "more call")
            ));
        }
        self.reading(run, index, &content, envelope);
    }
}
