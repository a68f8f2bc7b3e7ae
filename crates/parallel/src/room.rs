//! Asks for memory ahead of work that cannot stop halfway, since a failed allocation in Rust aborts the process.

/// Less is not asked for. The driver keeps a reserve for such amounts.
const LEAST_ASKED: usize = 1 << 20;

/// Whether the allocator would give so many bytes now. They are never touched, and given back at once.
#[inline]
pub fn has_room(bytes: usize) -> bool {
    bytes < LEAST_ASKED || is_granted(bytes)
}

#[cold]
fn is_granted(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    // The optimiser may assume that an unused allocation succeeds.
    std::hint::black_box(&mut trial);
    is_granted
}
