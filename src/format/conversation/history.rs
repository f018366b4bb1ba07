//! The one row that a fork's copied history is folded under.

use crate::model::{Kind, Name, RunBuilder, Span, SpanId, SpanIndex, Time, Timing, Traits};
use crate::text;

pub fn find(run: &RunBuilder) -> Option<SpanIndex> {
    run.find(&SpanId::new(Span::HISTORY))
        .filter(|&row| run[row].is_history())
}

/// Puts a span at the top of the tree under the row.
pub fn fold(span: SpanIndex, run: &mut RunBuilder) {
    let row = find(run).unwrap_or_else(|| {
        // It has no time of its own, and this one puts it first.
        let mut row = Span::new(
            SpanId::new(Span::HISTORY),
            Kind::Event,
            Name::new(Span::HISTORY),
            Time::EPOCH,
        );
        row.timing = Timing::Untimed;
        row.traits |= Traits::INHERITED;
        run.add(row, None)
    });
    if run.parent(span) != Some(row) {
        run.adopt(span, Some(row));
    }
}

/// Marks the spans from an index on as inherited, and folds them.
pub fn inherit_from(first: usize, run: &mut RunBuilder) {
    for span in run.indices_from(first) {
        run.edit(span).traits |= Traits::INHERITED;
        if run.parent(span).is_none() {
            fold(span, run);
        }
    }
}

pub fn label(source: Name, turns: usize, run: &mut RunBuilder) {
    let Some(row) = find(run) else { return };
    let what = if turns == 0 {
        "records".to_owned()
    } else {
        text::counted(turns, "turn")
    };
    let label = if source.is_empty() {
        format!("{what} from another run")
    } else {
        format!("{what} from run {source:.13}")
    };
    if *run[row].preview != label {
        run.edit(row).set_preview(&label);
    }
}
