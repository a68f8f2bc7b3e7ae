//! The driver's one way to the operating system, and its manners in the application's process.
//!
//! A port to another system rewrites this folder. So callers assume no more than each function states: not that the
//! system overcommits, and not how it clears pages.

mod file;
pub mod fork;
mod guest;
mod limits;
mod page_guard;
mod pages;
mod process;
mod reserve;
mod signals;
mod thread;
pub mod tsan;

pub use file::{SharedFile, close, write_stderr};
pub use guest::{Guest, as_application, settle_in};
pub use limits::{file_size_limit, free_bytes};
pub use mofette_profile::page_size;
pub use page_guard::{HandlerReplaced, PageGuard};
pub use pages::{AddressRange, has_address_space_limit, is_mapped};
pub use process::{changed_variable, clock, command_line, initial_variable, library_at, random, stay_loaded};
pub use reserve::{Reserve, ReservingAllocator, has_spare_memory, is_memory_exhausted};
pub use thread::{is_only_application_thread, start_thread, thread_id};

use std::io;

fn checked(result: i32) -> io::Result<i32> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}
