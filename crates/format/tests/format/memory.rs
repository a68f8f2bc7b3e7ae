//! Who keeps bytes alive, and the bounds of ranges.

use crate::format;
use ash::vk;
use mofette_format::{HeldMemory, HeldSurface, Memory, OwnedMemory, Surface};
use mofette_parallel::Pool;
use std::sync::Arc;

#[test]
fn the_owner_lives_exactly_as_long_as_something_holds_its_bytes() {
    let owner = Arc::new(OwnedMemory::zeroed(16));
    owner.memory().write(8, &[7]);
    let watch = Arc::downgrade(&owner);
    let part = HeldMemory::new(owner).slice(4, 8).unwrap();
    let bytes = format(vk::Format::R8_UINT);
    let surface = HeldSurface::new(part, |memory| Surface::new(memory, bytes, [4, 2, 1], 4, 0)).unwrap();
    let row = surface.map(|whole| whole.window([0, 1, 0], [4, 1, 1])).unwrap();
    assert_eq!(watch.strong_count(), 1);
    assert_eq!(row.get().texel([0; 3], 0), Some([7, 0, 0, 1]));
    drop(row);
    assert_eq!(watch.strong_count(), 0);
}

#[test]
fn no_part_or_access_reaches_outside() {
    let mut bytes = [1, 2, 3, 4];
    let memory = Memory::from(&mut bytes[..]);
    assert!(memory.slice(4, 0).is_some());
    assert!(memory.slice(1, usize::MAX).is_none());
    assert!(memory.get(std::ops::Range { start: 3, end: 2 }).is_none());
    assert!(!memory.try_write(3, &[9, 9]));
    assert!(!memory.try_read(5, &mut []));
    assert_eq!(memory.part(1..4).to_vec(), [2, 3, 4]);
}

#[test]
fn large_fills_and_copies_reach_every_byte_at_odd_offsets() {
    // More than is copied through the cache.
    const LEN: usize = (9 << 20) + 4;
    let pool = Pool::new(2);
    let mut source = vec![0; LEN];
    let mut target = vec![0; LEN + 2];
    Memory::from(&mut source[..]).fill_in_parallel(0x0403_0201, &pool);
    assert!(source == [1, 2, 3, 4].repeat(LEN / 4));
    Memory::from(&mut target[1..=LEN]).copy_in_parallel(Memory::from(&mut source[..]), &pool);
    assert!(target == [&[0], &source[..], &[0]].concat());
}
