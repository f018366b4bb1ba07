//! Runs sources through formats into the model, and reads a span's content back for those who ask.
//!
//! [`Loader`] does the work in rounds. A command runs it to the end with [`load`]; the viewer runs it on a thread of
//! its own with [`follow`] and is sent a [`Snapshot`] after each change.

mod content;
mod decode;
mod follow;
mod glimpse;
mod groups;
mod inventory;
mod keep;
mod kin;
mod loader;
mod mailbox;
mod newest;
mod poll;
mod portions;
mod publish;
mod reading;
mod root;
mod skim;
mod snapshot;
#[cfg(test)]
mod tests;
mod tracked;

use std::sync::Arc;

pub use content::{ContentReader, Unavailable};
pub use follow::{Following, follow, only_polling, watching};
pub use inventory::Request;
use inventory::{Mode, Wake};
pub use keep::Kept;
pub use loader::Loader;
pub use mailbox::Mailbox;
use portions::Sizes;
pub use snapshot::{Progress, Snapshot};

/// Reads everything as it is now, taking it as final.
pub fn load(request: &Request, report: impl FnMut(Progress) + Send) -> Snapshot {
    load_with(request, Sizes::USUAL, report)
}

/// The same, with all the shortcuts that a large input gets, so that tests can hold them to a plain load.
pub fn load_as_if_large(request: &Request) -> Snapshot {
    load_with(
        request,
        Sizes {
            large_input: 0,
            smallest_portion: 1,
        },
        |_| {},
    )
}

fn load_with(request: &Request, sizes: Sizes, mut report: impl FnMut(Progress) + Send) -> Snapshot {
    let (wake_up, woken) = crossbeam_channel::bounded(1);
    let wake: Wake = Arc::new(move || {
        // If the channel is full, the loader is due to wake anyway.
        let _ = wake_up.try_send(());
    });
    let mut loader = Loader::new(request, Mode::Once, &wake);
    let has_pipe = loader
        .inventory
        .roots
        .iter()
        .any(|root| root.pipe().is_some());
    if loader.inventory.progress.total >= sizes.large_input && !has_pipe {
        match request.newest_runs {
            Some(count) => portions::read_newest(&mut loader, count),
            None => portions::read_all(
                &mut loader,
                sizes.smallest_portion,
                &request.needed_words,
                &mut report,
            ),
        }
    }
    loop {
        let is_last_pass = loader.inventory.have_pipes_stopped();
        loader.inventory.enqueue_pipes();
        while loader.round() {
            report(loader.inventory.progress);
        }
        if is_last_pass || woken.recv().is_err() {
            return loader.finish();
        }
    }
}

/// A loader like the viewer's, which looks at the disk only when it is told to catch up.
pub fn follow_by_hand(path: &std::path::Path) -> Loader {
    let request = Request {
        paths: vec![path.to_owned()],
        ..Request::default()
    };
    let wake: Wake = Arc::new(|| {});
    Loader::new(&request, Mode::Following, &wake)
}
