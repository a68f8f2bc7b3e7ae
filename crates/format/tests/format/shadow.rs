//! The shadow against a plain list of bytes.

use mofette_format::OwnedMemory;
use mofette_format::shadow::{OriginKind, ShadowMap, Tag};

/// It ends inside its third page.
const SIZE: usize = 10_000;

#[test]
fn fills_and_stores_and_copies_agree_with_a_flag_for_each_byte() {
    let owner = OwnedMemory::zeroed(SIZE);
    let map = ShadowMap::default();
    // SAFETY: the owner outlives the map, and is made of whole words.
    unsafe { map.insert(owner.memory(), false) };
    let origin = Tag::new(OriginKind::Resource, 7);
    let mut random = fastrand::Rng::with_seed(1);
    let mut undefined = [false; SIZE];
    for _ in 0..2000 {
        let base = random.usize(..8);
        let shadow = map.of(owner.memory().part(base..SIZE)).unwrap();
        let flags = &mut undefined[base..];
        let half = flags.len() / 2;
        let longest = [4, 40, half][random.usize(..3)];
        let length = random.usize(1..=longest);
        let start = random.usize(..=flags.len() - length);
        match random.u32(..3) {
            0 if length <= 4 => {
                let bytes = random.u32(..16);
                shadow.set(start, length, origin.in_bytes(bytes));
                (0..length).for_each(|byte| flags[start + byte] = bytes >> byte & 1 == 1);
            }
            1 => {
                let [from, to] = [0, half].map(|first| first + random.usize(..=half - length));
                let has_undefined = shadow.copy(to..to + length, Some(&shadow), from);
                assert_eq!(has_undefined, flags[from..from + length].contains(&true));
                flags.copy_within(from..from + length, to);
            }
            _ => {
                let is_undefined = random.bool();
                shadow.fill(start..start + length, if is_undefined { origin } else { Tag::DEFINED });
                flags[start..start + length].fill(is_undefined);
            }
        }
        let start = start.saturating_sub(random.usize(..4));
        let expected = (start..flags.len()).find(|&byte| flags[byte]);
        assert_eq!(shadow.first_undefined(start..flags.len()).map(|found| found.offset), expected);
        for offset in (0..50).map(|_| random.usize(..flags.len() - 4)) {
            let bytes = (0..4).fold(0, |bytes, byte| bytes | u32::from(flags[offset + byte]) << byte);
            assert_eq!(shadow.get(offset, 4), origin.in_bytes(bytes));
        }
    }
}

#[test]
fn a_watched_word_is_defined_once_it_changes() {
    let owner = OwnedMemory::zeroed(SIZE);
    let map = ShadowMap::default();
    // SAFETY: as above.
    unsafe { map.insert(owner.memory(), true) };
    let shadow = map.of(owner.memory()).unwrap();
    shadow.watch(0..SIZE, Tag::new(OriginKind::Resource, 7));
    owner.memory().write(0, &[0; 5000]);
    assert!(shadow.are_words_defined(0..5000) && !shadow.are_words_defined(0..5004));
    assert_eq!(shadow.first_unwatched(0..SIZE), None);
}
