//! A copy of the records of a run that the user has open, so that it outlives its file.

use std::fs::File;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::model::{Position, Run, SpanIndex};
use crate::source::limits::KEPT_RUN_BYTES;
use crate::source::{Files, RecordReader, read_at, write_at};

#[derive(Debug, Default)]
pub struct Kept(Mutex<Copy>);

#[derive(Debug, Default)]
struct Copy {
    /// Private and unlinked.
    file: Option<File>,
    len: u64,
    offsets: HashMap<Position, u64>,
    run: Option<Arc<Run>>,
}

impl Kept {
    /// Copies the records that the run has gained since the last call. A run over the limit is not copied.
    pub fn update(&self, run: &Arc<Run>, files: &Files) {
        if run.totals.bytes > KEPT_RUN_BYTES {
            return;
        }
        let earlier = self.0.lock().run.replace(Arc::clone(run));
        let changed = earlier.and_then(|earlier| run.changed_since(&earlier));
        let spans: Vec<SpanIndex> =
            changed.unwrap_or_else(|| run.spans().map(|(index, _)| index).collect());
        let mut reader = RecordReader::new(files.clone());
        for &position in spans
            .into_iter()
            .map(Some)
            .chain([None])
            .flat_map(|span| run.records(span))
        {
            let copy = &mut *self.0.lock();
            if copy.offsets.contains_key(&position) || copy.len > 2 * KEPT_RUN_BYTES {
                continue;
            }
            copy.file = copy.file.take().or_else(|| tempfile::tempfile().ok());
            if copy
                .file
                .as_ref()
                .zip(reader.read(position))
                .is_some_and(|(file, bytes)| write_at(file, bytes, copy.len).is_ok())
            {
                copy.offsets.insert(position, copy.len);
                copy.len += position.size() as u64;
            }
        }
    }

    pub fn read(&self, position: Position) -> Option<Vec<u8>> {
        let copy = self.0.lock();
        let (file, offset) = (copy.file.as_ref()?, *copy.offsets.get(&position)?);
        let mut bytes = vec![0; position.size()];
        (read_at(file, &mut bytes, offset).is_ok() && position.holds(&bytes)).then_some(bytes)
    }
}
