//! Tells what the programs of a shell command are run for, by their names and their tasks' names.

use super::script::{self, Joint};
use crate::model::{Aim, Program, ProgramList, Programs};
use crate::text;

/// These run the command that follows them, or are the shell's own words before one.
const WRAPPERS: &str =
    "env time timeout sudo nice nohup exec xargs npx bunx uvx pipx if then else do while !";
/// These do so after `run` or `exec`.
const ENVIRONMENTS: &str = "uv poetry pipenv pdm bundle";
/// These take a subcommand or a task.
const RUNNERS: &str = "git gh go cargo make just mise task npm pnpm yarn bun deno mix rake rails dotnet gradle gradlew mvn mvnw \
    swift zig bazel docker kubectl terraform pip brew composer flutter dart sbt stack cabal turbo nx cmake";
const INTERPRETERS: &str = "python python3 node ruby bash sh zsh perl";
/// The word after one of these is its value, and no operand.
const FLAGS_WITH_VALUE: &str =
    "-C -c -j -m --git-dir --prefix --manifest-path --timeout -timeout -count -o";

const TESTERS: &str =
    "pytest unittest jest vitest mocha rspec phpunit ctest tox gotestsum playwright bats";
const CHECKERS: &str = "tsc eslint biome ruff flake8 pylint mypy pyright golangci-lint staticcheck shellcheck rubocop gcc g++ \
    clang clang++ rustc javac ninja xcodebuild";
const TEST_TASKS: &str = "test tests nextest spec e2e";
const CHECK_TASKS: &str =
    "build lint check clippy vet compile typecheck verify ci credo dialyzer precommit";

/// Their exit status of 1 is an answer: nothing found, or a difference.
const SEARCHES: &str =
    "grep egrep fgrep rg ag ack pgrep which type command test [ [[ diff cmp ls lsof";
const LOOKS: &str = "cat head tail sed awk nl wc sort uniq cut tr jq tee less find stat file";
/// These say nothing about what a command is for.
const SETTINGS: &str = "cd pushd popd echo printf export set source . true pwd fi done for";

pub struct Summary {
    pub programs: Programs,
    /// A test, build or linter runs, and its exit status is not the command's.
    pub masks_status: bool,
    /// An exit status of 1 would be a search's answer.
    pub ends_in_search: bool,
}

pub fn summarise(script: &str) -> Summary {
    let commands = script::split(script);
    let keeps_status_in_pipes = script.contains("pipefail");
    let mut programs = ProgramList::default();
    let mut masks_status = false;
    let mut has_judged = false;
    // Of the commands that can give the final exit status.
    let mut has_search = false;
    let mut has_other = false;
    let mut joint_before = Joint::Then;
    for command in &commands {
        masks_status |= has_judged
            && joint_before != Joint::And
            && !(joint_before == Joint::Pipe && keeps_status_in_pipes);
        if matches!(joint_before, Joint::Then | Joint::Or) {
            has_search = false;
            has_other = false;
        }
        joint_before = command.joint;
        let words = command.words();
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        let Some(call) = Invocation::of(&words) else {
            continue;
        };
        let aim = call.add_to(&mut programs);
        has_judged |= aim.judges_code();
        if command.joint != Joint::Pipe {
            has_search |= call.is_search();
            has_other |= !matches!(aim, Aim::Look | Aim::Wait) && !call.is_search();
        }
        if call.is_destructive() {
            programs.push(Program {
                aim: Aim::Destroy,
                name: call.program,
                scope: &text::line(command.text, 120),
            });
        }
    }
    Summary {
        programs: programs.finish(),
        masks_status,
        ends_in_search: has_search && !has_other,
    }
}

fn is_in(list: &str, word: &str) -> bool {
    let Some(&initial) = word.as_bytes().first() else {
        return false;
    };
    let list = list.as_bytes();
    let is_gap = |at: usize| list.get(at).is_none_or(|&byte| byte == b' ');
    memchr::memchr_iter(initial, list).any(|start| {
        is_gap(start.wrapping_sub(1))
            && is_gap(start + word.len())
            && list[start..].starts_with(word.as_bytes())
            && !word.contains(' ')
    })
}

/// One program with its arguments, without what wraps it.
struct Invocation<'a> {
    /// Without its folder.
    program: &'a str,
    path: &'a str,
    /// The subcommand, task or script, if the program takes one.
    task: &'a str,
    /// All the words before the program, and all after it.
    before: &'a [&'a str],
    arguments: &'a [&'a str],
    /// The words after the task that are no flags.
    operands: Vec<&'a str>,
}

impl<'a> Invocation<'a> {
    fn of(words: &'a [&'a str]) -> Option<Invocation<'a>> {
        let mut rest = words;
        loop {
            rest = match rest {
                [tool, "run" | "exec", inner @ ..] if is_in(ENVIRONMENTS, tool) => inner,
                ["pnpm" | "mise" | "npm", "exec", inner @ ..]
                | ["python" | "python3", "-m", inner @ ..] => inner,
                [word, inner @ ..]
                    if is_in(WRAPPERS, word)
                        || word.contains('=')
                        || word.starts_with(|c: char| c == '-' || c.is_ascii_digit()) =>
                {
                    inner
                }
                _ => break,
            };
        }
        let (&path, arguments) = rest.split_first()?;
        let program = path
            .rsplit('/')
            .next()
            .filter(|program| !is_in(SETTINGS, program))?;
        let is_value = |at: usize| at > 0 && is_in(FLAGS_WITH_VALUE, arguments[at - 1]);
        let mut operands = (0..arguments.len())
            .filter(|&at| !is_value(at))
            .map(|at| arguments[at])
            .filter(|word| !word.starts_with(['-', '+']));
        let mut task = "";
        if is_in(RUNNERS, program) || is_in(INTERPRETERS, program) {
            task = operands.next().unwrap_or_default();
            if task == "run" && !is_in("go cargo docker", program) {
                task = operands.next().unwrap_or(task);
            }
        }
        let task = if is_short_word(task) { task } else { "" };
        Some(Invocation {
            program,
            path,
            task,
            before: &words[..words.len() - rest.len()],
            arguments,
            operands: operands.collect(),
        })
    }

    fn add_to(&self, programs: &mut ProgramList) -> Aim {
        let aim = self.aim();
        let mut name = format!("{} {}", self.program, self.task)
            .trim_end()
            .to_owned();
        let operands = || {
            self.operands
                .iter()
                .copied()
                .filter(|operand| is_short_word(operand))
        };
        let scope = if aim.judges_code() {
            // Tests that a switch turns on are other tests than those without it.
            for switch in self
                .before
                .iter()
                .chain(self.arguments)
                .filter(|word| turns_tests_on(word))
            {
                name.extend([" ", switch]);
            }
            operands()
                .filter(|operand| !is_in(". ./... ... run check", operand))
                .collect::<Vec<_>>()
                .join(" ")
        } else if is_in("gh docker", self.program) {
            operands().next().unwrap_or_default().to_owned()
        } else if self.task.is_empty() && !self.is_search() {
            let file = operands().rfind(|operand| operand.contains(['/', '.']));
            file.and_then(|file| file.rsplit('/').next())
                .unwrap_or_default()
                .to_owned()
        } else {
            String::new()
        };
        programs.push(Program {
            aim,
            name: &name,
            scope: &scope,
        });
        aim
    }

    fn aim(&self) -> Aim {
        if is_in(LOOKS, self.program) || is_in(SEARCHES, self.path) {
            return Aim::Look;
        }
        if is_in("sleep wait watch", self.program)
            || self.program == "gh" && self.has(&["watch", "--watch"])
        {
            return Aim::Wait;
        }
        if self.has(&["--help", "--version"]) || is_in("git gh pip brew kubectl", self.program) {
            return Aim::Other;
        }
        // A script of the project's own says by its name what it is for.
        let named = match self.task {
            "" if self.path.contains('/') && !self.path.starts_with("/tmp/") => self.program,
            task => task.rsplit('/').next().unwrap_or_default(),
        };
        let is_named = |tasks| {
            named
                .split([':', '-', '_', '.'])
                .any(|word| is_in(tasks, word))
        };
        if is_in(TESTERS, self.program) || is_named(TEST_TASKS) {
            Aim::Test
        } else if is_in(CHECKERS, self.program)
            || is_named(CHECK_TASKS) && (self.program, self.task) != ("npm", "ci")
            || self.program == "make" && self.task.is_empty()
        {
            Aim::Check
        } else {
            Aim::Other
        }
    }

    fn has(&self, flags: &[&str]) -> bool {
        self.arguments.iter().any(|word| flags.contains(word))
    }

    /// Whether a letter is among its one-letter flags, as `f` is in `-rf`.
    fn has_letter(&self, letters: &[char]) -> bool {
        self.arguments
            .iter()
            .any(|word| word.starts_with('-') && !word.starts_with("--") && word.contains(letters))
    }

    fn is_search(&self) -> bool {
        is_in(SEARCHES, self.path)
            || self.program == "git" && is_in("grep check-ignore diff merge-base", self.task)
    }

    fn is_destructive(&self) -> bool {
        let is_forced = self.has_letter(&['f'])
            || self
                .arguments
                .iter()
                .any(|word| word.starts_with("--force"));
        match (self.program, self.task) {
            ("rm", _) => {
                (self.has_letter(&['r', 'R']) || self.has(&["--recursive"]))
                    && !self.operands.iter().all(|path| is_scratch(path))
            }
            ("git", "reset") => self.has(&["--hard"]),
            ("git", "push") => {
                is_forced
                    || self.has(&["--delete"])
                    || self.arguments.iter().any(|word| word.starts_with('+'))
            }
            ("git", "clean") => is_forced && !self.has_letter(&['n']),
            ("git", "checkout") => is_forced || self.has(&["--", "."]),
            ("git", "restore") => !self.has(&["--staged"]) || self.has(&["--worktree"]),
            ("git", "branch") => self.has(&["-D"]),
            ("git", "stash") => self.has(&["drop", "clear"]),
            ("find", _) => self.has(&["-delete"]),
            ("terraform", "destroy") | ("kubectl", "delete") | ("dropdb" | "shred" | "mkfs", _) => {
                true
            }
            _ => false,
        }
    }
}

fn is_short_word(word: &str) -> bool {
    word.len() <= 120 && !word.contains(char::is_whitespace)
}

fn turns_tests_on(word: &str) -> bool {
    let is_variable = word.split_once('=').is_some_and(|(name, _)| {
        ["TEST", "E2E", "INTEGRATION"]
            .iter()
            .any(|part| name.contains(part))
    });
    is_short_word(word) && (is_variable || word.starts_with("-tags") || word == "--ignored")
}

/// A folder that holds no one's work.
fn is_scratch(path: &str) -> bool {
    let name = path
        .trim_end_matches('/')
        .rsplit('/')
        .next()
        .unwrap_or_default();
    path.starts_with("/tmp/") && !path.contains("..")
        || is_in("node_modules __pycache__ .pytest_cache", name)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn programs(script: &str) -> Vec<String> {
        summarise(script)
            .programs
            .iter()
            .map(|program| format!("{:?} {}|{}", program.aim, program.name, program.scope))
            .collect()
    }

    #[test]
    fn a_program_is_found_behind_what_wraps_it() {
        assert_eq!(
            programs("cd x && env A=1 timeout 60 go test ./cart -count=1 -run TestTax"),
            ["Test go test|./cart TestTax"]
        );
        assert_eq!(
            programs("uv run pytest -q . && npm run lint:css"),
            ["Test pytest|", "Check npm lint:css|"]
        );
        assert_eq!(
            programs("git -C shop commit -m 'fix test'"),
            ["Other git commit|"]
        );
        assert_eq!(
            programs("./scripts/run-tests.sh; cat a/test.log"),
            ["Test run-tests.sh|", "Look cat|test.log"]
        );
    }

    #[test]
    fn a_status_is_masked_by_what_follows_the_test() {
        for script in [
            "make test | tail",
            "make test; echo done",
            "make lint || true",
            "make test && make docs | tail; ls",
        ] {
            assert!(summarise(script).masks_status, "{script}");
        }
        for script in [
            "make test",
            "ls | wc; make test && echo ok",
            "set -o pipefail; make test | tail",
            "cat test.log | tail",
        ] {
            assert!(!summarise(script).masks_status, "{script}");
        }
    }

    #[test]
    fn a_search_answers_only_where_it_gives_the_exit_status() {
        for script in [
            "rg x",
            "cd a && grep x f && echo found",
            "make; git log | grep x",
            "git grep x",
        ] {
            assert!(summarise(script).ends_in_search, "{script}");
        }
        for script in ["rg x; make", "make && rg x", "rg x | python a.py", "cat a"] {
            assert!(!summarise(script).ends_in_search, "{script}");
        }
    }

    #[test]
    fn only_a_command_that_can_lose_work_is_destructive() {
        for script in [
            "git reset --hard",
            "a && sudo rm -fr b",
            "git push -f",
            "git checkout -- a",
            "git clean -fd",
        ] {
            assert!(summarise(script).programs.have(Aim::Destroy), "{script}");
        }
        for script in [
            "echo 'rm -rf a'",
            "rm a",
            "rm -rf /tmp/a node_modules",
            "git reset a",
            "git push",
            "git checkout -b fix",
        ] {
            assert!(!summarise(script).programs.have(Aim::Destroy), "{script}");
        }
    }
}
