//! Holds every declared rule against the registry and the tests, and keeps the coverage page current.

use crate::report::Rule;
use mofette_registry::EXTENSIONS;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From Debian's `libvulkan-dev`.
const VALID_USAGE: &str = "/usr/share/vulkan/registry/validusage.json";

fn declared_ids() -> BTreeSet<String> {
    inventory::iter::<Rule>().flat_map(Rule::alternatives).map(|(_, id)| id).collect()
}

const PAGE: &str = "docs/validation-coverage.md";

/// Each chapter of the specification, and the first thing that it describes.
const CHAPTERS: [(&str, &str); 27] = [
    ("Initialisation", "vkGetInstanceProcAddr"),
    ("Devices and queues", "vkEnumeratePhysicalDevices"),
    ("Command buffers", "vkCreateCommandPool"),
    ("Synchronisation", "vkCreateFence"),
    ("Render passes", "vkCmdBeginRendering"),
    ("Shaders", "vkCreateShaderModule"),
    ("Pipelines", "vkCreateComputePipelines"),
    ("Memory", "VkAllocationCallbacks"),
    ("Resources", "vkCreateBuffer"),
    ("Samplers", "vkCreateSampler"),
    ("Descriptors", "vkCreateDescriptorSetLayout"),
    ("Queries", "vkCreateQueryPool"),
    ("Clears", "vkCmdClearColorImage"),
    ("Copies", "vkCmdCopyBuffer"),
    ("Drawing", "VkPipelineInputAssemblyStateCreateInfo"),
    ("Vertex input", "VkPipelineVertexInputStateCreateInfo"),
    ("Tessellation", "VkPipelineTessellationStateCreateInfo"),
    ("Viewports and clipping", "vkCmdBindTransformFeedbackBuffersEXT"),
    ("Rasterisation", "VkPipelineRasterizationStateCreateInfo"),
    ("Fragment operations", "VkPipelineDiscardRectangleStateCreateInfoEXT"),
    ("The framebuffer", "VkPipelineColorBlendStateCreateInfo"),
    ("Dispatch", "vkCmdDispatch"),
    ("Sparse resources", "vkGetPhysicalDeviceSparseImageFormatProperties"),
    ("Window systems", "vkCreateAndroidSurfaceKHR"),
    ("Private data", "vkCreatePrivateDataSlot"),
    ("Features and capabilities", "vkEnumerateInstanceLayerProperties"),
    ("Debugging", "vkSetDebugUtilsObjectNameEXT"),
];

struct PublishedRule {
    id: String,
    chapter: usize,
    /// The driver has its command or structure, and the extensions that it is stated for.
    applies: bool,
}

fn registry_rules() -> Vec<PublishedRule> {
    let text = fs::read_to_string(VALID_USAGE).expect("libvulkan-dev is installed");
    let document: serde_json::Value = serde_json::from_str(&text).unwrap();
    // The file lists commands and structures in the order of the specification.
    let is_key = |line: &&str| line.starts_with("    \"") && line.ends_with('{');
    let order: Vec<_> = text.lines().filter(is_key).filter_map(|line| line.split('"').nth(1)).collect();
    let commands = include_str!("../../crates/registry/src/commands.rs");
    let has =
        |name: &str| name.starts_with("VK_VERSION") || EXTENSIONS.iter().any(|it| it.extension.to_string() == name);
    let holds = |term: &str| {
        term.starts_with('!') != term.trim_matches(['!', '(', ')']).split(',').any(|all| all.split('+').all(has))
    };
    let (mut rules, mut chapter) = (BTreeMap::new(), 0);
    for scope in order {
        chapter = CHAPTERS.iter().position(|(_, first)| *first == scope).unwrap_or(chapter);
        let is_ours = commands.contains(&format!("\"{scope}\""));
        for (condition, listed) in document["validation"][scope].as_object().into_iter().flatten() {
            let applies = is_ours && (condition == "core" || condition.replace(")+", ")&").split('&').all(holds));
            for id in listed.as_array().unwrap().iter().map(|rule| rule["vuid"].as_str().unwrap().to_owned()) {
                rules.entry(id.clone()).or_insert(PublishedRule { id, chapter, applies }).applies |= applies;
            }
        }
    }
    rules.into_values().collect()
}

fn is_explicit(id: &str) -> bool {
    id.starts_with("VUID-") && id.ends_with(|last: char| last.is_ascii_digit())
}

/// Without this file, whose ids and settings are not the driver's.
fn sources(folder: &Path) -> String {
    let read = |path: &Path| if path.is_dir() { sources(path) } else { fs::read_to_string(path).unwrap_or_default() };
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path != Path::new(file!())).map(|path| read(&path)).collect()
}

#[test]
fn every_vuid_is_in_the_registry() {
    let registry: BTreeSet<_> = registry_rules().into_iter().map(|rule| rule.id).collect();
    let newer = include_str!("newer_vuids.txt");
    let is_unknown =
        |id: &String| id.starts_with("VUID-") && !registry.contains(id) && !newer.lines().any(|line| line == id);
    let unknown: Vec<_> = declared_ids().into_iter().filter(is_unknown).collect();
    assert!(unknown.is_empty(), "not in {VALID_USAGE}: {unknown:#?}");
}

#[test]
fn every_rule_is_provoked_by_a_test() {
    let tests = sources(Path::new("tests"));
    let is_tested =
        |rule: &&Rule| rule.alternatives().iter().any(|(_, id)| tests.contains(id.trim_start_matches("VUID-")));
    let untested: Vec<_> = inventory::iter::<Rule>()
        .filter(|rule| !is_tested(rule))
        .map(|rule| rule.alternatives()[0].1.clone())
        .collect();
    assert!(untested.is_empty(), "no test names these: {untested:#?}");
}

#[test]
fn every_id_and_setting_of_our_own_is_documented() {
    let (code, docs) = (sources(Path::new("src")), sources(Path::new("docs")));
    let quoted = code.split(['"', '|']).map(str::trim);
    let is_name = |text: &&str| text.starts_with("MOFETTE") && text.len() > 8 && !text.contains([' ', '=', '{']);
    let missing: BTreeSet<_> = quoted.filter(is_name).filter(|name| !docs.contains(&format!("`{name}"))).collect();
    assert!(missing.is_empty(), "no page under docs/ names these: {missing:#?}");
}

/// `MOFETTE_TEST_BLESS=1` writes the page, and `--nocapture` lists the rules that are not checked.
#[test]
fn the_coverage_page_is_current() {
    let (declared, registry) = (declared_ids(), registry_rules());
    let mut rows: Vec<_> = CHAPTERS.iter().map(|(title, _)| (*title, 0, 0)).collect();
    for rule in registry.iter().filter(|rule| is_explicit(&rule.id) && (rule.applies || declared.contains(&rule.id))) {
        rows[rule.chapter].1 += usize::from(declared.contains(&rule.id));
        rows[rule.chapter].2 += 1;
        if !declared.contains(&rule.id) {
            println!("not checked: {}", rule.id);
        }
    }
    rows.retain(|(_, _, total)| *total > 0);
    rows.push(("**All**", rows.iter().map(|row| row.1).sum(), rows.iter().map(|row| row.2).sum()));
    let table: String = rows
        .iter()
        .map(|(title, checked, total)| format!("| {title} | {checked} | {total} | {}% |\n", checked * 100 / total))
        .collect();
    let newer = declared.iter().filter(|id| is_explicit(id) && registry.iter().all(|rule| rule.id != **id)).count();
    let page = format!(
        "<!-- @generated by `MOFETTE_TEST_BLESS=1 cargo test --lib coverage` -->\n\n# Validation coverage\n\n\
         The explicit rules that Mofette checks, counted from its rule tables. The total is every numbered rule of\n\
         Vulkan 1.3.239 for a command or structure that Mofette has, unless it depends on an extension that Mofette\n\
         lacks. It includes rules that a missing feature makes impossible to break. Rules on SPIR-V and its built-in\n\
         variables are not counted.\n\n\
         | Chapter | Checked | Total | Share |\n|---|--:|--:|--:|\n{table}\n\
         Another {newer} rules that Mofette checks are newer than 1.3.239. Implicit rules are generated from the registry.\n"
    );
    if std::env::var_os("MOFETTE_TEST_BLESS").is_some() {
        fs::write(PAGE, &page).unwrap();
    }
    assert!(
        fs::read_to_string(PAGE).is_ok_and(|old| old == page),
        "run `MOFETTE_TEST_BLESS=1 cargo test --lib coverage`"
    );
}
