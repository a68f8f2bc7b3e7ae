//! Turns memory that the system refuses into an error of the call, before an allocation could abort the process.

use super::{Error, Finding, Reporter, Result};
use crate::os;
use ash::vk;

impl Reporter<'_> {
    /// For a call that is about to take up to `bytes`, or with zero just a little.
    #[inline]
    pub fn need_room(&self, bytes: usize) -> Result<()> {
        if mofette_parallel::has_room(bytes) && os::has_spare_memory() { Ok(()) } else { Err(self.lack_room(bytes)) }
    }

    /// For an array of the application's, from which the call may make lists of its own.
    #[inline]
    pub fn need_room_for_copies<T>(&self, items: &[T]) -> Result<()> {
        const GROWTH: usize = 4;
        let bytes = size_of_val(items).saturating_mul(if size_of::<T>() == 1 { 1 } else { GROWTH });
        if mofette_parallel::has_room(bytes) { Ok(()) } else { Err(self.lack_room(bytes)) }
    }

    /// For a list that the application can make as long as it likes. It leaves room for what one call adds.
    #[inline]
    pub fn need_room_in<T>(&self, list: &mut Vec<T>) -> Result<()> {
        const SHORT_LIST: usize = 4096;
        const SLACK: usize = 256;
        if list.len() < SHORT_LIST || list.try_reserve(SLACK).is_ok() {
            return Ok(());
        }
        Err(self.lack_room(2 * size_of_val(&list[..])))
    }

    /// For a command that a queue executes. Its only way to fail is to lose the device, so it goes on for longer.
    #[inline]
    pub fn need_room_to_execute(&self) -> Result<()> {
        if !os::is_memory_exhausted() {
            return Ok(());
        }
        let text = format_args!("the system refused the memory to go on with submitted work; the device is lost");
        self.report(Finding::failure("MOFETTE-scratch-refused"), &[], text);
        Err(Error::DEVICE_LOST)
    }

    #[cold]
    fn lack_room(&self, bytes: usize) -> Error {
        let amount = if bytes == 0 { "more memory".into() } else { format!("the driver {bytes} bytes") };
        self.report(Finding::failure("MOFETTE-system-refused"), &[], format_args!("the system refused {amount}"));
        vk::Result::ERROR_OUT_OF_HOST_MEMORY.into()
    }
}
