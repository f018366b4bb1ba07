//! The one table of keys. Dispatch, the help screen, the footer and `config.toml` all go by it.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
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
    Conversation,
    Changes,
    Tokens,
    RunTable,
    Stats,
    Mark,
    Diff,
    Follow,
    Raw,
    Wrap,
    Copy,
    CopyRaw,
    Resume,
    Agents,
    Pager,
    Help,
    Quit,
    Suspend,
}

pub struct Section {
    pub title: &'static str,
    pub bindings: &'static [Binding],
}

pub struct Binding {
    pub command: Command,
    /// In `config.toml`.
    name: &'static str,
    pub keys: &'static str,
    pub meaning: &'static str,
}

const fn bind(
    command: Command,
    name: &'static str,
    keys: &'static str,
    meaning: &'static str,
) -> Binding {
    Binding {
        command,
        name,
        keys,
        meaning,
    }
}

#[rustfmt::skip]
pub const SECTIONS: &[Section] = &[
    Section { title: "Move", bindings: &[
        bind(Command::Down, "down", "j Down", "down"),
        bind(Command::Up, "up", "k Up", "up"),
        bind(Command::PageDown, "page_down", "PgDn", "a page down"),
        bind(Command::PageUp, "page_up", "PgUp", "a page up"),
        bind(Command::HalfDown, "half_down", "Ctrl-d", "half a page down"),
        bind(Command::HalfUp, "half_up", "Ctrl-u", "half a page up"),
        bind(Command::Top, "top", "g Home", "top: the run's overview"),
        bind(Command::Bottom, "bottom", "G End", "bottom"),
        bind(Command::NewerRun, "newer_run", "[", "newer run"),
        bind(Command::OlderRun, "older_run", "]", "older run"),
        bind(Command::NextPane, "next_pane", "Tab", "next pane"),
        bind(Command::PreviousPane, "previous_pane", "Shift-Tab", "previous pane"),
        bind(Command::Open, "open", "Enter", "go deeper"),
        bind(Command::Back, "back", "Esc", "go back, or clear"),
        bind(Command::Follow, "follow", "f", "follow the newest span"),
    ] },
    Section { title: "Find", bindings: &[
        bind(Command::Search, "search", "/", "search all runs"),
        bind(Command::NextMatch, "next_match", "n", "next match"),
        bind(Command::PreviousMatch, "previous_match", "N", "previous match"),
        bind(Command::Filter, "filter", "&", "filter runs and tree"),
        bind(Command::NextProblem, "next_problem", "e", "next problem"),
        bind(Command::PreviousProblem, "previous_problem", "E", "previous problem"),
        bind(Command::Findings, "findings", "!", "findings, skipped input"),
    ] },
    Section { title: "Read", bindings: &[
        bind(Command::Conversation, "conversation", "v", "read as a conversation"),
        bind(Command::Changes, "changes", "F", "files changed"),
        bind(Command::Tokens, "tokens", "T", "where the tokens went"),
        bind(Command::RunTable, "run_table", "A", "all runs as a table"),
    ] },
    Section { title: "Fold", bindings: &[
        bind(Command::Fold, "fold", "h Left", "fold, or go to parent"),
        bind(Command::Unfold, "unfold", "l Right", "unfold, or go to child"),
        bind(Command::Toggle, "toggle", "Space", "fold or unfold"),
        bind(Command::FoldAll, "fold_all", "H", "fold all"),
        bind(Command::UnfoldAll, "unfold_all", "L", "unfold all"),
    ] },
    Section { title: "Time", bindings: &[
        bind(Command::Timeline, "timeline", "t", "full-width timeline"),
        bind(Command::ZoomIn, "zoom_in", "+ =", "zoom in"),
        bind(Command::ZoomOut, "zoom_out", "-", "zoom out"),
        bind(Command::ZoomReset, "zoom_reset", "0", "whole run, or fit rows"),
        bind(Command::PanLeft, "pan_left", "<", "pan left"),
        bind(Command::PanRight, "pan_right", ">", "pan right"),
        bind(Command::ZoomToSpan, "zoom_to_span", "z", "zoom to the span"),
        bind(Command::Squeeze, "squeeze", "i", "squeeze idle gaps"),
        bind(Command::CriticalPath, "critical_path", "c", "critical path"),
    ] },
    Section { title: "Compare", bindings: &[
        bind(Command::Stats, "stats", "s", "statistics"),
        bind(Command::Mark, "mark", "m", "mark this run"),
        bind(Command::Diff, "diff", "d", "diff with marked or passed"),
    ] },
    Section { title: "Detail", bindings: &[
        bind(Command::Raw, "raw", "r", "raw records"),
        bind(Command::Wrap, "wrap", "w", "wrap lines"),
        bind(Command::Copy, "copy", "y", "copy input, or section"),
        bind(Command::CopyRaw, "copy_raw", "Y", "copy raw records"),
        bind(Command::Resume, "resume", "R", "copy command to resume"),
        bind(Command::Pager, "pager", "o", "open in $PAGER"),
    ] },
    Section { title: "Program", bindings: &[
        bind(Command::Agents, "agents", "a", "open agents' sessions"),
        bind(Command::Help, "help", "?", "help"),
        bind(Command::Quit, "quit", "q Ctrl-c", "quit"),
        bind(Command::Suspend, "suspend", "Ctrl-z", "suspend"),
    ] },
];

#[rustfmt::skip]
const NAMED: [(&str, KeyCode); 15] = [
    ("Down", KeyCode::Down), ("Up", KeyCode::Up), ("Left", KeyCode::Left), ("Right", KeyCode::Right),
    ("PgDn", KeyCode::PageDown), ("PgUp", KeyCode::PageUp), ("Home", KeyCode::Home), ("End", KeyCode::End),
    ("Tab", KeyCode::Tab), ("Shift-Tab", KeyCode::BackTab), ("Enter", KeyCode::Enter), ("Esc", KeyCode::Esc),
    ("Space", KeyCode::Char(' ')), ("Backspace", KeyCode::Backspace), ("Delete", KeyCode::Delete),
];

#[derive(Clone, Debug)]
pub struct Keys(Vec<BoundKey>);

#[derive(Clone, Debug)]
struct BoundKey {
    key: KeyEvent,
    /// As it is written in the table or in `config.toml`.
    name: String,
    command: Command,
}

pub fn bindings() -> impl Iterator<Item = &'static Binding> {
    SECTIONS.iter().flat_map(|section| section.bindings)
}

impl Default for Keys {
    fn default() -> Keys {
        let mut keys = Keys(Vec::new());
        for binding in bindings() {
            for name in binding.keys.split(' ') {
                if let Some(key) = parse(name) {
                    keys.bind(key, name, binding.command);
                }
            }
        }
        keys
    }
}

impl Keys {
    pub fn command(&self, event: KeyEvent) -> Option<Command> {
        // Shift is in the character already.
        let modifiers = event.modifiers & (KeyModifiers::CONTROL | KeyModifiers::ALT);
        let bound = self
            .0
            .iter()
            .find(|bound| bound.key.code == event.code && bound.key.modifiers == modifiers)?;
        Some(bound.command)
    }

    pub fn names(&self, command: Command) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |bound| bound.command == command)
            .map(|bound| bound.name.as_str())
    }

    /// The first key of a command, to name it in a sentence.
    pub fn name(&self, command: Command) -> &str {
        self.names(command).next().unwrap_or("(no key)")
    }

    /// Gives a command these keys in place of its own, taking them from any other.
    pub fn rebind(&mut self, command_name: &str, key_names: &[String]) -> Result<(), String> {
        let Some(binding) = bindings().find(|binding| binding.name == command_name) else {
            let known: Vec<&str> = bindings().map(|binding| binding.name).collect();
            return Err(format!(
                "`{command_name}` is no action; the actions are {}",
                known.join(", ")
            ));
        };
        self.0.retain(|bound| bound.command != binding.command);
        for name in key_names {
            let Some(key) = parse(name) else {
                return Err(format!(
                    "`{name}` is no key; write it like x, Ctrl-x, Alt-x, F5, Space or PgDn"
                ));
            };
            self.bind(key, name, binding.command);
        }
        Ok(())
    }

    fn bind(&mut self, key: KeyEvent, name: &str, command: Command) {
        self.0.retain(|bound| bound.key != key);
        self.0.push(BoundKey {
            key,
            name: name.to_owned(),
            command,
        });
    }
}

pub fn parse(name: &str) -> Option<KeyEvent> {
    let (modifiers, name) = match name.split_once('-') {
        Some((held, rest)) if held.eq_ignore_ascii_case("Ctrl") => (KeyModifiers::CONTROL, rest),
        Some((held, rest)) if held.eq_ignore_ascii_case("Alt") => (KeyModifiers::ALT, rest),
        _ => (KeyModifiers::NONE, name),
    };
    let characters: Vec<char> = name.chars().collect();
    let code = match characters[..] {
        [c] if modifiers == KeyModifiers::CONTROL => KeyCode::Char(c.to_ascii_lowercase()),
        [c] if !c.is_control() => KeyCode::Char(c),
        ['F', '1'..='9', ..] => KeyCode::F(name[1..].parse().ok()?),
        _ => NAMED
            .iter()
            .find_map(|&(known, code)| known.eq_ignore_ascii_case(name).then_some(code))?,
    };
    Some(KeyEvent::new(code, modifiers))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_in_the_table_does_its_own_command() {
        for binding in bindings() {
            for name in binding.keys.split(' ') {
                assert_eq!(
                    Keys::default().command(parse(name).unwrap()),
                    Some(binding.command),
                    "{name}"
                );
            }
        }
    }

    #[test]
    fn the_manual_lists_every_key() {
        for binding in bindings() {
            let row = format!(
                "| `{}` | {} | `{}` |",
                binding.keys.replace(' ', "` `"),
                binding.meaning,
                binding.name
            );
            assert!(
                include_str!("../../docs/keys.md").contains(&row),
                "docs/keys.md lacks {row}"
            );
        }
    }
}
