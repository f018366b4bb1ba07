#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| traceview::harness::query(text));
