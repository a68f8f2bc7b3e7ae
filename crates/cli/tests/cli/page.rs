//! The web page and the Perfetto trace.

use crate::support::Folder;
use crate::traces::{HOSTILE_NAME, MIB, Trace};
use serde_json::{Value, json};

#[test]
fn names_stay_text() {
    let name = HOSTILE_NAME;
    let folder = Folder::new();
    let trace = Trace::new().allocate(1, MIB, name).message("error", name, 1, name).leak(1, name);
    folder.write("t", trace.0.replace("\"Test\"", &json!(name).to_string()));

    folder.shell("mofette report t --output out/page.html", 0);
    let page = folder.read("out/page.html");
    let page = roxmltree::Document::parse(page.trim_start_matches("<!DOCTYPE html>")).unwrap();
    assert!(!page.descendants().any(|node| node.has_tag_name("script") || node.has_attribute("src")));
    let shown =
        |node: &roxmltree::Node| node.has_tag_name("td") && node.text().unwrap().contains("<script>alert(\"&amp;\")");
    assert_eq!(page.descendants().filter(shown).count(), 3, "at the peak, leaked, and held at exit");
}

#[test]
fn a_long_trace_gives_a_small_page_that_keeps_its_spike() {
    let mut trace = Trace::new();
    for id in 1..20_000 {
        trace = trace.allocate(id, 16, &format!("piece {id}"));
        if id == 9_000 {
            trace = trace.allocate(1 << 40, 10 * MIB - 16 * id, "spike").free(1 << 40, 10 * MIB - 16 * id);
        }
    }
    let page = Folder::new().write("t", trace).shell("mofette report t --format html", 0);
    page.has("peak 10 MiB of 1 GiB").has("8,801 other names").has("V22.0");
    assert!(page.stdout.len() < 150_000, "{}", page.stdout.len());
}

#[test]
fn perfetto_gets_counters_slices_and_instants() {
    let trace = Trace::new().allocate(1, 10, "mesh").message("error", "E", 1, "bad").free(1, 10).end();
    let said = Folder::new().write("t", trace).shell("mofette report t --format perfetto", 0);
    let json: Value = serde_json::from_str(&said.stdout).unwrap();
    let events = json["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] != "M");
    let brief: Vec<_> =
        events.map(|event| json!([event["ph"], event["ts"], event["name"], event["args"]["bytes"]])).collect();
    let wanted = json!([
        ["C", 2, "used", 10],
        ["i", 4, "E", null],
        ["b", 2, "mesh", 10],
        ["e", 5, "mesh", 10],
        ["C", 5, "used", 0],
        ["C", 7, "used", 0]
    ]);
    assert_eq!(json!(brief), wanted);
}
