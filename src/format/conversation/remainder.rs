//! Makes a run add up to the totals that its producer gives, where its calls show less.
//!
//! The calls keep their own figures. What the totals have beyond them goes to a span of its own for each model, which
//! has no row.

use super::item::ModelTotal;
use crate::model::{
    Cost, Coverage, Kind, Name, Position, RunBuilder, Span, SpanId, SpanIndex, Time, Timing,
    TokenKind, Tokens, Traits, Usage,
};

pub struct ReportedTotals {
    pub by_model: Vec<ModelTotal>,
    pub record: Position,
    /// The spans that there were when the totals were given.
    pub covered: usize,
}

impl ReportedTotals {
    pub fn apply(&self, run: &mut RunBuilder) {
        let calls: Vec<SpanIndex> = run
            .indices_from(0)
            .take(self.covered)
            .filter(|&span| run[span].is_model_call())
            .collect();
        let is_listed = |&call: &SpanIndex| {
            self.by_model
                .iter()
                .any(|total| total.model == run[call].model())
        };
        let totals = if calls.iter().all(is_listed) {
            self.by_model.clone()
        } else {
            vec![self.lump(&calls, run)]
        };
        for (number, total) in totals.iter().enumerate() {
            let own: Vec<SpanIndex> = calls
                .iter()
                .copied()
                .filter(|&call| totals.len() == 1 || run[call].model() == total.model)
                .collect();
            let usage = remainder(total, &own, run);
            let coverage = match (usage.cost, usage.tokens.is_known()) {
                (Some(_), _) => Coverage::CostInTotal,
                (None, true) => Coverage::TokensInTotal,
                (None, false) => Coverage::Alone,
            };
            for call in own {
                if run[call]
                    .usage
                    .as_ref()
                    .is_none_or(|usage| usage.coverage != coverage)
                {
                    run.edit(call).usage_mut().coverage = coverage;
                }
            }
            self.keep(
                number,
                Some(usage).filter(|_| coverage != Coverage::Alone),
                run,
            );
        }
        // Earlier totals may have named more models.
        for number in totals.len().. {
            let Some(span) = run.find(&id_of(number)) else {
                break;
            };
            run.edit(span).usage = None;
        }
    }

    /// One total for all, where the totals name their models otherwise than the calls do.
    fn lump(&self, calls: &[SpanIndex], run: &RunBuilder) -> ModelTotal {
        let mut lump = ModelTotal::default();
        for total in &self.by_model {
            lump.tokens = lump.tokens.plus(total.tokens);
            lump.cost = Cost::sum(lump.cost, total.cost);
            lump.has_doubtful_output |= total.has_doubtful_output;
        }
        let first_model = calls
            .first()
            .map(|&call| run[call].model())
            .unwrap_or_default();
        if self.by_model.len() == 1 && calls.iter().all(|&call| run[call].model() == first_model) {
            lump.model = first_model.or(self.by_model[0].model.as_str());
        }
        lump
    }

    fn keep(&self, number: usize, usage: Option<Usage>, run: &mut RunBuilder) {
        let known = run.find(&id_of(number));
        if known.is_none() && usage.is_none() {
            return;
        }
        let span = known.unwrap_or_else(|| {
            let mut span = Span::new(id_of(number), Kind::Event, Name::new("usage"), Time::EPOCH);
            span.timing = Timing::Untimed;
            span.traits |= Traits::BOOKKEEPING;
            span.set_preview("in the run's totals, and in no recorded call");
            span.records.push(self.record);
            run.add(span, None)
        });
        run.edit(span).usage = usage.map(Box::new);
    }
}

fn id_of(number: usize) -> SpanId {
    SpanId::new(format!("usage-{number}"))
}

fn remainder(total: &ModelTotal, calls: &[SpanIndex], run: &RunBuilder) -> Usage {
    let shown = calls
        .iter()
        .fold(Tokens::default(), |sum, &call| sum.plus(run[call].tokens()));
    let mut whole = total.tokens;
    if total.has_doubtful_output
        && let Some(output) = shown.get(TokenKind::Output)
    {
        whole = Tokens::new(whole.get(TokenKind::Input), Some(output), None).or(whole);
    }
    let own_costs: Option<Vec<Cost>> = calls
        .iter()
        .map(|&call| run[call].usage.as_ref()?.cost)
        .collect();
    let sum_of_own = own_costs.map(|costs| costs.into_iter().fold(Cost::default(), Cost::plus));
    let is_shown = |cost: &Cost| {
        sum_of_own
            .is_some_and(|sum| !calls.is_empty() && (sum.dollars() - cost.dollars()).abs() < 1e-6)
    };
    Usage {
        model: total.model,
        tokens: Tokens::from_fn(|kind| {
            let rest = whole
                .get(kind)?
                .saturating_sub(shown.get(kind).unwrap_or(0));
            // Calls that know only their output have no total, so the whole of that is here. It is no sum of its parts.
            let is_all_shown = kind == TokenKind::Output && rest == 0 && shown.total().is_none();
            (!is_all_shown).then_some(rest)
        }),
        cost: total.cost.filter(|cost| !is_shown(cost)),
        hour_cache_write: 0,
        coverage: Coverage::Remainder,
    }
}
