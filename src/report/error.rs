//! Why a call, or a recorded command, did not do its work.

use ash::vk;
use std::panic::Location;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The application broke a rule, and has been told.
    Refused(Reported),
    /// A failure for which Vulkan has a result, such as a full heap or a lost device.
    Failed(vk::Result),
    /// An object was destroyed under submitted work. The rules on destruction tell the application.
    Destroyed,
    /// The rules were to exclude this. Whoever ends the call has to say so; see `Reporter::settle`.
    Unforeseen(&'static Location<'static>),
}

/// Proof that an error has been queued for the application. Only a `Reporter` can make one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reported(pub(super) ());

impl Error {
    pub const DEVICE_LOST: Self = Self::Failed(vk::Result::ERROR_DEVICE_LOST);

    #[track_caller]
    pub fn unforeseen() -> Self {
        Self::Unforeseen(Location::caller())
    }
}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        Self::Failed(result)
    }
}

impl From<Reported> for Error {
    fn from(reported: Reported) -> Self {
        Self::Refused(reported)
    }
}

/// For a value that is there in every call that has passed its rules.
pub trait Ensured<T> {
    /// Unlike `unwrap`, a gap in the rules costs one call and not the device.
    fn ensured(self) -> Result<T>;
}

impl<T> Ensured<T> for Option<T> {
    #[inline]
    #[track_caller]
    fn ensured(self) -> Result<T> {
        self.ok_or(Error::unforeseen())
    }
}
