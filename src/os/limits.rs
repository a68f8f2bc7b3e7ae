//! How much a process may write.

use std::fs::File;
use std::mem::MaybeUninit;
use std::os::fd::AsRawFd;

/// In bytes. A write beyond it raises a signal that ends the process.
pub fn file_size_limit() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call writes to `limit` only.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &raw mut limit) };
    limit.rlim_cur
}

/// On the disk of this file. One that does not say has no end of them.
pub fn free_bytes(file: &File) -> u64 {
    let mut disk = MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the call fills the structure when it succeeds.
    let disk = unsafe { (libc::fstatvfs(file.as_raw_fd(), disk.as_mut_ptr()) == 0).then(|| disk.assume_init()) };
    disk.filter(|disk| disk.f_blocks > 0).map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}
