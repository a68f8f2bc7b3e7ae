//! The ids of messages, for the driver and the command alike.
//!
//! An id that a release has used is a promise, but Khronos renumbers, splits and merges its rules. So a message can
//! have two ids, the released one and the current one, and [`RENUMBERED`] holds every such pair. A rule that no
//! release has checked has only its current id.

mod renumbered;

pub use renumbered::{Pair, RENUMBERED, Renumbered};

/// Which of its two ids a message goes by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spelling {
    #[default]
    Released,
    Current,
}

/// Every id that the driver can give a message, in both spellings, sorted.
///
/// Of the implicit rules, it has all that Vulkan states for the driver's commands and structures.
pub fn known() -> impl Iterator<Item = &'static str> {
    include_str!("../known.txt").lines().filter(|line| !line.starts_with('#'))
}

/// The number of an id, as callbacks get it: its 32-bit FNV-1a hash.
pub fn number(id: &str) -> i32 {
    const OFFSET_BASIS: u32 = 0x811c_9dc5;
    const PRIME: u32 = 0x0100_0193;
    id.bytes().fold(OFFSET_BASIS, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(PRIME)) as i32
}

/// Whether a user who wrote `given` means this id. They may write the id or its number.
pub fn names(given: &str, id: &str) -> bool {
    given == id || given.parse().is_ok_and(|given: i32| given == number(id))
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEAK: &str = "VUID-vkDestroyDevice-device-00378";

    #[test]
    fn an_id_is_named_by_itself_or_by_its_number() {
        assert!(names(LEAK, LEAK));
        assert!(names("960446229", LEAK));
        assert!(names("-31758346", "VUID-vkDestroyInstance-instance-00629"));
        assert!(!names("960446228", LEAK));
        assert!(!names("VUID-vkDestroyDevice", LEAK));
    }

    #[test]
    fn ids_of_every_kind_are_known() {
        let implicit = "VUID-vkCmdFillBuffer-dstBuffer-parameter";
        for id in [LEAK, "VUID-vkDestroyDevice-device-05137", "MOFETTE-missing-flush", implicit] {
            assert!(known().any(|known| known == id), "{id}");
        }
        assert!(known().is_sorted());
    }
}
