//! What is inside the blocks.

use crate::script::{BLOCK_BYTES, Script};
use crate::support::Folder;
use crate::traces::{MIB, Trace};
use serde_json::{Value, json};
use std::ops::Range;

const SMALL_BLOCK: u64 = 48;

/// Blocks, byte by byte.
#[derive(Default)]
struct PlainModel {
    blocks: Vec<u64>,
    buffers: Vec<Placed>,
}

struct Placed {
    handle: u64,
    block: u64,
    range: Range<u64>,
}

impl PlainModel {
    fn step(&mut self, script: &mut Script, random: &mut fastrand::Rng) {
        match random.u8(..20) {
            choice if choice == 0 || self.blocks.is_empty() => self.blocks.push(script.allocate(SMALL_BLOCK)),
            1 => {
                let block = self.blocks.swap_remove(random.usize(..self.blocks.len()));
                script.free(block, SMALL_BLOCK);
            }
            2..10 if !self.buffers.is_empty() => {
                script.destroy(self.buffers.swap_remove(random.usize(..self.buffers.len())).handle);
            }
            _ => {
                let block = self.blocks[random.usize(..self.blocks.len())];
                let start = random.u64(..SMALL_BLOCK);
                let size = random.u64(1..=(SMALL_BLOCK - start).min(16));
                let handle = script.buffer_in(block, start, "", size);
                self.buffers.push(Placed { handle, block, range: start..start + size });
            }
        }
    }

    /// Allocated and bound bytes, and the largest hole.
    fn usage(&self) -> [u64; 3] {
        let mut usage = [SMALL_BLOCK * self.blocks.len() as u64, 0, 0];
        for block in &self.blocks {
            let mut hole = 0;
            for byte in 0..SMALL_BLOCK {
                let is_bound = self.buffers.iter().any(|it| it.block == *block && it.range.contains(&byte));
                hole = if is_bound { 0 } else { hole + 1 };
                usage[1] += u64::from(is_bound);
                usage[2] = usage[2].max(hole);
            }
        }
        usage
    }

    fn resource_bytes(&self) -> u64 {
        self.buffers.iter().filter(|it| self.blocks.contains(&it.block)).map(|it| it.range.end - it.range.start).sum()
    }
}

fn usage([allocated, bound, hole]: [u64; 3]) -> Value {
    let unused = allocated - bound;
    json!({ "allocated_bytes": allocated, "bound_bytes": bound, "unused_bytes": unused, "largest_hole": hole })
}

#[test]
fn bound_bytes_and_holes_match_a_plain_model() {
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut script = Script::without_a_block();
        let mut model = PlainModel::default();
        let mut peak = [0; 3];
        let mut bound_peak = [0; 3];
        let mut resource_bytes = 0;
        for _ in 0..20 * (seed + 1) {
            model.step(&mut script, &mut random);
            let now = model.usage();
            if now[..2] > peak[..2] {
                peak = now;
            }
            if now[1] > bound_peak[1] {
                bound_peak = now;
                resource_bytes = model.resource_bytes();
            }
        }
        let heap = &script.report()["heaps"][0];
        assert_eq!(heap["blocks_at_peak"], usage(peak), "seed {seed}");
        assert_eq!(heap["blocks_at_bound_peak"], usage(bound_peak), "seed {seed}");
        assert_eq!(heap["blocks_at_exit"], usage(model.usage()), "seed {seed}");
        let listed = heap["resources_at_peak"].as_array().unwrap().iter().map(|it| it["bytes"].as_u64().unwrap());
        assert_eq!(listed.sum::<u64>(), resource_bytes, "seed {seed}");
    }
}

#[test]
fn the_peak_is_listed_by_resource_with_its_line() {
    let mut script = Script::new();
    script.at("Lights::grow lights.cpp:88, main main.cpp:9").image("shadow atlas", 4096);
    let staging = script.at("upload mesh.cpp:12").buffer("staging", 8 * MIB);
    script.destroy(staging).buffer("later", MIB);
    let said = Folder::new().write("t", &script).shell("mofette report t", 0);
    said.has("heap 0 (device) at the peak 256 MiB 72 MiB 184 MiB 184 MiB");
    said.has("heap 0 (device) at exit 256 MiB 65 MiB 191 MiB 183 MiB").has("heap 1 (device, mappable)");
    said.has(
        "Resources at the peak of heap 0 (device) memory count object \
         64 MiB 1 VkImage \"shadow atlas\" 4096×4096 R8G8B8A8_UNORM, created at lights.cpp:88 from main.cpp:9 \
         8 MiB 1 VkBuffer \"staging\" STORAGE_BUFFER, created at mesh.cpp:12 Never",
    );
    let atlas = &script.report()["heaps"][0]["resources_at_peak"][0];
    assert_eq!(atlas["shape"]["extent"], json!([4096, 4096, 1]));
    assert_eq!(atlas["stack"][1]["function"], "main");
    assert_eq!(atlas["process"]["command"], "./game 'level 1'");
}

#[test]
fn a_leak_has_its_size_whether_or_not_its_block_leaked_too() {
    let mut script = Script::new();
    let in_a_freed_block = script.at("spawn fx.cpp:30").buffer("particles", 8 * MIB);
    let block = script.allocate(2 * MIB);
    let in_a_leaked_block = script.at("load font.cpp:7").buffer_in(block, 0, "font", MIB);
    script.leak(in_a_leaked_block).error("VUID-vkDestroyDevice-device-05137", block).free(block, 2 * MIB);
    let said = script.end(&[in_a_freed_block]).run(&Folder::new(), "", 1);
    said.has("Leaked: 3 objects, 10 MiB").has("1 MiB 1 VkBuffer \"font\"");
    said.has("8 MiB 1 VkBuffer \"particles\" STORAGE_BUFFER created in `./game 'level 1'` spawn at fx.cpp:30");
}

#[test]
fn waste_is_reported_only_where_it_is_certain() {
    let mut script = Script::new();
    let uses = [
        ("idle", ""),
        ("log", "written"),
        ("mesh", "written read"),
        ("bindless", "addressed"),
        ("depth", "attachment stored read_in_pass"),
        ("history", "attachment stored loaded"),
    ];
    for (name, uses) in uses {
        let image = script.image(name, 64);
        script.uses(image, uses);
    }
    let mapped = script.allocate(MIB);
    let readback = script.buffer_in(mapped, 0, "readback", MIB);
    script.uses(readback, "written").uses(mapped, "mapped");
    let aliased = script.allocate(MIB);
    for (name, offset, uses) in [("first", 0, "written"), ("beside", 64, "written"), ("second", 32, "read")] {
        let buffer = script.buffer_in(aliased, offset, name, if name == "first" { 64 } else { 32 });
        script.uses(buffer, uses);
    }
    let report = script.report();
    let names = |list: &str| Vec::from_iter(report[list]["objects"].as_array().unwrap().iter().map(|it| &it["name"]));
    assert_eq!(names("never_used"), ["idle"]);
    assert_eq!(names("never_read"), ["log", "beside"]);
    assert_eq!(names("could_be_transient"), ["depth"]);
    script.run(&Folder::new(), "--deny warnings", 0).has("Never used: 1 resource, 16 KiB VkImage \"idle\" 64×64");
}

#[test]
fn very_many_wasted_resources_keep_their_totals_and_the_largest_its_name() {
    let mut script = Script::new();
    for number in 0..3000 {
        let buffer = script.buffer(&format!("piece {number}"), if number == 2500 { MIB } else { 16 });
        script.destroy(buffer);
    }
    let unused = &script.report()["never_used"];
    assert_eq!([&unused["count"], &unused["bytes"]], [3000, MIB + 2999 * 16]);
    assert_eq!(unused["objects"][0]["name"], "piece 2500");
    assert!(unused["objects"].as_array().unwrap().len() < 300);
}

#[test]
fn what_is_bound_to_lazily_allocated_memory_takes_no_room() {
    let mut script = Script::without_a_block();
    let lazy = script.allocate(0);
    script.buffer_in(lazy, 0, "", MIB);
    assert_eq!(script.report()["peak_bound_bytes"], 0);
}

#[test]
fn a_released_trace_gets_no_claims_about_resources() {
    let trace = Trace::new().allocate(1, MIB, "terrain");
    Folder::new().write("t", trace).shell("mofette report t", 0).lacks("bound").lacks("Never used");
}

#[test]
fn bindings_that_cannot_be_are_skipped_and_undefined_stacks_refused() {
    let mut script = Script::new();
    script.buffer_in(script.block, BLOCK_BYTES - 8, "past the end", 16);
    script.buffer_in(script.block, u64::MAX, "overflow", 16);
    script.buffer_in(999, 0, "no block", 16);
    let folder = Folder::new();
    folder.write("t", &script).shell("mofette report t", 0).has("skipped 3 records").has("256 MiB 0 B 256 MiB");
    script.record("create", json!({ "object": { "type": "VkFence", "handle": "0x77" }, "stack": 9 }));
    folder.write("t", &script).shell("mofette report t", 2).has("there is no stack 9");
}
