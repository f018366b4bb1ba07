//! Measures, cuts, pads, marks and wraps text by the columns that it takes on screen.

use std::ops::Range;

use ratatui::style::Style;
use ratatui::text::Span;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

pub type Spans = Vec<Span<'static>>;

pub const TAB: &str = "    ";

pub fn width(spans: &[Span<'_>]) -> usize {
    spans.iter().map(Span::width).sum()
}

pub fn grapheme_width(grapheme: &str) -> usize {
    if grapheme == "\t" {
        TAB.len()
    } else {
        grapheme.width()
    }
}

/// At most `columns` wide, ending in `…` if it was wider.
pub fn cut(spans: Spans, columns: usize) -> Spans {
    if width(&spans) <= columns {
        return spans;
    }
    let (mut room, mut out) = (columns.saturating_sub(1), Vec::new());
    for span in spans {
        let fits = |grapheme: &&str| {
            room.checked_sub(grapheme.width())
                .map(|left| room = left)
                .is_some()
        };
        let kept: String = span.content.graphemes(true).take_while(fits).collect();
        if kept.len() < span.content.len() {
            out.push(Span::styled(
                if columns > 0 { kept + "…" } else { kept },
                span.style,
            ));
            break;
        }
        out.push(span);
    }
    out
}

/// Exactly `columns` wide.
pub fn fit(spans: Spans, columns: usize) -> Spans {
    let mut spans = cut(spans, columns);
    spans.push(Span::raw(" ".repeat(columns.saturating_sub(width(&spans)))));
    spans
}

/// `left` and `right` at the two ends of `columns`. The left gives way first.
pub fn spread(left: Spans, right: Spans, columns: usize) -> Spans {
    let right = cut(right, columns);
    [fit(left, columns - width(&right)), right].concat()
}

/// The text in its own styles, with another laid over the marked stretches.
pub fn marked(
    text: &str,
    style_at: impl Fn(usize) -> Style,
    marks: &[Range<usize>],
    mark: Style,
) -> Spans {
    let mut spans: Spans = Vec::new();
    for (at, grapheme) in text.grapheme_indices(true) {
        let style = if marks.iter().any(|range| range.contains(&at)) {
            mark
        } else {
            style_at(at)
        };
        let grapheme = if grapheme == "\t" { TAB } else { grapheme };
        match spans.last_mut().filter(|last| last.style == style) {
            Some(last) => last.content.to_mut().push_str(grapheme),
            None => spans.push(Span::styled(grapheme.to_owned(), style)),
        }
    }
    spans
}

/// Breaks a line into rows, after a space where one is near. There is always at least one row.
pub fn wrap(text: &str, first_columns: usize, other_columns: usize) -> Vec<Range<usize>> {
    let (mut rows, mut start, mut used, mut space) = (Vec::new(), 0, 0, None);
    for (at, grapheme) in text.grapheme_indices(true) {
        let columns = if rows.is_empty() {
            first_columns
        } else {
            other_columns
        };
        if used + grapheme_width(grapheme) > columns && at > start {
            let (end, before) = space
                .take()
                .filter(|&(_, before)| before * 2 > columns)
                .unwrap_or((at, used));
            rows.push(start..end);
            (start, used) = (end, used - before);
        }
        used += grapheme_width(grapheme);
        if grapheme == " " {
            space = Some((at + 1, used));
        }
    }
    rows.push(start..text.len());
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_and_combining_characters_fit_their_columns_exactly() {
        for columns in 0..14 {
            assert_eq!(
                width(&fit(
                    vec![Span::raw("日本e\u{301}"), Span::raw("👩‍💻語x")],
                    columns
                )),
                columns
            );
        }
    }

    #[test]
    fn rows_break_after_a_space_and_lose_nothing() {
        assert_eq!(wrap("alpha beta gamma", 12, 12), [0..11, 11..16]);
        assert_eq!(wrap("日本語", 3, 1), [0..3, 3..6, 6..9]);
    }
}
