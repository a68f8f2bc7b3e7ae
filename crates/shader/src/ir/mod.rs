//! A scalar SSA form of one entry point, with all calls inlined.
//!
//! Blocks are in structured order. Every edge leads forward, except the one from a loop's last
//! block, its latch, to its header. The executor always runs the earliest block at which lanes
//! wait, so this order is what makes diverged lanes meet again.

mod alarm;
pub mod alu;
mod builder;
mod cfg;
mod function;
pub mod math;
pub mod nan;
mod op;
#[cfg(test)]
pub mod parse;
mod probe;
mod shadow;
mod text;
mod value;
mod verify;

pub use alarm::Alarm;
pub use alu::Alu;
pub use builder::{Builder, Label};
pub use cfg::{Cfg, NO_LOOP};
pub use function::{Block, ELEMENT_BITS, Exit, Function, Inst, LAST_ELEMENT, Local, PrintFormat, Region, RegionKind};
pub use op::{Atomic, ImageKind, MemoryAccess, Op, Operand, Place, Scan, Space};
pub use probe::{AccessNote, IndexLimit, MemoryClass, MemoryScope, ProbeOp, RacePlan, Semantics, Site};
pub use shadow::{Cause, ShadowOp};
pub use value::{Ty, Value, Values};
pub use verify::verify;
