//! Counts each request once, though it is often several spans that each carry its usage.
//!
//! The innermost counts as the model call, and the others are kept as plain steps without tokens.

use foldhash::{HashMap, HashSet};

use super::attributes::Operation;
use crate::model::{Digest, Duration, Kind, Name, RunBuilder, SpanIndex, Usage};

/// Two instrumentors that see one request agree on its start and end to within this.
const CLOCK_SLACK: Duration = Duration::from_micros(5_000);

/// How many of the requests that start together are compared with each one.
const MOST_COMPARED: usize = 64;

/// A span that says it is a request, or an agent that reports usage.
pub struct Claim {
    pub span: SpanIndex,
    pub operation: Operation,
    /// Its name as what it claims to be, and as a plain step.
    pub name: Name,
    pub plain_name: Name,
    pub usage: Option<Box<Usage>>,
    pub response_id: Option<String>,
    /// The instrumentor that recorded it.
    pub scope: Digest,
}

#[derive(Default)]
struct Verdicts {
    /// Spans that stand for a request which another span counts.
    duplicates: HashSet<SpanIndex>,
    /// Spans whose usage another span has too.
    repeat_usage: HashSet<SpanIndex>,
}

pub fn count_once(claims: &[Claim], run: &mut RunBuilder) {
    let mut verdicts = Verdicts::default();
    verdicts.find_wrappers(claims, run);
    verdicts.find_same_responses(claims, run);
    verdicts.find_second_instrumentors(claims, run);
    for claim in claims {
        verdicts.apply(claim, run);
    }
}

impl Verdicts {
    fn find_wrappers(&mut self, claims: &[Claim], run: &RunBuilder) {
        let operations: HashMap<SpanIndex, Operation> = claims
            .iter()
            .map(|claim| (claim.span, claim.operation))
            .collect();
        for claim in claims {
            let is_alike = |above: &SpanIndex| operations.get(above) == Some(&claim.operation);
            let ancestors = run
                .ancestors(claim.span)
                .take_while(|&above| above != claim.span);
            if !claim.operation.is_request() {
                if ancestors.into_iter().any(|above| is_alike(&above)) {
                    self.repeat_usage.insert(claim.span);
                }
                continue;
            }
            // A tool or an agent under a request makes requests of its own.
            let around =
                ancestors.take_while(|&above| !matches!(run[above].kind, Kind::Tool | Kind::Agent));
            for wrapper in around.filter(is_alike) {
                self.duplicates.insert(wrapper);
                if claim.has_tokens() {
                    self.repeat_usage.insert(wrapper);
                }
            }
        }
    }

    fn find_same_responses(&mut self, claims: &[Claim], run: &RunBuilder) {
        let mut named: Vec<&Claim> = self
            .standing(claims)
            .filter(|claim| claim.response_id.is_some())
            .collect();
        named.sort_by_key(|claim| (&claim.response_id, run.parent(claim.span), claim.rank(run)));
        for pair in named.windows(2) {
            if pair[0].response_id == pair[1].response_id
                && run.parent(pair[0].span) == run.parent(pair[1].span)
            {
                self.discard(pair[1]);
            }
        }
    }

    fn find_second_instrumentors(&mut self, claims: &[Claim], run: &RunBuilder) {
        let mut requests: Vec<&Claim> = self.standing(claims).collect();
        requests.sort_by_key(|claim| (run[claim.span].start, &run[claim.span].id));
        let mut paired = HashSet::default();
        for (place, first) in requests.iter().enumerate() {
            if paired.contains(&first.span) {
                continue;
            }
            let starts_with_it =
                |other: &&&Claim| run[other.span].start - run[first.span].start <= CLOCK_SLACK;
            let mut others = requests[place + 1..]
                .iter()
                .take(MOST_COMPARED)
                .take_while(starts_with_it);
            if let Some(second) = others
                .find(|other| !paired.contains(&other.span) && first.is_seen_again_in(other, run))
            {
                paired.insert(second.span);
                self.discard(if first.rank(run) <= second.rank(run) {
                    second
                } else {
                    first
                });
            }
        }
    }

    fn standing<'c>(&self, claims: &'c [Claim]) -> impl Iterator<Item = &'c Claim> {
        claims
            .iter()
            .filter(|claim| claim.operation.is_request() && !self.duplicates.contains(&claim.span))
    }

    fn discard(&mut self, claim: &Claim) {
        self.duplicates.insert(claim.span);
        self.repeat_usage.insert(claim.span);
    }

    fn apply(&self, claim: &Claim, run: &mut RunBuilder) {
        let is_duplicate = self.duplicates.contains(&claim.span);
        let kind = if is_duplicate {
            Kind::Step
        } else {
            claim.operation.kind()
        };
        let usage = claim
            .usage
            .as_ref()
            .filter(|_| !self.repeat_usage.contains(&claim.span));
        if run[claim.span].kind != kind || run[claim.span].usage.as_ref() != usage {
            let span = run.edit(claim.span);
            span.kind = kind;
            span.name = if is_duplicate {
                claim.plain_name
            } else {
                claim.name
            };
            span.usage = usage.cloned();
        }
    }
}

impl Claim {
    fn has_tokens(&self) -> bool {
        self.usage
            .as_ref()
            .is_some_and(|usage| usage.tokens.is_known())
    }

    fn model(&self) -> &str {
        self.usage.as_ref().map_or("", |usage| usage.model.as_str())
    }

    /// Of two spans for one request, the lesser is the call: the one with tokens, and then with messages.
    fn rank<'r>(&self, run: &'r RunBuilder) -> impl Ord + use<'r> {
        let span = &run[self.span];
        (
            !self.has_tokens(),
            !span.input.is_known(),
            span.start,
            &span.id,
        )
    }

    /// Spans of one scope are parallel requests, however alike they are.
    fn is_seen_again_in(&self, other: &Claim, run: &RunBuilder) -> bool {
        let names_other_response = self.response_id.is_some()
            && other.response_id.is_some()
            && self.response_id != other.response_id;
        let is_same_model =
            self.model().starts_with(other.model()) || other.model().starts_with(self.model());
        let ends_together = (run[self.span].end - run[other.span].end).abs() <= CLOCK_SLACK;
        self.operation == other.operation
            && self.scope != other.scope
            && is_same_model
            && ends_together
            && !names_other_response
    }
}
