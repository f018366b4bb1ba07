//! Drains stdin or a FIFO into a spool on a thread of its own, so that the writer never waits for the viewer.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Condvar, Mutex};

use super::encoding::{Stream, decoded};
use super::{Input, Spool, describe_error};

#[derive(Debug, Default)]
pub struct Pipe {
    spool: Arc<Spool>,
    /// Set when nothing more will be spooled, with the cause if that was an error.
    stopped: Mutex<Option<Result<(), String>>>,
    has_ended: Mutex<bool>,
    ending: Condvar,
    passes_through: AtomicBool,
}

impl Pipe {
    /// Starts reading `path`, or stdin for `None`. `wake` is called after each read and at the end.
    pub fn start(
        input: &Input,
        path: Option<PathBuf>,
        wake: impl Fn() + Send + 'static,
    ) -> Arc<Pipe> {
        let pipe = Arc::new(Pipe::default());
        input.spool.get_or_init(|| Arc::clone(&pipe.spool));
        let shared = Arc::clone(&pipe);
        std::thread::spawn(move || {
            shared.stop(shared.drain(path, &wake));
            *shared.has_ended.lock() = true;
            shared.ending.notify_all();
            wake();
        });
        pipe
    }

    pub fn stopped(&self) -> Option<Result<(), String>> {
        self.stopped.lock().clone()
    }

    pub fn has_ended(&self) -> bool {
        *self.has_ended.lock()
    }

    /// Copies the rest of the input to stdout, and returns when it ends.
    pub fn pass_through(&self) {
        self.passes_through.store(true, Ordering::Relaxed);
        self.ending
            .wait_while(&mut self.has_ended.lock(), |ended| !*ended);
    }

    fn drain(&self, path: Option<PathBuf>, wake: &impl Fn()) -> io::Result<()> {
        let stream: Stream = match path {
            Some(path) => Box::new(std::fs::File::open(path)?),
            None => Box::new(io::stdin()),
        };
        let mut stream = decoded(stream)?;
        let mut buffer = vec![0; 256 << 10];
        loop {
            let bytes = match stream.read(&mut buffer) {
                Ok(0) => return Ok(()),
                Ok(len) => &buffer[..len],
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(error),
            };
            if self.passes_through.load(Ordering::Relaxed) {
                // A failed write must not end the reading: that would close the pipe on the agent.
                let _ = write_plain(bytes);
            } else if self.stopped.lock().is_none() {
                if let Err(error) = self.spool.append(bytes) {
                    self.stop(Err(error));
                }
                wake();
            }
        }
    }

    fn stop(&self, result: io::Result<()>) {
        self.stopped
            .lock()
            .get_or_insert(result.map_err(|error| describe_error(&error)));
    }
}

/// What passes through is still trace text, so it loses its escapes.
fn write_plain(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(crate::text::plain(&String::from_utf8_lossy(bytes)).as_bytes())?;
    stdout.flush()
}
