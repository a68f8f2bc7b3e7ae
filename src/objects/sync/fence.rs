//! Fences.

use super::Point;
use crate::handle::{Object, ObjectBase};
use crate::lock::Lock;
use ash::vk;

pub struct Fence {
    pub base: ObjectBase,
    state: Lock<FenceState>,
}

/// The state as far as the application knows it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FenceState {
    Unsignalled,
    Pending(Point),
    Signalled,
    /// Signalled for an acquired image, which was last presented at this point.
    Acquired(Point),
}

object!(Fence, vk::Fence);

impl Object for Fence {}

impl Fence {
    pub fn new(base: ObjectBase, signalled: bool) -> Self {
        Self { base, state: Lock::new(if signalled { FenceState::Signalled } else { FenceState::Unsignalled }) }
    }

    pub fn is_known_signalled(&self) -> bool {
        matches!(*self.state.lock(), FenceState::Signalled | FenceState::Acquired(_))
    }

    pub fn is_signalled(&self, has_reached: impl FnOnce(Point) -> bool) -> bool {
        match *self.state.lock() {
            FenceState::Pending(point) => has_reached(point),
            state => state != FenceState::Unsignalled,
        }
    }

    pub fn pending_at(&self) -> Option<Point> {
        if let FenceState::Pending(point) = *self.state.lock() { Some(point) } else { None }
    }

    /// What the application knows to be done once it has seen the fence signalled.
    pub fn stands_for(&self) -> Option<Point> {
        if let FenceState::Pending(point) | FenceState::Acquired(point) = *self.state.lock() {
            Some(point)
        } else {
            None
        }
    }

    /// For an acquired image. To be called under the scheduler's lock, with a point that has been reached.
    pub fn signal_after(&self, presented: Point) {
        *self.state.lock() = FenceState::Acquired(presented);
    }

    pub fn reset(&self) {
        *self.state.lock() = FenceState::Unsignalled;
    }

    pub fn set_pending(&self, point: Point) {
        *self.state.lock() = FenceState::Pending(point);
    }

    pub fn observe(&self, point: Point) {
        let mut state = self.state.lock();
        if *state == FenceState::Pending(point) {
            *state = FenceState::Signalled;
        }
    }
}
