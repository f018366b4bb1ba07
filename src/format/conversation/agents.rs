//! Ties a session's sub-agents to the calls that started them, in whatever order their files come.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use super::Place;
use super::item::Spawn;
use super::transcript::Routed;
use crate::model::{Action, Digest, Kind, Name, RunBuilder, SpanId, SpanIndex, Status, Time};

#[derive(Default)]
pub struct Agents {
    agents: HashMap<Name, Agent>,
    requests: HashMap<SpanId, Request>,
    /// The call that started each batch of agents.
    batches: HashMap<Name, SpanId>,
    has_changed: bool,
}

#[derive(Default)]
struct Agent {
    span: Option<SpanIndex>,
    name: Name,
    /// The first call that names it. Later ones only resume it.
    call: Option<NamingCall>,
    batch: Name,
    /// Its call may name neither it nor its prompt.
    may_be_unnamed: bool,
    last_heard: Option<Time>,
    /// Whether its own last record ended it, and whether its caller has heard that it ended.
    has_answered: bool,
    is_reported_done: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct NamingCall {
    time: Option<Time>,
    id: SpanId,
}

/// A call that asks for an agent.
struct Request {
    time: Option<Time>,
    prompt: Digest,
    name: Name,
}

impl Agents {
    pub fn learn(&mut self, routed: &Routed) {
        let time = routed.draft.envelope.time;
        for piece in &routed.draft.pieces {
            let Some(spawn) = piece.spawn() else { continue };
            let call = NamingCall {
                time,
                id: piece.span.id.clone(),
            };
            match spawn {
                Spawn::Requested { prompt } => {
                    self.requests.insert(
                        call.id,
                        Request {
                            time,
                            prompt,
                            name: piece.span.name,
                        },
                    );
                }
                Spawn::Started { agent } => self.agent(agent).note_call(call),
                Spawn::BatchStarted { batch } => {
                    self.batches.entry(batch).or_insert(call.id);
                }
                Spawn::Described => {
                    let agent = self.agent(routed.place.agent.or(routed.thread.agent.as_str()));
                    agent.name = piece.span.name;
                    agent.note_call(call);
                }
                Spawn::Ended { agent } => self.agent(agent).is_reported_done = true,
            }
            self.has_changed = true;
        }
    }

    /// Takes note of a record of the agent's own.
    pub fn hear_from(
        &mut self,
        id: Name,
        span: SpanIndex,
        place: Place,
        time: Option<Time>,
        has_answered: bool,
    ) {
        let agent = self.agents.entry(id).or_default();
        let is_new = agent.span.replace(span).is_none();
        let had_answered = agent.has_answered;
        agent.batch = place.batch;
        agent.may_be_unnamed = place.is_agents_alone;
        if time.is_none() || time >= agent.last_heard {
            agent.last_heard = agent.last_heard.max(time);
            agent.has_answered = has_answered;
        }
        self.has_changed |= is_new || agent.has_answered != had_answered;
    }

    fn agent(&mut self, id: Name) -> &mut Agent {
        self.agents.entry(id).or_default()
    }

    /// Puts each agent under the call that names it, or else the first free one that gave its prompt.
    pub fn link(&mut self, run: &mut RunBuilder) {
        if !std::mem::take(&mut self.has_changed) {
            return;
        }
        let mut free_calls = self.free_calls_by_prompt();
        let mut lacks_a_call = false;
        let mut agents: Vec<(SpanIndex, &Agent)> = self
            .agents
            .values()
            .filter_map(|agent| Some((agent.span?, agent)))
            .collect();
        agents.sort_by_key(|&(span, _)| (run[span].start, run[span].id.clone()));

        for (span, agent) in agents {
            let named_call = agent
                .call
                .as_ref()
                .map(|call| &call.id)
                .or(self.batches.get(&agent.batch));
            let call = named_call.or_else(|| free_calls.get_mut(&run[span].input)?.pop_front());
            let mut parent = call.and_then(|call| run.find(call));
            if call.is_none() && agent.may_be_unnamed && run[span].started_at().is_some() {
                parent = call_open_at(span, run);
                lacks_a_call |= parent.is_none();
            }
            // A call that is not there yet may be among records that are being held.
            lacks_a_call |= call.is_some() && parent.is_none();
            let current_parent = run.parent(span).filter(|&above| !run[above].is_history());
            if current_parent != parent {
                run.adopt(span, parent);
            }
            let requested_name = call
                .and_then(|call| self.requests.get(call))
                .map(|request| request.name);
            agent.update(span, requested_name.unwrap_or_default(), run);
        }
        self.has_changed = lacks_a_call;
    }

    /// The calls that no agent is known to belong to, earliest first.
    fn free_calls_by_prompt(&self) -> HashMap<Digest, VecDeque<&SpanId>> {
        let taken: HashSet<&SpanId> = self
            .agents
            .values()
            .filter_map(|agent| Some(&agent.call.as_ref()?.id))
            .collect();
        let mut free: Vec<_> = self
            .requests
            .iter()
            .filter(|(call, _)| !taken.contains(call))
            .collect();
        free.sort_by_key(|&(call, request)| (request.time, call));
        let mut by_prompt: HashMap<Digest, VecDeque<&SpanId>> = HashMap::default();
        for (call, request) in free {
            by_prompt.entry(request.prompt).or_default().push_back(call);
        }
        by_prompt
    }
}

impl Agent {
    fn note_call(&mut self, call: NamingCall) {
        if !call.id.is_empty() && self.call.as_ref().is_none_or(|known| call < *known) {
            self.call = Some(call);
        }
    }

    fn update(&self, span: SpanIndex, requested_name: Name, run: &mut RunBuilder) {
        let has_own_name = run[span].id.as_str().strip_prefix("agent-").is_none();
        let name = if has_own_name {
            run[span].name
        } else {
            requested_name.or(self.name.as_str()).or("agent")
        };
        let status = if self.has_answered || self.is_reported_done {
            Status::Ok
        } else {
            Status::Open
        };
        if run[span].name != name || run[span].status != status {
            let span = run.edit(span);
            span.name = name;
            span.status = status;
        }
    }
}

/// The main conversation's call that was at work when an agent started. Of several, one that spawns.
fn call_open_at(agent: SpanIndex, run: &RunBuilder) -> Option<SpanIndex> {
    let start = run[agent].start;
    let open = run.spans().filter(|&(index, span)| {
        span.kind == Kind::Tool
            && (span.start..=span.end).contains(&start)
            && run
                .ancestors(index)
                .all(|above| run[above].kind != Kind::Agent)
    });
    let best = open.min_by_key(|(_, span)| {
        (
            span.action != Some(Action::Spawn),
            span.action.is_some(),
            &span.id,
        )
    });
    best.map(|(index, _)| index)
}
