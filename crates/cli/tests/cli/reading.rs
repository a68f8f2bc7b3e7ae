//! Traces that were cut, joined, saved again or damaged.

use crate::support::Folder;
use crate::traces::{HEADER, MIB, Trace, resaved};

fn sample() -> Trace {
    Trace::new().allocate(1, MIB, "Größe 地形").allocate(2, 2 * MIB, "b").free(1, MIB).free(2, 2 * MIB).end()
}

#[test]
fn a_resaved_trace_gives_the_same_report() {
    let folder = Folder::new();
    let wanted = folder.write("t", sample()).shell("mofette report t", 0);
    wanted.has("1 MiB 1 VkDeviceMemory \"Größe 地形\"");
    for bytes in resaved(&sample().0) {
        let said = folder.write("t", bytes).shell("mofette report - < t", 0);
        assert_eq!((said.stdout, said.stderr), (wanted.stdout.clone(), String::new()));
    }
}

#[test]
fn a_trace_may_be_cut_at_any_byte() {
    let folder = Folder::new();
    let whole = Trace::new().allocate(1, MIB, "地\n");
    let start = whole.0.trim_end().rfind('\n').unwrap() + 1;
    for end in start + 1..whole.0.len() - 1 {
        let said = folder.write("t", &whole.as_ref()[..end]).shell("mofette report t", 0);
        said.has("t is cut off in line 4").has("heap 0 (device) 1 MiB");
    }
}

#[test]
fn joined_traces_are_separate_processes_even_after_a_cut() {
    let folder = Folder::new();
    let cut = &Trace::new().allocate(1, 5 * MIB, "first").0;
    for joint in ["", "\n"] {
        folder.write("t", format!("{}{joint}{}", &cut[..cut.len() - 9], sample().0));
        let said = folder.shell("mofette report t --json", 0);
        let report = said.has("cut off in line 4").json("report");
        assert_eq!([&report["processes"], &report["open_devices"], &report["peak_bytes"]], [2, 1, 5 * MIB]);
    }
}

#[test]
fn unknown_records_and_fields_are_skipped() {
    let trace = sample().line(r#"{"event":"warp","format":9}"#).line(r#"{"event":"warp"}"#);
    let folder = Folder::new();
    folder.write("t", trace.0.replace(r#""heap":0"#, r#""heap":0,"colour":[1]"#));
    folder.shell("mofette report t", 0).has("skipped 2 records of the kind \"warp\"").has("heap 0 (device) 3 MiB");
}

#[test]
fn records_without_a_partner_are_skipped() {
    let trace = Trace::new().allocate(1, MIB, "a").allocate(1, MIB, "a").free(7, MIB);
    Folder::new().write("t", trace).shell("mofette report t", 0).has("skipped 2 records").has("(device) 1 MiB");
}

#[test]
fn a_damaged_trace_is_refused_with_its_line_and_cause() {
    let latin1 = Trace::new().allocate(1, 1, "ö").0.chars().map(|symbol| symbol as u8).collect();
    let huge = Trace::new().memory("allocate", 1, 1, 0, u64::MAX).memory("allocate", 1, 2, 0, 1);
    let cases: [(Vec<u8>, &str); 12] = [
        (Vec::new(), "t is empty"),
        ("size,heap\n1,2\n".into(), "line 1: this is not a Mofette trace"),
        (HEADER.replace('1', "2").into(), "of version 2"),
        (vec![0x1f, 0x8b, 8, 0], "is compressed"),
        (vec![0xff, 0xfe, 0, 0], "UTF-32"),
        (latin1, "line 4: the text is not UTF-8"),
        (Trace::new().line(r#"{"event":"free","device":1}"#).0.into(), "line 3: missing field `id`"),
        (Trace::new().line(r#"{"event":"fr"#).free(1, 1).0.into(), "line 3 stops short"),
        (Trace::new().memory("allocate", 2, 1, 0, 1).0.into(), "line 3: there is no device 2"),
        (Trace::new().memory("allocate", 1, 1, 5, 1).0.into(), "has no heap 5"),
        (huge.0.into(), "more than 64 bits"),
        (Trace::new().line(&"x".repeat(17 << 20)).0.into(), "line 3 is longer than 16 MiB"),
    ];
    let folder = Folder::new();
    for (bytes, cause) in cases {
        folder.write("t", bytes).shell("mofette report t", 2).has(cause);
    }
    folder.shell("mofette report absent", 2).has("cannot open absent");
}
