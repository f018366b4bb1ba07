//! Reads the end of a large file ahead of its turn, so that the viewer shows the newest runs at once.
//!
//! Those runs only stand in. The file is still read from its start, which replaces them and reports any damage.

use super::decode::BlockDecoder;
use super::groups::{DecodedBlock, Groups};
use super::tracked::Tracked;
use crate::model::{FileId, RunChange};
use crate::source::{BLOCK_BYTES, Origin, Thoroughness};

/// The runs in the last block of a file that has been begun. `None` if there is nothing to gain.
pub fn newest_runs(file: FileId, tracked: &Tracked) -> Option<Vec<RunChange>> {
    let format = tracked.reading.format?;
    if !format.get().ends_in_newest_runs {
        return None;
    }
    let size = tracked.stamp()?.size;
    let block = tracked.reading.tail.peek_at_end(size, BLOCK_BYTES).ok()??;
    let origin = Origin {
        file,
        arrived: None,
        thoroughness: Thoroughness::Everything,
    };
    let lines = BlockDecoder::new(&block, origin, format, false).decode_all();
    let mut groups = Groups::default();
    groups.add(DecodedBlock {
        origin,
        path: tracked.input.path(),
        records: lines.records,
    });
    Some(groups.take_changes())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use crate::load::{Snapshot, follow_by_hand};
    use crate::model::Run;

    const STEPS: [&str; 4] = ["branch-slug", "classify", "execute-task", "commit-message"];

    /// A Magpie file with a run for each task, and a line that is no JSON after each run.
    fn day(tasks: usize, padding: usize) -> String {
        let mut lines = Vec::new();
        for task in 0..tasks {
            for (number, name) in STEPS.iter().enumerate() {
                let step = json!({
                    "started_at": 1_770_000_000_000 + 1_000 * (STEPS.len() * task + number),
                    "duration_ms": 900,
                    "step_name": name,
                    "prompt_preview": format!("Task: number {task}\n"),
                    "events": [{"kind": "text", "content": "x".repeat(padding)}],
                });
                lines.push(step.to_string());
            }
            lines.push("done".to_owned());
        }
        lines.join("\n") + "\n"
    }

    fn spans_and_places(run: &Run) -> Vec<String> {
        run.spans()
            .map(|(_, span)| format!("{} {} {:?}", run.id, span.id.as_str(), span.records))
            .collect()
    }

    fn all_spans(snapshot: &Snapshot) -> Vec<Vec<String>> {
        let runs = snapshot.runs.iter();
        runs.map(|run| spans_and_places(run)).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(3))]

        #[test]
        fn the_newest_run_comes_first_and_no_stand_in_is_left(
            tasks in 12..16usize,
            padding in 50_000..80_000usize,
        ) {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(file.path(), day(tasks, padding)).unwrap();
            let plain = follow_by_hand(file.path()).catch_up();
            prop_assert_eq!(plain.runs.len(), tasks);

            let mut loader = follow_by_hand(file.path());
            loader.round();
            loader.glimpse_newest_runs();
            let early = loader.publish();
            prop_assert!(early.progress.is_some());
            prop_assert_eq!(&all_spans(&early)[0], &all_spans(&plain)[0]);

            let whole = loader.catch_up();
            prop_assert_eq!(all_spans(&whole), all_spans(&plain));
            prop_assert_eq!((whole.spans, whole.skipped), (plain.spans, tasks));
        }
    }

    #[test]
    fn stand_ins_go_with_their_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("day.jsonl");
        std::fs::write(&path, day(12, 60_000)).unwrap();
        let mut loader = follow_by_hand(folder.path());
        loader.round();
        loader.glimpse_newest_runs();
        assert_eq!(loader.publish().runs[0].name(), "number 11");
        std::fs::remove_file(&path).unwrap();
        let after = loader.catch_up();
        assert_eq!((after.runs.len(), after.spans), (0, 0));
    }
}
