//! Transfers of a resource between queue families. They move no data, and exist to be checked.

use super::image::Subresources;
use crate::lock::Lock;
use ash::vk;
use std::collections::HashSet;
use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

/// The two queue families of a barrier.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Families {
    pub from: u32,
    pub to: u32,
}

/// What the two halves of a transfer have to agree on ("Queue Family Ownership Transfer").
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Transfer {
    pub families: Families,
    pub part: TransferredPart,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum TransferredPart {
    Buffer { bytes: Range<u64> },
    Image { aspects: vk::ImageAspectFlags, levels: Range<u32>, layers: Range<u32>, layouts: [vk::ImageLayout; 2] },
}

/// The releases of a resource that have not been acquired yet.
#[derive(Default)]
pub struct Releases(OnceLock<Box<Lock<HashSet<Transfer>>>>);

impl Families {
    pub const IGNORED: Self = Self { from: vk::QUEUE_FAMILY_IGNORED, to: vk::QUEUE_FAMILY_IGNORED };

    pub fn is_external(family: u32) -> bool {
        [vk::QUEUE_FAMILY_EXTERNAL, vk::QUEUE_FAMILY_FOREIGN_EXT].contains(&family)
    }

    /// Whether ownership moves.
    pub fn moves(self) -> bool {
        self.from != self.to
    }
}

impl Transfer {
    pub fn of_buffer(families: Families, bytes: &Range<u64>) -> Self {
        Self { families, part: TransferredPart::Buffer { bytes: bytes.clone() } }
    }

    /// `layouts` are the old one and the new one.
    pub fn of_image(families: Families, range: &Subresources, layouts: [vk::ImageLayout; 2]) -> Self {
        let Subresources { aspects, levels, layers } = range.clone();
        // Equal layouts mean no transition, whichever they are.
        let layouts = if layouts[0] == layouts[1] { [vk::ImageLayout::UNDEFINED; 2] } else { layouts };
        Self { families, part: TransferredPart::Image { aspects, levels, layers, layouts } }
    }
}

impl Releases {
    pub fn release(&self, transfer: Transfer) {
        self.0.get_or_init(Box::default).lock().insert(transfer);
    }

    /// False if exactly that has not been released.
    pub fn acquire(&self, transfer: &Transfer) -> bool {
        self.0.get().is_some_and(|pending| pending.lock().remove(transfer))
    }
}

impl fmt::Display for TransferredPart {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Buffer { bytes } => write!(formatter, "the bytes {bytes:?}"),
            Self::Image { aspects, levels, layers, layouts: [old, new] } => {
                write!(formatter, "{aspects:?} of the levels {levels:?} and layers {layers:?}")?;
                if old == new { Ok(()) } else { write!(formatter, ", from {old:?} to {new:?}") }
            }
        }
    }
}
