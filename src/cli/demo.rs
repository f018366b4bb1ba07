//! `--demo`: writes the bundled traces to a temporary folder with their times moved up to now, and one of them live.

use std::io::{self, Write};
use std::path::Path;

use include_dir::{Dir, include_dir};
use regex::{Captures, Regex};
use tempfile::TempDir;

use crate::json::Json;
use crate::model::{Duration, Time};

static FINISHED: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/assets/demo");
static CODING_SESSION: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/assets/session");
const LIVE: &str = include_str!("../../assets/live.jsonl");
/// The instant in the bundled traces that stands for now: the start of the live run.
const THEN: i64 = 1_768_485_600_000_000;

/// The live run is already this old, so that there is something to see at once.
const HEAD_START: Duration = Duration::from_seconds(9);

pub struct Demo {
    folder: TempDir,
    shift: Duration,
}

impl Demo {
    pub fn write() -> io::Result<Demo> {
        let whole_millis = Time::from_micros(Time::now().micros() / 1_000 * 1_000);
        let demo = Demo {
            folder: tempfile::Builder::new()
                .prefix("traceview-demo-")
                .tempdir()?,
            shift: whole_millis - HEAD_START - Time::from_micros(THEN),
        };
        demo.write_folder(&FINISHED)?;
        demo.write_folder(&CODING_SESSION)?;
        Ok(demo)
    }

    fn write_folder(&self, folder: &Dir<'_>) -> io::Result<()> {
        std::fs::create_dir_all(self.path().join(folder.path()))?;
        for file in folder.files() {
            let text = shifted(file.contents_utf8().unwrap_or_default(), self.shift);
            std::fs::write(self.path().join(file.path()), text)?;
        }
        for inner in folder.dirs() {
            self.write_folder(inner)?;
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Appends each line of the live run when its time comes, as an agent would.
    pub fn start_live_run(&self) {
        let path = self.path().join("live.jsonl");
        let lines = shifted(LIVE, self.shift);
        std::thread::spawn(move || write_when_due(&path, &lines));
    }
}

/// Moves every ISO time, and every time in epoch milliseconds.
fn shifted(text: &str, shift: Duration) -> String {
    static TIMES: std::sync::LazyLock<Result<Regex, regex::Error>> =
        std::sync::LazyLock::new(|| Regex::new(r#""2026-01-[0-9T:.]+Z"|176[0-9]{10}"#));
    let moved = |found: &Captures<'_>| {
        let time = Json::parse(&found[0])
            .and_then(Json::time)
            .unwrap_or_default()
            + shift;
        if found[0].starts_with('"') {
            format!("\"{}\"", time.iso())
        } else {
            (time.micros() / 1_000).to_string()
        }
    };
    TIMES.as_ref().map_or_else(
        |_| text.to_owned(),
        |times| times.replace_all(text, moved).into_owned(),
    )
}

fn write_when_due(path: &Path, lines: &str) -> io::Result<()> {
    let mut file = std::fs::File::create(path)?;
    for line in lines.split_inclusive('\n') {
        let due = Json::parse(line)
            .and_then(|line| line.get("ts").time())
            .unwrap_or_default();
        let wait = u64::try_from((due - Time::now()).micros()).unwrap_or(0);
        std::thread::sleep(std::time::Duration::from_micros(wait));
        file.write_all(line.as_bytes())?;
    }
    Ok(())
}
