//! Finds the line of an output that says what went wrong.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::{Regex, RegexSet};

use crate::json::{Json, scan};
use crate::text;

/// How much of each end of an output is read: of a failed call's, and of any other's.
const REACH_OF_FAILURE: usize = 32_000;
const REACH_OF_SUCCESS: usize = 3_000;

/// Lines that only a failing test, build or linter prints. Those that name the fault come before those that count.
const SIGNS: &[&str] = &[
    r"^(?:--- FAIL: |FAILED [^ (]|not ok [0-9]|test [^ ]+ \.\.\. FAILED|● [^ ].* › |[0-9]+\) test )",
    r"^(?:error(?:\[[A-Z0-9]+\])?: |panic: |thread '.*' .*panicked|\*\* \([A-Za-z.]+Error\) )",
    r"^[^ :]+(?::[0-9]+(?::[0-9]+)?:|\([0-9]+,[0-9]+\):) (?:fatal )?error(?-u:\b)",
    r"^[^ :]+\.go:[0-9]+:[0-9]+: ",
    r"^(?:FAIL|FAILED|BUILD FAILED|ERROR:? task failed|npm (?:ERR!|error)|make(?:\[[0-9]+\])?: \*\*\*|test result: FAILED)(?:[ \t:.]|$)",
    r"(?:^|[=:,] +|^Tests +|^Found |^✖ )[1-9][0-9]* (?:tests? failed|failed|failing|failures?|errors?|issues:)(?:[ ,.;|]|$)",
    r"^✖ [0-9]+ problems? \([1-9]",
];

/// Lines that give a cause, once a call is known to have failed.
const HINTS: &[&str] = &[
    r"^(?:[A-Za-z_.]*(?:Error|Exception)(?-u:\b)|fatal|ERROR|E  )",
    r"^[^ :]+:[0-9]+(?::[0-9]+)?: ",
    r"(?i-u)\b(?:error|cannot|can't|unable to|not found|no such|denied|not permitted|refused|rejected|ignored by|invalid|unknown|unbound|timed out|conflict|failed)\b",
];

/// Every sign has one of these, and they are much quicker to look for.
const SIGN_WORDS: &str = r"FAIL|not ok | failed| failing| failure|error[:\[ ]| errors|ERR|panic| issues:| problem|\*\* |● |\.go:[0-9]|\) test |1 error";

static HAS_SIGN_WORD: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(SIGN_WORDS).ok());
static SIGN_SET: LazyLock<RegexSet> = LazyLock::new(|| RegexSet::new(SIGNS).unwrap_or_default());
static HINT_SET: LazyLock<RegexSet> = LazyLock::new(|| RegexSet::new(HINTS).unwrap_or_default());

/// The first signs name a fault. The others say only that there was one.
const NAMING_SIGNS: usize = 4;

/// The line that gives the cause, in the output of a call that has failed. Empty if there is no output.
pub fn of(output: &str) -> String {
    let excerpt = text::plain(&ends(output, REACH_OF_FAILURE));
    let sign = best_line(lines_with_sign_word(&excerpt), &SIGN_SET);
    let naming_sign = sign.filter(|sign| sign.rank < NAMING_SIGNS);
    let hint = || {
        best_line(excerpt.lines(), &HINT_SET).filter(|hint| {
            sign.is_none_or(|sign| hint.text != sign.text && hint.rank < HINTS.len() - 1)
        })
    };
    let last_line = || {
        excerpt
            .lines()
            .rfind(|line| line.chars().any(char::is_alphanumeric) && !line.starts_with("hint:"))
    };
    let line = naming_sign
        .or_else(hint)
        .or(sign)
        .map(|line| line.text)
        .or_else(last_line);
    text::line(line.unwrap_or_default(), 240)
}

/// The line that shows a failing test, build or linter, in an output that may be of anything.
pub fn sign(output: &str) -> Option<String> {
    if !may_have_sign(output) {
        return None;
    }
    sign_in_excerpt(&ends(output, REACH_OF_SUCCESS))
}

/// The same for a JSON string, or for an object that has the output in a field.
pub fn sign_in_value(value: Json<'_>) -> Option<String> {
    if !may_have_sign(value.raw()) {
        return None;
    }
    if value.is_object() {
        let fields = value.object();
        return ["stdout", "output", "stderr"]
            .iter()
            .find_map(|key| sign(&fields.get(key).text()));
    }
    sign_in_excerpt(&scan::unescape(
        &ends(value.quoted()?, REACH_OF_SUCCESS),
        usize::MAX,
    ))
}

fn may_have_sign(output: &str) -> bool {
    let head = &output[..output.floor_char_boundary(REACH_OF_SUCCESS)];
    let tail = &output[output
        .ceil_char_boundary(output.len().saturating_sub(REACH_OF_SUCCESS))
        .max(head.len())..];
    HAS_SIGN_WORD
        .as_ref()
        .is_some_and(|words| words.is_match(head) || words.is_match(tail))
}

fn sign_in_excerpt(excerpt: &str) -> Option<String> {
    let excerpt = if memchr::memchr2(0x1b, b'\r', excerpt.as_bytes()).is_some() {
        Cow::Owned(text::plain(excerpt))
    } else {
        Cow::Borrowed(excerpt)
    };
    best_line(lines_with_sign_word(&excerpt), &SIGN_SET).map(|line| text::line(line.text, 240))
}

fn lines_with_sign_word(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let word = HAS_SIGN_WORD.as_ref()?.find(rest)?;
        let start = rest[..word.start()].rfind('\n').map_or(0, |at| at + 1);
        let (line, after) = rest[start..]
            .split_once('\n')
            .unwrap_or((&rest[start..], ""));
        rest = after;
        Some(line)
    })
}

#[derive(Clone, Copy)]
struct RankedLine<'a> {
    rank: usize,
    text: &'a str,
}

/// The first line that matches the earliest pattern.
fn best_line<'a>(
    lines: impl Iterator<Item = &'a str>,
    patterns: &RegexSet,
) -> Option<RankedLine<'a>> {
    let ranked = |text: &'a str| {
        Some(RankedLine {
            rank: patterns.matches(text).iter().next()?,
            text,
        })
    };
    let is_passing = |line: &str| {
        ["--- PASS", "=== ", "ok ", "PASS", "$ ", "warning"]
            .iter()
            .any(|start| line.starts_with(start))
    };
    lines
        .map(without_task)
        .filter(|line| !is_passing(line) && patterns.is_match(line))
        .filter_map(ranked)
        .min_by_key(|line| line.rank)
}

/// A task runner puts `[lint] ` before each line.
fn without_task(line: &str) -> &str {
    let line = line.trim();
    match line
        .strip_prefix('[')
        .and_then(|rest| rest.split_once("] "))
    {
        Some((task, rest)) if !task.contains(char::is_whitespace) && !task.contains("ERROR") => {
            rest.trim_start()
        }
        _ => line,
    }
}

/// The two ends of a long text, with a mark where the rest was.
fn ends(output: &str, reach: usize) -> Cow<'_, str> {
    if output.len() <= 2 * reach {
        return Cow::Borrowed(output);
    }
    let head = &output[..output.floor_char_boundary(reach)];
    let tail = &output[output.ceil_char_boundary(output.len() - reach)..];
    Cow::Owned(format!("{head} …\n…{tail}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cause_is_the_line_that_names_the_fault() {
        let cases = [
            (
                "=== RUN TestError\n--- PASS: TestError\n--- FAIL: TestTax (0.1s)\nFAIL",
                "--- FAIL: TestTax (0.1s)",
            ),
            (
                "Compiling a\nerror[E0308]: mismatched types\nerror: could not compile",
                "error[E0308]: mismatched types",
            ),
            (
                "Traceback (most recent call last):\n  File \"a.py\"\nKeyError: 'x'",
                "KeyError: 'x'",
            ),
            (
                "[lint] $ lint\n[lint] ERROR task failed\n[lint] a.go:3:1: unused",
                "a.go:3:1: unused",
            ),
            (
                "To host\n\x1b[31mfatal: no upstream\x1b[0m\nhint: push",
                "fatal: no upstream",
            ),
            ("one\ntwo\n\n", "two"),
            ("", ""),
        ];
        for (output, cause) in cases {
            assert_eq!(of(output), cause);
        }
    }

    #[test]
    fn a_sign_is_only_what_a_failing_tool_prints() {
        let failing = [
            "FAIL\tshop\t0.1s",
            "== 2 failed, 3 passed in 1s ==",
            "12 tests, 1 failure",
            "Tests:  1 failed, 2 total",
            "a.ts(3,1): error TS2304: no",
            "Found 1 error.",
            "test result: FAILED. 1 passed",
            "3 issues:",
            "  2 failing",
        ];
        for output in failing {
            assert!(
                sign(&format!("{}\n{output}", "é".repeat(9_000))).is_some(),
                "{output}"
            );
        }
        for output in [
            "test result: ok. 9 passed; 0 failed",
            "5 tests, 0 failures",
            "--- PASS: TestFAIL",
            "  9→error: x",
            "0 issues.",
        ] {
            assert_eq!(sign(output), None, "{output}");
        }
    }
}
