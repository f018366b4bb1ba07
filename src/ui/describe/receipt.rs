//! The facts that a run's overview opens with: what was asked and answered, what was changed, and the last tests.

use std::ops::Range;

use crate::analysis::changes::{self, TestResult};
use crate::document::label::line_counts;
use crate::document::{Document, Tone, words};
use crate::format::headline;
use crate::load::ContentReader;
use crate::model::{Kind, LineCounts, Run, SpanIndex};
use crate::text;

pub const GUTTER: u16 = 9;
const LISTED_FILES: usize = 6;

/// How far from the run's ends its prompt and its answer are looked for.
const ROWS_TO_PROMPT: usize = 20;
const ROWS_TO_ANSWER: usize = 2_000;

/// How much of a text the receipt has room for.
struct Room {
    lines: usize,
    characters: usize,
}

/// Returns the last answer, if only its start had room.
pub fn receipt(document: &mut Document, run: &Run, reader: &mut ContentReader) -> Option<String> {
    asked(document, run, reader);
    let answer = last_answer(run, 0..run.len(), reader);
    let mut is_cut = false;
    if let Some(answer) = &answer {
        start_fact(document, "Answer");
        is_cut = say_start(
            document,
            answer,
            &Room {
                lines: 3,
                characters: 300,
            },
            Tone::Plain,
        );
    }
    changed(document, run);
    tests(document, run);
    answer.filter(|_| is_cut)
}

pub fn start_fact(document: &mut Document, name: &str) {
    document.say(
        0,
        &format!("{name:<width$}", width = GUTTER.into()),
        Tone::Heading,
    );
    document.hang(GUTTER.into());
}

/// Whether it was cut.
fn say_start(document: &mut Document, text: &str, room: &Room, tone: Tone) -> bool {
    let mut lines = text
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.starts_with("```"));
    let start = lines
        .by_ref()
        .take(room.lines)
        .collect::<Vec<_>>()
        .join("\n");
    let end = start
        .char_indices()
        .nth(room.characters)
        .map_or(start.len(), |(at, _)| at);
    let is_cut = end < start.len() || lines.next().is_some();
    document.markdown(&start[..end], GUTTER, tone);
    if is_cut {
        document.write(" …", Tone::Label);
    }
    is_cut
}

fn asked(document: &mut Document, run: &Run, reader: &mut ContentReader) {
    let room = Room {
        lines: 2,
        characters: 200,
    };
    let is_prompt = |&span: &SpanIndex| {
        run.info.is_conversation
            && run[span].kind == Kind::Turn
            && !run[span].is_inherited()
            && !run[span].preview.is_empty()
    };
    let turns: Vec<SpanIndex> = run.tree.children(None).filter(is_prompt).collect();
    let is_turn = |span: SpanIndex| run[span].kind == Kind::Turn && !run[span].is_inherited();
    if run.info.is_conversation && turns.is_empty() && run.tree.children(None).any(is_turn) {
        // Its prompts are not recorded, and its name is no stand-in: that is the model's words.
        return;
    }
    let others = run
        .tree
        .iter()
        .take(ROWS_TO_PROMPT)
        .filter(|&span| match run[span].kind {
            Kind::Agent | Kind::Llm => true,
            Kind::Turn => run.info.is_conversation,
            _ => false,
        });
    let prompt = turns
        .first()
        .copied()
        .into_iter()
        .chain(others)
        .find_map(|span| words::prompt(&reader.content(run, Some(span)).ok()?));
    // A name of one word, or that of its first span, is a program's or an operation's, and no task.
    let is_named_after = |span: SpanIndex| run[span].name.as_str() == run.name();
    if prompt.is_none() && (!run.name().contains(' ') || run.tree.at(0).is_some_and(is_named_after))
    {
        return;
    }
    start_fact(document, "Asked");
    say_start(
        document,
        prompt.as_deref().map_or(run.name(), headline::task_in),
        &room,
        Tone::Prompt,
    );
    if let [_, .., last] = turns[..] {
        document.say(
            GUTTER,
            &format!("and last, of {}: ", text::counted(turns.len(), "prompt")),
            Tone::Label,
        );
        document.write(&run[last].preview, Tone::Prompt);
        document.keep_to_one_row();
    }
}

/// The last words in some rows of the outermost agent that says anything there.
pub fn last_answer(run: &Run, rows: Range<usize>, reader: &mut ContentReader) -> Option<String> {
    let agents_above = |span: SpanIndex| {
        run.tree
            .ancestors(span)
            .take(64)
            .filter(|&above| run[above].kind == Kind::Agent)
            .count()
    };
    let may_answer = |&span: &SpanIndex| {
        let has_words =
            !run[span].preview.is_empty() && !run[span].failed() && !run[span].is_inherited();
        has_words && (run[span].is_model_call() || run[span].kind == Kind::Text)
    };
    let spans = rows
        .rev()
        .take(ROWS_TO_ANSWER)
        .filter_map(|row| run.tree.at(row));
    let mut candidates: Vec<SpanIndex> = spans.filter(may_answer).collect();
    candidates.sort_by_cached_key(|&span| agents_above(span));
    candidates
        .into_iter()
        .take(10)
        .find_map(|span| words::answer(&reader.content(run, Some(span)).ok()?))
}

fn changed(document: &mut Document, run: &Run) {
    let files = changes::changed_files(run);
    if files.is_empty() {
        if run.info.is_conversation {
            start_fact(document, "Changed");
            document.write(
                "no edit is recorded; changes made by shell commands are not seen",
                Tone::Label,
            );
        }
        return;
    }
    let mut lines = LineCounts::default();
    for file in &files {
        lines += file.lines;
    }
    start_fact(document, "Changed");
    document.write(&text::counted(files.len(), "file"), Tone::Plain);
    document.phrases(&line_counts(lines));
    for (number, file) in files.iter().take(LISTED_FILES).enumerate() {
        document.write(if number == 0 { ": " } else { ", " }, Tone::Label);
        document.write(file.path.rsplit('/').next().unwrap_or_default(), Tone::Code);
    }
    if files.len() > LISTED_FILES {
        document.write(
            &format!(" and {} more", files.len() - LISTED_FILES),
            Tone::Label,
        );
    }
}

fn tests(document: &mut Document, run: &Run) {
    let Some(call) = changes::last_test(run) else {
        if run.tree.counts().edits > 0 {
            start_fact(document, "Tests");
            document.write("no test command is recorded", Tone::Label);
        }
        return;
    };
    let result = TestResult::of(run, call);
    start_fact(document, "Tests");
    document.write(
        result.name(),
        match result {
            TestResult::Passed => Tone::Added,
            TestResult::Failed => Tone::Error,
            _ => Tone::Plain,
        },
    );
    let edits = changes::edit_calls(run, 0..run.len())
        .filter(|&edit| run[edit].start > run[call].start)
        .count();
    if edits > 0 {
        document.write(
            &format!(", {} since", text::counted(edits, "edit")),
            Tone::Warning,
        );
    } else if run.tree.counts().edits > 0 {
        document.write(", no edit since", Tone::Plain);
    }
    document.write(": ", Tone::Label);
    document.label(run, call, 40);
}
