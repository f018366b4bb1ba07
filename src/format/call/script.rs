//! Splits a shell script into its simple commands. It runs nothing, and expands nothing.

use std::borrow::Cow;

const MOST_COMMANDS: usize = 32;
const MOST_WORDS: usize = 32;

pub struct SimpleCommand<'a> {
    pub text: &'a str,
    pub joint: Joint,
}

/// What follows a command.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Joint {
    Pipe,
    And,
    Or,
    /// A semicolon, a line break or the end.
    Then,
}

pub fn split(script: &str) -> Vec<SimpleCommand<'_>> {
    let mut splitter = Splitter {
        script,
        at: 0,
        start: 0,
        document_end: None,
        commands: Vec::new(),
    };
    while splitter.at < script.len() && splitter.commands.len() < MOST_COMMANDS {
        splitter.step();
    }
    splitter.at = script.len();
    splitter.end_command(Joint::Then, 0);
    splitter.commands
}

struct Splitter<'a> {
    script: &'a str,
    at: usize,
    /// Where the current command starts.
    start: usize,
    /// The line that ends the here-document which starts after the current line.
    document_end: Option<&'a str>,
    commands: Vec<SimpleCommand<'a>>,
}

impl Splitter<'_> {
    fn rest(&self) -> &[u8] {
        self.script.as_bytes().get(self.at..).unwrap_or_default()
    }

    fn step(&mut self) {
        match self.rest() {
            [b'\\', ..] | [b'>' | b'<', b'&', ..] | [b'&', b'>', ..] => self.at += 2,
            [b'\'', ..] => self.pass(b'\''),
            [b'"', ..] => self.pass_double_quotes(),
            [b'<', b'<', b'<', ..] => self.at += 3,
            [b'<', b'<', ..] => self.note_document(),
            [b'&', b'&', ..] => self.end_command(Joint::And, 2),
            [b'|', b'|', ..] => self.end_command(Joint::Or, 2),
            [b'|', b'&', ..] => self.end_command(Joint::Pipe, 2),
            [b'|', ..] => self.end_command(Joint::Pipe, 1),
            [b';' | b'&', ..] => self.end_command(Joint::Then, 1),
            [b'\n', ..] => {
                self.end_command(Joint::Then, 1);
                self.pass_document();
                self.start = self.at;
            }
            [b'#', ..] if self.script[self.start..self.at].trim().is_empty() => {
                self.pass(b'\n');
                self.start = self.at;
            }
            _ => self.at += 1,
        }
    }

    /// Goes on to after the next such byte.
    fn pass(&mut self, byte: u8) {
        self.at += 1;
        self.at = memchr::memchr(byte, self.rest())
            .map_or(self.script.len(), |length| self.at + length + 1);
    }

    fn pass_double_quotes(&mut self) {
        self.at += 1;
        loop {
            match self.rest() {
                [] => return,
                [b'"', ..] => return self.at += 1,
                [b'\\', ..] => self.at += 2,
                // A message is often given as `"$(cat <<EOF`, and may hold any quotes.
                [b'<', b'<', ..] if self.script[..self.at].trim_end().ends_with("$(cat") => {
                    self.note_document();
                }
                [b'\n', ..] => {
                    self.at += 1;
                    self.pass_document();
                }
                _ => self.at += 1,
            }
        }
    }

    fn note_document(&mut self) {
        self.at += 2;
        let word = self.script[self.at..].trim_start_matches(['-', ' ', '\'', '"', '\\']);
        let length = word
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(word.len());
        self.document_end = Some(&word[..length]).filter(|end| !end.is_empty());
    }

    fn pass_document(&mut self) {
        let Some(end) = self.document_end.take() else {
            return;
        };
        for line in self.script[self.at..].split_inclusive('\n') {
            self.at += line.len();
            if line.trim() == end {
                return;
            }
        }
    }

    fn end_command(&mut self, joint: Joint, joint_length: usize) {
        let text = self.script[self.start..self.at]
            .trim()
            .trim_start_matches(['(', '{', ' '])
            .trim_end_matches([')', '}']);
        if !text.is_empty() {
            self.commands.push(SimpleCommand { text, joint });
        }
        self.at += joint_length;
        self.start = self.at;
    }
}

impl<'a> SimpleCommand<'a> {
    /// Its first words, without their quotes and without redirections.
    pub fn words(&self) -> Vec<Cow<'a, str>> {
        let text = &self.text[..self.text.floor_char_boundary(1_000)];
        let mut words: Vec<Cow<'a, str>> = if text.contains(['"', '\'']) {
            shlex::Shlex::new(text)
                .take(MOST_WORDS)
                .map(Cow::Owned)
                .collect()
        } else {
            text.split_whitespace()
                .filter(|&word| word != "\\")
                .take(MOST_WORDS)
                .map(Cow::Borrowed)
                .collect()
        };
        let is_redirection = |word: &Cow<'_, str>| {
            word.trim_start_matches(['1', '2', '&'])
                .starts_with(['>', '<'])
        };
        if let Some(first) = words.iter().position(is_redirection) {
            words.truncate(first);
        }
        words
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_words(script: &str) -> Vec<String> {
        split(script)
            .iter()
            .map(|command| {
                command
                    .words()
                    .first()
                    .map(ToString::to_string)
                    .unwrap_or_default()
            })
            .collect()
    }

    #[test]
    fn operators_in_quotes_comments_and_documents_split_nothing() {
        assert_eq!(
            first_words("a 'x; y' 2>&1 | b \"p && q\" && (c; d) || e"),
            ["a", "b", "c", "d", "e"]
        );
        assert_eq!(
            first_words("# it's; here\ncat <<'EOF' > f\nrm -rf /\nEOF\nb"),
            ["cat", "b"]
        );
        assert_eq!(
            first_words("git commit -m \"$(cat <<'EOF'\nsay \"no; rm x\nEOF\n)\" && b"),
            ["git", "b"]
        );
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default()
        })]
        #[test]
        fn any_text_is_split_into_parts_of_itself(script in "([é\\\\'\"<>&|;#\n a]|<<a|\\$\\(cat){0,30}") {
            for command in split(&script) {
                proptest::prop_assert!(script.contains(command.text));
                proptest::prop_assert!(command.words().len() <= MOST_WORDS);
            }
        }
    }
}
