//! Signals. While the viewer has the terminal they go to its loop, which gives the terminal back first.

use std::io;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use parking_lot::Mutex;

pub const HANGUP: i32 = 1;

#[cfg_attr(not(unix), allow(dead_code))]
pub enum Signal {
    /// Ctrl-z, or the same from another process.
    Stop,
    End(i32),
}

pub struct Signals {
    pub received: Receiver<Signal>,
    /// Keeps the channel open where there are no signals.
    _sender: Sender<Signal>,
    owner: Arc<Mutex<TerminalOwner>>,
}

#[derive(Clone, Copy)]
enum TerminalOwner {
    Viewer,
    Pager,
    Shell,
}

/// The pager has the terminal for as long as this lives.
pub struct Paging<'a>(&'a Signals);

impl Signals {
    pub fn watch() -> io::Result<Signals> {
        let (sender, received) = crossbeam_channel::unbounded();
        let owner = Arc::new(Mutex::new(TerminalOwner::Viewer));
        #[cfg(unix)]
        forward(sender.clone(), Arc::clone(&owner))?;
        Ok(Signals {
            received,
            _sender: sender,
            owner,
        })
    }

    pub fn leave_to_pager(&self) -> Paging<'_> {
        *self.owner.lock() = TerminalOwner::Pager;
        Paging(self)
    }

    /// Gives the signals their usual effect again.
    pub fn release(&self) {
        *self.owner.lock() = TerminalOwner::Shell;
    }
}

impl Drop for Paging<'_> {
    fn drop(&mut self) {
        *self.0.owner.lock() = TerminalOwner::Viewer;
    }
}

#[cfg(unix)]
fn forward(sender: Sender<Signal>, owner: Arc<Mutex<TerminalOwner>>) -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

    let mut signals =
        signal_hook::iterator::Signals::new([SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGTSTP])?;
    std::thread::spawn(move || {
        for number in signals.forever() {
            let owner = *owner.lock();
            let signal = match (owner, number) {
                // Ctrl-c in the pager is meant for the pager.
                (TerminalOwner::Pager, SIGINT) => continue,
                (TerminalOwner::Pager, SIGTSTP) | (TerminalOwner::Shell, _) => {
                    take_usual_effect(number);
                    continue;
                }
                (_, SIGTSTP) => Signal::Stop,
                _ => Signal::End(number),
            };
            if sender.send(signal).is_err() {
                take_usual_effect(number);
            }
        }
    });
    Ok(())
}

#[cfg(unix)]
fn take_usual_effect(number: i32) {
    // It fails only for a number that is no signal.
    let _ = signal_hook::low_level::emulate_default_handler(number);
}

/// Does what Ctrl-z does in a terminal that is not raw. The shell takes over only once all of a pipeline has stopped.
pub fn stop_the_job() {
    #[cfg(unix)]
    let _ = rustix::process::kill_current_process_group(rustix::process::Signal::TSTP);
}

/// Returns when the process is continued.
pub fn stop_this_process() {
    #[cfg(unix)]
    take_usual_effect(signal_hook::consts::SIGTSTP);
}
