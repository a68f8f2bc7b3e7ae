//! Each kind of record keeps its spelling, and is read back as it was written.

use mofette_trace::limits::{LONGEST_LINE, LONGEST_NAME, LONGEST_TEXT, MOST_ITEMS, MOST_LABELS};
use mofette_trace::{Record, Uses};
use serde_json::json;

const LINES: &str = include_str!("every_kind.jsonl");

fn written(record: &Record) -> String {
    let mut text = Vec::new();
    record.write_line(&mut text);
    String::from_utf8(text).unwrap()
}

#[test]
fn every_kind_is_read_and_written_alike() {
    for line in LINES.lines() {
        let record = Record::from_line(line.as_bytes()).expect(line);
        assert_eq!(serde_json::from_str::<Record>(line).unwrap(), record);
        assert_eq!(written(&record), format!("{line}\n"));
    }
    for kind in Record::KINDS {
        assert!(LINES.contains(&format!("{{\"event\":\"{kind}\"")), "{kind}");
    }
}

#[test]
fn a_plain_trace_has_nothing_but_the_calls() {
    let records = LINES.lines().filter_map(|line| Record::from_line(line.as_bytes())?.into_plain());
    let plain = String::from_iter(records.map(|record| written(&record)));
    for word in ["stack", "site", "module", "command\"", "inherited"] {
        assert!(!plain.contains(word), "{word} in {plain}");
    }
    assert!(plain.contains("scope_end") && plain.contains("\"create\""));
}

#[test]
fn no_clipped_record_is_too_long_to_read() {
    // JSON takes six bytes for this character.
    let name = "\u{1}".repeat(2 * LONGEST_NAME);
    let many = |item| vec![item; MOST_ITEMS + 1];
    let records = [
        json!({"event": "message", "severity": "error", "kind": "general", "id": name, "number": 0, "call": name,
            "text": "\u{1}".repeat(2 * LONGEST_TEXT), "queue_labels": many(json!(name)),
            "command_buffer_labels": many(json!(name)),
            "objects": many(json!({"type": "VkBuffer", "handle": "0x1", "name": name}))}),
        json!({"event": "process", "command": vec![&name; 3 * MOST_ITEMS]}),
        json!({"event": "site", "id": 1, "frames": many(json!({"function": name, "file": name}))}),
    ];
    for record in records {
        let mut record: Record = serde_json::from_value(record).unwrap();
        record.clip();
        assert!(written(&record).len() < LONGEST_LINE);
    }
}

#[test]
fn clipping_keeps_whole_characters_and_the_innermost_labels() {
    let labels = Vec::from_iter((0..100).map(|depth| depth.to_string()));
    let message = json!({"event": "message", "severity": "error", "kind": "general", "id": "E", "number": 0,
        "call": "vkCall", "text": "é".repeat(LONGEST_TEXT), "objects": [], "queue_labels": labels});
    let mut record: Record = serde_json::from_value(message).unwrap();
    record.clip();
    let Record::Message(message) = record else { panic!("it is no longer a message") };
    assert!(message.text.len() <= LONGEST_TEXT && message.text.ends_with("é…"));
    assert_eq!(message.queue_labels, labels[100 - MOST_LABELS..]);
}

#[test]
fn verdicts_follow_from_uses() {
    let cases = [
        ("", "never used"),
        ("mapped", "never used"),
        ("addressed", ""),
        ("addressed settled", "never used"),
        ("addressed settled aliased", ""),
        ("written described", ""),
        ("written described settled", "never read"),
        ("shared", ""),
        ("written", "never read"),
        ("written read", ""),
        ("written mapped", ""),
        ("written aliased", ""),
        ("written newer_word", ""),
        ("attachment", "transient"),
        ("attachment stored", "never read, transient"),
        ("attachment stored read_in_pass", "transient"),
        ("attachment stored loaded", ""),
        ("attachment stored read", ""),
    ];
    for (words, expected) in cases {
        let uses: Uses = serde_json::from_value(words.into()).unwrap();
        let verdicts = [
            uses.never_used().then_some("never used"),
            uses.never_read().then_some("never read"),
            uses.could_be_transient().then_some("transient"),
        ];
        assert_eq!(Vec::from_iter(verdicts.into_iter().flatten()).join(", "), expected, "{words}");
    }
}
