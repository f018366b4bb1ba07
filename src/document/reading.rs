//! Lays a span's content out by what it is: a command, an edit, a checklist, a question, code or prose.

use super::code::CodeBlock;
use super::{Document, Tone, label};
use crate::format::call::{Intent, Question, Task, TaskState};
use crate::format::{Body, Content, Field, Role, Section};
use crate::json::Json;
use crate::model::{Action, Kind, Run, Span, SpanIndex};

/// What becomes of the fields that no section shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Envelope {
    Folded,
    Unfolded,
    LeftOut,
}

impl Document {
    pub fn reading(&mut self, run: &Run, index: SpanIndex, content: &Content, envelope: Envelope) {
        let span = &run[index];
        for section in &content.sections {
            match (&section.body, section.role) {
                (Body::Note(note), _) => {
                    self.say(2, note, Tone::Label);
                    continue;
                }
                (_, Role::Input) if span.action.is_some() => {
                    self.arguments(run, span, section, content);
                }
                // What a client says of an edit or a checklist that has worked only repeats it.
                (_, Role::Output)
                    if matches!(span.action, Some(Action::Edit | Action::Plan))
                        && envelope != Envelope::Unfolded =>
                {
                    continue;
                }
                (_, Role::Other) if section.title == "Status" && envelope != Envelope::Unfolded => {
                    continue;
                }
                _ => self.section(span, section),
            }
            self.end_section(section.body.clone());
        }
        self.envelope(&content.rest, envelope);
    }

    pub fn envelope(&mut self, fields: &[Field], envelope: Envelope) {
        match envelope {
            _ if fields.is_empty() => {}
            Envelope::LeftOut => {}
            Envelope::Folded if !self.sections.is_empty() => {
                let keys: Vec<&str> = fields
                    .iter()
                    .take(30)
                    .map(|field| field.key.as_str())
                    .collect();
                self.say(
                    0,
                    &format!(
                        "▸ {}: {}",
                        crate::text::counted(fields.len(), "other field"),
                        keys.join(", ")
                    ),
                    Tone::Label,
                );
                self.keep_to_one_row();
            }
            Envelope::Folded | Envelope::Unfolded => self.other_fields(fields),
        }
    }

    fn arguments(&mut self, run: &Run, span: &Span, section: &Section, content: &Content) {
        let json = section.body.to_json();
        let arguments = Json::parse(&json).unwrap_or_default();
        let mut fields = arguments.object();
        let intent = Intent::of(span.action, arguments, &fields);
        match &intent {
            Intent::Command(command) => {
                self.heading("Command");
                self.line(2);
                self.code(command, "bash", 2);
            }
            Intent::Edit(edits) if !edits.is_empty() => self.edits(run, span, content),
            Intent::Spawn { prompt, .. } if prompt.is_string() => {
                self.heading("Prompt");
                self.line(2);
                self.markdown(&prompt.text(), 2, Tone::Plain);
            }
            Intent::Read { .. } if span.paths.iter().next().is_some() => {
                let paths: Vec<_> = span.paths.iter().map(|path| run.relative(path)).collect();
                self.heading("");
                self.write(&paths.join(", "), Tone::Strong);
            }
            Intent::Checklist(tasks) => self.checklist(tasks),
            Intent::Ask(questions) => self.questions(questions, content),
            _ => return self.section(span, section),
        }
        fields.discard(&intent.keys());
        self.settings(fields.fields());
    }

    fn edits(&mut self, run: &Run, span: &Span, content: &Content) {
        for (number, edit) in content.edits().iter().enumerate() {
            let path = span
                .changes()
                .get(number)
                .map_or(edit.path.as_str(), |change| change.path());
            self.heading("");
            self.write(&run.relative(path), Tone::Strong);
            self.phrases(&label::line_counts(edit.lines()));
            if span.failed() {
                self.write("  not applied", Tone::Label);
            }
            self.edit(edit, 2);
        }
    }

    fn checklist(&mut self, tasks: &[Task]) {
        self.heading("Checklist");
        for task in tasks {
            let (mark, mark_tone, tone) = match task.state {
                TaskState::Done => ("✓ ", Tone::Added, Tone::Faint),
                TaskState::InProgress => ("▶ ", Tone::Warning, Tone::Strong),
                TaskState::Pending => ("○ ", Tone::Faint, Tone::Plain),
                TaskState::Dropped => ("✗ ", Tone::Faint, Tone::Faint),
            };
            self.say(2, mark, mark_tone);
            self.hang(2);
            self.write(&task.text, tone);
        }
    }

    fn questions(&mut self, questions: &[Question], content: &Content) {
        let result = content
            .first(Role::Output)
            .map(Body::to_text)
            .unwrap_or_default();
        for question in questions {
            self.heading("Question");
            self.say(2, &question.text, Tone::Strong);
            let answer = answer_to(question, &result);
            for option in &question.options {
                let is_chosen = !option.label.is_empty() && answer.contains(&option.label);
                self.say(
                    2,
                    if is_chosen { "● " } else { "○ " },
                    if is_chosen { Tone::Added } else { Tone::Faint },
                );
                self.hang(2);
                self.write(
                    &option.label,
                    if is_chosen { Tone::Added } else { Tone::Plain },
                );
                self.write(&format!("  {}", option.description), Tone::Faint);
            }
        }
    }

    fn section(&mut self, span: &Span, section: &Section) {
        let is_decision = span.failed() && !span.is_fault() && !span.is_inherited();
        self.heading(match section.role {
            Role::Output if span.action == Some(Action::Ask) => "Answer",
            Role::Error if is_decision => "Result",
            _ => section.title,
        });
        let is_prose = match span.kind {
            Kind::Tool => {
                section.role == Role::Output
                    && matches!(span.action, Some(Action::Spawn | Action::Fetch))
            }
            Kind::Llm | Kind::Turn | Kind::Agent | Kind::Step | Kind::Text | Kind::Thinking => {
                matches!(section.role, Role::Input | Role::Output)
            }
            _ => false,
        };
        if is_prose && let Some(prose) = text_blocks(&section.body) {
            self.line(2);
            return self.markdown(&prose, 2, Tone::Plain);
        }
        match (&section.body, span.paths.iter().next()) {
            (Body::Text(text), Some(path))
                if span.action == Some(Action::Read)
                    && section.role == Role::Output
                    && !text.is_empty() =>
            {
                self.file(text, path);
            }
            // A command's output is mostly no error, and its own colours say which part is.
            (body, _) if section.role == Role::Error && !is_decision && !is_long(body) => {
                self.body(body, Tone::Error);
            }
            (body, _) => self.body(body, Tone::Plain),
        }
    }

    /// A file's text, whose lines may start with their numbers.
    fn file(&mut self, text: &str, path: &str) {
        if super::placeholder::of_text(text).is_some() {
            return self.body(&Body::Text(text.to_owned()), Tone::Plain);
        }
        let mut block = CodeBlock::new(path);
        let is_numbered = text.lines().next().and_then(numbered).is_some();
        for line in text.lines() {
            self.line(2);
            match numbered(line).filter(|_| is_numbered) {
                Some((number, code)) => {
                    self.write(&format!("{number:>4} "), Tone::Label);
                    self.hang(5);
                    self.write_code(code, &mut block);
                }
                None if is_numbered => self.write(line, Tone::Faint),
                None => self.write_code(line, &mut block),
            }
        }
        self.end_code(block);
    }
}

fn is_long(body: &Body) -> bool {
    matches!(body, Body::Text(text) if text.trim_end().lines().nth(3).is_some())
}

fn numbered(line: &str) -> Option<(&str, &str)> {
    let (number, code) = line.trim_start().split_once(['→', '\t'])?;
    (!number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit()))
        .then_some((number, code))
}

/// What follows the question in a result that repeats it, or else all of the result.
fn answer_to<'a>(question: &Question, result: &'a str) -> &'a str {
    let after = result
        .split_once(&question.text)
        .map(|(_, after)| after.trim_start_matches(['"', '=', ':', ' ']));
    after
        .and_then(|after| after.split("\", \"").next())
        .unwrap_or(result)
}

/// A text, or a list of blocks that are all text.
fn text_blocks(body: &Body) -> Option<String> {
    match body {
        Body::Text(text) => {
            Some(text.clone()).filter(|text| super::placeholder::of_text(text).is_none())
        }
        Body::Json(json) => {
            let texts: Option<Vec<String>> = Json::checked(json)
                .items()
                .into_iter()
                .map(|block| block.get("text").string())
                .collect();
            texts
                .filter(|texts| !texts.is_empty())
                .map(|texts| texts.join("\n\n"))
        }
        Body::Diff(_) | Body::Note(_) => None,
    }
}
