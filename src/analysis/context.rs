//! What filled a run's context, and what each step cost by being read again, from the recorded usage.
//!
//! Each agent has a context of its own. What a call reads beyond the call before it is shared among the results that
//! came between them, by their size. Every token that a call reads belongs to one span, so the shares add up.

use foldhash::HashMap;

use crate::model::{Kind, Name, Rule, Run, Span, SpanIndex, TokenKind, Tokens, Traits};

/// A smaller context is not worth a word when it is cached again.
const SMALLEST_REBUILD: u64 = 5_000;

#[derive(Debug, Default)]
pub struct ContextUse {
    /// The most costly first.
    pub steps: Vec<ContextStep>,
    /// The calls of the agent that read most, in order.
    pub readings: Vec<Reading>,
    pub agents: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ContextStep {
    pub span: SpanIndex,
    /// What it put into the context.
    pub added: u64,
    /// That, over every model call that read it.
    pub carried: u64,
    /// It stands for all that was in the context at a first call: instructions, tools, and a prompt or a summary.
    pub is_base: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub tokens: u64,
    pub follows_compaction: bool,
    pub rebuilds_cache: bool,
}

/// What has come to an agent since its last call.
#[derive(Default)]
struct Arrivals {
    results: Vec<SpanIndex>,
    prompt: Option<SpanIndex>,
    compaction: Option<SpanIndex>,
}

/// One agent's context, for one model.
#[derive(Default)]
struct Context {
    /// Oldest first.
    layers: Vec<Layer>,
    readings: Vec<Reading>,
    last_call: Option<SpanIndex>,
}

struct Layer {
    span: SpanIndex,
    tokens: u64,
    /// The number of calls before the first that read it.
    since: usize,
}

#[derive(Default)]
struct Steps(HashMap<SpanIndex, ContextStep>);

impl ContextUse {
    pub fn of(run: &Run) -> ContextUse {
        let mut steps = Steps::default();
        let mut arrivals: HashMap<Option<SpanIndex>, Arrivals> = HashMap::default();
        let mut contexts: HashMap<(Option<SpanIndex>, Name), Context> = HashMap::default();
        let mut agents: Vec<SpanIndex> = Vec::new();
        for (row, index) in run.tree.iter().enumerate() {
            let span = &run[index];
            while agents.pop_if(|agent| run.tree.end(*agent) <= row).is_some() {}
            if span.kind == Kind::Agent {
                agents.push(index);
            }
            if span.is_inherited() {
                continue;
            }
            let agent = agents.last().copied();
            let arrived = arrivals.entry(agent).or_default();
            let input = run.totals.share_of(span).get(TokenKind::Input).unwrap_or(0);
            if input > 0 && span.traits.contains(Traits::BOOKKEEPING) {
                // A total that no single call accounts for says nothing of the size of a context.
                steps.of(index).added = input;
                steps.of(index).carried = input;
            } else if input > 0 {
                let context = contexts.entry((agent, span.model())).or_default();
                context.read(run, index, input, &std::mem::take(arrived), &mut steps);
            } else {
                arrived.note(index, span);
            }
        }
        let mut readings = Vec::new();
        let sum = |readings: &[Reading]| {
            readings
                .iter()
                .map(|reading| u128::from(reading.tokens))
                .sum::<u128>()
        };
        let mut ordered: Vec<Context> = contexts.into_values().collect();
        ordered.sort_by_key(|context| context.last_call);
        let agents = ordered.len();
        for mut context in ordered {
            context.drop_newest(u64::MAX, &mut steps);
            if sum(&context.readings) > sum(&readings) {
                readings = context.readings;
            }
        }
        let mut steps: Vec<ContextStep> = steps.0.into_values().collect();
        steps.sort_by_key(|step| (std::cmp::Reverse(step.carried), run.tree.row(step.span)));
        ContextUse {
            steps,
            readings,
            agents,
        }
    }
}

impl Arrivals {
    fn note(&mut self, index: SpanIndex, span: &Span) {
        match span.kind {
            Kind::Tool => self.results.push(index),
            Kind::Turn | Kind::Agent => self.prompt = Some(index),
            _ if span.rule() == Some(Rule::Compaction) => self.compaction = Some(index),
            _ => {}
        }
    }
}

impl Context {
    fn read(
        &mut self,
        run: &Run,
        call: SpanIndex,
        input: u64,
        arrived: &Arrivals,
        steps: &mut Steps,
    ) {
        let before = self.readings.last().map_or(0, |reading| reading.tokens);
        let follows_compaction =
            input < before && (arrived.compaction.is_some() || input < before / 2);
        match self.last_call.filter(|_| !follows_compaction) {
            None => {
                self.drop_newest(u64::MAX, steps);
                let base = arrived.compaction.or(arrived.prompt).unwrap_or(call);
                self.add(base, input, steps);
                steps.of(base).is_base = true;
            }
            Some(_) if input < before => self.drop_newest(before - input, steps),
            Some(last_call) => self.share(run, input - before, last_call, arrived, steps),
        }
        let rebuilds_cache = self
            .last_call
            .is_some_and(|last| rebuilt_tokens(run[last].tokens(), run[call].tokens()).is_some());
        self.readings.push(Reading {
            tokens: input,
            follows_compaction,
            rebuilds_cache,
        });
        self.last_call = Some(call);
    }

    fn share(
        &mut self,
        run: &Run,
        growth: u64,
        last_call: SpanIndex,
        arrived: &Arrivals,
        steps: &mut Steps,
    ) {
        if arrived.results.is_empty() {
            let answer = run[last_call]
                .tokens()
                .get(TokenKind::Output)
                .unwrap_or(0)
                .min(growth);
            self.add(last_call, answer, steps);
            return self.add(arrived.prompt.unwrap_or(last_call), growth - answer, steps);
        }
        let size = |result: SpanIndex| u128::from(run[result].output_size) + 1;
        let mut size_left: u128 = arrived.results.iter().copied().map(size).sum();
        let mut growth_left = growth;
        for &result in &arrived.results {
            let share = (u128::from(growth_left) * size(result) / size_left) as u64;
            self.add(run.origin_of(result), share, steps);
            growth_left -= share;
            size_left -= size(result);
        }
    }

    fn add(&mut self, span: SpanIndex, tokens: u64, steps: &mut Steps) {
        if tokens > 0 {
            let step = steps.of(span);
            step.added = step.added.saturating_add(tokens);
            self.layers.push(Layer {
                span,
                tokens,
                since: self.readings.len(),
            });
        }
    }

    /// Nothing records what a client drops, so it is taken to be what came last.
    fn drop_newest(&mut self, mut tokens: u64, steps: &mut Steps) {
        while tokens > 0
            && let Some(layer) = self.layers.last_mut()
        {
            let dropped = layer.tokens.min(tokens);
            let step = steps.of(layer.span);
            step.carried = step
                .carried
                .saturating_add(dropped.saturating_mul((self.readings.len() - layer.since) as u64));
            layer.tokens -= dropped;
            tokens -= dropped;
            self.layers.pop_if(|layer| layer.tokens == 0);
        }
    }
}

impl Steps {
    fn of(&mut self, span: SpanIndex) -> &mut ContextStep {
        self.0.entry(span).or_insert(ContextStep {
            span,
            added: 0,
            carried: 0,
            is_base: false,
        })
    }
}

/// The tokens of the earlier call's context that the later one did not find in the cache, if that is most of them.
pub fn rebuilt_tokens(earlier: Tokens, later: Tokens) -> Option<u64> {
    let context = earlier.get(TokenKind::Input)?;
    let cached = earlier
        .get(TokenKind::CacheRead)?
        .saturating_add(earlier.get(TokenKind::CacheWrite).unwrap_or(0));
    let input = later.get(TokenKind::Input)?;
    let missed = cached
        .min(input)
        .saturating_sub(later.get(TokenKind::CacheRead)?);
    // A context that has shrunk was compacted, and its content is new.
    (input >= context - context / 10 && missed > context / 2 && missed >= SMALLEST_REBUILD)
        .then_some(missed)
}
