//! Takes the terminal and gives it back: on quitting, on a signal or panic, and for the pager and the shell.

use std::io::{self, BufWriter, Stdout, Write};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use base64::Engine;
use crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
};
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, queue};
use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Terminal {
    backend: CrosstermBackend<BufWriter<Stdout>>,
    uses_mouse: bool,
    /// What is on screen. `None` if that is not known.
    shown: Option<(Buffer, Option<Position>)>,
}

impl Terminal {
    pub fn take(uses_mouse: bool) -> io::Result<Terminal> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
            // A worker's death would leave the viewer showing stale data for ever.
            std::process::exit(101);
        }));
        let mut terminal = Terminal {
            backend: CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())),
            uses_mouse,
            shown: None,
        };
        terminal.enter()?;
        Ok(terminal)
    }

    pub fn enter(&mut self) -> io::Result<()> {
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Ordering::SeqCst);
        self.shown = None;
        execute!(self.backend, EnterAlternateScreen, EnableBracketedPaste)?;
        if self.uses_mouse {
            execute!(self.backend, EnableMouseCapture)
        } else {
            Ok(())
        }
    }

    pub fn area() -> io::Result<Rect> {
        terminal::size().map(|(columns, rows)| Rect::new(0, 0, columns.min(1_000), rows.min(1_000)))
    }

    /// Writes what differs from the last frame, and nothing at all if nothing does.
    pub fn show(&mut self, buffer: Buffer, at: Option<Position>) -> io::Result<()> {
        let before = match self
            .shown
            .take()
            .filter(|shown| shown.0.area == buffer.area)
        {
            Some(shown) if shown.0 == buffer && shown.1 == at => {
                self.shown = Some(shown);
                return Ok(());
            }
            Some(shown) => shown.0,
            None => {
                queue!(self.backend, Clear(ClearType::All)).map(|()| Buffer::empty(buffer.area))?
            }
        };
        queue!(self.backend, cursor::Hide)?;
        self.backend.draw(before.diff(&buffer).into_iter())?;
        at.map(|at| queue!(self.backend, cursor::MoveTo(at.x, at.y), cursor::Show))
            .transpose()?;
        self.shown = Some((buffer, at));
        Write::flush(&mut self.backend)
    }

    /// Sets the clipboard through the terminal (OSC 52), which also works over ssh.
    pub fn copy(&mut self, text: &str) -> io::Result<()> {
        write!(
            self.backend,
            "\x1b]52;c;{}\x07",
            base64::engine::general_purpose::STANDARD.encode(text)
        )?;
        Write::flush(&mut self.backend)
    }

    /// The text goes to the pager's input, so none of it is ever part of a command. Returns what went wrong with it.
    pub fn page(&mut self, text: &str) -> io::Result<Option<String>> {
        let (shell, flag, usual) = if cfg!(windows) {
            ("cmd", "/C", "more")
        } else {
            ("sh", "-c", "less")
        };
        let pager = std::env::var("PAGER")
            .ok()
            .filter(|pager| !pager.trim().is_empty())
            .unwrap_or_else(|| usual.to_owned());
        restore();
        let status = Command::new(shell)
            .args([flag, &pager])
            .stdin(Stdio::piped())
            .spawn()
            .and_then(|mut child| {
                // The pager may be closed before it has read everything.
                child
                    .stdin
                    .take()
                    .map(|mut input| input.write_all(text.as_bytes()));
                child.wait()
            });
        self.enter()?;
        let has_failed = !status.is_ok_and(|status| status.success() || status.code().is_none());
        Ok(has_failed.then(|| {
            format!(
                "The pager `{}` failed. Set $PAGER to one that is installed.",
                crate::text::line(&pager, 40)
            )
        }))
    }

    pub fn suspend(&mut self) -> io::Result<()> {
        restore();
        #[cfg(unix)]
        signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGTSTP)?;
        self.enter()
    }

    /// Whether the terminal has been closed, after which crossterm's reader would spin.
    pub fn is_gone() -> bool {
        !io::IsTerminal::is_terminal(&io::stdout())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

pub fn restore() {
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        let _ = execute!(
            io::stdout(),
            DisableMouseCapture,
            DisableBracketedPaste,
            LeaveAlternateScreen,
            cursor::Show
        );
        let _ = terminal::disable_raw_mode();
    }
}
