//! The one table of keys. Dispatch, the help screen, the footer and `config.toml` all go by it.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Down,
    Up,
    PageDown,
    PageUp,
    HalfDown,
    HalfUp,
    Top,
    Bottom,
    Fold,
    Unfold,
    Toggle,
    FoldAll,
    UnfoldAll,
    NewerRun,
    OlderRun,
    NextPane,
    PreviousPane,
    Open,
    Back,
    Search,
    NextMatch,
    PreviousMatch,
    Filter,
    NextProblem,
    PreviousProblem,
    Findings,
    Timeline,
    ZoomIn,
    ZoomOut,
    ZoomReset,
    PanLeft,
    PanRight,
    ZoomToSpan,
    Squeeze,
    CriticalPath,
    Stats,
    Mark,
    Diff,
    Follow,
    Raw,
    Wrap,
    Copy,
    CopyRaw,
    Pager,
    Help,
    Quit,
    Suspend,
}

/// An action, its name in `config.toml`, its keys, and what it does.
type Binding = (Action, &'static str, &'static str, &'static str);

#[rustfmt::skip]
pub const SECTIONS: &[(&str, &[Binding])] = &[
    ("Move", &[
        (Action::Down, "down", "j Down", "down"),
        (Action::Up, "up", "k Up", "up"),
        (Action::PageDown, "page_down", "PgDn", "a page down"),
        (Action::PageUp, "page_up", "PgUp", "a page up"),
        (Action::HalfDown, "half_down", "Ctrl-d", "half a page down"),
        (Action::HalfUp, "half_up", "Ctrl-u", "half a page up"),
        (Action::Top, "top", "g Home", "top: the run's overview"),
        (Action::Bottom, "bottom", "G End", "bottom"),
        (Action::NewerRun, "newer_run", "[", "newer run"),
        (Action::OlderRun, "older_run", "]", "older run"),
        (Action::NextPane, "next_pane", "Tab", "next pane"),
        (Action::PreviousPane, "previous_pane", "Shift-Tab", "previous pane"),
        (Action::Open, "open", "Enter", "go deeper"),
        (Action::Back, "back", "Esc", "go back, or clear"),
        (Action::Follow, "follow", "f", "follow the newest span"),
    ]),
    ("Find", &[
        (Action::Search, "search", "/", "search all runs"),
        (Action::NextMatch, "next_match", "n", "next match"),
        (Action::PreviousMatch, "previous_match", "N", "previous match"),
        (Action::Filter, "filter", "&", "filter runs and tree"),
        (Action::NextProblem, "next_problem", "e", "next problem"),
        (Action::PreviousProblem, "previous_problem", "E", "previous problem"),
        (Action::Findings, "findings", "!", "findings, skipped input"),
    ]),
    ("Fold", &[
        (Action::Fold, "fold", "h Left", "fold, or go to parent"),
        (Action::Unfold, "unfold", "l Right", "unfold, or go to child"),
        (Action::Toggle, "toggle", "Space", "fold or unfold"),
        (Action::FoldAll, "fold_all", "H", "fold all"),
        (Action::UnfoldAll, "unfold_all", "L", "unfold all"),
    ]),
    ("Time", &[
        (Action::Timeline, "timeline", "t", "full-width timeline"),
        (Action::ZoomIn, "zoom_in", "+ =", "zoom in"),
        (Action::ZoomOut, "zoom_out", "-", "zoom out"),
        (Action::ZoomReset, "zoom_reset", "0", "show the whole run"),
        (Action::PanLeft, "pan_left", "<", "pan left"),
        (Action::PanRight, "pan_right", ">", "pan right"),
        (Action::ZoomToSpan, "zoom_to_span", "z", "zoom to the span"),
        (Action::Squeeze, "squeeze", "i", "squeeze idle gaps"),
        (Action::CriticalPath, "critical_path", "c", "critical path"),
    ]),
    ("Compare", &[
        (Action::Stats, "stats", "s", "statistics"),
        (Action::Mark, "mark", "m", "mark this run"),
        (Action::Diff, "diff", "d", "diff with the marked run"),
    ]),
    ("Detail", &[
        (Action::Raw, "raw", "r", "raw records"),
        (Action::Wrap, "wrap", "w", "wrap lines"),
        (Action::Copy, "copy", "y", "copy input, or section"),
        (Action::CopyRaw, "copy_raw", "Y", "copy raw records"),
        (Action::Pager, "pager", "o", "open in $PAGER"),
    ]),
    ("Program", &[
        (Action::Help, "help", "?", "help"),
        (Action::Quit, "quit", "q Ctrl-c", "quit"),
        (Action::Suspend, "suspend", "Ctrl-z", "suspend"),
    ]),
];

#[rustfmt::skip]
const NAMED: [(&str, KeyCode); 15] = [
    ("Down", KeyCode::Down), ("Up", KeyCode::Up), ("Left", KeyCode::Left), ("Right", KeyCode::Right),
    ("PgDn", KeyCode::PageDown), ("PgUp", KeyCode::PageUp), ("Home", KeyCode::Home), ("End", KeyCode::End),
    ("Tab", KeyCode::Tab), ("Shift-Tab", KeyCode::BackTab), ("Enter", KeyCode::Enter), ("Esc", KeyCode::Esc),
    ("Space", KeyCode::Char(' ')), ("Backspace", KeyCode::Backspace), ("Delete", KeyCode::Delete),
];

/// Each key with its name and action.
#[derive(Clone, Debug)]
pub struct Keys(Vec<(KeyEvent, String, Action)>);

impl Default for Keys {
    fn default() -> Keys {
        let keys = |&(action, _, names, _): &'static Binding| {
            names
                .split(' ')
                .filter_map(move |name| Some((parse(name)?, name.to_owned(), action)))
        };
        Keys(bindings().flat_map(keys).collect())
    }
}

pub fn bindings() -> impl Iterator<Item = &'static Binding> {
    SECTIONS.iter().flat_map(|section| section.1)
}

impl Keys {
    pub fn action(&self, event: KeyEvent) -> Option<Action> {
        let modifiers = event.modifiers & (KeyModifiers::CONTROL | KeyModifiers::ALT);
        self.0
            .iter()
            .find(|(key, ..)| (key.code, key.modifiers) == (event.code, modifiers))
            .map(|key| key.2)
    }

    pub fn names(&self, action: Action) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |key| key.2 == action)
            .map(|key| key.1.as_str())
    }

    /// The first key of an action, to name it in a sentence.
    pub fn name(&self, action: Action) -> &str {
        self.names(action).next().unwrap_or("(no key)")
    }

    /// Gives an action these keys in place of its own, taking them from any other.
    pub fn rebind(&mut self, action: &str, names: &[String]) -> Result<(), String> {
        let known = bindings().find(|binding| binding.1 == action);
        let names_of_all = || {
            bindings()
                .map(|binding| binding.1)
                .collect::<Vec<_>>()
                .join(", ")
        };
        let action = known
            .ok_or_else(|| {
                format!(
                    "`{action}` is no action; the actions are {}",
                    names_of_all()
                )
            })?
            .0;
        self.0.retain(|key| key.2 != action);
        for name in names {
            let key = parse(name).ok_or_else(|| {
                format!("`{name}` is no key; write it like x, Ctrl-x, Alt-x, F5, Space or PgDn")
            })?;
            self.0.retain(|other| other.0 != key);
            self.0.push((key, name.clone(), action));
        }
        Ok(())
    }
}

pub fn parse(name: &str) -> Option<KeyEvent> {
    let held = |(prefix, modifier): (&str, _)| {
        name.get(..prefix.len())?
            .eq_ignore_ascii_case(prefix)
            .then(|| (&name[prefix.len()..], modifier))
    };
    let (name, modifiers) = [
        ("Ctrl-", KeyModifiers::CONTROL),
        ("Alt-", KeyModifiers::ALT),
    ]
    .into_iter()
    .find_map(held)
    .unwrap_or((name, KeyModifiers::NONE));
    let code = match name.chars().collect::<Vec<_>>()[..] {
        [c] if modifiers == KeyModifiers::CONTROL => KeyCode::Char(c.to_ascii_lowercase()),
        [c] if !c.is_control() => KeyCode::Char(c),
        ['F', '1'..='9', ..] => KeyCode::F(name[1..].parse().ok()?),
        _ => {
            NAMED
                .iter()
                .find(|named| named.0.eq_ignore_ascii_case(name))?
                .1
        }
    };
    Some(KeyEvent::new(code, modifiers))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_in_the_table_does_its_own_action() {
        for &(action, _, names, _) in bindings() {
            names.split(' ').for_each(|name| {
                assert_eq!(
                    Keys::default().action(parse(name).unwrap()),
                    Some(action),
                    "{name}"
                )
            });
        }
    }

    #[test]
    fn the_manual_lists_every_key() {
        for &(_, name, keys, text) in bindings() {
            let row = format!("| `{}` | {text} | `{name}` |", keys.replace(' ', "` `"));
            assert!(
                include_str!("../../docs/keys.md").contains(&row),
                "docs/keys.md lacks {row}"
            );
        }
    }
}
