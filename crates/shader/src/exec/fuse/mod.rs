//! Fuses runs of arithmetic steps into x86-64 machine code, once a program has proved to be hot.
//!
//! A fused run keeps its values in vector registers instead of passing them through the frame. It
//! only touches places in the frame: branches, memory accesses and their checks stay with the executor.

mod assembler;
mod instructions;
mod places;
mod registers;
mod wide;

use super::{Arithmetic, Code, Machine, Step, Version};
use crate::ir::Ty;
use assembler::{Assembler, Isa};
use memmap2::{Mmap, MmapMut};
use mofette_parallel::fearless_simd::Level;
use registers::Fuser;
use rustc_hash::FxHashMap;

/// Longer runs would not stay in the cache of decoded instructions while they loop over the vectors.
const LONGEST_RUN: usize = 256;

/// Takes the base of the frame, the live vectors and the constants.
type Routine = unsafe extern "sysv64" fn(*mut u8, u32, *const u32);

/// The first two arguments of the step are the halves of the routine's address.
unsafe fn call(machine: &mut Machine, step: &Step) {
    let address = step.args[0] as u32 as usize | (step.args[1] as usize) << 32;
    // SAFETY: `fuse` wrote the routine from steps of this code, and it lives as long as the step.
    unsafe {
        let routine = std::mem::transmute::<*const u8, Routine>(std::ptr::with_exposed_provenance(address));
        routine(machine.base, machine.vectors, instructions::CONSTANTS.as_ptr().cast());
    }
}

/// The code for a run, and whether it does only half of a vector.
fn body(run: &[Step], isa: Isa, constants: &FxHashMap<i32, u64>) -> (Vec<u8>, bool) {
    let assemble = |steps: &[Step]| {
        let mut assembler = Assembler::new(isa);
        Fuser::new(&mut assembler, constants).run(steps);
        assembler.bytes
    };
    let steps: Vec<_> = run.iter().flat_map(|step| wide::halves(step, isa)).collect();
    let single = assemble(&steps);
    if isa == Isa::Avx512 {
        return (single, false);
    }
    // Both halves side by side hide each other's latency, unless they run out of registers.
    let eight_lanes = |ty| match ty {
        Ty::Bool => 1,
        Ty::W64 => 64,
        _ => 32,
    };
    let both = assemble(&steps.iter().flat_map(|step| [*step, places::moved(step, eight_lanes)]).collect::<Vec<_>>());
    if both.len() * 4 <= single.len() * 9 { (both, false) } else { (single, true) }
}

/// Gives up on the portable path, with nothing to fuse, and where the system allows no new machine code.
pub fn fuse(code: &Code) -> Option<(Version, Mmap)> {
    let isa = match code.simd.level() {
        Level::Avx512(_) => Isa::Avx512,
        Level::Avx2(_) => Isa::Avx2,
        _ => return None,
    };
    let constants: FxHashMap<_, _> = code.constants.iter().copied().collect();
    let mut assembler = Assembler::new(isa);
    let mut version = Version::default();
    let mut entries = Vec::new();
    let fusable = |step: &Step| {
        step.arithmetic.is_some_and(|Arithmetic { alu, .. }| {
            instructions::exists(alu)
                || wide::exists(alu)
                || wide::is_shift(alu) && constants.contains_key(&step.args[1])
        })
    };
    for block in &code.plain.blocks {
        let steps = &code.plain.steps[block.steps.start as usize..block.steps.end as usize];
        for run in steps.chunk_by(|a, b| fusable(a) && fusable(b)).flat_map(|run| run.chunks(LONGEST_RUN)) {
            if !fusable(&run[0]) {
                version.steps.push(run[0]);
                continue;
            }
            entries.push((version.steps.len(), assembler.align()));
            let (body, in_halves) = body(run, isa, &constants);
            assembler.for_each_vector(&body, in_halves);
            version.steps.push(Step { run: call, ..run[0] });
        }
        version.end_block(block.exit);
    }
    if entries.is_empty() {
        return None;
    }

    let mut pages = MmapMut::map_anon(assembler.bytes.len()).ok()?;
    pages.copy_from_slice(&assembler.bytes);
    let pages = pages.make_exec().ok()?;
    for (index, offset) in entries {
        let address = pages[offset..].as_ptr().expose_provenance();
        version.steps[index].args = [address as i32, (address >> 32) as i32, 0];
    }
    Some((version, pages))
}
