//! Descriptors: memory that processes share, and stderr.

use super::checked;
use memmap2::{MmapOptions, MmapRaw};
use std::fs::File;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd};
use std::os::unix::fs::{FileExt, MetadataExt};

/// With these seals no holder of the file can shrink it under a mapping.
const SEALS: i32 = libc::F_SEAL_SHRINK | libc::F_SEAL_GROW | libc::F_SEAL_SEAL;

/// Memory that other processes can map, of a size that cannot change.
pub struct SharedFile(File);

impl SharedFile {
    pub fn create(size: u64) -> io::Result<Self> {
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: the name is a C string, and the new descriptor has no other owner.
        let file = unsafe { File::from_raw_fd(checked(libc::memfd_create(c"mofette".as_ptr(), flags))?) };
        file.set_len(size)?;
        // SAFETY: the descriptor is open.
        checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_ADD_SEALS, SEALS) })?;
        Ok(Self(file))
    }

    /// A second descriptor for the application's file, which stays open.
    pub fn duplicate(descriptor: i32) -> io::Result<Self> {
        // SAFETY: both calls fail cleanly for a number that is no descriptor, and the copy has no other owner.
        unsafe {
            if checked(libc::fcntl(descriptor, libc::F_GET_SEALS))? & SEALS != SEALS {
                return Err(io::Error::other("its size is not sealed"));
            }
            Ok(Self(File::from_raw_fd(checked(libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0))?)))
        }
    }

    /// A new descriptor that the application owns.
    pub fn export(&self) -> io::Result<i32> {
        Ok(self.0.try_clone()?.into_raw_fd())
    }

    pub fn size(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.len())
    }

    /// A number that a copy of the file does not share.
    pub fn identity(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.ino())
    }

    pub fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        self.0.read_exact_at(bytes, offset)
    }

    pub fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.0.write_all_at(bytes, offset)
    }

    pub fn map(&self, size: usize) -> io::Result<MmapRaw> {
        MmapOptions::new().len(size).map_raw(&self.0)
    }
}

/// Closes a descriptor.
///
/// # Safety
/// The application must have handed it over.
pub unsafe fn close(descriptor: i32) {
    // SAFETY: the caller's contract.
    drop(unsafe { File::from_raw_fd(descriptor) });
}

/// Unlike `std::io::stderr`, it takes no lock, which another thread could hold at a fork.
pub fn write_stderr(bytes: &[u8]) -> io::Result<()> {
    // SAFETY: the descriptor is only borrowed, and writing to a closed one fails cleanly.
    ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDERR_FILENO) }).write_all(bytes)
}
