//! Writes to stdout and stderr: styled on a terminal and plain in a pipe.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::time::{Duration, Instant};

use crossterm::style::ContentStyle;
use ratatui::backend::IntoCrossterm;
use ratatui::style::Style;
use serde::Serialize;

use crate::document::Document;
use crate::export::json;
use crate::load::Progress;
use crate::paint::{Pieces, Table, Theme};
use crate::text;

pub struct Output {
    out: BufWriter<Stdout>,
    theme: Theme,
    pub is_styled: bool,
    /// The terminal's width. In a pipe nothing is cut to fit.
    pub columns: Option<usize>,
}

impl Output {
    pub fn new(theme: Theme, is_styled: bool) -> Output {
        Output {
            out: BufWriter::with_capacity(1 << 16, io::stdout()),
            theme,
            is_styled,
            columns: terminal_columns(),
        }
    }

    pub fn json(&mut self, value: &impl Serialize) -> io::Result<()> {
        writeln!(self.out, "{}", json::line(value))
    }

    pub fn table(&mut self, table: Table) -> io::Result<()> {
        self.lines(table.lines(&self.theme, self.columns.unwrap_or(usize::MAX)))
    }

    pub fn lines(&mut self, lines: impl IntoIterator<Item = Pieces>) -> io::Result<()> {
        for line in lines {
            self.line(line)?;
        }
        Ok(())
    }

    /// Every character as it is, for text that another program may read.
    pub fn verbatim(&mut self, document: &Document) -> io::Result<()> {
        if self.is_styled {
            let theme = self.theme.clone();
            return self.lines(crate::paint::document::lines(&theme, document, None));
        }
        self.out
            .write_all(document.plain(0..document.len()).as_bytes())
    }

    pub fn line(&mut self, mut pieces: Pieces) -> io::Result<()> {
        while pieces
            .last()
            .is_some_and(|last| last.content.trim().is_empty())
        {
            pieces.pop();
        }
        if let Some(last) = pieces.last_mut() {
            last.content = last.content.trim_end().to_owned().into();
        }
        for piece in pieces {
            let text: String = piece
                .content
                .chars()
                .map(|c| self.theme.stand_in(c).unwrap_or(c))
                .collect();
            if self.is_styled && piece.style != Style::new() {
                let style: ContentStyle = piece.style.into_crossterm();
                write!(self.out, "{}", style.apply(text))?;
            } else {
                self.out.write_all(text.as_bytes())?;
            }
        }
        writeln!(self.out)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub fn warn(message: &str) {
    let _ = writeln!(io::stderr(), "traceview: {}", text::plain(message));
}

fn terminal_columns() -> Option<usize> {
    if !io::stdout().is_terminal() {
        return None;
    }
    let (columns, _) = crossterm::terminal::size().ok()?;
    (columns > 0).then_some(columns.into())
}

/// Shows how far long work has come, on stderr if that is a terminal, and clears itself away.
pub struct Meter {
    what: &'static str,
    next: Option<Instant>,
    is_shown: bool,
}

impl Meter {
    pub fn new(what: &'static str) -> Meter {
        Meter {
            what,
            next: io::stderr()
                .is_terminal()
                .then(|| Instant::now() + Duration::from_millis(400)),
            is_shown: false,
        }
    }

    pub fn show(&mut self, progress: Progress) {
        if progress.total > 0 && self.next.is_some_and(|next| Instant::now() >= next) {
            self.next = Some(Instant::now() + Duration::from_millis(100));
            self.is_shown = true;
            let _ = write!(io::stderr(), "\r{} {}%", self.what, progress.percent());
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if self.is_shown {
            let _ = write!(io::stderr(), "\r\x1b[K");
        }
    }
}
