//! `run.json`, or Maida's `meta.json`. For a finished run it has the last word on name, length and status.

use crate::format::preview;
use crate::json::Object;
use crate::model::{Duration, Naming, Outcome, Position, RunBuilder, Time};

pub struct RunFile {
    pub id: String,
    pub outcome: Option<Outcome>,
    name: String,
    start: Option<Time>,
    length: Option<Duration>,
    position: Position,
}

impl RunFile {
    pub fn is_one(object: &Object<'_>, id_key: &str) -> bool {
        object.has_all(&[id_key, "spec_version", "status", "started_at"])
    }

    pub fn read(object: &Object<'_>, id_key: &str, position: Position) -> RunFile {
        let outcome = match object.get("status").quoted() {
            Some("ok") => Some(Outcome::Ok),
            Some("error") => Some(Outcome::Error),
            _ => None,
        };
        RunFile {
            id: object.get(id_key).text().into_owned(),
            outcome,
            name: object.get("run_name").prefix(preview::HEAD).into_owned(),
            start: object.get("started_at").time(),
            length: outcome.and(object.get("duration_ms").millis()),
            position,
        }
    }

    pub fn apply(&self, run: &mut RunBuilder) {
        let info = run.info();
        info.rename(Naming::Given, &self.name);
        info.records.insert(0, [self.position]);
        info.start = self.start.or(info.start);
        info.length = self.length.or(info.length);
        info.outcome = self.outcome.or(info.outcome);
    }
}
