//! Tells `mofette run` that this process still uses the driver.

use memmap2::{Advice, MmapOptions, MmapRaw};
use mofette_trace::RunFolder;
use std::fs::File;
use std::io;

/// A shared lock, which a mapping holds instead of a descriptor. So it survives a program that closes all
/// descriptors, does not pass to a forked child, and ends with `exec` or with any kind of death.
///
/// A forked child must not drop its copy, since it may have something else at that address.
pub struct Presence {
    _mapping: MmapRaw,
}

impl Presence {
    pub fn announce(run: &RunFolder) -> io::Result<Self> {
        let file = File::open(run.in_use_file())?;
        file.lock_shared()?;
        let mapping = MmapOptions::new().len(1).map_raw_read_only(&file)?;
        mapping.advise(Advice::DontFork)?;
        Ok(Self { _mapping: mapping })
    }
}
