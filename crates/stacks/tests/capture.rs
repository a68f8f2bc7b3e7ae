//! A stack that is recognised equals the one that is unwound.

use mofette_stacks::{MOST_FRAMES, Numbering, Stack, capture};
use mofette_trace::Record;
use std::collections::HashSet;
use std::hint::black_box;

/// Each bit of `path` chooses one of two calls, whose frames have the same size.
#[inline(never)]
fn descend(path: u32, depth: u32) -> Stack {
    match depth {
        0 => black_box(capture()),
        _ if path & 1 == 0 => black_box(left(path >> 1, depth - 1)),
        _ => black_box(descend(path >> 1, depth - 1)),
    }
}

#[inline(never)]
fn left(path: u32, depth: u32) -> Stack {
    black_box(descend(path, depth))
}

fn length(stack: Stack) -> usize {
    let mut records = Vec::new();
    Numbering::default().id(stack, &mut records);
    let Some(Record::Stack(stack)) = records.pop() else { panic!("the stack comes after its sites") };
    stack.sites.len()
}

#[test]
fn each_path_has_a_stack_of_its_own_at_every_visit() {
    const DEPTH: u32 = 8;
    const PATHS: usize = 1 << DEPTH;
    let visit = || Vec::from_iter((0..black_box(3 * PATHS)).map(|visit| descend((visit % PATHS) as u32, DEPTH)));
    let threads = [(); 3].map(|()| std::thread::spawn(visit));
    let [stacks, others @ ..] = threads.map(|thread| thread.join().unwrap());
    assert_eq!(HashSet::<&Stack>::from_iter(&stacks).len(), PATHS);
    assert_eq!(stacks[..2 * PATHS], stacks[PATHS..]);
    assert!(others.iter().all(|other| *other == stacks));
}

#[test]
fn a_deep_stack_keeps_its_innermost_frames() {
    assert_eq!(length(descend(0, 1000)), MOST_FRAMES);
    assert_eq!(length(descend(0, 6)), length(descend(0, 5)) + 2);
}

#[test]
fn a_trace_defines_everything_once() {
    let mut numbering = Numbering::default();
    let stacks = [descend(0, 2), descend(3, 2)];
    let mut records = Vec::new();
    let ids = [1, 0, 1, 0].map(|index| numbering.id(stacks[index], &mut records));
    assert_eq!(ids, [1, 2, 1, 2]);
    let sites = Vec::from_iter(records.iter().filter_map(|record| match record {
        Record::Site(site) => Some((site.module, site.offset)),
        _ => None,
    }));
    assert_eq!(HashSet::<&_>::from_iter(&sites).len(), sites.len());
    let Record::Module(first) = &records[0] else { panic!("a module comes before its sites") };
    assert_eq!(first.path, std::env::current_exe().unwrap().to_str().unwrap());
}
