//! Takes the terminal and gives it back: on quitting, on a signal or panic, and for the pager and the shell.

use std::io::{self, BufWriter, Stdout, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use base64::Engine;
use crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
};
use crossterm::style::Print;
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, queue};
use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use crate::text;

/// The size of a terminal that reports none, as a serial line or a new container's does.
const USUAL_AREA: Rect = Rect::new(0, 0, 80, 24);
const LONGEST_SIDE: u16 = 1_000;
const SAVE_TITLE: &str = "\x1b[22;0t";
const RESTORE_TITLE: &str = "\x1b[23;0t";

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Terminal {
    backend: CrosstermBackend<BufWriter<Stdout>>,
    uses_mouse: bool,
    /// What is on screen. `None` if that is not known.
    shown: Option<Frame>,
    title: String,
}

#[derive(PartialEq)]
struct Frame {
    buffer: Buffer,
    cursor: Option<Position>,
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
            title: String::new(),
        };
        terminal.enter()?;
        Ok(terminal)
    }

    fn enter(&mut self) -> io::Result<()> {
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Ordering::SeqCst);
        self.shown = None;
        self.title.clear();
        execute!(
            self.backend,
            Print(SAVE_TITLE),
            EnterAlternateScreen,
            EnableBracketedPaste
        )?;
        if self.uses_mouse {
            execute!(self.backend, EnableMouseCapture)?;
        }
        Ok(())
    }

    /// Gives the terminal back while something else uses it.
    pub fn lend<T>(&mut self, borrower: impl FnOnce() -> T) -> io::Result<T> {
        restore();
        let result = borrower();
        self.enter()?;
        Ok(result)
    }

    pub fn area() -> io::Result<Rect> {
        // On Unix, `size` starts `tput` when the terminal reports none.
        let (columns, rows) = match terminal::window_size() {
            Ok(size) => (size.columns, size.rows),
            Err(_) => terminal::size()?,
        };
        if columns == 0 || rows == 0 {
            return Ok(USUAL_AREA);
        }
        Ok(Rect::new(
            0,
            0,
            columns.min(LONGEST_SIDE),
            rows.min(LONGEST_SIDE),
        ))
    }

    /// Writes what differs from the last frame, and nothing at all if nothing does.
    pub fn show(&mut self, buffer: Buffer, cursor: Option<Position>) -> io::Result<()> {
        let frame = Frame { buffer, cursor };
        if self.shown.as_ref() == Some(&frame) {
            return Ok(());
        }
        let before = match self.shown.take() {
            Some(shown) if shown.buffer.area == frame.buffer.area => shown.buffer,
            _ => {
                queue!(self.backend, Clear(ClearType::All))?;
                Buffer::empty(frame.buffer.area)
            }
        };
        queue!(self.backend, cursor::Hide)?;
        self.backend.draw(before.diff(&frame.buffer).into_iter())?;
        if let Some(at) = cursor {
            queue!(self.backend, cursor::MoveTo(at.x, at.y), cursor::Show)?;
        }
        self.shown = Some(frame);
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

    pub fn set_title(&mut self, title: String) -> io::Result<()> {
        if title == self.title {
            return Ok(());
        }
        write!(self.backend, "\x1b]2;{}\x1b\\", text::line(&title, 100))?;
        self.title = title;
        Write::flush(&mut self.backend)
    }

    /// Rings the bell, and sends a notification in the one of the two ways that this terminal is likely to know.
    pub fn notify(&mut self, news: &str) -> io::Result<()> {
        let news = text::line(news, 200).replace(';', ",");
        let term = std::env::var("TERM").unwrap_or_default();
        if std::env::var_os("VTE_VERSION").is_some()
            || term.starts_with("foot")
            || term.starts_with("rxvt")
        {
            write!(self.backend, "\x07\x1b]777;notify;traceview;{news}\x1b\\")?;
        } else {
            write!(self.backend, "\x07\x1b]9;traceview: {news}\x1b\\")?;
        }
        Write::flush(&mut self.backend)
    }

    /// Returns what went wrong with the pager.
    pub fn page(&mut self, text: &str) -> io::Result<Option<String>> {
        let usual = if cfg!(windows) { "more" } else { "less" };
        let chosen = std::env::var("PAGER")
            .ok()
            .filter(|pager| !pager.trim().is_empty());
        let pager = chosen.as_deref().unwrap_or(usual);
        let status = self.lend(|| run_pager(pager, text))?;
        let was_interrupted = |status: &ExitStatus| status.code().is_none();
        if status.is_ok_and(|status| status.success() || was_interrupted(&status)) {
            return Ok(None);
        }
        Ok(Some(format!(
            "The pager `{}` failed. Set $PAGER to one that is installed.",
            text::line(pager, 40)
        )))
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

/// The text goes to the pager's input, so none of it is ever part of a command.
fn run_pager(pager: &str, text: &str) -> io::Result<ExitStatus> {
    let shell = if cfg!(windows) { "cmd" } else { "sh" };
    let flag = if cfg!(windows) { "/C" } else { "-c" };
    let mut child = Command::new(shell)
        .args([flag, pager])
        .stdin(Stdio::piped())
        .spawn()?;
    if let Some(mut input) = child.stdin.take() {
        // The pager may be closed before it has read everything.
        let _ = input.write_all(text.as_bytes());
    }
    child.wait()
}

/// Errors are passed over, since a terminal that cannot be written to needs no restoring.
fn restore() {
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        let _ = execute!(
            io::stdout(),
            DisableMouseCapture,
            DisableBracketedPaste,
            LeaveAlternateScreen,
            Print(RESTORE_TITLE),
            cursor::Show
        );
        let _ = terminal::disable_raw_mode();
    }
}
