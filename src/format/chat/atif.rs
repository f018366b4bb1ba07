//! The Agent Trajectory Interchange Format, and the trials that Harbor keeps its trajectories in.
//!
//! ```text
//! <trial>/result.json
//! <trial>/agent/trajectory.json                    with its continuations and sub-agents beside it
//! <trial>/steps/<name>/agent/trajectory.json
//! ```

use std::path::Path;

use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Completion, Ending, Entry, Facts, Item, ItemKind, ModelTotal, Notice, Reference, Spawn,
    Speaker, id_of_text, text_in,
};
use crate::format::conversation::{Chat, Habits, Place};
use crate::format::{Companions, Content};
use crate::json::{Json, Object};
use crate::model::{Attempt, Cost, Digest, Folder, Kind, Name, Outcome, Span, SpanId, Tokens};
use crate::source::Refusal;

const RESULT: &str = "result.json";
const PHASES: [&str; 3] = ["environment_setup", "agent_setup", "verifier"];
/// Sub-agents within sub-agents are read this deep, and a step that sums several calls counts as at most this many.
const DEEPEST_AGENT: usize = 16;
const MOST_CALLS_OF_STEP: u64 = 1_000;

pub struct Atif;

impl Chat for Atif {
    const NAME: &'static str = "atif";
    const TOOLS: Tools = super::Claude::TOOLS;
    const HABITS: Habits = Habits {
        names_files: true,
        ..Habits::SAVED
    };

    fn claims(record: &Object<'_>) -> bool {
        record.has_all(&["schema_version", "agent", "steps"])
            || record.has_all(&["trial_name", "task_name"])
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let fields = record.object();
        if fields.has("steps") && fields.has("agent") {
            Ok(Entry::of_several(trajectory(&fields, Speaker::Main, 0)))
        } else if fields.has_all(&["trial_name", "task_name"]) {
            Ok(trial(&fields))
        } else {
            Err(Refusal::Foreign)
        }
    }

    fn recall(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let fields = record.object();
        if fields.has("source") {
            Ok(step(record, &Context::default()))
        } else {
            Err(Refusal::Foreign)
        }
    }

    fn other_fields<'a>(mut record: Object<'a>, span: &Span, _content: &mut Content) -> Object<'a> {
        let mut metrics = record.take("metrics").object();
        metrics.discard(&["prompt_token_ids", "completion_token_ids", "logprobs"]);
        if span.is_model_call() {
            record.fill_from(&metrics);
        }
        record.discard(&[
            "source",
            "timestamp",
            "message",
            "reasoning_content",
            "tool_calls",
            "observation",
        ]);
        record
    }

    fn place(path: &Path) -> Place {
        let trial = trial_folder(path)
            .and_then(Path::file_name)
            .unwrap_or_default();
        Place {
            session: Name::new(&trial.to_string_lossy()),
            ..Place::default()
        }
    }

    fn group(path: &Path) -> &Path {
        trial_folder(path).or(path.parent()).unwrap_or(path)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let beside = Companions {
            marker: "schema_version",
            ..Companions::beside(path, |name| name.contains(".json"))
        };
        let Some(trial) = trial_folder(path) else {
            return vec![beside];
        };
        let result = Companions {
            folder: trial.to_owned(),
            ..Companions::beside(path, |name| name == RESULT)
        };
        vec![
            Companions {
                folder: trial.join("agent"),
                ..beside.clone()
            },
            beside,
            result,
        ]
    }

    fn leaves_behind(path: &Path, _is_empty: bool) -> bool {
        path.ancestors()
            .skip(1)
            .take(4)
            .any(|folder| folder.join(RESULT).exists() && folder.join("config.json").exists())
    }

    /// The agent's own log is the same run as its trajectory.
    fn is_second_copy(path: &Path, root: &Path) -> bool {
        let mut folders = path
            .ancestors()
            .skip(1)
            .take_while(|folder| folder.starts_with(root));
        let Some(agent) = folders.find(|folder| folder.ends_with("agent")) else {
            return false;
        };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let may_be_trajectory =
            path.parent() == Some(agent) && name.ends_with(".json") && !name.contains(".traj");
        !may_be_trajectory && agent.join("trajectory.json").exists()
    }
}

fn trial_folder(path: &Path) -> Option<&Path> {
    let folder = path.parent()?;
    if path.ends_with(RESULT) {
        return Some(folder);
    }
    let above = folder.parent().filter(|_| folder.ends_with("agent"))?;
    let steps = above.parent().filter(|steps| steps.ends_with("steps"));
    steps.and_then(Path::parent).or(Some(above))
}

fn trial<'a>(result: &Object<'a>) -> Entry<'a> {
    let rewards = result.get("verifier_result").get("rewards");
    let first_reward = rewards
        .object()
        .fields()
        .first()
        .map(|&(_, reward)| reward)
        .unwrap_or_default();
    let score = rewards.get("reward").or(first_reward).number();
    let exception = result.get("exception_info");
    let start = result.get("started_at").time();
    let facts = Facts {
        id: result.get("trial_name").string(),
        attempt: Attempt {
            suite: result.get("source").string(),
            task: result.get("task_name").string(),
            trial: None,
            score,
        },
        start,
        length: start
            .zip(result.get("finished_at").time())
            .map(|(start, end)| end - start),
        outcome: Some(Outcome::failed_if(exception.exists())),
        reason: exception.exists().then(|| {
            format!(
                "{}: {}",
                exception.get("exception_type").text(),
                exception.get("exception_message").text()
            )
        }),
        ..Facts::default()
    };
    let mut entries = vec![Entry::at(None, vec![Item::facts(facts)])];
    for name in PHASES.into_iter().filter(|name| result.get(name).exists()) {
        let phase = result.get(name);
        let words = score
            .filter(|_| name == "verifier")
            .map(|score| format!("reward {score}"))
            .unwrap_or_default();
        let item = Item::notice(Notice::Phase, name)
            .with_own_id(SpanId::new(name))
            .with_words(words)
            .since(phase.get("started_at").time());
        entries.push(
            Entry::at(
                phase.get("finished_at").or(phase.get("started_at")).time(),
                vec![item],
            )
            .in_part(phase),
        );
    }
    if exception.exists() {
        // Its own time may be local, with no zone.
        let item = Item::notice(Notice::Plain(Kind::Error), "exception")
            .with_own_id(SpanId::new("exception"))
            .with_value(exception.get("exception_message"));
        entries.push(Entry::at(result.get("finished_at").time(), vec![item]).in_part(exception));
    }
    Entry::of_several(entries)
}

/// What a step takes from its trajectory.
#[derive(Default)]
struct Context {
    model: Name,
    speaker: Speaker,
    /// An old conversion spreads a response over several steps, of which one has its tokens.
    splits_responses: bool,
}

fn trajectory<'a>(fields: &Object<'a>, speaker: Speaker, depth: usize) -> Vec<Entry<'a>> {
    let agent = fields.get("agent");
    let mut steps = fields.get("steps").items();
    steps.retain(|step| step.is_object() && !step.get("is_copied_context").is_true());
    let has_tokens = steps
        .iter()
        .any(|step| tokens(&step.get("metrics").object()).total() > Some(0));
    let context = Context {
        model: agent.get("model_name").name(),
        speaker,
        splits_responses: has_tokens && steps.iter().any(|step| is_stock_message(&step.object())),
    };
    let continuation = fields.get("continued_trajectory_ref").string();
    let mut closing = vec![
        Item::new(ItemKind::NoResults),
        Item::spawn(Spawn::Described).named(agent.get("name").name()),
    ];
    if !has_tokens && continuation.is_none() {
        closing.push(totals(&fields.get("final_metrics").object(), context.model));
    }
    closing.push(match continuation {
        Some(path) => Item::new(ItemKind::Refers(Box::new(Reference {
            path,
            is_continuation: true,
        }))),
        None => Item::turn_end(Ending::Perhaps),
    });
    let mut closing = Entry::at(None, closing).in_part(agent);
    closing.envelope.speaker = speaker;
    let mut entries: Vec<Entry<'a>> = steps
        .into_iter()
        .map(|part| step(part, &context).in_part(part))
        .collect();
    entries.push(closing);
    for inner in fields
        .get("subagent_trajectories")
        .items()
        .into_iter()
        .filter(|_| depth < DEEPEST_AGENT)
        .map(Json::object)
    {
        let name = inner
            .first(&["trajectory_id", "session_id"])
            .name()
            .or("agent");
        entries.extend(trajectory(&inner, Speaker::Agent(name), depth + 1));
    }
    entries
}

fn totals<'a>(metrics: &Object<'_>, model: Name) -> Item<'a> {
    let tokens = Tokens::new(
        metrics.get("total_prompt_tokens").count(),
        metrics.get("total_completion_tokens").count(),
        None,
    );
    Item::new(ItemKind::Totals(vec![ModelTotal {
        model,
        tokens: tokens.with_cache(metrics.get("total_cached_tokens").count(), None),
        cost: metrics
            .get("total_cost_usd")
            .number()
            .and_then(Cost::from_dollars),
        has_doubtful_output: false,
    }]))
}

fn tokens(metrics: &Object<'_>) -> Tokens {
    let written = metrics
        .get("extra")
        .get("cache_creation_input_tokens")
        .count();
    Tokens::new(
        metrics.get("prompt_tokens").count(),
        metrics.get("completion_tokens").count(),
        None,
    )
    .with_cache(metrics.get("cached_tokens").count(), written)
}

fn is_stock_message(step: &Object<'_>) -> bool {
    let message = step.get("message").prefix(400);
    let Some(rest) = message.strip_prefix("Executed ") else {
        return false;
    };
    step.get("tool_calls")
        .items()
        .iter()
        .any(|call| rest.ends_with(&*call.get("tool_call_id").text()))
}

fn step<'a>(whole: Json<'a>, context: &Context) -> Entry<'a> {
    let step = whole.object();
    let extra = step.get("extra").object();
    let message = step.get("message");
    let metrics = step.get("metrics").object();
    let has_own_call = !context.splits_responses || tokens(&metrics).total() > Some(0);
    let model_calls = step
        .get("llm_call_count")
        .count()
        .unwrap_or(u64::from(has_own_call));
    let own_id = SpanId::new(format!(
        "step-{}-{:.4}",
        step.get("step_id").text(),
        Digest::of(whole.raw()).to_hex()
    ));
    let mut items = Vec::new();
    match step.get("source").quoted() {
        Some("user") => {
            let prompt = Item::new(ItemKind::Prompt).with_value(message);
            items.push(match notification_summary(message) {
                Some(summary) => prompt.with_words(summary),
                None => prompt,
            });
        }
        Some("agent") => {
            let model = step.get("model_name").name().or(context.model.as_str());
            for number in (0..model_calls.min(MOST_CALLS_OF_STEP)).rev() {
                let cost = metrics
                    .get("cost_usd")
                    .number()
                    .and_then(Cost::from_dollars);
                let response = if number == 0 {
                    Item::response(tokens(&metrics), cost)
                } else {
                    Item::response(Tokens::default(), None).with_own_id(own_id.numbered(number))
                };
                items.push(response.named(model));
            }
            items.push(Item::new(ItemKind::Thinking).with_value(step.get("reasoning_content")));
            if !is_stock_message(&step) {
                items.push(Item::new(ItemKind::Reply).with_value(message));
            }
        }
        _ if step.get("observation").exists() => {
            items.push(Item::event("system").with_value(message));
        }
        _ => items.push(Item::notice(Notice::Context, "system").with_value(message)),
    }
    add_calls(&step, &own_id, &mut items);
    let mut entry = Entry::at(step.get("timestamp").time(), items);
    entry.envelope.id = own_id;
    entry.envelope.has_no_response = model_calls == 0;
    entry.envelope.cwd = Folder::new(&extra.get("cwd").text());
    entry.envelope.speaker = if extra.get("is_sidechain").is_true() {
        Speaker::Agent(extra.get("agent_id").name().or("sidechain"))
    } else {
        context.speaker
    };
    entry
}

fn add_calls<'a>(step: &Object<'a>, step_id: &SpanId, items: &mut Vec<Item<'a>>) {
    let calls = step.get("tool_calls").items();
    let ids: Vec<SpanId> = calls
        .iter()
        .map(|&call| {
            call.get("tool_call_id")
                .str()
                .map_or_else(|| id_of_text(call), SpanId::new)
        })
        .collect();
    for (call, id) in calls.iter().zip(&ids) {
        items.push(
            Item::call(call.get("function_name"), call.get("arguments")).with_own_id(id.clone()),
        );
    }
    let results = step.get("observation").get("results").items();
    for (number, result) in results.iter().map(|result| result.object()).enumerate() {
        let answered: Vec<SpanId> = match result.get("source_call_id").str() {
            Some(id) => vec![SpanId::new(id)],
            // One screen of output may be all that several commands have.
            None if results.len() == 1 => ids.clone(),
            None => ids.get(number).cloned().into_iter().collect(),
        };
        let content = result.get("content");
        let flags = [
            step.get("extra").get("tool_result_is_error"),
            result.get("extra").get("tool_result_is_error"),
            result.get("extra").get("is_error"),
        ];
        for id in &answered {
            let failure = flags
                .iter()
                .any(|flag| flag.is_true())
                .then(|| failure(content));
            let completion = Completion {
                failure,
                lacks_status: true,
                ..Completion::default()
            };
            items.push(
                Item::new(ItemKind::Result(completion))
                    .with_own_id(id.clone())
                    .with_value(content),
            );
        }
        if answered.is_empty() && !content.is_blank() {
            items.push(
                Item::event("observation")
                    .with_own_id(SpanId::new(format!("{}.{number}", step_id.as_str())))
                    .with_value(content),
            );
        }
        for reference in result.get("subagent_trajectory_ref").items() {
            items.push(
                sub_agent(reference).with_own_id(answered.first().unwrap_or(step_id).clone()),
            );
        }
    }
    items.push(Item::new(ItemKind::NoResults));
}

fn failure(content: Json<'_>) -> Failure {
    let text = text_in(content);
    let output = text.split("\n\n[").next().unwrap_or_default();
    Failure::of_output(output)
}

fn sub_agent<'a>(reference: Json<'_>) -> Item<'a> {
    match reference.get("trajectory_path").string() {
        Some(path) => Item::new(ItemKind::Refers(Box::new(Reference {
            path,
            is_continuation: false,
        }))),
        None => Item::spawn(Spawn::Started {
            agent: reference
                .get("trajectory_id")
                .or(reference.get("session_id"))
                .name(),
        }),
    }
}

/// Claude Code tells the model of a finished job in a user's message, which is markup but for this.
fn notification_summary(message: Json<'_>) -> Option<String> {
    let text = message
        .str()
        .filter(|text| text.starts_with("<task-notification>"))?;
    let (_, rest) = text.split_once("<summary>")?;
    Some(rest.split_once("</summary>")?.0.to_owned())
}
