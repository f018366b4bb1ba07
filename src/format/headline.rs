//! The words that a prompt or an answer opens with, without its Markdown marks and its template.

use crate::text;

/// A headline is looked for in this many bytes.
pub const REACH: usize = 2_000;

/// A shorter heading is a template's, such as `Task` or `Your goal`.
const WORDS_OF_A_TITLE: usize = 3;

/// The lines after which the harness of a benchmark puts the task, in a prompt that is otherwise the same for all.
const TASK_LABELS: [&str; 5] = [
    "Task Description:",
    "ISSUE:",
    "<pr_description>",
    "Consider the following PR description:",
    "Please solve this issue:",
];
const REACH_OF_A_LABEL: usize = 8_000;

/// The part of a prompt from its task on.
pub fn task_in(prompt: &str) -> &str {
    let mut task = prompt;
    let mut start = 0;
    for line in prompt[..prompt.floor_char_boundary(REACH_OF_A_LABEL)].split_inclusive('\n') {
        match TASK_LABELS.iter().find(|label| line.starts_with(**label)) {
            Some(label) => task = prompt[start + label.len()..].trim_start(),
            None if task.len() < prompt.len() && !line.trim().is_empty() => break,
            None => {}
        }
        start += line.len();
    }
    if task.is_empty() { prompt } else { task }
}

pub fn of(text: &str) -> String {
    let text = &text[..text.floor_char_boundary(REACH)];
    let mut headline = String::with_capacity(6 * text::PROSE + 1);
    let mut fence = None;
    for line in text.lines().map(str::trim) {
        if let Some(language) = line.strip_prefix("```") {
            fence = if fence.is_some() {
                None
            } else {
                Some(language)
            };
            continue;
        }
        // A template puts what the user typed in a fence of plain text.
        if fence.is_some_and(|language| !matches!(language, "text" | "txt" | "markdown" | "md")) {
            continue;
        }
        let heading = line
            .strip_prefix('#')
            .map(|rest| rest.trim_start_matches('#'))
            .filter(|rest| rest.starts_with(' '));
        if headline.len() >= 2 * text::PROSE || heading.is_some() && !headline.is_empty() {
            break;
        }
        let is_template =
            heading.is_some_and(|heading| heading.split_whitespace().count() < WORDS_OF_A_TITLE);
        if is_template || is_tag(line) || !line.contains(char::is_alphanumeric) {
            continue;
        }
        push_without_marks(heading.unwrap_or(line), &mut headline);
        headline.push(' ');
        if heading.is_some() {
            break;
        }
    }
    if headline.is_empty() {
        let lines = text.lines().filter(|line| !line.starts_with("```"));
        return lines
            .map(|line| line.trim_start_matches('#'))
            .collect::<Vec<_>>()
            .join(" ");
    }
    headline
}

fn is_tag(line: &str) -> bool {
    line.strip_prefix('<')
        .and_then(|rest| rest.strip_suffix('>'))
        .is_some_and(|name| !name.contains(['<', '>', '@']) && !name.contains("://"))
}

fn push_without_marks(line: &str, headline: &mut String) {
    let line = ["- ", "* ", "> "]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
        .unwrap_or(line);
    let line = &line[..line.floor_char_boundary(4 * text::PROSE)];
    if memchr::memchr2(b'*', b']', line.as_bytes()).is_none() {
        headline.extend(line.split('`'));
        return;
    }
    let mut plain = line.replace('`', "");
    if !plain.contains("**/") {
        plain = plain.replace("**", "");
    }
    // Of a link, only its words are kept. What looks like one inside a word is code, as in `handlers[0](event)`.
    let is_of_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    while let Some(middle) = plain.find("](")
        && let Some(start) = plain[..middle].rfind('[')
    {
        let end = plain[middle..]
            .find(')')
            .map_or(plain.len(), |length| middle + length + 1);
        let is_in_word =
            plain[..start].ends_with(is_of_word) || plain[end..].starts_with(is_of_word);
        if is_in_word {
            break;
        }
        plain.replace_range(middle..end, "");
        plain.remove(start);
    }
    headline.push_str(&plain);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_headline_is_what_a_person_would_recognise() {
        let cases = [
            (
                "## Your task\n\nAdd `coupons` to the **cart**\n\n## Rules\nBe brief",
                "Add coupons to the cart",
            ),
            (
                "# Plan: coupons at checkout\nFirst the model.",
                "Plan: coupons at checkout",
            ),
            (
                "<task>\n```\nlog\n```\n---\nSee [the cart](src/cart.py) and #12\n</task>",
                "See the cart and #12",
            ),
            ("```py\nprint(1)\n```", "print(1)"),
            ("# Hello", "Hello"),
            (
                "## Input\n\n```text\nsort by price\n```\n\n## Steps",
                "sort by price",
            ),
        ];
        for (text, headline) in cases {
            assert_eq!(of(text).trim(), headline);
        }
    }
}
