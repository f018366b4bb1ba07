//! The text of the help screen, made from the key table as the user has it.

use super::keys::SECTIONS;
use super::settings::Settings;
use crate::paint::{Ink, Pieces, Theme, styled};

const COLUMN: usize = 38;
const TERMS_COLUMN: usize = 41;
const LEGEND: &str = "◉ waiting ● working ✓ ok ✗ failed ○ no end ▲ unresolved ◆ marked ~ estimated";

pub fn lines(settings: &Settings, screen_columns: u16) -> Vec<Pieces> {
    let theme = &settings.theme;
    let columns = key_columns(
        settings,
        (usize::from(screen_columns.saturating_sub(3)) / COLUMN).clamp(1, 4),
    );
    let height = columns.iter().map(Vec::len).max().unwrap_or(0);
    let mut lines = vec![Pieces::new(); height];
    for mut column in columns {
        column.resize(height, Pieces::new());
        for (line, cell) in lines.iter_mut().zip(column) {
            line.extend(styled::fit(cell, COLUMN));
        }
    }
    lines.push(theme.text(Ink::Strong, "Queries"));
    lines.extend(queries(theme));
    lines.push(Vec::new());
    lines.push(theme.text(Ink::Strong, "Marks"));
    lines.push(theme.text(Ink::Plain, LEGEND));
    lines
}

/// Each section goes to the column that is shortest so far.
fn key_columns(settings: &Settings, count: usize) -> Vec<Vec<Pieces>> {
    let theme = &settings.theme;
    let mut columns = vec![Vec::new(); count];
    for section in SECTIONS {
        let Some(column) = columns.iter_mut().min_by_key(|column| column.len()) else {
            break;
        };
        column.push(theme.text(Ink::Strong, section.title));
        for binding in section.bindings {
            let keys: Vec<&str> = settings.keys.names(binding.command).collect();
            column.push(vec![
                theme.paint(Ink::Accent, format!("{:<10} ", keys.join(" "))),
                theme.paint(Ink::Plain, binding.meaning),
            ]);
        }
        column.push(Vec::new());
    }
    columns
}

pub fn queries(theme: &Theme) -> Vec<Pieces> {
    let example = |terms: &str, meaning: &str| {
        vec![
            theme.paint(Ink::Accent, format!("{terms:<TERMS_COLUMN$}")),
            theme.paint(Ink::Faint, meaning),
        ]
    };
    vec![
        example("rdfl main", "fuzzy in names, literal in content"),
        example(
            "\"exit code 1\"  re:fail(ed|ure)",
            "a phrase, a regular expression",
        ),
        example(
            "kind:tool  tool:shell  status:error",
            "a field; * stands for anything",
        ),
        example("in:implement  run:login  model:haiku", "where it happened"),
        example(
            "action:edit  path:src/*  rule:loop",
            "what it did, or what was found",
        ),
        example("dur>30s  tokens>10k  cost>0.5  since:2d", "a bound"),
        example("project:shop  task:17  score<1", "which runs"),
        example("!term", "the opposite"),
    ]
}
