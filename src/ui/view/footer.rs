//! The bottom line: the prompt, a message, or the keys that matter most just now.

use ratatui::layout::Position;
use unicode_width::UnicodeWidthStr;

use super::canvas::Canvas;
use super::hints::{self, KeyHint};
use crate::paint::{Ink, Pieces, styled};
use crate::text;
use crate::ui::state::{Prompt, Purpose};

/// Returns where the terminal's cursor goes.
pub fn draw(canvas: &mut Canvas<'_>) -> Option<Position> {
    let state = canvas.state;
    if let Some(prompt) = &state.prompt {
        return draw_prompt(canvas, prompt);
    }
    let line = match &state.message {
        Some(message) => canvas.theme.text(Ink::Warning, format!(" {message}")),
        None => keys(canvas),
    };
    canvas.lines(canvas.layout.footer, [line]);
    None
}

fn keys(canvas: &Canvas<'_>) -> Pieces {
    let always: Pieces = hints::ALWAYS
        .into_iter()
        .flat_map(|hint| key(canvas, hint))
        .collect();
    let room = usize::from(canvas.layout.footer.width).saturating_sub(styled::width(&always));
    let mut line = queries_in_force(canvas);
    for hint in hints::hints(canvas.state) {
        let hint = key(canvas, hint);
        if styled::width(&line) + styled::width(&hint) <= room {
            line.extend(hint);
        }
    }
    line.extend(always);
    line
}

/// Nothing if the user has unbound its keys.
fn key(canvas: &Canvas<'_>, hint: KeyHint) -> Pieces {
    let keys = &canvas.state.settings.keys;
    let names: Vec<&str> = hint
        .commands
        .iter()
        .filter_map(|&command| keys.names(command).next())
        .collect();
    if names.is_empty() {
        return Vec::new();
    }
    let are_words = names
        .iter()
        .all(|name| name.chars().all(char::is_alphanumeric));
    let names = names.join(if are_words { "/" } else { " " });
    vec![
        canvas.theme.paint(Ink::Strong, format!(" {names}")),
        canvas
            .theme
            .paint(Ink::Faint, format!(" {} ", hint.meaning)),
    ]
}

fn queries_in_force(canvas: &Canvas<'_>) -> Pieces {
    let state = canvas.state;
    let search = &state.search;
    let mut line = Vec::new();
    if !search.query.is_empty() {
        let query = text::line(&search.query.text, 20);
        let count = text::grouped(search.found.count as u64);
        let more = if search.found.progress.is_some() {
            "+"
        } else {
            ""
        };
        line.push(canvas.theme.paint(
            Ink::Accent,
            format!(" /{query} {} of {count}{more} ", search.cursor.index + 1),
        ));
    }
    if !state.filter_query.is_empty() {
        let query = text::line(&state.filter_query.text, 20);
        let count = state.filter.as_ref().map_or_else(
            || "…".to_owned(),
            |filter| text::grouped(filter.matches as u64),
        );
        line.push(
            canvas
                .theme
                .paint(Ink::Accent, format!(" &{query} ({count}) ")),
        );
    }
    line
}

fn draw_prompt(canvas: &mut Canvas<'_>, prompt: &Prompt) -> Option<Position> {
    let theme = canvas.theme;
    let area = canvas.layout.footer;
    let columns = usize::from(area.width);
    let sign = match prompt.purpose {
        Purpose::Search => " / ",
        Purpose::Filter => " & ",
        Purpose::Find => " find ",
    };
    let scroll = prompt
        .input
        .visual_scroll(columns.saturating_sub(sign.width() + 1));
    let typed = prompt.input.value();
    let in_sight = &typed[styled::start_of(typed, scroll).len()..];
    let left = vec![
        theme.paint(Ink::Accent, sign),
        theme.paint(Ink::Plain, in_sight),
    ];
    let right = remark(canvas, prompt, columns.saturating_sub(styled::width(&left)));
    canvas.lines(area, [styled::spread(left, right, columns)]);

    let column = sign.width() + prompt.input.visual_cursor().saturating_sub(scroll);
    let cursor = Position::new(area.x.saturating_add(u16::try_from(column).ok()?), area.y);
    area.contains(cursor).then_some(cursor)
}

/// What is wrong with the query, or a message, or else the prompt's keys.
fn remark(canvas: &Canvas<'_>, prompt: &Prompt, room: usize) -> Pieces {
    let theme = canvas.theme;
    if let Some(error) = &prompt.error {
        return styled::cut(theme.text(Ink::Error, format!("  {error} ")), room);
    }
    if let Some(message) = &canvas.state.message {
        return styled::cut(theme.text(Ink::Warning, format!("  {message} ")), room);
    }
    let keys = match prompt.purpose {
        Purpose::Search if canvas.state.search.is_narrowed => {
            "↑↓ choose  Enter open  Ctrl-r all runs  Tab complete  Esc cancel "
        }
        Purpose::Search => "↑↓ choose  Enter open  Ctrl-r this run  Tab complete  Esc cancel ",
        Purpose::Filter => "Enter keep  Tab complete  Esc clear ",
        Purpose::Find => "Enter keep  Esc clear ",
    };
    let keys = if keys.width() + 2 <= room {
        keys
    } else {
        keys.trim_start_matches("↑↓ choose  ")
            .split("Tab")
            .next()
            .unwrap_or(keys)
    };
    if keys.width() + 2 <= room {
        theme.text(Ink::Faint, keys)
    } else {
        Vec::new()
    }
}
