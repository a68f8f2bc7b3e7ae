//! The checks on undefined values, undefined results and NaNs. Each mistake stands beside its nearest valid twin.

mod attachments;
mod memory;
mod results;
mod stages;
mod variables;

use crate::support::{Buffer, DEVICE_LOCAL, Message, Rig, isolated, shader};
use ash::vk;

const VALUE: &str = "MOFETTE-undefined-value";
const RESULT: &str = "MOFETTE-undefined-result";

/// The invocations of a workgroup in these tests.
const WIDTH: usize = 8;

fn checking(checks: &str, body: impl FnOnce(&Rig)) {
    isolated(&[("MOFETTE_CHECKS", checks), ("MOFETTE_REPEATS", "0")], || body(&Rig::new()));
}

fn checked(body: impl FnOnce(&Rig)) {
    checking("undefined-values,undefined-results", body);
}

#[track_caller]
fn assert_says(message: &Message, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(message.text.contains(part), "{part:?} is not in {:?}", message.text));
}

/// Asserts that `run(true)` gives the id with these words, and that `run(false)` is silent. Gives what the latter does.
#[track_caller]
fn twins<T>(rig: &Rig, id: &str, parts: &[&str], run: impl Fn(bool) -> T) -> T {
    assert_says(&rig.expect(id, || run(true)), parts);
    let outcome = run(false);
    rig.assert_no_errors();
    outcome
}

/// Device-local, and never written.
fn fresh(rig: &Rig, size: u64, name: &str) -> Buffer {
    let buffer = rig.buffer_with(size, vk::BufferUsageFlags::from_raw(0x1ff), DEVICE_LOCAL);
    rig.name(buffer.handle, name);
    buffer
}

/// The source of a kernel in which `FAULTY` is defined as 0 or 1. Its body is on line 10.
fn source(declarations: &str, body: &str, is_faulty: bool) -> String {
    let head = "#extension GL_EXT_shader_explicit_arithmetic_types : enable
        #extension GL_KHR_shader_subgroup_shuffle_relative : enable
        #extension GL_KHR_shader_subgroup_arithmetic : enable";
    let faulty = u32::from(is_faulty);
    shader(&format!("{head}\n#define FAULTY {faulty}\nlayout(local_size_x = {WIDTH}) in; {declarations}"), body)
}

/// Runs one workgroup with `results` in mapped memory and `others` at the next bindings, and gives the results.
fn run(rig: &Rig, declarations: &str, body: &str, is_faulty: bool, others: &[&Buffer]) -> Vec<u32> {
    let results = rig.buffer(4 * WIDTH as u64);
    rig.compute(&source(declarations, body, is_faulty), &[&[&results], others].concat(), 1);
    results.read()
}

fn each(result: impl Fn(u32) -> u32) -> Vec<u32> {
    (0..WIDTH as u32).map(result).collect()
}

#[test]
fn nothing_is_reported_unless_it_is_asked_for() {
    let body = "uint unset; results[id] = unset + id / results[id] + uint(log(float(results[id])));";
    checking("none", |rig| assert_eq!(run(rig, "", body, true, &[]), each(|_| u32::MAX)));
}

#[test]
fn each_check_keeps_to_its_own_findings() {
    checking("undefined-results", |rig| {
        let memory = "layout(binding = 1) buffer Input { uint inputs[]; }; shared uint tile[8];";
        let body = "uint unset, row[8]; row[id / 2] = 0; results[id] = unset + row[id] + tile[id] + inputs[id] % 2;";
        run(rig, memory, body, true, &[&fresh(rig, 32, "input")]);
        rig.expect(RESULT, || run(rig, "", "results[id] = 8 / id;", true, &[]));
    });
}
