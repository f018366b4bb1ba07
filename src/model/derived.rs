//! Keeps what was worked out from one copy of a run from being used with a copy that it does not fit.

use std::sync::Arc;

use super::Run;

/// A value that holds span indices, with the copy of the run that they come from.
///
/// Threads work on copies of different ages. An index holds in its own copy and in later ones, and in no other, so
/// the value is only given out for those.
#[derive(Debug)]
pub struct Derived<T> {
    run: Arc<Run>,
    value: Arc<T>,
}

impl<T> Derived<T> {
    pub fn new(run: &Arc<Run>, value: T) -> Derived<T> {
        Derived {
            run: Arc::clone(run),
            value: Arc::new(value),
        }
    }

    pub fn for_run(&self, run: &Run) -> Option<&Arc<T>> {
        run.continues(&self.run).then_some(&self.value)
    }

    /// The copy of the run that it was worked out from.
    pub fn run(&self) -> &Arc<Run> {
        &self.run
    }

    /// The value, whose indices are those of [`Derived::run`].
    pub fn value(&self) -> &Arc<T> {
        &self.value
    }
}

impl<T> Clone for Derived<T> {
    fn clone(&self) -> Self {
        Derived {
            run: Arc::clone(&self.run),
            value: Arc::clone(&self.value),
        }
    }
}
