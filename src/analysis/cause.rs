//! A failure's cause without its numbers, paths and ids, so that failures of one kind can be counted together.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::findings::is_failure;
use crate::model::{Run, SpanIndex};
use crate::text;

const LONGEST_CAUSE: usize = 80;

/// In this order, at each place.
const PARTICULARS: &str = r#"(?x)
    (?<url>https?://[^\s'"`]+)
  | (?<path>[\w.~@\-]*(?:[/\\][\w.@\-]+)+/?|\b[\w\-]+\.[a-z]{1,4}:[0-9]+)(?::[0-9]+)*
  | (?<id>\b[a-z]+_[A-Za-z]*[0-9][A-Za-z0-9]{6,}\b|\b[0-9a-f]{8}-[0-9a-f\-]{27}\b|\b(?:0x)?[a-f]*[0-9][0-9a-f]{6,}\b)
  | (?<test>\bTest[A-Z_]\w*|\btest_\w+)
  | \b[0-9]+(?:[.,][0-9]+)*"#;

static PATTERN: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(PARTICULARS).ok());

/// `None` for a span that is no failure.
pub fn cause_of(run: &Run, index: SpanIndex) -> Option<String> {
    if !is_failure(run, index) {
        return None;
    }
    let span = &run[index];
    let reason = [span.reason(), &span.preview]
        .into_iter()
        .take(if span.is_call() { 1 } else { 2 })
        .find(|words| !words.is_empty());
    Some(match reason {
        Some(reason) if !reason.starts_with("exit code ") => without_particulars(reason),
        _ => {
            let call = &run[run.origin_of(index)];
            let program = call
                .programs
                .iter()
                .last()
                .map_or(call.name.as_str(), |program| program.name);
            without_particulars(&format!("{program} failed without a message"))
        }
    })
}

fn without_particulars(reason: &str) -> String {
    let stand_in = |found: &Captures<'_>| {
        let kind = ["url", "path", "id", "test"]
            .into_iter()
            .find(|kind| found.name(kind).is_some());
        kind.map_or_else(|| "N".to_owned(), str::to_uppercase)
    };
    let general = PATTERN.as_ref().map_or(reason.into(), |pattern| {
        pattern.replace_all(reason, stand_in)
    });
    text::line(&general, LONGEST_CAUSE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_paths_and_ids_are_set_aside() {
        assert_eq!(
            without_particulars("src/a/b.go:12:3: 4 issues after 0.25s"),
            "PATH: N issues after Ns"
        );
        assert_eq!(
            without_particulars("no commit 4b63c50f at https://a.b/c for req_01AbCdEf99"),
            "no commit ID at URL for ID"
        );
        assert_eq!(
            without_particulars("error[E0308]: mismatched types"),
            "error[E0308]: mismatched types"
        );
    }
}
