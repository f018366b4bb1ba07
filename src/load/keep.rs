//! A copy of the records of a run that the user has open, so that it outlives its file.

use std::fs::File;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::model::{Position, Run};
use crate::source::limits::KEPT_RUN_BYTES;
use crate::source::{Files, RecordReader, read_at, write_at};

#[derive(Debug, Default)]
pub struct Kept(Mutex<Store>);

#[derive(Debug, Default)]
struct Store {
    /// Private and unlinked.
    file: Option<File>,
    len: u64,
    offsets: HashMap<Position, u64>,
    /// The run as it was when it was last copied.
    run: Option<Arc<Run>>,
}

impl Kept {
    /// Copies the records that the run has gained since the last call. A run over the limit is not copied.
    pub fn update(&self, run: &Arc<Run>, files: &Files) {
        if run.totals.bytes > KEPT_RUN_BYTES {
            *self.0.lock() = Store::default();
            return;
        }
        let earlier = self.0.lock().run.replace(Arc::clone(run));
        let changed = earlier.and_then(|earlier| run.changed_since(&earlier));
        let spans = changed.unwrap_or_else(|| run.spans().map(|(index, _)| index).collect());
        let positions = spans
            .iter()
            .flat_map(|&span| run[span].records.iter())
            .chain(run.info.records.iter());
        let mut reader = RecordReader::new(files.clone());
        for position in positions {
            // The lock is given up after each record, so that reading is never held up for long.
            self.0.lock().add(position, &mut reader);
        }
    }

    pub fn read(&self, position: Position) -> Option<Vec<u8>> {
        let store = self.0.lock();
        let offset = *store.offsets.get(&position)?;
        let mut bytes = vec![0; position.size()];
        read_at(store.file.as_ref()?, &mut bytes, offset).ok()?;
        position.holds(&bytes).then_some(bytes)
    }
}

impl Store {
    /// A record that cannot be copied is left out.
    fn add(&mut self, position: Position, reader: &mut RecordReader) {
        // A run that is rewritten again and again leaves old records behind.
        if self.offsets.contains_key(&position) || self.len > 2 * KEPT_RUN_BYTES {
            return;
        }
        if self.file.is_none() {
            self.file = tempfile::tempfile().ok();
        }
        if let Some(file) = &self.file
            && let Some(bytes) = reader.read(position)
            && write_at(file, bytes, self.len).is_ok()
        {
            self.offsets.insert(position, self.len);
            self.len += position.size() as u64;
        }
    }
}
