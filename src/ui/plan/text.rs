//! The jobs that make the text of the detail pane and of the conversation.

use std::sync::Arc;

use super::{Planner, version_of};
use crate::analysis::{Report, Sides, tasks};
use crate::document::{Envelope, Narrator};
use crate::model::Moment;
use crate::ui::jobs::{Lane, Reply};
use crate::ui::layout::View;
use crate::ui::passage::Passage;
use crate::ui::state::Subject;

impl Planner<'_> {
    pub(super) fn detail(&mut self) {
        let state = self.state;
        let Some(Subject { run, span }) = state
            .subject()
            .filter(|_| !matches!(state.view, View::Conversation | View::RunTable))
        else {
            return self.jobs.rest(Lane::Detail);
        };
        let is_raw = state.detail.is_raw;
        let pair = state.selected_pair().filter(|_| !is_raw);
        let change = state.selected_change().filter(|_| !is_raw);
        let report = state.findings.of(run);
        let query = state.marked_query();
        let envelope = if state.detail.shows_fields {
            Envelope::Unfolded
        } else {
            Envelope::Folded
        };
        let subject = (
            run.key,
            span.map(|span| &run[span].id),
            is_raw,
            pair.is_some(),
            change,
            query.map(|query| &query.text),
        );
        let version = (
            detail_version(
                Subject { run, span },
                report.map(|report| &**report),
                state.moment(),
            ),
            envelope,
            change.map(|_| run.revision()),
            // The overview of a failed run is also about the other runs of its task.
            (span.is_none() && tasks::went_well(run) == Some(false))
                .then_some((self.snapshot.runs.len(), self.snapshot.is_caught_up)),
        );
        let Some(job) = self.jobs.due(Lane::Detail, subject, version) else {
            return;
        };
        let run = Arc::clone(run);
        let describer = state.describer(report.cloned());
        let reader = state.reader();
        let diff = state.diff.clone();
        let changes = state.changes.clone();
        let query = query.cloned();
        job.start(move |running| {
            let document = if let Some((diff, pair)) = diff.zip(pair) {
                diff.explain(
                    pair,
                    diff.contents(
                        pair,
                        &mut Sides {
                            a: reader(),
                            b: reader(),
                        },
                    ),
                )
            } else if let Some((changes, row)) = changes.zip(change) {
                describer.edits(&run, changes.value().edits_of(&row), &mut reader())
            } else if is_raw {
                describer.raw(&run, span, &mut reader())
            } else {
                describer.describe(&run, span, envelope, query.as_ref(), &mut reader())
            };
            if running.is_refresh {
                return Reply::GrownDocument(document);
            }
            let first_match = query.and_then(|query| query.next_in(&document, 0));
            Reply::NewDocument {
                document,
                first_match,
            }
        });
    }

    pub(super) fn conversation(&mut self) {
        let state = self.state;
        let Some(run) = state
            .open_run()
            .filter(|_| state.view == View::Conversation)
        else {
            return self.jobs.rest(Lane::Conversation);
        };
        let reach = state.passage_reach();
        let Some(job) = self.jobs.due(
            Lane::Conversation,
            (run.epoch, state.conversation.request),
            (version_of(run), reach),
        ) else {
            return;
        };
        let wanted = state.conversation.wanted(run);
        let run = Arc::clone(run);
        let reader = state.reader();
        let zone = state.settings.zone.clone();
        job.start(move |_| {
            let mut narrator = Narrator {
                run: &run,
                reader: reader(),
                zone: &zone,
            };
            Reply::Passage(Passage::around(
                &run,
                wanted.row,
                reach,
                &wanted.opened,
                &mut narrator,
            ))
        });
    }

    pub(super) fn colours(&mut self) {
        let document = &self.state.detail.document;
        if !self.state.settings.theme.has_colour || !document.lacks_colours() {
            return self.jobs.rest(Lane::Colours);
        }
        if let Some(job) = self.jobs.due(Lane::Colours, Arc::as_ptr(document), ()) {
            let document = Arc::clone(document);
            job.start(move |running| {
                document.add_colours(running.is_cancelled);
                Reply::Nothing
            });
        }
    }
}

/// All that the detail of a span, or of a run as a whole, depends on.
fn detail_version<'a>(
    subject: Subject<'a>,
    report: Option<&Report>,
    moment: Moment,
) -> impl std::hash::Hash + use<'a> {
    let run = subject.run;
    let depends_on_others = subject.span.is_none_or(|span| run.tree.has_children(span));
    let own = subject.span.map(|span| {
        (
            &run[span].records,
            run[span].status_name(),
            &run.ending(span).records,
        )
    });
    let findings = report.map(|report| match subject.span {
        Some(span) => report
            .about(span)
            .iter()
            .map(|finding| finding.spans.len() + usize::from(report.is_recovered(finding)))
            .sum(),
        None => report.len() + report.unresolved_failures(),
    });
    (
        run.epoch,
        depends_on_others.then(|| run.revision()),
        own,
        findings,
        run.status(moment).name(),
    )
}
