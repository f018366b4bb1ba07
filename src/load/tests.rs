use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Receiver;

use super::follow::MakeWatcher;
use super::*;
use crate::source::{Hint, TellHint, Watcher};

/// A Claude Code session whose prompt is its id.
fn session(id: &str) -> String {
    format!(
        r#"{{"type":"user","sessionId":"{id}","uuid":"1","parentUuid":null,"timestamp":"2026-01-15T10:00:00Z","message":{{"content":"{id}"}}}}"#
    ) + "\n"
}

fn folder_with(ids: &[&str]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for id in ids {
        fs::write(folder.path().join(format!("{id}.jsonl")), session(id)).unwrap();
    }
    folder
}

fn request(path: &Path) -> Request {
    Request {
        paths: vec![path.to_owned()],
        ..Request::default()
    }
}

fn names(snapshot: &Snapshot) -> Vec<&str> {
    let mut names: Vec<&str> = snapshot.runs.iter().map(|run| run.name()).collect();
    names.sort_unstable();
    names
}

fn load_bytes(bytes: &[u8]) -> Snapshot {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), bytes).unwrap();
    load(&request(file.path()), |_| {})
}

#[test]
fn rewriting_or_deleting_a_file_leaves_other_sessions_untouched() {
    let folder = folder_with(&["a", "b", "c"]);
    let mut loader = follow_by_hand(folder.path());
    let before = loader.catch_up();
    fs::write(folder.path().join("a.jsonl"), session("longer")).unwrap();
    fs::remove_file(folder.path().join("b.jsonl")).unwrap();
    let after = loader.catch_up();

    let untouched =
        |snapshot: &Snapshot| Arc::clone(snapshot.runs.iter().find(|run| run.id == "c").unwrap());
    assert_eq!(names(&after), ["c", "longer"]);
    assert_eq!(after.spans, 2);
    assert!(Arc::ptr_eq(&untouched(&before), &untouched(&after)));
}

#[test]
fn a_renamed_file_is_not_read_again() {
    let folder = folder_with(&["a"]);
    let mut loader = follow_by_hand(folder.path());
    let before = loader.catch_up();
    fs::rename(folder.path().join("a.jsonl"), folder.path().join("b.jsonl")).unwrap();
    let after = loader.catch_up();
    assert_eq!(after.runs[0].epoch, before.runs[0].epoch);
    assert!(
        after
            .files
            .name(after.runs[0].files[0])
            .ends_with("b.jsonl")
    );
}

#[cfg(unix)]
#[test]
fn a_named_link_is_followed_when_it_is_pointed_elsewhere() {
    let targets = [folder_with(&["a"]), folder_with(&["b"])];
    let home = tempfile::tempdir().unwrap();
    let link = home.path().join("latest");
    std::os::unix::fs::symlink(targets[0].path(), &link).unwrap();
    let mut loader = follow_by_hand(&link);
    assert_eq!(names(&loader.catch_up()), ["a"]);
    fs::remove_file(&link).unwrap();
    std::os::unix::fs::symlink(targets[1].path(), &link).unwrap();
    assert_eq!(names(&loader.catch_up()), ["b"]);
}

#[test]
fn a_large_record_that_arrives_in_bits_is_read_as_soon_as_it_ends() {
    let folder = folder_with(&["a"]);
    let mut loader = follow_by_hand(folder.path());
    let record = session("b").replace(
        r#""uuid""#,
        &format!(
            r#""padding":[{}0],"uuid""#,
            r#"{"x":"}\"]"},"#.repeat(30_000)
        ),
    );
    let mut file = fs::File::create(folder.path().join("b.jsonl")).unwrap();
    for bit in record.trim_end().as_bytes().chunks(20_001) {
        assert_eq!(names(&loader.catch_up()), ["a"]);
        file.write_all(bit).unwrap();
    }
    assert_eq!(names(&loader.catch_up()), ["a", "b"]);
}

#[test]
fn kept_records_outlive_their_file() {
    let folder = folder_with(&["a"]);
    let snapshot = load(&request(folder.path()), |_| {});
    let run = &snapshot.runs[0];
    let kept = Arc::new(Kept::default());
    kept.update(run, &snapshot.files);
    fs::write(folder.path().join("a.jsonl"), session("b")).unwrap();
    assert!(
        ContentReader::new(&snapshot.files, &[])
            .content(run, run.tree.at(0))
            .is_err()
    );
    assert!(
        ContentReader::new(&snapshot.files, &[kept])
            .fetch(run, run.tree.at(0))
            .unwrap()
            .contains(r#""a""#)
    );
}

#[test]
fn escaped_letters_in_keys_and_values_hide_nothing() {
    let escaped = session("a")
        .replace("sessionId", r"session\u0049d")
        .replace("user", r"\u0075ser")
        .replace(r#":"a"}"#, r#":"\\u0061"}"#);
    let snapshot = load_bytes(escaped.as_bytes());
    assert_eq!(
        (snapshot.runs[0].format, snapshot.runs[0].name()),
        ("claude-code", r"\u0061")
    );
}

#[test]
fn damaged_compressed_input_gives_what_it_can_and_says_so() {
    let lines: Vec<String> = (0..20_000)
        .map(|number| format!("{{\"name\":\"step {number}\"}}\n"))
        .collect();
    let text = lines.concat();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    let gzip = gzip.finish().unwrap();
    let zstd = ruzstd::encoding::compress_to_vec(
        text.as_bytes(),
        ruzstd::encoding::CompressionLevel::Uncompressed,
    );
    let mut changed = zstd.clone();
    changed[zstd.len() - 9] ^= 1;

    assert!(load_bytes(&zstd).ignored.is_empty());
    for (bytes, least, cause) in [
        (&gzip[..gzip.len() - 100], 19_000, "cut off"),
        (&zstd[..zstd.len() - 100], 15_000, "cut off"),
        (&changed, 20_000, "checksum"),
    ] {
        let snapshot = load_bytes(bytes);
        assert!(snapshot.spans >= least, "{} spans", snapshot.spans);
        assert!(
            snapshot.ignored[0].cause.contains(cause),
            "{}",
            snapshot.ignored[0]
        );
    }
}

/// Takes every folder, or none, and tells of no change.
struct FakeWatcher(Result<(), String>);

impl Watcher for FakeWatcher {
    fn watch(&mut self, _folder: &Path) -> Result<(), String> {
        self.0.clone()
    }
}

fn wait_for(snapshots: &Receiver<Snapshot>, condition: impl Fn(&Snapshot) -> bool) {
    while !condition(&snapshots.recv_timeout(Duration::from_mins(1)).unwrap()) {}
}

/// Adds files until polling has taken over for this reason, and then one more that it has to find.
fn assert_polling_takes_over(make_watcher: MakeWatcher, reason: &str) {
    let folder = folder_with(&["a"]);
    let (sender, snapshots) = crossbeam_channel::unbounded();
    follow(
        request(folder.path()),
        make_watcher,
        || {},
        move |snapshot| sender.send(snapshot).is_ok(),
    );
    let mut polling = None;
    for number in 0..100 {
        let id = format!("new{number}");
        let was_polling = polling.is_some();
        fs::write(folder.path().join(format!("{id}.jsonl")), session(&id)).unwrap();
        let seen = std::cell::RefCell::new(None);
        wait_for(&snapshots, |snapshot| {
            seen.replace(snapshot.polling.clone());
            names(snapshot).contains(&id.as_str())
        });
        polling = seen.take();
        if was_polling {
            break;
        }
    }
    assert_eq!(polling.as_deref(), Some(reason));
}

#[test]
fn polling_takes_over_from_a_silent_watcher() {
    assert_polling_takes_over(
        Box::new(|_| Ok(Box::new(FakeWatcher(Ok(()))))),
        "the watcher is silent",
    );
}

#[test]
fn polling_takes_over_from_a_watcher_that_overflows() {
    let make = |tell: TellHint| -> Result<Box<dyn Watcher>, String> {
        tell(Hint::Overflow);
        Ok(Box::new(FakeWatcher(Ok(()))))
    };
    assert_polling_takes_over(Box::new(make), "the watcher lost events");
}

#[test]
fn polling_takes_over_where_no_watcher_or_no_watch_can_be_made() {
    assert_polling_takes_over(Box::new(|_| Err("none".to_owned())), "none");
    assert_polling_takes_over(
        Box::new(|_| Ok(Box::new(FakeWatcher(Err("full".to_owned()))))),
        "full",
    );
}

/// Each session is a project's number, the hour of its one record, and the hours from that to its file's time.
fn history(sessions: &[(u8, u8, u8)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (number, &(project, hour, delay)) in sessions.iter().enumerate() {
        let path = folder.path().join(format!("{project}/s{number}.jsonl"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let time = format!("2026-01-15T{hour:02}:00:00Z");
        fs::write(
            &path,
            session(&format!("s{number}")).replace("2026-01-15T10:00:00Z", &time),
        )
        .unwrap();
        let written = std::time::UNIX_EPOCH
            + Duration::from_hours(491_232)
            + Duration::from_hours(hour.into());
        let file = fs::File::options().write(true).open(path).unwrap();
        file.set_modified(written + Duration::from_hours(delay.into()))
            .unwrap();
    }
    folder
}

fn latest_runs(path: &Path, count: usize) -> Vec<String> {
    let wake: Wake = Arc::new(|| {});
    let mut loader = Loader::new(&request(path), Mode::Once, &wake);
    portions::read_newest(&mut loader, count);
    loader
        .finish()
        .runs
        .iter()
        .map(|run| run.id.clone())
        .collect()
}

#[test]
fn for_the_newest_run_only_its_project_is_read() {
    let folder = history(&[(1, 9, 0), (1, 2, 0), (2, 8, 0), (3, 1, 0)]);
    assert_eq!(latest_runs(folder.path(), 1), ["s0", "s1"]);
}

proptest::proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn the_newest_runs_are_those_of_a_full_load(
        sessions in proptest::collection::vec((0..8u8, 0..24u8, 0..6u8), 1..14),
        count in 1..4usize,
    ) {
        let folder = history(&sessions);
        let all = load(&request(folder.path()), |_| {}).runs;
        let expected: Vec<String> = all.iter().take(count).map(|run| run.id.clone()).collect();
        proptest::prop_assert_eq!(&latest_runs(folder.path(), count)[..expected.len()], expected);
    }
}

#[test]
fn the_smallest_portions_give_the_runs_of_one_load() {
    let fixtures = request(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));

    let figures = |snapshot: Snapshot| -> Vec<String> {
        let figures =
            |run: &Arc<crate::model::Run>| format!("{} {} {:?}", run.id, run.len(), run.totals);
        snapshot.runs.iter().map(figures).collect()
    };
    assert_eq!(
        figures(load_as_if_large(&fixtures)),
        figures(load(&fixtures, |_| {}))
    );
}
