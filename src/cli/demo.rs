//! `--demo`: writes the bundled traces to a temporary folder with their times moved up to now, and one of them live.

use std::io::{self, Write};
use std::path::Path;

use include_dir::{Dir, include_dir};
use regex::{Captures, Regex};
use tempfile::TempDir;

use crate::json::Json;
use crate::model::{Duration, Time};

static FINISHED: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/assets/demo");
const LIVE: &str = include_str!("../../assets/live.jsonl");
/// The instant in the bundled traces that stands for now: the start of the live run.
const THEN: i64 = 1_768_485_600_000_000;

pub struct Demo {
    folder: TempDir,
    shift: Duration,
}

impl Demo {
    pub fn write() -> io::Result<Demo> {
        // The live run is already a few seconds old, so that there is something to see at once.
        let now =
            Time::from_micros(Time::now().micros() / 1_000 * 1_000) - Duration::from_seconds(9);
        let demo = Demo {
            folder: tempfile::Builder::new()
                .prefix("traceview-demo-")
                .tempdir()?,
            shift: now - Time::from_micros(THEN),
        };
        let mut folders = vec![&FINISHED];
        while let Some(folder) = folders.pop() {
            std::fs::create_dir_all(demo.path().join(folder.path()))?;
            for file in folder.files() {
                std::fs::write(
                    demo.path().join(file.path()),
                    shifted(file.contents_utf8().unwrap_or_default(), demo.shift),
                )?;
            }
            folders.extend(folder.dirs());
        }
        Ok(demo)
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Appends each line of the live run when its time comes, as an agent would.
    pub fn start_live_run(&self) {
        let (file, lines) = (
            std::fs::File::create(self.path().join("live.jsonl")),
            shifted(LIVE, self.shift),
        );
        std::thread::spawn(move || -> io::Result<()> {
            let mut file = file?;
            for line in lines.split_inclusive('\n') {
                let due = Json::parse(line)
                    .and_then(|line| line.get("ts").time())
                    .unwrap_or_default();
                std::thread::sleep(std::time::Duration::from_micros(
                    (due - Time::now()).micros().max(0) as u64,
                ));
                file.write_all(line.as_bytes())?;
            }
            Ok(())
        });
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
