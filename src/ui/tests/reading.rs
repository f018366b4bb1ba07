//! The views that a long run is read in: its overview, conversation, files, tokens and the table of runs.

use super::session::{Session, assert_screen, claude, claude_call};

#[test]
fn screens() {
    let cases = [
        ("receipt", 120, 35, ""),
        ("turn", 80, 24, "/ LastDay.Add Enter Esc"),
        ("conversation", 80, 24, "v"),
        ("changes", 120, 35, "F j j"),
        ("tokens", 80, 24, "T"),
    ];
    for (name, columns, rows, keys) in cases {
        assert_screen(name, &Session::coding(columns, rows).press(keys));
    }
}

#[test]
fn each_view_leads_back_to_a_span() {
    let cases = [
        ("", "overview"),
        ("e", "Bash golangci-lint run"),
        ("e e", "Bash go build"),
        ("F j Enter", "Write cart/coupon.go"),
        ("F l j Enter", "Edit cart/cart.go"),
        ("T j j Enter", "Bash go test -race"),
        (
            "v / midnight Enter v",
            "claude-sonnet-4-5 LastDay is the midnight",
        ),
        ("v G v", "claude-sonnet-4-5 Committed as"),
        ("s l l l l l Enter Enter", "Bash go test ./cart"),
    ];
    for (keys, label) in cases {
        let mut session = Session::coding(120, 35);
        session.press(keys);
        assert!(
            session.selected().starts_with(label),
            "{keys}: {}",
            session.selected()
        );
    }
}

#[test]
fn a_call_opens_in_place_in_the_conversation() {
    let mut session = Session::coding(120, 35);
    assert!(!session.press("e v").contains("errcheck: 1"));
    assert!(session.press("Enter").contains("errcheck: 1"));
    assert!(!session.press("Enter").contains("errcheck: 1"));
}

#[test]
fn the_conversation_follows_a_live_run() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.jsonl");
    let calls = |count: usize| {
        (1..=count).map(|number| claude_call("s", number + 500, &format!("step {number}."), false))
    };
    let transcript =
        |count| claude("s", 500, "user", &"work".into()) + &calls(count).collect::<String>();
    std::fs::write(&path, transcript(40)).unwrap();
    let mut session = Session::on(folder.path(), 80, 24);
    assert!(session.press("v").contains("step 40."));
    std::fs::write(&path, transcript(45)).unwrap();
    session.reload();
    assert!(
        session.screen().contains("step 45."),
        "{}",
        session.screen()
    );
}

#[test]
fn the_envelope_is_one_line_until_it_is_opened_or_matches() {
    let mut session = Session::coding(120, 50);
    let folded = session.press("e");
    assert!(
        folded.contains("other fields")
            && !folded.contains("7c1e52d4-3b0a-4f6e-9a21-5d8c0b7e4f13 ")
    );
    assert!(
        session
            .press("Enter Space")
            .contains("7c1e52d4-3b0a-4f6e-9a21-5d8c0b7e4f13 ")
    );
    assert!(
        Session::coding(120, 50)
            .press("/ kind:tool Space \"/srv/shop\" Space golangci Enter")
            .contains("/srv/shop")
    );
}

#[test]
fn the_table_sorts_runs_and_a_search_narrows_to_the_open_one() {
    let mut session = Session::demo(120, 35);
    session.press("A l g Enter");
    assert_eq!(
        session
            .state
            .open
            .as_ref()
            .unwrap()
            .run
            .duration()
            .unwrap()
            .to_string(),
        "2m 09s"
    );
    session.press("A Space g Enter");
    assert_eq!(
        session.state.open.as_ref().unwrap().run.name(),
        "audit dependency licences"
    );
    let everywhere = session.press("/ kind:tool");
    assert!(everywhere.contains("health") && !session.press("Ctrl-r").contains("health"));
}

#[test]
fn every_view_is_ascii_when_asked() {
    for keys in [
        "",
        "L G",
        "v",
        "F",
        "T",
        "A",
        "!",
        "/ tool:Todo* Enter",
        "/ action:ask Enter",
    ] {
        let mut session = Session::coding(120, 35);
        session.state.settings.theme.is_ascii = true;
        let screen = session.press(keys);
        assert!(screen.is_ascii(), "{keys}: {screen}");
    }
}

#[test]
fn the_name_of_an_operation_is_not_what_was_asked() {
    let folder = tempfile::tempdir().unwrap();
    let span = r#"{"traceId":"ab","spanId":"01","name":"POST /chat","startTimeUnixNano":"1768000000000000000","endTimeUnixNano":"1768000001000000000"}"#;
    let trace = format!(r#"{{"resourceSpans":[{{"scopeSpans":[{{"spans":[{span}]}}]}}]}}"#);
    std::fs::write(folder.path().join("spans.jsonl"), trace + "\n").unwrap();
    let screen = Session::on(folder.path(), 120, 35).press("g");
    assert!(
        screen.contains("POST /chat") && !screen.contains("Asked"),
        "{screen}"
    );
}
