//! Measures, cuts, pads, marks and wraps text by the columns that it takes on screen.

use std::ops::Range;

use ratatui::style::Style;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// Text in one style. Ratatui calls it a span, which here is something else.
pub type Piece = ratatui::text::Span<'static>;
pub type Pieces = Vec<Piece>;

const TAB: &str = "    ";

pub fn width(pieces: &[Piece]) -> usize {
    pieces.iter().map(Piece::width).sum()
}

pub fn grapheme_width(grapheme: &str) -> usize {
    if grapheme == "\t" {
        TAB.len()
    } else {
        grapheme.width()
    }
}

pub fn blank(columns: usize) -> Piece {
    Piece::raw(" ".repeat(columns))
}

pub fn indented(columns: usize, mut pieces: Pieces) -> Pieces {
    pieces.insert(0, blank(columns));
    pieces
}

/// At most `columns` wide, ending in `…` if it was wider.
pub fn cut(pieces: Pieces, columns: usize) -> Pieces {
    if width(&pieces) <= columns {
        return pieces;
    }
    let Some(mut room) = columns.checked_sub(1) else {
        return Vec::new();
    };
    let mut kept = Vec::new();
    for piece in pieces {
        if piece.width() > room {
            kept.push(Piece::styled(
                format!("{}…", start_of(&piece.content, room)),
                piece.style,
            ));
            break;
        }
        room -= piece.width();
        kept.push(piece);
    }
    kept
}

/// At most `columns` wide, starting with `…` if it was wider.
pub fn cut_start(piece: Piece, columns: usize) -> Piece {
    let Some(excess) = (piece.width() + 1)
        .checked_sub(columns)
        .filter(|&excess| excess > 1)
    else {
        return piece;
    };
    let mut dropped = 0;
    let kept = piece.content.grapheme_indices(true).find(|(_, grapheme)| {
        let is_kept = dropped >= excess;
        dropped += grapheme_width(grapheme);
        is_kept
    });
    Piece::styled(
        kept.map(|(at, _)| format!("…{}", &piece.content[at..]))
            .unwrap_or_default(),
        piece.style,
    )
}

/// As much of a text as fits.
pub fn start_of(text: &str, columns: usize) -> &str {
    let mut used = 0;
    for (at, grapheme) in text.grapheme_indices(true) {
        used += grapheme_width(grapheme);
        if used > columns {
            return &text[..at];
        }
    }
    text
}

/// Exactly `columns` wide.
pub fn fit(pieces: Pieces, columns: usize) -> Pieces {
    let mut pieces = cut(pieces, columns);
    pieces.push(blank(columns.saturating_sub(width(&pieces))));
    pieces
}

/// `left` and `right` at the two ends of `columns`. The left gives way first.
pub fn spread(left: Pieces, right: Pieces, columns: usize) -> Pieces {
    let right = cut(right, columns);
    let mut line = fit(left, columns.saturating_sub(width(&right)));
    line.extend(right);
    line
}

/// A text in the styles that its offsets have.
pub fn in_styles(text: &str, style_at: impl Fn(usize) -> Style) -> Pieces {
    let mut pieces: Pieces = Vec::new();
    for (at, grapheme) in text.grapheme_indices(true) {
        let style = style_at(at);
        let grapheme = if grapheme == "\t" { TAB } else { grapheme };
        match pieces.last_mut() {
            Some(last) if last.style == style => last.content.to_mut().push_str(grapheme),
            _ => pieces.push(Piece::styled(grapheme.to_owned(), style)),
        }
    }
    pieces
}

/// Gives some stretches of the pieces' joined text another style.
pub fn marked(pieces: Pieces, marks: &[Range<usize>], mark: Style) -> Pieces {
    if marks.is_empty() {
        return pieces;
    }
    let mut marked = Vec::new();
    let mut start = 0;
    for piece in pieces {
        let is_marked = |at: usize| marks.iter().any(|range| range.contains(&(start + at)));
        marked.extend(in_styles(&piece.content, |at| {
            if is_marked(at) { mark } else { piece.style }
        }));
        start += piece.content.len();
    }
    marked
}

pub fn text_of(pieces: &[Piece]) -> String {
    pieces.iter().map(|piece| &*piece.content).collect()
}

/// Breaks a line into rows, after a space where one is near. There is always at least one row.
pub fn wrap(text: &str, first_columns: usize, other_columns: usize) -> Vec<Range<usize>> {
    /// A place to end a row at, and the columns before it.
    struct Break {
        at: usize,
        used: usize,
    }

    let mut rows = Vec::new();
    let mut start = 0;
    let mut used = 0;
    let mut after_space: Option<Break> = None;
    for (at, grapheme) in text.grapheme_indices(true) {
        let columns = if rows.is_empty() {
            first_columns
        } else {
            other_columns
        };
        if used + grapheme_width(grapheme) > columns && at > start {
            let end = after_space
                .take()
                .filter(|space| space.used * 2 > columns)
                .unwrap_or(Break { at, used });
            rows.push(start..end.at);
            start = end.at;
            used -= end.used;
        }
        used += grapheme_width(grapheme);
        if grapheme == " " {
            after_space = Some(Break { at: at + 1, used });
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
                    vec![Piece::raw("日本e\u{301}"), Piece::raw("👩‍💻語x")],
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
