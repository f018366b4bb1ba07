//! The notes: what is worth knowing of a run, and is no fault.

use super::repeats::MOST_EVIDENCE;
use super::wording::sentence;
use crate::analysis::context::rebuilt_tokens;
use crate::model::{Aim, Finding, Rule, Run, SpanIndex};
use crate::text;

/// Watches one agent's spans go by.
#[derive(Clone, Default)]
pub struct Notes {
    last_model_call: Option<SpanIndex>,
    last_interruption: Option<SpanIndex>,
    /// The first retries of the request that is being retried, and how many there are.
    retries: Vec<SpanIndex>,
    retry_count: usize,
}

impl Notes {
    pub fn push(&mut self, run: &Run, index: SpanIndex, findings: &mut Vec<Finding>) {
        let span = &run[index];
        match span.rule() {
            Some(Rule::ApiRetry) => return self.add_retry(index),
            Some(Rule::Interrupted) => self.add_interruption(run, index, findings),
            Some(Rule::Compaction) => findings.push(compaction(run, index)),
            _ => {}
        }
        self.finish(run, findings);
        if span.is_model_call() && span.tokens().is_known() {
            findings.extend(
                self.last_model_call
                    .and_then(|earlier| cache_rebuild(run, earlier, index)),
            );
            self.last_model_call = Some(index);
        }
        let has_run = !span.failed() || span.is_fault();
        if let Some(program) = span
            .programs
            .iter()
            .find(|program| program.aim == Aim::Destroy && has_run)
        {
            findings.push(Finding::at(
                index,
                Rule::DestructiveCommand,
                format!("`{}` can lose work.", program.scope),
            ));
        }
    }

    /// Reports the retries that are still going on.
    pub fn finish(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        let retries = std::mem::take(&mut self.retries);
        if let Some(&first) = retries.first() {
            let times = text::counted(std::mem::take(&mut self.retry_count), "time");
            let reason = run[first].reason();
            let reason = reason
                .rsplit_once(", retry ")
                .map_or(reason, |(error, _)| error);
            let message = sentence(&format!(
                "A request to the model was retried {times}: {reason}"
            ));
            findings.push(Finding::new(Rule::ApiRetry, message, retries));
        }
    }

    fn add_retry(&mut self, retry: SpanIndex) {
        self.retry_count += 1;
        if self.retries.len() < MOST_EVIDENCE {
            self.retries.push(retry);
        }
    }

    fn add_interruption(&mut self, run: &Run, index: SpanIndex, findings: &mut Vec<Finding>) {
        let turn = run.tree.parent(index);
        if self
            .last_interruption
            .replace(index)
            .is_some_and(|last| run.tree.parent(last) == turn)
        {
            return;
        }
        let prompt = turn
            .map(|turn| text::line(&run[turn].preview, 60))
            .unwrap_or_default();
        let message = if prompt.is_empty() {
            "The turn was interrupted.".to_owned()
        } else {
            format!("The turn “{prompt}” was interrupted.")
        };
        findings.push(Finding::at(index, Rule::Interrupted, message));
    }
}

fn compaction(run: &Run, index: SpanIndex) -> Finding {
    let size = Some(run[index].reason())
        .filter(|words| words.starts_with("from ") && words.ends_with(" tokens"));
    let message = format!(
        "The context was compacted{}{}.",
        if size.is_some() { " " } else { "" },
        size.unwrap_or_default()
    );
    Finding::at(index, Rule::Compaction, message)
}

fn cache_rebuild(run: &Run, earlier: SpanIndex, later: SpanIndex) -> Option<Finding> {
    let tokens = rebuilt_tokens(run[earlier].tokens(), run[later].tokens())?;
    let occasion = if run[earlier].model() == run[later].model() {
        format!(
            "{} after the call before it",
            run[later].end - run[earlier].end
        )
    } else {
        "after a change of model".to_owned()
    };
    let message = format!(
        "A call paid again for {} tokens that had been cached, {occasion}.",
        text::compact(tokens)
    );
    Some(Finding::at(later, Rule::CacheRebuilt, message))
}
