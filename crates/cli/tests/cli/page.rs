//! What the web page says. The tests in `tests/browser` try how it behaves.

use crate::script::Script;
use crate::support::Folder;
use crate::traces::{HOSTILE_NAME, MIB, Trace};
use roxmltree::{Document, Node};
use serde_json::json;

/// The body of a page, which is well-formed XML up to the script.
struct Page(String);

impl Page {
    fn new(html: &str) -> Self {
        let body = &html[html.find("<body>").unwrap()..html.find("<footer>").unwrap()];
        Self(body.replace(" open>", r#" open="">"#) + "</body>")
    }

    fn of(trace: impl AsRef<[u8]>, flags: &str) -> Self {
        Self::new(&Folder::new().write("t", trace).shell(&format!("mofette report t -f html {flags}"), 0).stdout)
    }

    /// Something of each element in a section that has this class or tag.
    fn all<T>(&self, section: &str, class: &str, read: impl Fn(Node) -> T) -> Vec<T> {
        let document = Document::parse(&self.0).unwrap();
        let section = document.descendants().find(|node| node.attribute("id") == Some(section)).expect(section);
        let has_class = |node: &Node| node.attribute("class").is_some_and(|all| all.split(' ').any(|it| it == class));
        section.descendants().filter(|node| node.has_tag_name(class) || has_class(node)).map(read).collect()
    }

    fn texts(&self, section: &str, class: &str) -> Vec<String> {
        self.all(section, class, words)
    }

    #[track_caller]
    fn says(&self, section: &str, part: &str) -> &Self {
        let text = self.texts(section, "section").concat();
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
        self
    }
}

fn words(node: Node) -> String {
    let texts = node.descendants().filter(Node::is_text).filter_map(|node| node.text());
    texts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

fn style(node: Node) -> Option<String> {
    node.attribute("style").map(String::from)
}

#[test]
fn names_stay_text_and_a_released_trace_has_no_script() {
    let name = HOSTILE_NAME;
    let folder = Folder::new();
    let trace = Trace::new().allocate(1, MIB, name).message("error", name, 1, name).leak(1, name);
    folder.write("t", trace.0.replace("\"Test\"", &json!(name).to_string()));
    folder.shell("mofette report t --output out/page.html", 0);
    let html = folder.read("out/page.html");
    assert!(!html.contains("<script") && !html.contains(['\x1b', '\u{202e}']));
    let page = Page::new(&html);
    for section in ["heaps", "messages", "leaks", "held"] {
        page.says(section, "<script>alert(\"&amp;\")");
    }
    assert!(!page.0.contains("bound"), "it does not tell of resources");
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
    let page = Page::of(trace, "");
    page.says("heaps", "peak 10 MiB of 1 GiB").says("heaps", "8,801 other names");
    let outlines = page.all("heaps", "allocated", |node| node.attribute("d").map(String::from));
    assert!(outlines[0].as_ref().unwrap().contains("V20H"), "it reaches the top");
    assert!(page.0.len() < 150_000, "{}", page.0.len());
}

#[test]
fn the_map_shows_resources_where_they_lie() {
    let mut script = Script::new();
    let block = script.block;
    script.buffer_in(block, 64 * MIB, "mesh", 128 * MIB);
    script.buffer_in(block, 128 * MIB, "alias", 32 * MIB);
    for crumb in 0..100 {
        script.buffer_in(block, crumb * 1024, "crumb", 1024);
    }
    let own = script.allocate(MIB);
    script.buffer_in(own, 0, "alone", MIB);
    let page = Page::of(script, "");
    let positions: Vec<_> = page.all("heaps", "buffer", style).into_iter().flatten().collect();
    assert_eq!(positions, ["left:25.00%;width:50.00%", "left:50.00%;width:12.50%", "left:0.00%;width:100.00%"]);
    let crowds = page.all("heaps", "crowd", |node| node.attribute("title").map(String::from));
    assert!(crowds.iter().flatten().any(|title| title.starts_with("100 resources, 100 KiB")), "{crowds:?}");
    page.says("heaps", "256 MiB 50.0% bound by 102 resources, largest hole 64 MiB");
    page.says("heaps", "1 MiB in 1 block of one resource each");
    page.says("heaps", "heap 0 (device) ").says("heaps", "heap 1 (device, mappable)");
}

#[test]
fn what_is_left_out_is_summed_up() {
    let mut script = Script::new();
    let block = script.block;
    for number in 0..8 {
        script.at(&format!("load level.cpp:{number}")).buffer_in(block, 0, "alias", MIB);
    }
    for _ in 0..2 {
        let small = script.allocate(4 * MIB);
        script.buffer_in(small, 0, "small", MIB);
    }
    let page = Page::of(script, "--top 1");
    page.says("heaps", "And, aliasing these, 4 more resources, 4 MiB.");
    page.says("heaps", "And 2 more blocks, 8 MiB, with 2 MiB bound.");
    page.says("resources", "And 4 smaller objects, 4 MiB");
}

#[test]
fn flame_graphs_join_callers_and_split_by_weight() {
    let mut script = Script::new();
    let atlas = script.at("grow lights.cpp:88, main main.cpp:9").image("atlas", 4096);
    script.at("load level.cpp:7, main main.cpp:9").buffer("mesh", 192 * MIB - 16);
    script.at("log log.cpp:1, main main.cpp:9").buffer("crumb", 16);
    let fence = script.at("sync sync.cpp:3").fence();
    script.end(&[atlas, fence]);
    let page = Page::of(script, "");
    let boxes = |section| page.all(section, "p", |label| Some((words(label), style(label.parent()?)?)));
    let brief = |section| -> Vec<_> {
        let boxes = boxes(section).into_iter().flatten();
        boxes.map(|(label, width)| format!("{} {}", label.split(' ').next().unwrap(), &width[8..11])).collect()
    };
    assert_eq!(brief("flame"), ["heap 100", "main 100", "load 75.", "mesh 100", "grow 25.", "atlas 100", "1 0.0"]);
    page.says("flame", "grow lights.cpp:88 · 64 MiB").says("flame", "1 small part · 16 B");
    assert!(brief("leaks").contains(&"sync 50.".into()), "an object without memory shows by count");
}

#[test]
fn findings_have_their_tests_and_stacks() {
    let mut script = Script::new();
    let lost = script.test("test_fire", |script| {
        let lost = script.at("make gpu.cpp:3, spawn fire.cpp:12").buffer("sparks", 8 * MIB);
        script.at("draw fire.cpp:30").error("VUID-x", lost);
        lost
    });
    for _ in 0..300 {
        script.at("tick main.cpp:5").fence();
        script.present();
    }
    script.leak(lost);
    let page = Page::of(script, "");
    page.says("leaks", "VkBuffer \"sparks\" STORAGE_BUFFER, 8 MiB gpu.cpp:3 ‹ fire.cpp:12 test_fire");
    page.says("leaks", "Not checked: 1 device never destroyed");
    page.says("messages", "vkCall, 1 time").says("messages", "fire.cpp:30 test_fire");
    page.says("growth", "grows from frame to frame").says("growth", "tick main.cpp:5");
    page.says("waste", "8 MiB never used").says("held", "VkFence");
    page.says("scopes", "test_fire test 1 256 MiB 1 – 8 MiB 1 object, 8 MiB");

    let stretches = page.texts("heaps", "stretch");
    assert!(stretches[0].starts_with("test_fire"));
    assert!(stretches.len() < 100 && stretches.last().unwrap().contains("291 to 300"), "{stretches:?}");
}

#[test]
fn a_diff_names_what_grew_and_what_is_new() {
    let folder = Folder::new();
    for (name, side) in [("old", 1024), ("new", 4096)] {
        let mut script = Script::new();
        let atlas = script.at("grow lights.cpp:88").image("atlas", side);
        if name == "new" {
            script.at("draw draw.cpp:5").error("VUID-new", atlas);
        }
        folder.write(name, script.destroy(atlas).end(&[]));
    }
    folder.shell("mofette diff old new --output out/diff.html", 1);
    let page = Page::new(&folder.read("out/diff.html"));
    assert!(page.0.contains("Failed"));
    page.says("blame", "+60 MiB")
        .says("blame", "grow lights.cpp:88")
        .says("blame", "VUID-new, 1 time")
        .says("blame", "draw.cpp:5");
    page.says("figures", "4 MiB 64 MiB +60 MiB 4 MiB over the limit");
    page.says("changes", "+60 MiB 4 MiB 64 MiB VkImage \"atlas\" 4096×4096");

    folder.shell("mofette diff new old -o diff.html && grep -q Passed diff.html", 0);
    folder.shell("mofette diff old new --output old", 2).has("would overwrite old");
}
