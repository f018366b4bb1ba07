//! The programs that a shell command runs, as far as its text tells.

use super::symbol::Symbol;

/// What a program is run for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Test,
    /// A build, a linter or a type checker.
    Check,
    /// It only prints what is there.
    Look,
    /// It only lets time pass.
    Wait,
    /// It can lose work.
    Destroy,
    Other,
}

impl Aim {
    const ALL: [Aim; 6] = [
        Aim::Test,
        Aim::Check,
        Aim::Look,
        Aim::Wait,
        Aim::Destroy,
        Aim::Other,
    ];

    /// Whether its exit status says that the code is right or wrong.
    pub fn judges_code(self) -> bool {
        matches!(self, Aim::Test | Aim::Check)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Program<'a> {
    pub aim: Aim,
    /// With its subcommand or task, such as `go test` or `make docs`.
    pub name: &'a str,
    /// The words that say what it is run on. Empty for everything.
    pub scope: &'a str,
}

/// A command's programs, interned as a line each, since a run gives the same few again and again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Programs(Symbol);

/// Collects [`Programs`].
#[derive(Default)]
pub struct ProgramList(String);

impl ProgramList {
    pub fn push(&mut self, program: Program<'_>) {
        self.0.push(char::from(b'0' + program.aim as u8));
        self.0.extend(
            program
                .name
                .chars()
                .filter(|&c| !crate::text::is_unprintable(c)),
        );
        self.0.push('\t');
        self.0.extend(
            program
                .scope
                .chars()
                .filter(|&c| !crate::text::is_unprintable(c)),
        );
        self.0.push('\n');
    }

    pub fn finish(&self) -> Programs {
        Programs(Symbol::of(&self.0))
    }
}

impl Programs {
    pub fn iter(self) -> impl Iterator<Item = Program<'static>> {
        self.0.as_str().lines().filter_map(|line| {
            let aim = *Aim::ALL.get(usize::from(line.as_bytes().first()? - b'0'))?;
            let (name, scope) = line[1..].split_once('\t')?;
            Some(Program { aim, name, scope })
        })
    }

    pub fn have(self, aim: Aim) -> bool {
        self.iter().any(|program| program.aim == aim)
    }
}
