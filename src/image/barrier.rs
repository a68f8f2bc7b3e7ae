//! What an image barrier does when it executes.

use super::{Image, Subresources};
use crate::call::{Call, Result};
use crate::command::{Command, Execution};
use ash::vk;
use std::sync::Arc;

pub struct Transition {
    pub image: Arc<Image>,
    pub range: Subresources,
    pub old: vk::ImageLayout,
    pub new: vk::ImageLayout,
    pub handover: Handover,
}

/// The part that a barrier has in a transfer between queue families.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Handover {
    /// There is no transfer, or this is the releasing half of one within the device.
    None,
    /// The releasing half has made the transition already.
    Acquire,
    ToOutside,
    FromOutside,
}

impl Command for Transition {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        let Self { image, range, old, new, handover } = self;
        let is_exempt = match handover {
            Handover::Acquire => image.layout_mismatch(range, *new).is_none(),
            _ => *handover == Handover::FromOutside,
        };
        let mismatch = image.layout_mismatch(range, *old).filter(|_| !is_exempt);
        rules! { call.field("oldLayout"), ["VkImageMemoryBarrier", "VkImageMemoryBarrier2"], [image];
            report "oldLayout-01197" if mismatch.is_some() => "{}", mismatch.unwrap();
        }
        image.transition(call, range, if is_exempt { *new } else { *old }, *new);
        if *handover == Handover::ToOutside {
            image.forget_layout(range);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        50
    }
}
