//! Transfers of a resource between queue families. They move no data, and exist to be checked.

use crate::call::{Call, Result};
use crate::command::{Command, Execution};
use crate::lock::Lock;
use crate::object::Object;
use ash::vk;
use std::collections::HashSet;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// What the two halves of a transfer have to agree on, besides the families.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Transfer {
    Buffer { bytes: Range<u64> },
    Image { aspects: vk::ImageAspectFlags, levels: Range<u32>, layers: Range<u32>, layouts: [vk::ImageLayout; 2] },
}

/// From and to.
type Families = (u32, u32);

/// The releases of a resource that have not been acquired yet.
#[derive(Default)]
pub struct Releases(OnceLock<Box<Lock<Pending>>>);

type Pending = HashSet<(Families, Transfer)>;

/// A release or an acquire.
pub struct TransferHalf<T> {
    pub resource: Arc<T>,
    pub releases: fn(&T) -> &Releases,
    pub families: Families,
    pub transfer: Transfer,
    pub acquires: bool,
}

impl<T: Object> Command for TransferHalf<T> {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        let (key, (from, to)) = ((self.families, self.transfer.clone()), self.families);
        let mut releases = (self.releases)(&self.resource).0.get_or_init(Box::default).lock();
        if !self.acquires {
            releases.insert(key);
            return Ok(());
        }
        let was_released = releases.remove(&key);
        rules! { call.within(execution.submitter), [], [self.resource];
            report "vkQueueSubmit-pSubmits-02207|vkQueueSubmit2-commandBuffer-03879" if !was_released
                => "family {to} acquires {}, but no barrier on family {from} has released exactly that before", self.transfer;
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        100
    }
}

impl fmt::Display for Transfer {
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
