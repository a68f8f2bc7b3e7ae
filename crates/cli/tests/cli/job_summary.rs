//! The summary of a GitHub Actions job.

use crate::run::LEAKY;
use crate::support::Folder;

fn summary_of(folder: &Folder, line: &str, status: i32) -> String {
    folder.write("summary.md", "earlier").shell(&format!("GITHUB_STEP_SUMMARY=summary.md mofette {line}"), status);
    folder.read("summary.md").strip_prefix("earlier\n\n").unwrap().to_owned()
}

#[test]
fn it_has_the_verdict_the_peak_the_change_and_the_failures() {
    let folder = Folder::new();
    let passed = summary_of(&folder, "run --baseline b.json --update-baseline ./mended", 0);
    assert!(passed.starts_with("### mofette run: ✅ passed") && passed.contains("Peak memory: <b>"), "{passed}");
    assert!(summary_of(&folder, "run --baseline b.json ./mended", 0).contains("<b>no change</b>"));

    let mut baseline: serde_json::Value = serde_json::from_str(&folder.read("b.json")).unwrap();
    baseline["peak_bytes"] = (baseline["peak_bytes"].as_u64().unwrap() - 1024).into();
    folder.write("small.json", baseline.to_string());
    for line in ["run --baseline small.json ./mended", "diff small.json b.json"] {
        let grown = summary_of(&folder, line, 1);
        assert!(["❌ failed", "<b>+1 KiB</b>", "over the limit of"].iter().all(|it| grown.contains(it)), "{grown}");
    }
    let leaky = summary_of(&folder, &format!("run {LEAKY}"), 1);
    assert!(leaky.contains("<pre><b>leaks</b>") && leaky.contains("upload.c:"), "{leaky}");
    assert!(summary_of(&folder, "sweep --unique ./buggy", 1).contains("### mofette sweep: ❌ failed"));
}

#[test]
fn users_text_stays_text() {
    let folder = Folder::new();
    folder.write("gpu.toml", "name = '</code></table><h1>|[a](b)'\n");
    let summary = summary_of(&folder, "run -p gpu.toml sh -c './mended\n\n# </code><img src=x>'", 0);
    assert!(summary.contains("<code>&lt;/code&gt;&lt;/table&gt;&lt;h1&gt;|[a](b)</code>"), "{summary}");
    assert!(!summary.contains("<img"), "{summary}");
    assert!(summary.lines().skip(1).all(|line| line.is_empty() || line.starts_with("<p>")), "{summary}");
}

#[test]
fn a_summary_that_is_full_or_cannot_be_written_changes_no_verdict() {
    let folder = Folder::new();
    folder.write("full.md", vec![b'x'; 1 << 20]);
    for name in ["full.md", "absent/summary.md"] {
        folder.shell(&format!("GITHUB_STEP_SUMMARY={name} mofette run ./mended"), 0).has("cannot add to the job");
    }
    assert_eq!(folder.read("full.md").len(), 1 << 20);
}
