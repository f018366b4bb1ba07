//! Counts each request once, though it is often several spans that each carry its usage.
//!
//! The innermost counts as the model call, and the others are kept as plain steps without tokens. A new span has only
//! its neighbours judged again: those above it, those with its response, and those that start with it.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::otel::Operation;
use crate::model::{Digest, Duration, Kind, Name, RunBuilder, SpanId, SpanIndex, Time, Usage};

/// Two instrumentors that see one request agree on its start and end to within this.
const CLOCK_SLACK: Duration = Duration::from_micros(5_000);

/// How many of the requests that start together are compared with each one.
const MOST_COMPARED: usize = 64;

/// A span that says it is a request, or an agent that reports usage.
pub struct UsageClaim {
    pub operation: Operation,
    /// Its name as what it says it is, and as a plain step.
    pub name: Name,
    pub plain_name: Name,
    pub usage: Option<Box<Usage>>,
    pub response: Digest,
    pub parent: Option<SpanId>,
    /// The instrumentor that recorded it.
    pub scope: Digest,
    pub verdict: Verdict,
}

#[derive(Clone, Copy, Default)]
pub struct Verdict {
    /// A request of its kind lies under it.
    is_wrapper: bool,
    /// A span above or under it has its usage too.
    repeats_usage: bool,
    /// A span beside it is the same request.
    twin: Option<Twin>,
}

#[derive(Clone, Copy, PartialEq)]
enum Twin {
    ByResponse,
    ByTimes,
}

#[derive(Default)]
pub struct Requests {
    claims: HashMap<SpanIndex, UsageClaim>,
    /// The id that each span without a parent waits for, and the claims at or under those spans.
    missing_parents: HashMap<SpanIndex, SpanId>,
    waiting: HashMap<SpanId, Vec<SpanIndex>>,
    by_response: HashMap<Digest, Vec<SpanIndex>>,
    by_start: BTreeSet<(Time, SpanIndex)>,
    scopes: HashSet<Digest>,
    /// The claims that are new, or have new spans above them.
    moved: Vec<SpanIndex>,
}

impl Requests {
    /// Takes note of any span, once it has been added to the run.
    pub fn note_span(&mut self, span: SpanIndex, parent: Option<&SpanId>, run: &RunBuilder) {
        if let Some(parent) = parent.filter(|_| run.parent(span).is_none()) {
            self.missing_parents.insert(span, parent.clone());
        }
        self.moved
            .extend(self.waiting.remove(&run[span].id).unwrap_or_default());
    }

    /// A later claim for the same span keeps what has been found out about the earlier one.
    pub fn add(&mut self, span: SpanIndex, mut claim: UsageClaim, run: &RunBuilder) {
        if let Some(earlier) = self.claims.get(&span) {
            claim.verdict = earlier.verdict;
        }
        if claim.operation.is_request() {
            self.by_start.insert((run[span].start, span));
            self.scopes.insert(claim.scope);
        }
        if let Some(key) = claim.response_key() {
            self.by_response.entry(key).or_default().push(span);
        }
        self.claims.insert(span, claim);
        self.moved.push(span);
    }

    pub fn count_once(&mut self, run: &mut RunBuilder) {
        let mut touched = HashSet::default();
        for span in std::mem::take(&mut self.moved) {
            touched.insert(span);
            touched.extend(self.look_above(span, run));
        }
        let responses: HashSet<Digest> = touched
            .iter()
            .filter_map(|span| self.claims[span].response_key())
            .collect();
        for response in responses {
            touched.extend(self.judge_response(response, run));
        }
        if self.scopes.len() > 1 {
            let mut judged = HashSet::default();
            for &span in &touched {
                if !judged.contains(&span) {
                    judged.extend(self.judge_neighbours(span, run));
                }
            }
            touched.extend(judged);
        }
        for span in touched {
            self.claims[&span].apply(span, run);
        }
    }

    /// Finds what the span repeats, or is repeated by. Returns the wrappers that it has found.
    fn look_above(&mut self, span: SpanIndex, run: &RunBuilder) -> Vec<SpanIndex> {
        let top = run.ancestors(span).last().unwrap_or(span);
        if let Some(missing) = self
            .missing_parents
            .get(&top)
            .filter(|_| run.parent(top).is_none())
        {
            self.waiting.entry(missing.clone()).or_default().push(span);
        }

        let operation = self.claims[&span].operation;
        let has_tokens = self.claims[&span].has_tokens();
        // A tool or an agent under a request makes requests of its own.
        let may_wrap = |&above: &SpanIndex| {
            !operation.is_request() || !matches!(run[above].kind, Kind::Tool | Kind::Agent)
        };
        let is_alike = |above: &SpanIndex| {
            self.claims
                .get(above)
                .is_some_and(|claim| claim.operation == operation)
        };
        let alike: Vec<SpanIndex> = run
            .ancestors(span)
            .take_while(|&above| above != span)
            .take_while(may_wrap)
            .filter(is_alike)
            .collect();
        if !operation.is_request() {
            self.change_verdict(span, |verdict| verdict.repeats_usage = !alike.is_empty());
            return Vec::new();
        }
        for &wrapper in &alike {
            self.change_verdict(wrapper, |verdict| {
                verdict.is_wrapper = true;
                verdict.repeats_usage |= has_tokens;
            });
        }
        alike
    }

    /// Of siblings with one response, all but the best are twins. Returns them all.
    fn judge_response(&mut self, response: Digest, run: &RunBuilder) -> Vec<SpanIndex> {
        let siblings = self.by_response[&response].clone();
        let is_candidate = |span: &SpanIndex| !self.claims[span].verdict.is_wrapper;
        let candidates: Vec<SpanIndex> = siblings.iter().copied().filter(is_candidate).collect();
        let best = candidates
            .iter()
            .copied()
            .min_by_key(|&span| self.rank(span, run));
        for &span in &siblings {
            self.change_verdict(span, |verdict| {
                verdict.twin =
                    (!verdict.is_wrapper && Some(span) != best).then_some(Twin::ByResponse);
            });
        }
        siblings
    }

    /// Pairs the requests of different instrumentors that start with this one. Returns all that it has looked at.
    fn judge_neighbours(&mut self, span: SpanIndex, run: &RunBuilder) -> Vec<SpanIndex> {
        let neighbours = self.starting_with(run[span].start);
        for &neighbour in &neighbours {
            self.change_verdict(neighbour, |verdict| {
                verdict.twin = verdict.twin.filter(|&twin| twin != Twin::ByTimes);
            });
        }
        let mut requests: Vec<SpanIndex> = neighbours
            .iter()
            .copied()
            .filter(|span| !self.claims[span].is_duplicate())
            .collect();
        requests.sort_by_key(|&span| (run[span].start, &run[span].id));

        let mut paired = HashSet::default();
        for (place, &first) in requests.iter().enumerate() {
            let mut others = requests[place + 1..].iter().take(MOST_COMPARED);
            let is_partner = |other: &&SpanIndex| {
                !paired.contains(*other) && self.are_one_request(first, **other, run)
            };
            if !paired.contains(&first)
                && let Some(&second) = others.find(is_partner)
            {
                paired.insert(second);
                let worse = if self.rank(first, run) <= self.rank(second, run) {
                    second
                } else {
                    first
                };
                self.change_verdict(worse, |verdict| verdict.twin = Some(Twin::ByTimes));
            }
        }
        neighbours
    }

    /// The requests around a time, up to the first gap on each side that no pair can bridge.
    fn starting_with(&self, time: Time) -> Vec<SpanIndex> {
        let middle = (time, SpanIndex::FIRST);
        let mut spans = until_gap(time, self.by_start.range(..middle).rev());
        spans.extend(until_gap(time, self.by_start.range(middle..)));
        spans
    }

    /// Spans of one scope are parallel requests, however alike they are.
    fn are_one_request(&self, first: SpanIndex, second: SpanIndex, run: &RunBuilder) -> bool {
        let a = &self.claims[&first];
        let b = &self.claims[&second];
        let have_other_responses =
            a.response.is_known() && b.response.is_known() && a.response != b.response;
        let have_one_model = a.model().starts_with(b.model()) || b.model().starts_with(a.model());
        let start_together = (run[first].start - run[second].start).abs() <= CLOCK_SLACK;
        let end_together = (run[first].end - run[second].end).abs() <= CLOCK_SLACK;
        a.operation == b.operation
            && a.scope != b.scope
            && have_one_model
            && start_together
            && end_together
            && !have_other_responses
    }

    /// Of two spans for one request, the lesser is the call: the one with tokens, and then with messages.
    fn rank<'r>(&self, index: SpanIndex, run: &'r RunBuilder) -> impl Ord + use<'r> {
        let span = &run[index];
        (
            !self.claims[&index].has_tokens(),
            !span.input.is_known(),
            span.start,
            &span.id,
        )
    }

    fn change_verdict(&mut self, span: SpanIndex, change: impl FnOnce(&mut Verdict)) {
        if let Some(claim) = self.claims.get_mut(&span) {
            change(&mut claim.verdict);
        }
    }
}

fn until_gap<'a>(
    mut reached: Time,
    starts: impl Iterator<Item = &'a (Time, SpanIndex)>,
) -> Vec<SpanIndex> {
    let mut spans = Vec::new();
    for &(start, span) in starts {
        if (start - reached).abs() > CLOCK_SLACK {
            break;
        }
        reached = start;
        spans.push(span);
    }
    spans
}

impl UsageClaim {
    fn has_tokens(&self) -> bool {
        self.usage
            .as_ref()
            .is_some_and(|usage| usage.tokens.is_known())
    }

    fn model(&self) -> &str {
        self.usage.as_ref().map_or("", |usage| usage.model.as_str())
    }

    /// The same for siblings that have one response.
    fn response_key(&self) -> Option<Digest> {
        let parent = Digest::of(self.parent.as_ref().map_or("", SpanId::as_str));
        self.response.is_known().then(|| self.response.then(parent))
    }

    fn is_duplicate(&self) -> bool {
        self.verdict.is_wrapper || self.verdict.twin.is_some()
    }

    fn apply(&self, index: SpanIndex, run: &mut RunBuilder) {
        let kind = if self.is_duplicate() {
            Kind::Step
        } else {
            self.operation.kind()
        };
        let keeps_usage = !self.verdict.repeats_usage && self.verdict.twin.is_none();
        let usage = self.usage.as_ref().filter(|_| keeps_usage);
        if run[index].kind != kind || run[index].usage.as_ref() != usage {
            let span = run.edit(index);
            span.kind = kind;
            span.name = if self.is_duplicate() {
                self.plain_name
            } else {
                self.name
            };
            span.usage = usage.cloned();
        }
    }
}
