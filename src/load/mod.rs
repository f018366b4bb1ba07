//! Runs sources through formats into the model, and reads a span's content back for those who ask.
//!
//! [`Loader`] does the work in rounds. A command runs it to the end with [`load`]; the viewer runs it on a thread of
//! its own with [`follow`] and is sent a [`Snapshot`] after each change.

mod content;
mod discover;
mod follow;
mod groups;
mod keep;
mod loader;
mod reading;
mod snapshot;

pub use content::ContentReader;
pub use follow::{Following, follow};
pub use keep::Kept;
pub use loader::{Loader, Request};
pub use snapshot::{Ignored, Progress, Skip, Snapshot};

/// Reads everything as it is now, taking it as final.
pub fn load(request: Request, mut report: impl FnMut(Progress)) -> Snapshot {
    let (wake, woken) = crossbeam_channel::bounded(1);
    let mut loader = Loader::new(
        request,
        true,
        std::sync::Arc::new(move || _ = wake.try_send(())),
    );
    loop {
        let is_last_pass = loader.pipes().iter().all(|pipe| pipe.stopped().is_some());
        loader.poll_pipes();
        while loader.round() {
            report(loader.progress());
        }
        if is_last_pass || woken.recv().is_err() {
            return loader.finish();
        }
    }
}
