//! Ties later calls and notices to the work that an earlier call left running, or to the task that it made.

use foldhash::HashMap;

use super::failure::FailureKind;
use super::item::Completion;
use crate::model::{Action, Digest, RunBuilder, Span, SpanIndex, Traits};

#[derive(Default)]
pub struct Jobs {
    /// The call that started each, by the id that the producer gave it.
    commands: HashMap<Digest, SpanIndex>,
    tasks: HashMap<Digest, SpanIndex>,
}

impl Jobs {
    pub fn note_start(&mut self, job: Digest, call: SpanIndex, run: &RunBuilder) {
        if !job.is_known()
            || run[call].sequel_of().is_some()
            || run[call].traits.contains(Traits::WAITS)
        {
            return;
        }
        let started = if run[call].action == Some(Action::Plan) {
            &mut self.tasks
        } else {
            &mut self.commands
        };
        started.insert(job, call);
    }

    /// A span that names a job by its id takes that job's words.
    pub fn link(&self, job: Digest, later: SpanIndex, run: &mut RunBuilder) {
        if run[later].action == Some(Action::Plan) {
            if let Some(&task) = self.tasks.get(&job) {
                let change = run[later].preview.split(':').next().unwrap_or_default();
                let words = format!("{change}: {}", run[task].preview);
                run.edit(later).set_preview(&words);
            }
            return;
        }
        let Some(&command) = self.commands.get(&job) else {
            return;
        };
        let of_command = run[command].traits & (Traits::MASKS_STATUS | Traits::ENDS_IN_SEARCH);
        let words = format!("for {}", run[command].preview);
        run.edit(command).remark_mut().sequels.push(later);
        let later = run.edit(later);
        later.remark_mut().sequel_of = Some(command);
        later.traits |= of_command;
        if later.traits.contains(Traits::WAITS) {
            later.traits |= Traits::BOOKKEEPING;
            later.set_preview(&words);
        }
    }
}

/// The line that shows a failure in a command's output so far, which an earlier poll may have had.
pub fn sign_so_far(call: SpanIndex, completion: &Completion, run: &RunBuilder) -> Option<String> {
    let before = |command: SpanIndex| -> &Span {
        let polls = run[command].sequels();
        &run[polls
            .iter()
            .rev()
            .copied()
            .find(|&poll| poll != call)
            .unwrap_or(command)]
    };
    let earlier = run[call]
        .sequel_of()
        .map(before)
        .filter(|before| before.traits.contains(Traits::STILL_RUNS));
    let earlier_sign = earlier
        .map(|earlier| earlier.reason().to_owned())
        .filter(|sign| !sign.is_empty());
    earlier_sign.or_else(|| completion.sign.clone())
}

/// Whether a command's last output says less of its failure than an earlier one did.
pub fn is_silent(completion: &Completion) -> bool {
    completion.failure.as_ref().is_some_and(|failure| {
        matches!(
            failure.kind,
            FailureKind::Exit {
                is_silent: true,
                ..
            }
        )
    })
}
