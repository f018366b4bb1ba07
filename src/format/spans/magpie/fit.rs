//! Judges how well a step would follow an earlier one in the same run.

use super::step::Task;
use super::{FIRST_STEP, LAST_STEP};

/// The fields count in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fit {
    has_same_task: bool,
    follows_success: bool,
    is_usual_order: bool,
}

/// What is known of a step, or of the last step of a run.
pub struct Candidate<'a> {
    pub name: &'a str,
    pub task: Option<&'a Task>,
    pub has_failed: bool,
}

impl Fit {
    pub const BEST: Fit = Fit {
        has_same_task: true,
        follows_success: true,
        is_usual_order: true,
    };

    /// `None` if the step cannot follow.
    pub fn of(earlier: &Candidate<'_>, step: &Candidate<'_>) -> Option<Fit> {
        if earlier.name == LAST_STEP {
            return None;
        }
        let has_same_task = match earlier.task.zip(step.task) {
            Some((earlier, later)) if !is_same_task(earlier, later) => return None,
            both => both.is_some(),
        };
        let is_usual_order = usually_follows(step.name, earlier.name);
        let opens_flow = matches!(
            step.name,
            "classify" | "execute-task" | "investigate" | "plan"
        );
        let may_follow = is_usual_order || !opens_flow || has_same_task && step.name != "classify";
        may_follow.then_some(Fit {
            has_same_task,
            follows_success: !earlier.has_failed,
            is_usual_order,
        })
    }
}

fn usually_follows(step: &str, before: &str) -> bool {
    let is_early = matches!(before, FIRST_STEP | "classify");
    match step {
        "classify" => before == FIRST_STEP,
        "execute-task" | "investigate" => is_early,
        "plan" => is_early || before == "investigate",
        "write-tests" | "write-regression-test" => before == "plan",
        "implement" => before == "write-tests",
        "implement-fix" => before == "write-regression-test",
        _ => matches!(before, "execute-task" | "implement" | "implement-fix"),
    }
}

fn is_same_task(a: &Task, b: &Task) -> bool {
    let is_start_of = |cut: &Task, whole: &Task| cut.is_cut && whole.text.starts_with(&*cut.text);
    a.text == b.text || is_start_of(a, b) || is_start_of(b, a)
}
