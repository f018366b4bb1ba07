//! Reads what a harness puts around a list: the task, the trial, the score, the ending and the totals.

use super::message::{self, Dialect, SHELL};
use crate::format::conversation::item::{
    Ending, Entry, Facts, Item, ItemKind, ModelTotal, Notice, Subject, id_of_text,
};
use crate::json::{Json, Object};
use crate::model::{Attempt, Cost, Folder, Name, Outcome, Tokens};

const LIST_KEYS: &[&str] = &["messages", "traj", "conversation", "history"];

/// One run, before its items are put together.
#[derive(Default)]
struct Wrapped<'a> {
    facts: Facts,
    model: Name,
    cwd: Option<Folder>,
    entries: Vec<Entry<'a>>,
    total: ModelTotal,
    /// What the harness says of the score.
    grading: Json<'a>,
}

pub fn is_known(record: &Object<'_>) -> bool {
    let has_answer = record
        .first(LIST_KEYS)
        .items()
        .iter()
        .any(|item| message::is_answer(&item.object()));
    let signatures: [&[&str]; 5] = [
        &["traj", "reward"],
        &["trajectory_format", "messages"],
        &["responses_create_params"],
        &["termination_reason", "task_id", "messages"],
        &["simulations", "info"],
    ];
    has_answer
        || signatures.iter().any(|keys| record.has_all(keys))
        || verdict(record).is_some()
        || is_swe_agents(record)
}

fn is_swe_agents(record: &Object<'_>) -> bool {
    record.has_all(&["trajectory", "history"])
        || record
            .get("attempts")
            .items()
            .first()
            .is_some_and(|attempt| attempt.get("trajectory").exists())
}

pub fn read<'a>(record: &Object<'a>, whole: Json<'a>) -> Option<Entry<'a>> {
    if record.has("simulations") {
        return Some(simulations(record));
    }
    if let Some(facts) = verdict(record) {
        return Some(Entry::at(None, vec![Item::facts(facts)]));
    }
    let run = if is_swe_agents(record) {
        swe_agent(record, whole)
    } else if record.has("trajectory_format") {
        mini(record)
    } else if record.has("responses_create_params") {
        rollout(record)
    } else if record.has("termination_reason") {
        simulation(record)
    } else if record.first(LIST_KEYS).is_array() {
        plain(record)
    } else {
        return None;
    };
    Some(run.into_entry())
}

impl<'a> Wrapped<'a> {
    fn add_list(&mut self, list: Json<'a>, dialect: Dialect) {
        for item in list.items().into_iter().filter(|item| item.is_object()) {
            self.entries
                .push(message::read(&item.object(), dialect).in_part(item));
        }
    }

    fn fail(&mut self, reason: &str) {
        self.facts.outcome = Some(Outcome::Error);
        self.facts.reason = Some(reason.to_owned());
    }

    /// An empty status is that of a run which is still going.
    fn end_as(&mut self, status: &str, is_normal: bool) {
        if is_normal {
            self.facts.outcome = Some(Outcome::Ok);
        } else if !status.is_empty() {
            self.fail(status);
        }
    }

    fn into_entry(mut self) -> Entry<'a> {
        let attempt = &self.facts.attempt;
        let label: Vec<String> = attempt
            .task
            .iter()
            .cloned()
            .chain(attempt.trial.map(|trial| trial.to_string()))
            .collect();
        let mut opening = Entry::at(None, vec![Item::new(ItemKind::Model).named(self.model)]);
        opening.envelope.begins_run = Some(label.join("."));
        let mut closing = Vec::new();
        if self.facts.outcome.is_some() {
            closing.extend([Item::new(ItemKind::NoResults), Item::turn_end(Ending::Done)]);
        }
        if self.total.tokens.is_known() || self.total.cost.is_some() {
            closing.push(Item::new(ItemKind::Totals(vec![ModelTotal {
                model: self.model,
                ..self.total
            }])));
        }
        if let Some(score) = attempt.score.filter(|_| self.grading.is_object()) {
            self.entries.push(
                Entry::at(
                    None,
                    vec![Item::event("score").with_words(score.to_string())],
                )
                .in_part(self.grading),
            );
        }
        closing.push(Item::facts(self.facts));
        let mut closing = Entry::at(None, closing);
        closing.envelope.cwd = self.cwd;
        // Neither makes a span, so the whole need not be hashed for their sake.
        opening.part = self.entries.first().and_then(|entry| entry.part);
        closing.part = self.entries.last().and_then(|entry| entry.part);
        Entry::of_several(
            [opening]
                .into_iter()
                .chain(self.entries)
                .chain([closing])
                .collect(),
        )
    }
}

fn dollars(value: Json<'_>) -> Option<Cost> {
    value.number().and_then(Cost::from_dollars)
}

fn score(value: Json<'_>) -> Option<f64> {
    value.number().or(value.bool().map(f64::from))
}

/// Also tau-bench's.
fn plain<'a>(record: &Object<'a>) -> Wrapped<'a> {
    let metadata = record.get("input_metadata").object();
    let evaluation = record.get("evaluation_result");
    let mut run = Wrapped {
        model: record
            .get("model")
            .or(metadata.get("completion_params").get("model"))
            .name(),
        grading: evaluation.or(record.get("info")),
        ..Wrapped::default()
    };
    run.facts.outcome = Some(Outcome::Ok);
    run.facts.attempt = Attempt {
        suite: None,
        task: record
            .first(&["task_id", "instance_id"])
            .or(metadata.get("row_id"))
            .or(record.get("id"))
            .string(),
        trial: record.get("trial").count(),
        score: score(
            record
                .first(&["reward", "score"])
                .or(evaluation.get("score")),
        ),
    };
    if let Some(error) = record.get("info").get("error").str() {
        run.fail(&error);
    }
    if let system = record.get("system")
        && system.exists()
    {
        run.entries.push(
            Entry::at(
                None,
                vec![Item::notice(Notice::Context, "system").with_value(system)],
            )
            .in_part(system),
        );
    }
    run.add_list(record.first(LIST_KEYS), Dialect::Plain);
    run
}

fn rollout<'a>(record: &Object<'a>) -> Wrapped<'a> {
    let response = record.get("response").object();
    let input = record.get("responses_create_params").get("input");
    let mut run = Wrapped {
        model: response.get("model").name(),
        ..Wrapped::default()
    };
    run.facts.outcome = Some(Outcome::Ok);
    run.facts.attempt = Attempt {
        suite: None,
        task: record.get("_ng_task_index").string(),
        trial: record.get("_ng_rollout_index").count(),
        score: score(record.get("reward")),
    };
    run.total.tokens = message::usage(response.get("usage"));
    if input.is_string() {
        run.entries.push(
            Entry::at(None, vec![Item::new(ItemKind::Prompt).with_value(input)]).in_part(input),
        );
    }
    run.add_list(input, Dialect::Plain);
    run.add_list(response.get("output"), Dialect::Plain);
    run
}

/// tau2's results, whose runs may also come one by one.
fn simulations<'a>(record: &Object<'a>) -> Entry<'a> {
    let info = record.get("info");
    let attempt = Attempt {
        suite: info.get("environment_info").get("domain_name").string(),
        ..Attempt::default()
    };
    let common = Item::facts(Facts {
        attempt,
        subject: Subject::RunsOfFile,
        ..Facts::default()
    });
    let runs = record
        .get("simulations")
        .items()
        .into_iter()
        .map(|run| simulation(&run.object()).into_entry().in_part(run));
    Entry::of_several(
        [Entry::at(None, vec![common]).in_part(info)]
            .into_iter()
            .chain(runs)
            .collect(),
    )
}

fn simulation<'a>(record: &Object<'a>) -> Wrapped<'a> {
    let messages = record.get("messages");
    let mut run = Wrapped {
        grading: record.get("reward_info"),
        ..Wrapped::default()
    };
    run.facts.id = record.get("id").string();
    run.facts.start = record.get("start_time").time();
    run.facts.length = record.get("duration").seconds();
    run.facts.attempt = Attempt {
        suite: None,
        task: record.get("task_id").string(),
        trial: record.get("trial").count(),
        score: score(run.grading.get("reward")),
    };
    let reason = record.get("termination_reason").text();
    run.end_as(&reason, matches!(&*reason, "user_stop" | "agent_stop"));
    run.total.cost = dollars(record.get("agent_cost"));
    let has_usage = messages
        .items()
        .iter()
        .any(|item| item.get("usage").exists());
    run.add_list(
        messages,
        if has_usage {
            Dialect::Simulated
        } else {
            Dialect::Plain
        },
    );
    run
}

fn mini<'a>(record: &Object<'a>) -> Wrapped<'a> {
    let info = record.get("info").object();
    let config = info.get("config").object();
    let mut run = Wrapped {
        model: config.get("model").get("model_name").name(),
        cwd: Folder::new(&config.get("environment").get("cwd").text()),
        ..Wrapped::default()
    };
    run.facts.attempt.task = record.get("instance_id").string();
    let status = info.get("exit_status").text();
    run.end_as(&status, status == "Submitted");
    run.total.cost = dollars(info.get("model_stats").get("instance_cost"));
    let mut has_answered = false;
    for item in record.get("messages").items() {
        let fields = item.object();
        let response = fields.get("extra").get("response");
        has_answered |=
            fields.get("role").is("assistant") || response.exists() || fields.has("object");
        run.facts.start = run.facts.start.or(response
            .get("created")
            .time()
            .filter(|_| !fields.get("extra").get("timestamp").exists()));
        let dialect = if has_answered {
            Dialect::Fenced
        } else {
            Dialect::Plain
        };
        run.entries
            .push(message::read(&fields, dialect).in_part(item));
    }
    run
}

fn swe_agent<'a>(record: &Object<'a>, whole: Json<'a>) -> Wrapped<'a> {
    let attempts = Some(record.get("attempts").items())
        .filter(|attempts| !attempts.is_empty())
        .unwrap_or_else(|| vec![whole]);
    let info = record
        .get("info")
        .or(attempts.last().copied().unwrap_or_default().get("info"))
        .object();
    let stats = info.get("model_stats").object();
    let mut run = Wrapped::default();
    run.facts.subject = Subject::RunOfFileTask;
    let status = info.get("exit_status").text();
    run.end_as(&status, status == "submitted");
    run.total.tokens = Tokens::new(
        stats.get("tokens_sent").count(),
        stats.get("tokens_received").count(),
        None,
    );
    run.total.cost = dollars(stats.get("instance_cost"));
    for attempt in attempts {
        let history = attempt
            .get("history")
            .items()
            .into_iter()
            .filter(|item| !item.get("is_demo").is_true());
        for item in history.take_while(|item| !item.get("role").is("assistant")) {
            run.entries
                .push(message::read(&item.object(), Dialect::Plain).in_part(item));
        }
        for item in attempt.get("trajectory").items() {
            run.entries.push(step(&item.object()).in_part(item));
        }
    }
    run
}

/// A step of SWE-agent's is one response with one command, and has no mark of failure.
pub fn step<'a>(step: &Object<'a>) -> Entry<'a> {
    let id = id_of_text(step.get("action"));
    let mut result = message::without_status(None)
        .with_own_id(id.clone())
        .with_value(step.get("observation"));
    if let ItemKind::Result(completion) = &mut result.kind {
        completion.length = step.get("execution_time").seconds();
    }
    let call = Item::new(ItemKind::Call)
        .named(Name::new(SHELL))
        .with_own_id(id)
        .with_value(step.get("action"));
    Entry::at(
        None,
        vec![
            Item::response(Tokens::default(), None),
            Item::new(ItemKind::Reply).with_value(step.get("thought")),
            call,
            result,
        ],
    )
}

/// SWE-bench's report, at the top or under its task's id.
fn verdict(record: &Object<'_>) -> Option<Facts> {
    let (task, report) = match record.fields() {
        &[(task, report)] if report.is_object() => (Some(task.to_owned()), report.object()),
        _ => (None, record.clone()),
    };
    let is_report =
        report.fields().len() == 1 || report.has("patch_exists") || report.has("tests_status");
    let is_resolved = report.get("resolved").bool().filter(|_| is_report)?;
    let attempt = Attempt {
        task,
        score: Some(f64::from(is_resolved)),
        ..Attempt::default()
    };
    Some(Facts {
        attempt,
        subject: Subject::RunOfTask,
        ..Facts::default()
    })
}
