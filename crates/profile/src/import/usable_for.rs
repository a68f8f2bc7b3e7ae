//! The "usable for" lines under each memory type of `vulkaninfo`'s text.

use super::tree::Tree;
use crate::gpu::contents::{self, Contents};
use crate::gpu::hardware::MemoryType;
use crate::input::{find, short_name};
use ash::vk::MemoryPropertyFlags as Flags;

/// `None` if the type has no such lines. They say nothing of buffers, so every type is taken to hold those.
pub fn read(memory_type: &Tree) -> Option<Contents> {
    let tilings = &memory_type.child("usable for")?.children;
    let tiling = |name: &str| tilings.iter().find(|tiling| tiling.key.ends_with(name)).map(images);
    let has_linear = tiling("LINEAR")? & Contents::COLOR != 0;
    Some(Contents(Contents::BUFFERS | if has_linear { Contents::LINEAR } else { 0 } | tiling("OPTIMAL")?))
}

/// Older versions put the items on the heading's line.
fn images(tiling: &Tree) -> u32 {
    let lines = [&tiling.value].into_iter().chain(tiling.children.iter().map(|line| &line.key));
    let mut bits = 0;
    for item in lines.flat_map(|line| line.split([',', '(', ')'])).map(str::trim) {
        bits |= match item {
            "sparse only" => return 0,
            "transient only" | "sparse and transient only" => Contents::TRANSIENT_ONLY,
            "non-transient" => Contents::NOT_TRANSIENT,
            _ => find(short_name(item), Contents::NAMES).unwrap_or(0),
        };
    }
    bits
}

/// Fills in what the lines leave open, and drops what is usual. Gives a note on it, if there were any lines.
pub fn complete(types: &mut [MemoryType]) -> Option<String> {
    let listed = types.iter().filter_map(|it| it.usable_for).map(|contents| contents.0).reduce(|all, it| all | it)?;
    // No type lists a format that the GPU lacks, but the profile may not know to hide it.
    let unlisted = Contents::DEPTH_STENCIL & !listed;
    for memory_type in types.iter_mut() {
        let Some(Contents(mut bits)) = memory_type.usable_for else { continue };
        if bits & Contents::DEPTH_STENCIL != 0 {
            bits |= unlisted;
        }
        // The flag already bars all that is not transient.
        if memory_type.flags.contains(Flags::LAZILY_ALLOCATED) {
            bits = bits & !Contents::TRANSIENT_ONLY | Contents::LINEAR;
        }
        memory_type.usable_for = Some(Contents(bits)).filter(|it| *it != Contents::usual(memory_type.flags));
    }
    match contents::check(types) {
        Ok(()) => Some("vulkaninfo does not say which memory types hold buffers, so all do".into()),
        Err(flaw) => {
            types.iter_mut().for_each(|memory_type| memory_type.usable_for = None);
            Some(format!("the \"usable for\" lines are left out, as {}", flaw.cause))
        }
    }
}
