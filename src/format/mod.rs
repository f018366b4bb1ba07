//! One module a producer: detect it, turn its records into spans, and turn a span's records into content.
//!
//! A producer implements [`reader::Reader`] and takes one line in [`FORMATS`].

mod action;
mod claude;
mod codex;
mod content;
mod lineage;
pub mod preview;
mod reader;
mod spans;

pub use content::{Body, Content, Role};
pub use reader::{Companions, Event, Format, Session, Source};
pub use spans::otel::advice_for_binary;

use crate::json::Object;
use crate::source::frame::Framing;
use reader::Reader;
use spans::{agentdbg, generic, lab, magpie, otel, ptc};

/// In the order of detection. Several readers can share a name.
static FORMATS: &[Format] = &[
    Format::of::<magpie::Magpie>(),
    Format::of::<magpie::Log>(),
    Format::of::<agentdbg::AgentDbg>(),
    Format::of::<otel::Maida>(),
    Format::of::<ptc::Kernel>(),
    Format::of::<ptc::Ptc>(),
    Format::of::<lab::Lab>(),
    Format::of::<otel::Otel>(),
    Format::of::<claude::Claude>(),
    Format::of::<codex::Codex>(),
    // Last, because it reads any object and claims none.
    Format::of::<generic::Generic>(),
];

/// A reader's number, which runs carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormatId(pub usize);

impl FormatId {
    pub const FALLBACK: FormatId = FormatId(FORMATS.len() - 1);

    pub fn get(self) -> &'static Format {
        &FORMATS[self.0]
    }

    pub fn all() -> impl Iterator<Item = FormatId> {
        (0..FORMATS.len()).map(FormatId)
    }

    /// The format that claims a record: a JSON object, or a line of text.
    pub fn detect(object: &Object<'_>, text: &str, framing: Framing) -> Option<FormatId> {
        FORMATS
            .iter()
            .position(|format| format.framing == framing && (format.claims)(object, text))
            .map(FormatId)
    }
}

/// The names that `--format` takes.
pub fn names() -> Vec<&'static str> {
    let mut names: Vec<_> = FORMATS.iter().map(|format| format.name).collect();
    names.dedup();
    names
}
