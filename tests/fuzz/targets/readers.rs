#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A folder of its own, since a reader looks beside a file for the rest of its run.
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = folder.path().join("trace.jsonl");
    std::fs::write(&path, bytes).expect("a temporary file");
    traceview::harness::readers(&path);
});
