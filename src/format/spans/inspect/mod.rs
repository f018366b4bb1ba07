//! Inspect's logs, as one document or as the members of an archive. A run is one sample in one epoch.

mod attachments;
mod detail;
mod events;

use events::Node;
use foldhash::HashMap;

use crate::format::reader::{Fate, Reader, ReaderState, Source};
use crate::format::{Content, preview};
use crate::json::{Json, Object};
use crate::model::{
    Attempt, Digest, Duration, FileId, Naming, Outcome, Runs, Span, SpanIndex, Time,
};
use crate::source::{Record, Refusal};

#[derive(Default)]
pub struct Inspect {
    /// What each file's header says.
    logs: HashMap<FileId, Log>,
}

#[derive(Clone, Default)]
pub struct Log {
    task: Option<String>,
    id: Digest,
}

#[derive(Default)]
pub struct Part {
    log: Option<Log>,
    samples: Vec<Sample>,
}

struct Sample {
    uuid: Option<String>,
    attempt: Attempt,
    input: String,
    start: Option<Time>,
    length: Option<Duration>,
    error: Option<String>,
    nodes: Vec<Node>,
}

impl Reader for Inspect {
    const NAME: &'static str = "inspect";
    const LISTS: &'static [&'static str] = &["samples"];
    const REWRITES_FILES: bool = true;
    type Decoded = Part;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        is_header(object) || is_sample(object)
    }

    fn decode(record: &Record<'_>) -> Result<Part, Refusal> {
        let object = record.object()?;
        let mut part = Part::default();
        if is_header(&object) {
            let eval = object.get("eval");
            part.log = Some(Log {
                task: eval.get("task").string(),
                id: eval.get("eval_id").or(eval.get("task_id")).digest(),
            });
            part.samples = object
                .get("samples")
                .items()
                .into_iter()
                .map(|sample| Sample::read(&sample.object(), record))
                .collect();
        } else if is_sample(&object) {
            part.samples.push(Sample::read(&object, record));
        } else if !object.has_all(&["id", "epoch"]) && !object.has_all(&["scorer", "samples"]) {
            // Those two are a sample's summary and a scorer's reductions, which say nothing new.
            return Err(Refusal::Foreign);
        }
        Ok(part)
    }

    fn add(&mut self, part: Part, source: Source<'_>, runs: &mut Runs) {
        let log = self.logs.entry(source.origin.file).or_default();
        if let Some(header) = part.log {
            *log = header;
        }
        for sample in part.samples {
            sample.add_to(log, source, runs);
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records)
    }

    fn group(path: &std::path::Path) -> &std::path::Path {
        path
    }
}

impl ReaderState for Inspect {
    fn forget_run(&mut self, _id: &str) {}

    fn forget_file(&mut self, file: FileId, _fate: Fate) {
        self.logs.remove(&file);
    }
}

fn is_header(object: &Object<'_>) -> bool {
    object.has("plan") && object.get("eval").get("task").exists()
}

fn is_sample(object: &Object<'_>) -> bool {
    object.has_all(&["id", "epoch"]) && (object.has("events") || object.has("transcript"))
}

impl Sample {
    fn read<'a>(sample: &Object<'a>, record: &Record<'a>) -> Sample {
        let first_score = sample
            .get("scores")
            .entries()
            .next()
            .map_or(sample.get("score"), |(_, score)| score);
        let error = sample.get("error");
        Sample {
            uuid: sample.get("uuid").string(),
            attempt: Attempt {
                suite: None,
                task: sample.get("id").string(),
                trial: sample.get("epoch").count(),
                score: score(first_score.get("value")),
            },
            input: preview::prose(sample.get("input")),
            start: sample.get("started_at").time(),
            length: sample.get("total_time").seconds(),
            error: error
                .exists()
                .then(|| error.get("message").or(error).text().into_owned()),
            nodes: events::read(sample, record),
        }
    }

    fn add_to(self, log: &Log, source: Source<'_>, runs: &mut Runs) {
        let label = format!(
            "{}.{}",
            self.attempt.task.as_deref().unwrap_or_default(),
            self.attempt.trial.unwrap_or(1)
        );
        let derived_id = format!("{:.10}-{label}", log.id.then(Digest::of(&label)).to_hex());
        // A sample that was run again takes the place of its first try.
        runs.remove(&derived_id);
        let run = source.run(runs, &derived_id);
        run.set_id(self.uuid.as_ref().unwrap_or(&derived_id));
        let info = run.info();
        info.rename(Naming::Given, &self.input);
        info.set_attempt(Attempt {
            suite: log.task.clone(),
            ..self.attempt
        });
        info.start = self.start;
        info.length = self.length;
        info.outcome = Some(Outcome::failed_if(self.error.is_some()));
        info.reason = crate::text::line(&self.error.unwrap_or_default(), 240);
        let mut added: Vec<SpanIndex> = Vec::with_capacity(self.nodes.len());
        for node in self.nodes {
            let parent = node.parent.and_then(|parent| added.get(parent)).copied();
            added.push(run.add(node.span, parent));
        }
    }
}

/// A list or a map of scores has no one value.
fn score(value: Json<'_>) -> Option<f64> {
    match value.str()?.to_lowercase().as_str() {
        "c" | "yes" | "true" => Some(1.0),
        "p" => Some(0.5),
        "i" | "n" | "no" | "false" => Some(0.0),
        _ => value.number(),
    }
}
