//! A program in a pseudo-terminal, with the screen that it has drawn.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

pub struct Pty {
    pub child: Box<dyn Child + Send + Sync>,
    pub terminal: vt100::Parser,
    /// All that the program has written.
    pub written: Vec<u8>,
    output: Receiver<Vec<u8>>,
    input: Box<dyn Write + Send>,
    master: Box<dyn MasterPty + Send>,
}

impl Pty {
    /// Runs a shell command line in a folder, which is also its `HOME`.
    pub fn start(script: &str, folder: &Path, cols: u16, rows: u16) -> Pty {
        let pair = native_pty_system()
            .openpty(PtySize {
                rows,
                cols,
                pixel_width: 0,
                pixel_height: 0,
            })
            .unwrap();
        let mut command = CommandBuilder::new("sh");
        command.args(["-c", script]);
        command.cwd(folder);
        // No variable may lead to the folders of whoever runs the tests.
        command.env_clear();
        command.env("PATH", std::env::var_os("PATH").unwrap_or_default());
        command.env("LANG", "C.UTF-8");
        command.env("HOME", folder);
        command.env("TERM", "xterm-256color");
        let (mut reader, (send, output)) = (pair.master.try_clone_reader().unwrap(), channel());
        std::thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            while reader
                .read(&mut buffer)
                .is_ok_and(|len| len > 0 && send.send(buffer[..len].to_vec()).is_ok())
            {}
        });
        let (child, input) = (
            pair.slave.spawn_command(command).unwrap(),
            pair.master.take_writer().unwrap(),
        );
        Pty {
            child,
            terminal: vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0),
            written: Vec::new(),
            output,
            input,
            master: pair.master,
        }
    }

    pub fn press(&mut self, keys: &str) {
        self.input.write_all(keys.as_bytes()).unwrap();
    }

    pub fn screen(&self) -> String {
        self.terminal.screen().contents()
    }

    pub fn resize(&mut self, cols: u16, rows: u16) {
        self.master
            .resize(PtySize {
                rows,
                cols,
                pixel_width: 0,
                pixel_height: 0,
            })
            .unwrap();
        self.terminal
            .screen_mut()
            .set_size(rows.try_into().unwrap(), cols.try_into().unwrap());
    }

    /// Takes in output until the condition holds. False if it has not within the limit.
    pub fn until(&mut self, limit: Duration, holds: impl Fn(&Pty) -> bool) -> bool {
        let deadline = Instant::now() + limit;
        while !holds(self) {
            let Ok(bytes) = self
                .output
                .recv_timeout(deadline.saturating_duration_since(Instant::now()))
            else {
                return false;
            };
            self.terminal.process(&bytes);
            self.written.extend(bytes);
        }
        true
    }

    pub fn wait_for(&mut self, text: &str) {
        assert!(
            self.until(Duration::from_mins(1), |pty| pty.screen().contains(text)),
            "no {text:?} in\n{}",
            self.screen()
        );
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
