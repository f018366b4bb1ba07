//! What a span's row says. The tree, the timeline, the results and the conversation all use these words.

use unicode_width::UnicodeWidthStr;

use super::{Document, Tone};
use crate::analysis::changes;
use crate::model::{Action, FileFate, Kind, LineCounts, Run, Span, SpanIndex, Traits};
use crate::text;

/// Under a row with more edits than this, the edits are counted and not their files.
const MOST_EDITS_TOLD_APART: u32 = 200;

/// How many rows back the model of the last answer is looked for.
const ROWS_TO_LAST_ANSWER: usize = 200;

#[derive(Clone, Debug)]
pub struct Phrase {
    pub tone: Tone,
    pub text: String,
}

/// Where room is short, the subject and the outcome give way, and the lead never does.
#[derive(Default)]
pub struct Label {
    pub lead: Vec<Phrase>,
    pub subject: Vec<Phrase>,
    pub outcome: Vec<Phrase>,
    /// What lies under the span, the least telling first.
    counts: Vec<Phrase>,
    /// It is the end of a path that tells it from others.
    pub is_path: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wording {
    Plain,
    /// With what lies under the span.
    Counted,
    /// With the producer's name for the span, which is what a search has matched.
    Named,
}

fn phrase(tone: Tone, text: impl Into<String>) -> Phrase {
    Phrase {
        tone,
        text: text.into(),
    }
}

impl Label {
    pub fn of(run: &Run, index: SpanIndex, wording: Wording) -> Label {
        let span = &run[index];
        let ending = run.ending(index);
        let has_failed = ending.went_wrong()
            || ending.failed()
                && ending.is_inherited()
                && !ending.traits.contains(Traits::DECLINED);
        let mut label = Label::default();
        if has_failed {
            label.lead.push(phrase(Tone::Error, "✗ "));
        }
        let tone = if has_failed {
            Tone::Error
        } else {
            Tone::Of(span.kind)
        };
        let (name, preview) = name_and_preview(run, index, wording);
        if !name.is_empty() {
            label.lead.push(phrase(
                tone,
                name.clone()
                    + if name == "$" || span.action.is_some() {
                        " "
                    } else {
                        "  "
                    },
            ));
        }
        label.add_standing(run, index);
        let counts = if wording == Wording::Counted && !span.is_history() {
            counts_below(run, index)
        } else {
            Vec::new()
        };
        let is_aside = matches!(span.kind, Kind::Thinking | Kind::State)
            || span.kind == Kind::Event && !is_from_person(span) && span.action.is_none();
        let subject_tone = match span.kind {
            Kind::Turn if name.is_empty() => Tone::Prompt,
            Kind::Step if !counts.is_empty() => Tone::Faint,
            _ if is_aside => Tone::Faint,
            _ => Tone::Plain,
        };
        label.subject.push(phrase(subject_tone, preview));
        label.is_path = matches!(span.action, Some(Action::Read | Action::Edit))
            && span.paths.iter().count() == 1;
        label.outcome = outcome(run, index);
        if span.kind == Kind::Step && !counts.is_empty() {
            label.lead.extend(dotted(counts));
            label.lead.push(phrase(Tone::Plain, "  "));
        } else {
            label.counts = counts;
        }
        label
    }

    /// Ends the outcome with the counts that have room: what the other words leave, or else a quarter of the row.
    pub fn fit_counts(&mut self, columns: usize) {
        let width = |phrases: &[Phrase]| {
            phrases
                .iter()
                .map(|phrase| phrase.text.width())
                .sum::<usize>()
        };
        let others = width(&self.lead) + width(&self.subject) + width(&self.outcome);
        let room = columns.saturating_sub(others).max(columns / 4);
        let mut counts = std::mem::take(&mut self.counts);
        while counts.len() > 1 && width(&counts) + 3 * counts.len() > room {
            counts.remove(0);
        }
        if !counts.is_empty() {
            self.outcome.push(phrase(Tone::Plain, "  "));
            self.outcome.extend(dotted(counts));
        }
    }

    fn add_standing(&mut self, run: &Run, index: SpanIndex) {
        let span = &run[index];
        if span.traits.contains(Traits::UNDONE) {
            self.lead.push(phrase(Tone::Warning, "(undone) "));
        }
        if span.is_inherited() && !span.is_history() && run.tree.depth(index) == 0 {
            self.lead.push(phrase(Tone::Faint, "(inherited) "));
        }
    }

    pub fn phrases(mut self) -> Vec<Phrase> {
        self.fit_counts(usize::MAX);
        [self.lead, self.subject, self.outcome].concat()
    }
}

/// A message that the user typed outside a turn, or into a running one.
pub fn is_from_person(span: &Span) -> bool {
    span.kind == Kind::Event
        && span.action.is_none()
        && matches!(span.name.as_str(), "queued" | "command" | "prompt")
}

fn name_and_preview(run: &Run, index: SpanIndex, wording: Wording) -> (String, String) {
    let span = &run[index];
    let name = span.name.as_str();
    let preview = span.preview.to_string();
    // A turn's number is part of what it is called.
    let (first_word, other_words) = preview.split_once(' ').unwrap_or((&preview, ""));
    if name == "turn" && first_word.parse::<u64>().is_ok() {
        return (format!("turn {first_word}"), other_words.to_owned());
    }
    let is_conversation = run.info.is_conversation;
    let name = match span.kind {
        _ if wording == Wording::Named => name.to_owned(),
        _ if span.action.is_some() => verb(span).to_owned(),
        Kind::Llm if preview.is_empty() => return (name.to_owned(), tokens(span)),
        Kind::Llm if has_model_of_last_answer(run, index) => String::new(),
        Kind::Text if !preview.is_empty() => String::new(),
        Kind::Turn if is_conversation && preview.is_empty() => {
            return (String::new(), "‹the prompt is not recorded›".to_owned());
        }
        Kind::Turn | Kind::Event
            if is_conversation && matches!(name, "prompt" | "command") && !preview.is_empty() =>
        {
            String::new()
        }
        Kind::Event if name == "compact_boundary" => "compacted".to_owned(),
        Kind::Event | Kind::Warning | Kind::Error if is_conversation => name.replace('_', " "),
        _ => name.to_owned(),
    };
    (name, preview)
}

fn verb(call: &Span) -> &'static str {
    match call.action {
        Some(Action::Shell) if call.traits.contains(Traits::WAITS) => "Wait",
        Some(Action::Shell) => "$",
        Some(Action::Read) => "Read",
        Some(Action::Edit) => match call.changes() {
            [only] if only.fate == FileFate::Deleted => "Delete",
            [only] if only.fate != FileFate::Modified => "Write",
            _ => "Edit",
        },
        Some(Action::Search) => "Search",
        Some(Action::Fetch) => "Fetch",
        Some(Action::Spawn) => "Agent",
        Some(Action::Plan) => "Plan",
        Some(Action::Ask) => "Ask",
        None => call.name.as_str(),
    }
}

/// All that there is to say of a model call whose words are not recorded.
fn tokens(call: &Span) -> String {
    use crate::model::TokenKind::{Input, Output};
    match (call.tokens().get(Input), call.tokens().get(Output)) {
        (Some(input), Some(output)) => format!(
            "{} → {} tokens",
            text::compact(input),
            text::compact(output)
        ),
        _ => String::new(),
    }
}

/// A model is named when it changes. The run's own first one is in its overview.
fn has_model_of_last_answer(run: &Run, index: SpanIndex) -> bool {
    let agent_of = |span: SpanIndex| {
        run.tree
            .ancestors(span)
            .take(16)
            .find(|&above| run[above].kind == Kind::Agent)
    };
    let agent = agent_of(index);
    let row = run.tree.row(index);
    let first_row = agent
        .map_or(0, |agent| run.tree.row(agent))
        .max(row.saturating_sub(ROWS_TO_LAST_ANSWER));
    let mut earlier = (first_row..row).rev().filter_map(|row| run.tree.at(row));
    match earlier
        .find(|&span| run[span].kind == Kind::Llm && run[span].has_row() && agent_of(span) == agent)
    {
        Some(last) => run[last].name == run[index].name,
        None => {
            run.info.is_conversation && agent.is_none() || row >= first_row + ROWS_TO_LAST_ANSWER
        }
    }
}

fn outcome(run: &Run, index: SpanIndex) -> Vec<Phrase> {
    let span = &run[index];
    let ending = run.ending(index);
    let reason = if ending.kind == Kind::Error && span.kind != Kind::Error {
        "failed in the background"
    } else {
        ending.reason()
    };
    if ending.traits.contains(Traits::FOUND_NOTHING) {
        vec![phrase(Tone::Faint, "  found nothing")]
    } else if ending.traits.contains(Traits::DECLINED) {
        vec![phrase(Tone::Warning, format!("  {reason}"))]
    } else if (ending.failed() || ending.went_wrong())
        && !reason.is_empty()
        && (span.preview.is_empty() || span.kind == Kind::Tool || span.action.is_some())
    {
        let gap = if span.preview.is_empty() { "" } else { "  " };
        vec![phrase(Tone::Error, format!("{gap}{reason}"))]
    } else if ending.traits.contains(Traits::STILL_RUNS) && span.sequel_of().is_none() {
        vec![phrase(Tone::Faint, "  left running")]
    } else {
        let mut lines = LineCounts::default();
        for change in span.changes() {
            lines += change.lines;
        }
        line_counts(lines)
    }
}

/// ` +3 −1`, without a part that is zero or unknown.
pub fn line_counts(lines: LineCounts) -> Vec<Phrase> {
    let part = |count: Option<u64>, sign: char, tone: Tone| {
        Some(phrase(
            tone,
            format!(
                " {sign}{}",
                text::grouped(count.filter(|&count| count > 0)?)
            ),
        ))
    };
    [
        part(lines.added, '+', Tone::Added),
        part(lines.removed, '−', Tone::Removed),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn counts_below(run: &Run, index: SpanIndex) -> Vec<Phrase> {
    let counts = run.tree.counts_below(index);
    let tone = if run[index].kind == Kind::Step {
        Tone::Plain
    } else {
        Tone::Faint
    };
    let mut parts = Vec::new();
    if run.tool_calls_in(index) > 0 {
        parts.push(phrase(
            tone,
            text::counted(run.tool_calls_in(index), "tool"),
        ));
    }
    match counts.edits {
        0 => {}
        1..=MOST_EDITS_TOLD_APART => parts.push(phrase(
            tone,
            text::counted(changes::files_below(run, index), "file"),
        )),
        edits => parts.push(phrase(tone, text::counted(edits, "edit"))),
    }
    if counts.faults > 0 {
        parts.push(phrase(
            Tone::Error,
            format!("{} failed", text::grouped(counts.faults.into())),
        ));
    }
    parts
}

fn dotted(parts: Vec<Phrase>) -> Vec<Phrase> {
    parts
        .into_iter()
        .flat_map(|part| [phrase(Tone::Faint, " · "), part])
        .skip(1)
        .collect()
}

impl Document {
    pub fn phrases(&mut self, phrases: &[Phrase]) {
        for phrase in phrases {
            self.write(&phrase.text, phrase.tone);
        }
    }

    /// The rest of the current line, which stays one row. A subject is cut so that its outcome is in sight.
    pub fn label(&mut self, run: &Run, index: SpanIndex, longest_subject: usize) {
        let mut label = Label::of(run, index, Wording::Counted);
        let has_more = !label.outcome.is_empty() || !label.counts.is_empty();
        if let [subject] = &mut label.subject[..]
            && has_more
            && !label.is_path
        {
            subject.text = text::line(&subject.text, longest_subject);
        }
        self.phrases(&label.phrases());
        self.keep_to_one_row();
    }
}
