//! The bottom line: the prompt, a message, or the keys that matter most just now.

use ratatui::layout::{Position, Rect};
use unicode_width::UnicodeWidthChar;

use super::Canvas;
use crate::paint::Ink;
use crate::paint::styled::{self, Spans};
use crate::text;
use crate::ui::keys::Action::{self, *};
use crate::ui::state::{Pane, Prompt, Purpose, State, View};

type Hint = (&'static [Action], &'static str);

const MOVE: Hint = (&[Down, Up], "move");
const SCROLL: Hint = (&[Down, Up], "scroll");
const RUN: Hint = (&[NewerRun, OlderRun], "run");
const BACK: Hint = (&[Back], "back");

pub fn draw(canvas: &mut Canvas<'_>, area: Rect) -> Option<Position> {
    let (state, theme) = (canvas.state, &canvas.state.settings.theme);
    if let Some(prompt) = &state.prompt {
        return draw_prompt(canvas, area, prompt);
    }
    if let Some(message) = &state.message {
        canvas.lines(
            area,
            [vec![theme.paint(Ink::Warning, format!(" {message}"))]],
        );
        return None;
    }
    let hint = |(actions, text): Hint| {
        let keys: Vec<&str> = actions
            .iter()
            .filter_map(|&action| state.settings.keys.names(action).next())
            .collect();
        let is_word = keys
            .iter()
            .all(|key| key.chars().all(char::is_alphanumeric));
        let spans = vec![
            theme.paint(
                Ink::Strong,
                format!(" {}", keys.join(if is_word { "/" } else { " " })),
            ),
            theme.paint(Ink::Faint, format!(" {text} ")),
        ];
        if keys.is_empty() { Vec::new() } else { spans }
    };
    let always = [hint((&[Help], "help")), hint((&[Quit], "quit"))].concat();
    let mut line = status(state);
    for spans in hints(state).into_iter().map(hint) {
        if styled::width(&line) + styled::width(&spans) + styled::width(&always)
            <= area.width.into()
        {
            line.extend(spans);
        }
    }
    canvas.lines(area, [[line, always].concat()]);
    None
}

/// The search or filter that is in force.
fn status(state: &State) -> Spans {
    let (search, mut parts) = (&state.search, Vec::new());
    if !search.query.is_empty() {
        let count = format!(
            "{}{}",
            text::grouped(search.found.count as u64),
            if search.found.progress.is_some() {
                "+"
            } else {
                ""
            }
        );
        parts.push(format!(
            " /{} {} of {count} ",
            text::line(&search.query.text, 20),
            search.cursor.index + 1
        ));
    }
    if !state.filter_query.is_empty() {
        let matches = state.filter.as_ref().map_or_else(
            || "…".to_owned(),
            |filter| text::grouped(filter.matches() as u64),
        );
        parts.push(format!(
            " &{} ({matches}) ",
            text::line(&state.filter_query.text, 20)
        ));
    }
    parts
        .into_iter()
        .map(|part| state.settings.theme.paint(Ink::Accent, part))
        .collect()
}

/// In order of importance, since the last are dropped on a narrow screen.
fn hints(state: &State) -> Vec<Hint> {
    let in_detail = state.view == View::Detail || state.focus == Pane::Detail;
    let mut hints: Vec<Hint> = match state.view {
        _ if in_detail => vec![
            SCROLL,
            (&[Search], "find"),
            (&[Copy], "copy"),
            (&[Raw], "raw"),
            BACK,
            (&[Wrap], "wrap"),
            (&[Pager], "pager"),
        ],
        View::Help => vec![SCROLL, BACK],
        View::Findings | View::Search => {
            vec![MOVE, (&[Open], "go to it"), (&[NextPane], "detail"), BACK]
        }
        View::Stats => vec![
            (&[Fold, Unfold], "table"),
            (&[NextPane], "this run/all"),
            (&[Open], "search"),
            BACK,
            MOVE,
        ],
        View::Diff => vec![
            MOVE,
            (&[NextMatch, PreviousMatch], "difference"),
            (&[NextPane], "detail"),
            (&[Open], "go to it"),
            BACK,
            RUN,
        ],
        View::Timeline => vec![
            (&[ZoomIn, ZoomOut], "zoom"),
            (&[PanLeft, PanRight], "pan"),
            (&[ZoomToSpan], "to span"),
            (&[Squeeze], "idle"),
            (&[CriticalPath], "critical"),
            BACK,
            (&[ZoomReset], "all"),
            MOVE,
            (&[Fold, Unfold], "fold"),
            RUN,
        ],
        _ if state.open.is_none() => vec![],
        _ if state.focus == Pane::Runs => vec![
            MOVE,
            (&[Open], "open"),
            (&[Search], "search"),
            (&[Filter], "filter"),
            (&[Mark, Diff], "diff"),
            (&[Stats], "stats"),
        ],
        _ => vec![
            RUN,
            (&[Search], "search"),
            (&[NextProblem], "problem"),
            (&[Timeline], "timeline"),
            (&[Back], "runs"),
            (&[Fold, Unfold], "fold"),
            MOVE,
            (&[Open], "detail"),
            (&[Copy], "copy"),
            (&[Top], "overview"),
            (&[Mark, Diff], "diff"),
            (&[Stats], "stats"),
            (&[Filter], "filter"),
            (&[Findings], "findings"),
            (&[Follow], "follow"),
        ],
    };
    if state.view == View::Main && !in_detail && state.marked_query().is_some() {
        hints.retain(|hint| hint.0 != [Back] && hint.0 != [Copy]);
        let next: Option<Hint> =
            (!state.search.query.is_empty()).then_some((&[NextMatch, PreviousMatch], "match"));
        hints.splice(
            0..0,
            next.into_iter()
                .chain([(&[Copy][..], "copy"), (&[Back], "clear")]),
        );
    } else if in_detail && state.detail_query().is_some() {
        hints.insert(0, (&[NextMatch, PreviousMatch], "match"));
    }
    if state.view == View::Main && state.marked.is_some() {
        hints.insert(0, (&[Diff], "diff with ◆"));
    }
    hints
}

fn draw_prompt(canvas: &mut Canvas<'_>, area: Rect, prompt: &Prompt) -> Option<Position> {
    let theme = &canvas.state.settings.theme;
    let (sign, advice) = match prompt.purpose {
        Purpose::Search => (" / ", "↑↓ choose  Enter open  Tab complete  Esc cancel "),
        Purpose::Filter => (" & ", "Enter keep  Tab complete  Esc clear "),
        Purpose::Find => (" find ", "Enter keep  Esc clear "),
    };
    let room = usize::from(area.width).saturating_sub(sign.len() + 1);
    let (scroll, mut passed) = (prompt.input.visual_scroll(room), 0);
    let is_scrolled_off = |c: &char| {
        (passed < scroll)
            .then(|| passed += c.width().unwrap_or(0))
            .is_some()
    };
    let left = vec![
        theme.paint(Ink::Accent, sign),
        theme.paint(
            Ink::Plain,
            prompt
                .input
                .value()
                .chars()
                .skip_while(is_scrolled_off)
                .collect::<String>(),
        ),
    ];
    let right = match (&prompt.error, &canvas.state.message) {
        (Some(error), _) => theme.paint(Ink::Error, format!("  {error} ")),
        (_, Some(message)) => theme.paint(Ink::Warning, format!("  {message} ")),
        _ => theme.paint(
            Ink::Faint,
            if styled::width(&left) + advice.len() < room {
                advice
            } else {
                ""
            },
        ),
    };
    let right = styled::cut(
        vec![right],
        usize::from(area.width).saturating_sub(styled::width(&left)),
    );
    canvas.lines(area, [styled::spread(left, right, area.width.into())]);
    let column = sign.len() + prompt.input.visual_cursor().saturating_sub(scroll);
    Some(Position::new(area.x + column as u16, area.y)).filter(|&at| area.contains(at))
}
