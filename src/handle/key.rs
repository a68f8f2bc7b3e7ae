//! The identity of an object.

use ash::vk;
use mofette_registry::{OBJECT_KINDS, ObjectKind};

/// The repeatable identity of an object, and the handle of a non-dispatchable one.
///
/// From the top: 8 bits of kind, 8 of device, 24 of generation and 24 of index into the owner's table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(pub u64);

impl Key {
    pub const FIELD_LIMIT: u32 = 1 << 24;

    pub fn new(kind: u8, device: u8, generation: u32, index: usize) -> Self {
        let generation = u64::from(generation % Self::FIELD_LIMIT);
        Self(u64::from(kind) << 56 | u64::from(device) << 48 | generation << 24 | index as u64)
    }

    /// The kind bits for a type of object; zero for a type that does not exist.
    pub const fn kind_number(object_type: vk::ObjectType) -> u8 {
        let mut number = OBJECT_KINDS.len();
        while number > 0 && OBJECT_KINDS[number - 1].object_type.as_raw() != object_type.as_raw() {
            number -= 1;
        }
        number as u8
    }

    #[inline]
    pub fn kind_of(number: u8) -> &'static ObjectKind {
        &OBJECT_KINDS[usize::from(number) - 1]
    }

    pub fn kind_bits(self) -> u8 {
        (self.0 >> 56) as u8
    }

    pub fn kind(self) -> &'static ObjectKind {
        Self::kind_of(self.kind_bits())
    }

    /// A loader gives the application handles of its own for these, and does not translate the driver's back.
    pub fn is_wrapped_by_loaders(self) -> bool {
        self.kind().of_instance && self.kind().object_type != vk::ObjectType::DEVICE
    }

    pub fn device(self) -> u8 {
        (self.0 >> 48) as u8
    }

    pub fn generation(self) -> u32 {
        (self.0 >> 24) as u32 % Self::FIELD_LIMIT
    }

    pub fn with_index(self, index: usize) -> Self {
        Self(self.0 - self.index() as u64 + index as u64)
    }

    pub fn index(self) -> usize {
        (self.0 as u32 % Self::FIELD_LIMIT) as usize
    }
}
