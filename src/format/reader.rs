//! What a producer's module implements, and the same with its types erased for the loader.

use std::any::Any;
use std::path::{Path, PathBuf};

use super::Content;
use crate::json::Object;
use crate::model::{FileId, RunBuilder, Runs, Span};
use crate::source::frame::Framing;
use crate::source::{Origin, Record, Refusal};

/// Reads one format. One value sees all the files of a group, each in order but the files in any order, and must
/// build the same runs whichever way they come.
pub trait Reader: Session + Default + 'static {
    const NAME: &'static str;
    const FRAMING: Framing = Framing::Json;

    /// What is kept of a record.
    type Event: Send + 'static;

    /// Whether a record shows that its file is of this format. `object` is empty for a line of text.
    fn claims(object: &Object<'_>, text: &str) -> bool;

    /// Pure, and run in parallel.
    fn decode(record: &Record<'_>) -> Result<Self::Event, Refusal>;

    fn add(&mut self, event: Self::Event, source: Source<'_>, runs: &mut Runs);

    /// What the detail pane shows of a span, from the text of its records.
    fn describe(span: &Span, records: &[&str]) -> Content;

    /// Records join a run only within one group of files.
    fn group(path: &Path) -> &Path {
        path.parent().unwrap_or(path)
    }

    /// Where to find the other files of the runs in a file that the user has named.
    fn companions(_path: &Path) -> Vec<Companions> {
        Vec::new()
    }
}

/// What the loader asks of a reader between records.
pub trait Session: Any + Send {
    /// Does the work that is best done once for many records, before the runs are published.
    fn flush(&mut self, _runs: &mut Runs) {}

    /// Drops what a file gave. On false, the loader reads the rest of the group again instead.
    fn forget(&mut self, _file: FileId) -> bool {
        false
    }

    /// A reader to read the group again with, if a late record has shown that two runs are one.
    fn successor(&mut self) -> Option<Box<dyn Session>> {
        None
    }
}

/// The file that an event came from.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub origin: Origin,
    pub path: &'a Path,
}

impl Source<'_> {
    /// Opens the run with this id, and notes that the file is part of it.
    pub fn run<'r>(&self, runs: &'r mut Runs, id: &str) -> &'r mut RunBuilder {
        let run = runs.open(id);
        run.read_from(self.origin.file, self.origin.arrived);
        run
    }

    /// The file's name up to its first dot.
    pub fn stem(&self) -> String {
        self.path
            .file_prefix()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }
}

/// Files that may belong with a named one. Their runs are shown only if they join one of its runs.
#[derive(Clone, Debug)]
pub struct Companions {
    pub folder: PathBuf,
    pub recursive: bool,
    pub accepts_name: fn(&str) -> bool,
    /// Text that such a file has near its start, which spares reading those that cannot belong.
    pub marker: &'static str,
}

impl Companions {
    pub fn beside(path: &Path, accepts_name: fn(&str) -> bool) -> Companions {
        Companions {
            folder: path.parent().unwrap_or(path).to_owned(),
            recursive: false,
            accepts_name,
            marker: "",
        }
    }
}

pub type Event = Box<dyn Any + Send>;

pub struct Format {
    pub name: &'static str,
    pub framing: Framing,
    pub(super) claims: fn(&Object<'_>, &str) -> bool,
    pub decode: fn(&Record<'_>) -> Result<Event, Refusal>,
    pub add: fn(&mut dyn Session, Event, Source<'_>, &mut Runs),
    pub describe: fn(&Span, &[&str]) -> Content,
    pub group: fn(&Path) -> &Path,
    pub companions: fn(&Path) -> Vec<Companions>,
    pub session: fn() -> Box<dyn Session>,
}

impl Format {
    pub(super) const fn of<R: Reader>() -> Format {
        Format {
            name: R::NAME,
            framing: R::FRAMING,
            claims: R::claims,
            decode: |record| R::decode(record).map(|event| Box::new(event) as Event),
            add: |session, event, source, runs| {
                if let (Some(reader), Ok(event)) = (
                    (session as &mut dyn Any).downcast_mut::<R>(),
                    event.downcast(),
                ) {
                    reader.add(*event, source, runs);
                }
            },
            describe: R::describe,
            group: R::group,
            companions: R::companions,
            session: || Box::new(R::default()),
        }
    }
}
