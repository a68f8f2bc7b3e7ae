//! What a memory type may hold.

use super::hardware::{Flaw, MemoryType};
use ash::vk::{self, MemoryPropertyFlags as Flags};

/// A buffer or an image, as far as its memory types depend on it.
#[derive(Clone, Copy)]
pub enum Resource {
    Buffer,
    LinearImage { is_transient: bool },
    OptimalImage { format: vk::Format, is_transient: bool },
}

/// The value of `usable_for`: a set of the bits in [`Contents::NAMES`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Contents(pub u32);

/// Each may have its own memory types. All colour formats have the same ("Resource Memory Association").
const DEPTH_STENCIL_FORMATS: [vk::Format; 7] = [
    vk::Format::D16_UNORM,
    vk::Format::X8_D24_UNORM_PACK32,
    vk::Format::D32_SFLOAT,
    vk::Format::S8_UINT,
    vk::Format::D16_UNORM_S8_UINT,
    vk::Format::D24_UNORM_S8_UINT,
    vk::Format::D32_SFLOAT_S8_UINT,
];

impl Contents {
    /// A bit for each of [`DEPTH_STENCIL_FORMATS`].
    pub const DEPTH_STENCIL: u32 = (1 << DEPTH_STENCIL_FORMATS.len()) - 1;
    pub const COLOR: u32 = 1 << 7;
    pub const LINEAR: u32 = 1 << 8;
    pub const BUFFERS: u32 = 1 << 9;
    /// These two narrow the images with optimal tiling.
    pub const TRANSIENT_ONLY: u32 = 1 << 10;
    pub const NOT_TRANSIENT: u32 = 1 << 11;

    /// A name for several bits comes before those for each.
    pub const NAMES: [(&str, u32); 13] = [
        ("buffers", Self::BUFFERS),
        ("linear_images", Self::LINEAR),
        ("color_images", Self::COLOR),
        ("depth_stencil_images", Self::DEPTH_STENCIL),
        ("D16_UNORM", 1),
        ("X8_D24_UNORM_PACK32", 1 << 1),
        ("D32_SFLOAT", 1 << 2),
        ("S8_UINT", 1 << 3),
        ("D16_UNORM_S8_UINT", 1 << 4),
        ("D24_UNORM_S8_UINT", 1 << 5),
        ("D32_SFLOAT_S8_UINT", 1 << 6),
        ("transient_only", Self::TRANSIENT_ONLY),
        ("not_transient", Self::NOT_TRANSIENT),
    ];

    /// Of a type that states none: optimal tiling needs device-local memory.
    pub fn usual(flags: Flags) -> Self {
        let optimal = if flags.contains(Flags::DEVICE_LOCAL) { Self::COLOR | Self::DEPTH_STENCIL } else { 0 };
        Self(Self::BUFFERS | Self::LINEAR | optimal)
    }

    /// The fewest names that state it.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let mut left = self.0;
        Self::NAMES.into_iter().filter_map(move |(name, bits)| {
            let is_part = left & bits == bits;
            left &= if is_part { !bits } else { u32::MAX };
            is_part.then_some(name)
        })
    }

    fn has(self, resource: Resource) -> bool {
        match resource {
            Resource::Buffer => self.0 & Self::BUFFERS != 0,
            Resource::LinearImage { .. } => self.0 & Self::LINEAR != 0,
            Resource::OptimalImage { format, is_transient } => {
                let position = DEPTH_STENCIL_FORMATS.iter().position(|known| *known == format);
                let barred = if is_transient { Self::NOT_TRANSIENT } else { Self::TRANSIENT_ONLY };
                self.0 & position.map_or(Self::COLOR, |position| 1 << position) != 0 && self.0 & barred == 0
            }
        }
    }
}

impl Resource {
    fn is_transient(self) -> bool {
        matches!(self, Self::LinearImage { is_transient: true } | Self::OptimalImage { is_transient: true, .. })
    }
}

impl MemoryType {
    pub fn can_hold(&self, resource: Resource) -> bool {
        self.usable_for.unwrap_or(Contents::usual(self.flags)).has(resource)
            && (resource.is_transient() || !self.flags.contains(Flags::LAZILY_ALLOCATED))
    }
}

/// Checks that each resource has the memory that "Resource Memory Association" promises it. Real drivers do not always
/// have device-local memory for linear images, so that is not demanded.
pub fn check(types: &[MemoryType]) -> Result<(), Flaw> {
    let demand = |resource: Resource, flags: Flags, what: &str| {
        let is_met = types.iter().any(|it| it.flags.contains(flags) && it.can_hold(resource));
        let kind = if flags == Flags::DEVICE_LOCAL { "device_local" } else { "host_coherent" };
        Flaw::unless(is_met, "memory_types", || format!("Vulkan demands a {kind} type that is usable_for {what}"))
    };
    demand(Resource::Buffer, Flags::DEVICE_LOCAL, "buffers")?;
    demand(Resource::Buffer, Flags::HOST_COHERENT, "buffers")?;
    demand(Resource::LinearImage { is_transient: false }, Flags::HOST_COHERENT, "linear_images")?;
    for is_transient in [false, true] {
        let which = if is_transient { " that are transient" } else { "" };
        let image = |format| Resource::OptimalImage { format, is_transient };
        demand(image(vk::Format::R8G8B8A8_UNORM), Flags::DEVICE_LOCAL, &format!("color_images{which}"))?;
        for format in DEPTH_STENCIL_FORMATS {
            demand(image(format), Flags::DEVICE_LOCAL, &format!("depth_stencil_images of {format:?}{which}"))?;
        }
    }
    Ok(())
}
