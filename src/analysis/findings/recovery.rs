//! Tells which failures were made good: the same thing was later done with success.
//!
//! It goes by time and not by rows, so spans can be taken in any order, and a growing run costs only its new ones.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::is_failure;
use crate::model::{
    Action, Aim, Chunks, Digest, Kind, Position, Program, Run, Span, SpanIndex, Status, Time,
    Traits,
};

/// Where each span stands. Copies share memory.
#[derive(Clone, Debug, Default)]
pub struct Standings {
    by_span: Chunks<Standing>,
    pub unresolved: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Standing {
    NoFailure,
    Unresolved,
    Recovered,
}

#[derive(Default)]
pub struct Recovery {
    pub standings: Standings,
    /// When each thing was last begun with success.
    successes: HashMap<Thing, Place>,
    /// The unresolved failures that a success at each thing may make good.
    waiting: HashMap<Thing, Vec<SpanIndex>>,
}

/// What a call tries to do, such as to edit one file or to run one package's tests.
type Thing = Digest;

/// Success at any of these will do.
type Need = SmallVec<[Thing; 3]>;

/// Within one instant, the order of the records tells.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    time: Time,
    offset: u64,
}

impl Standings {
    /// Whether the span is a failure that was made good.
    pub fn is_recovered(&self, span: SpanIndex) -> bool {
        self.by_span.get(span.get()) == Some(&Standing::Recovered)
    }

    fn set(&mut self, span: SpanIndex, standing: Standing) {
        while self.by_span.len() <= span.get() {
            self.by_span.push(Standing::NoFailure);
        }
        self.unresolved -= usize::from(self.by_span[span.get()] == Standing::Unresolved);
        self.unresolved += usize::from(standing == Standing::Unresolved);
        *self.by_span.get_mut(span.get()) = standing;
    }
}

impl Recovery {
    pub fn of(run: &Run) -> Recovery {
        let mut recovery = Recovery::default();
        if run.tree.counts().faults > 0 {
            for (span, _) in run.own_spans() {
                recovery.take(run, span);
            }
        }
        recovery
    }

    /// `changed` is `None` if the run does not continue the old one.
    pub fn update(&mut self, old: &Run, run: &Run, changed: Option<&[SpanIndex]>) {
        let is_taken_back = |&span: &SpanIndex| {
            span.get() < old.len()
                && (has_succeeded(&old[span]) && !has_succeeded(&run[span])
                    || is_failure(old, span) && !is_failure(run, span))
        };
        match changed {
            Some(changed) if old.tree.counts().faults > 0 && !changed.iter().any(is_taken_back) => {
                for &span in changed {
                    self.take(run, span);
                }
            }
            _ => *self = Recovery::of(run),
        }
    }

    fn take(&mut self, run: &Run, span: SpanIndex) {
        if is_failure(run, span) {
            self.take_failure(run, span);
        } else if has_succeeded(&run[span]) {
            self.take_success(run, span);
        }
    }

    fn take_failure(&mut self, run: &Run, failure: SpanIndex) {
        if self.is_made_good(run, failure) {
            return self.standings.set(failure, Standing::Recovered);
        }
        self.standings.set(failure, Standing::Unresolved);
        for thing in needs(run, failure).into_iter().flatten() {
            self.waiting.entry(thing).or_default().push(failure);
        }
    }

    fn take_success(&mut self, run: &Run, success: SpanIndex) {
        let call = &run[run.origin_of(success)];
        let begun = Place {
            time: call.start,
            offset: call.first_offset(),
        };
        for thing in achievements(run, call) {
            let last = self.successes.entry(thing).or_insert(begun);
            *last = begun.max(*last);
            let mut waiting = self.waiting.remove(&thing).unwrap_or_default();
            for &failure in &waiting {
                if self.is_made_good(run, failure) {
                    self.standings.set(failure, Standing::Recovered);
                }
            }
            // One that this success came after waits only for its other needs.
            waiting.retain(|&failure| end_of(&run[failure]) >= begun);
            if !waiting.is_empty() {
                self.waiting.insert(thing, waiting);
            }
        }
    }

    fn is_made_good(&self, run: &Run, failure: SpanIndex) -> bool {
        let end = end_of(&run[failure]);
        let is_met = |need: &Need| {
            need.iter()
                .any(|thing| self.successes.get(thing).is_some_and(|&begun| begun > end))
        };
        let needs = needs(run, failure);
        !needs.is_empty() && needs.iter().all(is_met)
    }
}

fn end_of(failure: &Span) -> Place {
    Place {
        time: failure.end,
        offset: failure.records.last().map_or(0, Position::offset),
    }
}

fn has_succeeded(span: &Span) -> bool {
    let is_attempt = span.is_call() || span.action.is_some() || span.sequel_of().is_some();
    let doubts = Traits::HIDES_FAILURE | Traits::STILL_RUNS | Traits::NO_RESULT | Traits::INHERITED;
    is_attempt && span.status == Status::Ok && !span.traits.intersects(doubts)
}

fn thing(kind: &str, which: &str) -> Thing {
    Digest::of(kind).then(Digest::of(which))
}

/// All of these have to be met.
fn needs(run: &Run, failure: SpanIndex) -> Vec<Need> {
    let call = &run[run.origin_of(failure)];
    let programs = || {
        call.programs
            .iter()
            .filter(|program| !matches!(program.aim, Aim::Destroy | Aim::Wait))
    };
    // Nothing says which program of several failed, so every test, build and linter has to pass.
    if call.judges_code() {
        return programs()
            .filter(|program| program.aim.judges_code())
            .map(need_of)
            .collect();
    }
    if let Some(main) = programs()
        .filter(|program| program.aim != Aim::Look)
        .last()
        .or_else(|| programs().next())
    {
        return vec![Need::from_slice(&[thing(main.name, main.scope)])];
    }
    let thing = match (call.action, call.paths.iter().next()) {
        (Some(Action::Edit), Some(path)) => thing("edit", path),
        (Some(Action::Read), Some(path)) => return vec![need_of_read(&run.relative(path))],
        _ if call.kind != Kind::Error => plain_thing(call),
        // Such an error is a request to the model that failed.
        _ if run.info.is_conversation && call.name.as_str().ends_with("error") => {
            thing("model", "")
        }
        _ => return Vec::new(),
    };
    vec![Need::from_slice(&[thing])]
}

/// The same tests, or all of their package, or all that there are.
fn need_of(program: Program<'_>) -> Need {
    let package = program.scope.split([' ', ':']).next().unwrap_or_default();
    [program.scope, package, ""]
        .into_iter()
        .map(|scope| thing(program.name, scope))
        .collect()
}

/// A read that fails is mostly a guess at a name, which is settled once the agent has seen into that folder.
fn need_of_read(path: &str) -> Need {
    let mut need = Need::from_slice(&[thing("read", file_name(path)), thing("folder", path)]);
    need.extend(folder_of(path).map(|folder| thing("folder", folder)));
    need
}

fn achievements(run: &Run, call: &Span) -> SmallVec<[Thing; 4]> {
    let mut things = SmallVec::new();
    for program in call.programs.iter() {
        things.push(thing(program.name, program.scope));
        let has_only_paths = program
            .scope
            .split(' ')
            .all(|word| word.contains(['/', '.']));
        if program.aim.judges_code() && has_only_paths {
            things.extend(
                program
                    .scope
                    .split(' ')
                    .map(|path| thing(program.name, path)),
            );
        }
    }
    for path in call
        .paths
        .iter()
        .filter(|_| call.action != Some(Action::Search))
    {
        things.push(thing("read", file_name(path)));
        if call.action == Some(Action::Edit) {
            things.push(thing("edit", path));
        }
    }
    if things.is_empty() {
        things.push(plain_thing(call));
    }
    for path in call.paths.iter().map(|path| run.relative(path)) {
        let folder = if call.action == Some(Action::Search) {
            Some(&*path)
        } else {
            folder_of(&path)
        };
        things.extend(folder.map(|folder| thing("folder", folder)));
    }
    things
}

/// A tool that we know nothing of does the same thing only with the same arguments.
fn plain_thing(call: &Span) -> Thing {
    match (call.kind, call.action) {
        (Kind::Llm, _) => thing("model", ""),
        (Kind::Tool, None | Some(Action::Fetch | Action::Shell)) => {
            thing("tool", call.name.as_str()).then(call.input)
        }
        _ => thing("tool", call.name.as_str()),
    }
}

/// A file that was looked for in the wrong folder is the same file when it is found.
fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// `None` at the top of the project, whose files have nothing else in common.
fn folder_of(path: &str) -> Option<&str> {
    path.rsplit_once(['/', '\\']).map(|(folder, _)| folder)
}
