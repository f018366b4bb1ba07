//! Chooses a session's name: the user's, or else the client's, or else the first thing that was asked.

use foldhash::{HashMap, HashSet};

use super::draft::Draft;
use super::item::TitleSource;
use super::thread::Thread;
use super::transcript::{Routed, ThreadRole};
use crate::model::{Digest, FileId, Kind, RunBuilder, Span};

/// How many spans from its start a run's first calls are looked for.
const CALLS_NEARBY: usize = 20;

#[derive(Default)]
pub struct Titles {
    by_user: Option<Title>,
    by_client: Option<Title>,
    /// The line of each record, by its id.
    lines: HashMap<Digest, u32>,
    /// The ids of the records that a summary has named.
    summarised: Vec<Digest>,
}

/// The later line wins, so that a shorter copy of the file changes nothing.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Title {
    line: u32,
    text: String,
}

/// The summaries of a group of sessions, by the last record that each is about.
#[derive(Default)]
pub struct Summaries {
    by_record: HashMap<Digest, Vec<Summary>>,
    by_file: HashMap<FileId, Vec<Digest>>,
    /// Those that the sessions have not been searched for yet.
    pub new: HashSet<Digest>,
}

struct Summary {
    file: FileId,
    text: String,
}

impl Titles {
    pub fn learn(&mut self, routed: &Routed) {
        if routed.thread.role != ThreadRole::Main {
            return;
        }
        for piece in &routed.draft.pieces {
            let known = match piece.title() {
                Some(TitleSource::User) => &mut self.by_user,
                Some(TitleSource::Client) => &mut self.by_client,
                _ => continue,
            };
            let title = Title {
                line: routed.draft.position.line,
                text: piece.span.preview.to_string(),
            };
            *known = known.take().max(Some(title));
        }
    }

    pub fn note_record(&mut self, draft: &Draft, summaries: &Summaries) {
        if draft.envelope.id.is_empty() {
            return;
        }
        let record = Digest::of(draft.envelope.id.as_str());
        self.lines.entry(record).or_insert(draft.position.line);
        if summaries.by_record.contains_key(&record) {
            self.summarised.push(record);
        }
    }

    pub fn has_summary(&self) -> bool {
        !self.summarised.is_empty()
    }

    /// The threads come with the main ones first. The title is empty if nothing gives one.
    pub fn best(&self, threads: &[&Thread], summaries: &Summaries, run: &RunBuilder) -> String {
        if let Some(title) = self.by_user.as_ref().or(self.by_client.as_ref()) {
            return title.text.clone();
        }
        let turns = || {
            threads
                .iter()
                .flat_map(|thread| thread.turns.iter())
                .map(|turn| &run[turn])
                .filter(|turn| !turn.preview.is_empty())
        };
        let is_prompt = |turn: &&Span| turn.name.as_str() == "prompt";
        let own_prompt = turns().filter(is_prompt).find(|turn| !turn.is_inherited());

        // A summary of what a fork has inherited is its parent's title.
        let first_own_line = own_prompt
            .and_then(|prompt| prompt.records.first())
            .map_or(0, |record| record.line);
        if let Some(summary) = self.latest_summary(first_own_line, summaries) {
            return summary.to_owned();
        }
        let command = || threads.iter().find_map(|thread| thread.first_command);
        let first_words = || {
            threads
                .iter()
                .filter(|thread| thread.key.agent.is_empty())
                .find_map(|thread| thread.first_words)
        };
        let agent = || threads.iter().find_map(|thread| thread.agent);
        let span = own_prompt
            .or_else(|| turns().find(|turn| !turn.is_inherited()))
            .or_else(|| turns().next())
            .or_else(|| {
                command()
                    .or_else(first_words)
                    .or_else(agent)
                    .map(|span| &run[span])
            });
        span.map_or_else(|| first_calls(run), |span| span.preview.to_string())
    }

    fn latest_summary<'s>(&self, first_line: u32, summaries: &'s Summaries) -> Option<&'s str> {
        let candidates = self
            .summarised
            .iter()
            .filter_map(|record| Some((*self.lines.get(record)?, summaries.text(*record)?)));
        let (line, text) = candidates.max()?;
        (line >= first_line).then_some(text)
    }

    /// Looks for this session's records among those that new summaries end with. True if there are any.
    pub fn note_summaries(&mut self, records: &HashSet<Digest>) -> bool {
        let before = self.summarised.len();
        if records.len() < self.lines.len() {
            self.summarised.extend(
                records
                    .iter()
                    .filter(|record| self.lines.contains_key(record)),
            );
        } else {
            self.summarised
                .extend(self.lines.keys().filter(|record| records.contains(record)));
        }
        let has_any = self.summarised.len() > before;
        self.summarised.sort_unstable();
        self.summarised.dedup();
        has_any
    }
}

/// Names a run in which nothing was said.
fn first_calls(run: &RunBuilder) -> String {
    let mut tools: Vec<&str> = Vec::new();
    for (_, span) in run.spans().take(CALLS_NEARBY) {
        if span.kind == Kind::Tool && !tools.contains(&span.name.as_str()) {
            tools.push(span.name.as_str());
        }
    }
    if tools.is_empty() {
        return String::new();
    }
    format!("Calls to {}", tools.join(", "))
}

impl Summaries {
    pub fn add(&mut self, record: Digest, file: FileId, text: &str) {
        self.by_record.entry(record).or_default().push(Summary {
            file,
            text: text.to_owned(),
        });
        self.by_file.entry(file).or_default().push(record);
        self.new.insert(record);
    }

    /// Whether the file had any.
    pub fn forget(&mut self, file: FileId) -> bool {
        let records = self.by_file.remove(&file).unwrap_or_default();
        for record in &records {
            if let Some(summaries) = self.by_record.get_mut(record) {
                summaries.retain(|summary| summary.file != file);
            }
        }
        !records.is_empty()
    }

    fn text(&self, record: Digest) -> Option<&str> {
        self.by_record
            .get(&record)?
            .iter()
            .map(|summary| summary.text.as_str())
            .max()
    }
}
