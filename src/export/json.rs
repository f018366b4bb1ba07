//! The JSON that the commands print. `docs/commands.md` promises its fields, so they are only ever added to.

use std::fmt::Write;

use serde::Serialize;

use crate::analysis::{GroupStats, Grouping, Pair, RunCost};
use crate::format::{Body, Content};
use crate::model::{Action, Folder};
use crate::model::{Cost, Duration, Finding, Moment, Run, SpanIndex, Time, TokenKind, Tokens};
use crate::source::Files;

/// An object whose fields stay in the order they are given.
#[derive(Default)]
pub struct Fields(String);

impl Fields {
    pub fn with(self, key: &str, value: impl Serialize) -> Fields {
        self.raw(
            key,
            &serde_json::to_string(&value).unwrap_or_else(|_| "null".to_owned()),
        )
    }

    /// Adds a value that is JSON already.
    pub fn raw(mut self, key: &str, json: &str) -> Fields {
        self.0.extend([
            if self.0.is_empty() { "{\"" } else { ",\"" },
            key,
            "\":",
            json,
        ]);
        self
    }

    /// Adds a length in milliseconds, with a fraction only if it has one.
    pub fn millis(self, key: &str, length: Option<Duration>) -> Fields {
        self.raw(
            key,
            &length.map_or_else(|| "null".to_owned(), |length| length.millis().to_string()),
        )
    }

    pub fn tokens(self, tokens: Tokens) -> Fields {
        let counts = TokenKind::ALL
            .into_iter()
            .fold(Fields::default(), |fields, kind| {
                fields.with(kind.name(), tokens.get(kind))
            });
        self.raw("tokens", &counts.finish())
    }

    /// JSON allows the C1 controls unescaped, and a terminal would act on them.
    pub fn finish(self) -> String {
        let mut text = if self.0.is_empty() {
            "{".to_owned()
        } else {
            self.0
        };
        text.push('}');
        if text.bytes().fold(0, u8::max) < 0x7f {
            return text;
        }
        text.chars()
            .fold(String::with_capacity(text.len()), |mut out, c| {
                let _ = if crate::text::is_unprintable(c) {
                    write!(out, "\\u{:04x}", u32::from(c))
                } else {
                    out.write_char(c)
                };
                out
            })
    }
}

pub fn run(run: &Run, moment: Moment, cost: RunCost, files: &Files) -> Fields {
    let totals = &run.totals;
    let mut names: Vec<String> = run
        .files
        .iter()
        .map(|&file| files.name(file).to_string())
        .collect();
    names.sort_unstable();
    Fields::default()
        .with("id", &run.id)
        .with("name", run.name())
        .with("format", run.format)
        .with("status", run.status(moment).name())
        .with("started_at", run.started_at().map(Time::iso))
        .millis("duration_ms", run.duration())
        .with("turns", run.turns())
        .with("llm_calls", totals.llm_calls)
        .with("tool_calls", totals.tool_calls)
        .with("failed_tool_calls", totals.failed_tool_calls)
        .with("errors", totals.errors)
        .with("warnings", totals.warnings)
        .tokens(totals.tokens())
        .with("cost_usd", cost.known.map(Cost::dollars))
        .with("cost_partial", cost.is_partial())
        .with("files", names)
        .with("project", run.project())
        .with("cwd", run.info.cwd.as_ref().map(Folder::as_str))
        .with("branch", &run.info.branch)
        .millis("active_ms", run.active())
        .with("forked_from", &run.info.forked_from)
}

pub fn span(run: &Run, index: SpanIndex, content: &Content, files: &Files) -> Fields {
    let span = &run[index];
    let body = |body: Option<&Body>| body.map_or_else(|| "null".to_owned(), Body::to_json);
    let fields = Fields::default()
        .with("run", &run.id)
        .with("id", span.id.as_str())
        .with(
            "parent",
            run.tree.parent(index).map(|parent| run[parent].id.as_str()),
        )
        .with("kind", span.kind.name())
        .with("name", span.name.as_str())
        .with("preview", &*span.preview)
        .with("status", span.status_name())
        .with(
            "started_at",
            span.started_at()
                .filter(|_| !run.info.undated)
                .map(Time::iso),
        )
        .millis("duration_ms", span.duration())
        .with("estimated", span.is_estimated())
        .with("action", span.action.map(Action::name))
        .with("paths", run.paths(index).collect::<Vec<_>>())
        .with("inherited", span.is_inherited())
        .tokens(span.tokens());
    place(fields, run, Some(index), files)
        .raw("input", &body(content.input()))
        .raw("output", &body(content.output()))
}

pub fn finding(run: &Run, finding: &Finding, files: &Files) -> Fields {
    let fields = Fields::default()
        .with("run", &run.id)
        .with("rule", finding.rule.name())
        .with("severity", finding.rule.severity().name())
        .with("message", &finding.message)
        .with(
            "spans",
            finding
                .spans
                .iter()
                .map(|&span| run[span].id.as_str())
                .collect::<Vec<_>>(),
        );
    place(fields, run, finding.spans.first().copied(), files)
}

pub fn stats_row(row: &GroupStats, grouping: Grouping) -> Fields {
    Fields::default()
        .with("by", grouping.name())
        .with(
            "name",
            Some(row.name.as_str()).filter(|name| !name.is_empty()),
        )
        .with("count", row.count)
        .with("failures", row.failures)
        .millis("total_ms", row.total)
        .millis("p50_ms", row.p50)
        .millis("p95_ms", row.p95)
        .with("estimated", row.is_estimated)
        .with("tool_calls", row.tool_calls)
        .tokens(row.tokens)
}

pub fn pair(pair: Pair, a: Option<Fields>, b: Option<Fields>) -> Fields {
    let [a, b] = [a, b].map(|side| side.map_or_else(|| "null".to_owned(), Fields::finish));
    Fields::default()
        .with("change", pair.change.name())
        .raw("a", &a)
        .raw("b", &b)
}

fn place(fields: Fields, run: &Run, span: Option<SpanIndex>, files: &Files) -> Fields {
    let position = run.position(span);
    let file = position
        .map(|position| position.file)
        .or(run.files.first().copied())
        .map(|file| files.name(file));
    fields
        .with("file", file.as_deref())
        .with("line", position.map(|position| position.line))
}

/// A value as one line. JSON allows the C1 controls unescaped, and a terminal would act on them.
pub fn line(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).unwrap_or_default();
    if json.bytes().fold(0, u8::max) < 0x7f {
        return json;
    }
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        if crate::text::is_unprintable(c) {
            for unit in c.encode_utf16(&mut [0; 2]) {
                // Writing to a string cannot fail.
                let _ = write!(safe, "\\u{unit:04x}");
            }
        } else {
            safe.push(c);
        }
    }
    safe
}
