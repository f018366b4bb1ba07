//! Holds only the newest snapshot, so that none pile up behind a reader who is busy or away.

use crossbeam_channel::{Receiver, Sender};

use super::Snapshot;

pub struct Mailbox {
    pub snapshots: Receiver<Snapshot>,
    sender: Sender<Snapshot>,
}

impl Default for Mailbox {
    fn default() -> Mailbox {
        let (sender, snapshots) = crossbeam_channel::bounded(1);
        Mailbox { snapshots, sender }
    }
}

impl Mailbox {
    /// A function for [`follow`](super::follow), which puts a snapshot in the place of one that has not been taken.
    pub fn poster(&self) -> impl Fn(Snapshot) -> bool + Send + use<> {
        let sender = self.sender.clone();
        let untaken = self.snapshots.clone();
        move |snapshot| {
            drop(untaken.try_recv());
            sender.send(snapshot).is_ok()
        }
    }
}
