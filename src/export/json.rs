//! The JSON that the commands print. `docs/commands.md` promises its fields, so they are only ever added to.

use std::borrow::Cow;
use std::fmt::Write;

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::analysis::changes::ChangedFile;
use crate::analysis::tasks::pass_chances;
use crate::analysis::{Bill, GroupStats, Grouping, Prices};
use crate::format::{Body, Content};
use crate::model::{
    Action, Duration, Finding, Folder, Liveness, Moment, Run, SpanIndex, Time, TokenKind, Tokens,
};
use crate::source::Files;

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

#[derive(Serialize)]
pub struct RunJson<'a> {
    id: &'a str,
    name: &'a str,
    format: &'static str,
    status: &'static str,
    started_at: Option<String>,
    duration_ms: Option<Millis>,
    turns: Option<u64>,
    llm_calls: Option<u64>,
    tool_calls: u64,
    failed_tool_calls: u64,
    errors: u64,
    warnings: u64,
    tokens: TokensJson,
    cost_usd: Option<f64>,
    cost_partial: bool,
    cost_estimated: Option<bool>,
    files: Vec<String>,
    project: Option<&'a str>,
    cwd: Option<&'a str>,
    branch: Option<&'a str>,
    active_ms: Option<Millis>,
    forked_from: Option<&'a str>,
    state: Option<&'static str>,
    task: Option<&'a str>,
    trial: Option<u64>,
    score: Option<f64>,
}

impl RunJson<'_> {
    pub fn new<'a>(run: &'a Run, moment: Moment, cost: Bill, files: &Files) -> RunJson<'a> {
        let totals = &run.totals;
        let mut names: Vec<String> = run
            .files
            .iter()
            .map(|&file| files.name(file).to_string())
            .collect();
        names.sort_unstable();
        RunJson {
            id: &run.id,
            name: run.name(),
            format: run.format,
            status: run.status(moment).name(),
            started_at: run.started_at().map(Time::iso),
            duration_ms: run.duration().map(Millis),
            turns: run.turns(),
            llm_calls: run.model_calls(),
            state: run.liveness(moment).map(Liveness::name),
            task: run.task(),
            trial: run.info.attempt.as_ref().and_then(|attempt| attempt.trial),
            score: run.score(),
            tool_calls: totals.tool_calls,
            failed_tool_calls: totals.failed_tool_calls,
            errors: totals.errors,
            warnings: totals.warnings,
            tokens: totals.tokens().into(),
            cost_usd: cost.dollars(),
            cost_estimated: cost.is_estimated(),
            cost_partial: cost.is_partial(),
            files: names,
            project: run.project(),
            cwd: run.info.cwd.as_ref().map(Folder::as_str),
            branch: run.info.branch.as_deref(),
            active_ms: run.active().map(Millis),
            forked_from: run.info.forked_from.as_deref(),
        }
    }
}

#[derive(Serialize)]
pub struct SpanJson<'a> {
    run: &'a str,
    id: &'a str,
    parent: Option<&'a str>,
    kind: &'static str,
    name: &'static str,
    preview: &'a str,
    status: &'static str,
    started_at: Option<String>,
    duration_ms: Option<Millis>,
    estimated: bool,
    action: Option<&'static str>,
    paths: Vec<Cow<'static, str>>,
    inherited: bool,
    tokens: TokensJson,
    cost_usd: Option<f64>,
    #[serde(flatten)]
    place: PlaceJson,
    input: Option<BodyJson<'a>>,
    output: Option<BodyJson<'a>>,
}

impl SpanJson<'_> {
    pub fn new<'a>(
        run: &'a Run,
        index: SpanIndex,
        content: &'a Content,
        prices: &Prices,
        files: &Files,
    ) -> SpanJson<'a> {
        let span = &run[index];
        SpanJson {
            run: &run.id,
            id: span.id.as_str(),
            parent: run.tree.parent(index).map(|parent| run[parent].id.as_str()),
            kind: span.kind.name(),
            name: span.name.as_str(),
            preview: &span.preview,
            status: span.status_name(),
            started_at: span
                .started_at()
                .filter(|_| !run.info.undated)
                .map(Time::iso),
            duration_ms: span.duration().map(Millis),
            estimated: span.is_estimated(),
            action: span.action.map(Action::name),
            paths: run.paths(index).collect(),
            inherited: span.is_inherited(),
            tokens: span.tokens().into(),
            cost_usd: prices.of_span(run, index).dollars(),
            place: PlaceJson::new(run, Some(index), files),
            input: content.input().map(BodyJson),
            output: content.output().map(BodyJson),
        }
    }
}

#[derive(Serialize)]
pub struct FindingJson<'a> {
    run: &'a str,
    rule: &'static str,
    severity: &'static str,
    recovered: bool,
    message: &'a str,
    spans: Vec<&'a str>,
    #[serde(flatten)]
    place: PlaceJson,
}

impl FindingJson<'_> {
    pub fn new<'a>(
        run: &'a Run,
        finding: &'a Finding,
        recovered: bool,
        files: &Files,
    ) -> FindingJson<'a> {
        FindingJson {
            run: &run.id,
            rule: finding.rule.name(),
            severity: finding.rule.severity().name(),
            recovered,
            message: &finding.message,
            spans: finding
                .spans
                .iter()
                .map(|&span| run[span].id.as_str())
                .collect(),
            place: PlaceJson::new(run, finding.place(), files),
        }
    }
}

#[derive(Serialize)]
pub struct GroupJson {
    by: &'static str,
    name: Option<&'static str>,
    count: u64,
    failures: u64,
    total_ms: Option<Millis>,
    p50_ms: Option<Millis>,
    p95_ms: Option<Millis>,
    estimated: bool,
    tool_calls: u64,
    tokens: TokensJson,
    runs: u64,
    cost_usd: Option<f64>,
    cost_partial: bool,
    cost_estimated: Option<bool>,
    #[serde(flatten)]
    scores: Option<ScoresJson>,
}

#[derive(Serialize)]
struct ScoresJson {
    scored: u64,
    passed: u64,
    pass_k: Vec<f64>,
}

impl GroupJson {
    pub fn new(group: &GroupStats, grouping: Grouping) -> GroupJson {
        GroupJson {
            by: grouping.name(),
            name: (!group.name.is_empty()).then(|| group.name.as_str()),
            count: group.count,
            failures: group.failures,
            total_ms: group.total.map(Millis),
            p50_ms: group.p50.map(Millis),
            p95_ms: group.p95.map(Millis),
            estimated: group.is_estimated,
            tool_calls: group.tool_calls,
            tokens: group.tokens.into(),
            runs: group.runs,
            scores: (grouping == Grouping::Task).then(|| ScoresJson {
                scored: group.scored,
                passed: group.passed,
                pass_k: pass_chances(group),
            }),
            cost_usd: group.bill.dollars(),
            cost_partial: group.bill.is_partial(),
            cost_estimated: group.bill.is_estimated(),
        }
    }
}

#[derive(Serialize)]
pub struct ChangedFileJson<'a> {
    run: &'a str,
    path: &'a str,
    change: &'static str,
    edits: usize,
    lines_added: Option<u64>,
    lines_removed: Option<u64>,
    spans: Vec<&'a str>,
}

impl ChangedFileJson<'_> {
    pub fn new<'a>(run: &'a Run, file: &'a ChangedFile) -> ChangedFileJson<'a> {
        ChangedFileJson {
            run: &run.id,
            path: &file.path,
            change: file.fate.name(),
            edits: file.edits.len(),
            lines_added: file.lines.added,
            lines_removed: file.lines.removed,
            spans: file
                .edits
                .iter()
                .map(|edit| run[edit.call].id.as_str())
                .collect(),
        }
    }
}

#[derive(Serialize)]
pub struct ContextStepJson<'a> {
    #[serde(flatten)]
    pub span: SpanJson<'a>,
    pub added_tokens: u64,
    pub carried_tokens: u64,
}

#[derive(Serialize)]
pub struct PairJson<'a> {
    pub change: &'static str,
    pub a: Option<SpanJson<'a>>,
    pub b: Option<SpanJson<'a>>,
}

/// Milliseconds, with a fraction only if there is one.
pub struct Millis(pub Duration);

impl Serialize for Millis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let micros = self.0.micros();
        if micros % 1_000 == 0 {
            serializer.serialize_i64(micros / 1_000)
        } else {
            serializer.serialize_f64(self.0.millis())
        }
    }
}

#[derive(Serialize)]
pub struct TokensJson {
    input: Option<u64>,
    output: Option<u64>,
    total: Option<u64>,
    cache_read: Option<u64>,
    cache_write: Option<u64>,
}

impl From<Tokens> for TokensJson {
    fn from(tokens: Tokens) -> TokensJson {
        TokensJson {
            input: tokens.get(TokenKind::Input),
            output: tokens.get(TokenKind::Output),
            total: tokens.get(TokenKind::Total),
            cache_read: tokens.get(TokenKind::CacheRead),
            cache_write: tokens.get(TokenKind::CacheWrite),
        }
    }
}

#[derive(Serialize)]
struct PlaceJson {
    file: Option<String>,
    line: Option<u32>,
}

impl PlaceJson {
    fn new(run: &Run, span: Option<SpanIndex>, files: &Files) -> PlaceJson {
        let position = run.position(span);
        let file = position
            .map(|position| position.file)
            .or(run.files.first().copied());
        PlaceJson {
            file: file.map(|file| files.name(file).to_string()),
            line: position.map(|position| position.line),
        }
    }
}

/// JSON stays JSON, with its numbers and keys as they were written.
struct BodyJson<'a>(&'a Body);

impl Serialize for BodyJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Body::Json(json) => match RawValue::from_string(self.0.to_json()) {
                Ok(value) => value.serialize(serializer),
                Err(_) => json.serialize(serializer),
            },
            Body::Text(text) | Body::Diff(text) | Body::Note(text) => text.serialize(serializer),
        }
    }
}
