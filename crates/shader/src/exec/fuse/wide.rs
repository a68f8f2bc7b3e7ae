//! Arithmetic of 64 bits. A value fills two vector registers, so each step is done as two halves.

use super::assembler::MachineOperand::Register;
use super::assembler::{Assembler, Isa, Opcode};
use super::instructions::{SCRATCH, multiply_add};
use super::places::moved;
use crate::exec::Step;
use crate::ir::{Alu, Ty};

const ADD: Opcode = Opcode(1, 1, 0xd4);
const MULTIPLY_LOW_HALVES: Opcode = Opcode(1, 1, 0xf4);

/// The operations that are one instruction with two operands.
fn binary(alu: Alu) -> Option<Opcode> {
    Some(match alu {
        Alu::IAdd64 => ADD,
        Alu::ISub64 => Opcode(1, 1, 0xfb),
        Alu::DAdd => Opcode(1, 1, 0x58),
        Alu::DSub => Opcode(1, 1, 0x5c),
        Alu::DMul => Opcode(1, 1, 0x59),
        Alu::DDiv => Opcode(1, 1, 0x5e),
        Alu::DMin => Opcode(1, 1, 0x5d),
        Alu::DMax => Opcode(1, 1, 0x5f),
        _ => return None,
    })
}

pub fn exists(alu: Alu) -> bool {
    binary(alu).is_some() || matches!(alu, Alu::IMul64 | Alu::DFma | Alu::DSqrt)
}

/// These exist only with a constant count.
pub fn is_shift(alu: Alu) -> bool {
    matches!(alu, Alu::Shl64 | Alu::UShr64)
}

/// The step itself, and if it has 64 bits, the same for the second half of its lanes.
pub fn halves(step: &Step, isa: Isa) -> impl Iterator<Item = Step> {
    let is_wide = step.arithmetic.is_some_and(|arithmetic| arithmetic.alu.result() == Ty::W64);
    let bytes = if isa == Isa::Avx2 { 32 } else { 64 };
    std::iter::once(*step).chain(is_wide.then(|| moved(step, |ty| if ty == Ty::W64 { bytes } else { 0 })))
}

pub fn shift(out: &mut Assembler, alu: Alu, to: u8, from: u8, count: u8) {
    out.wide(Opcode(1, 1, 0x73), if alu == Alu::UShr64 { 2 } else { 6 }, to, Register(from)).immediate(count % 64);
}

pub fn operation(out: &mut Assembler, alu: Alu, to: u8, [a, b, c]: [u8; 3]) {
    match (binary(alu), alu, out.isa) {
        (Some(opcode), ..) => _ = out.wide(opcode, to, a, Register(b)),
        (_, Alu::DFma, _) => multiply_add(out, Opcode(1, 2, 0xa8).with_w(), to, [a, b, c]),
        (_, Alu::DSqrt, _) => _ = out.wide(Opcode(1, 1, 0x51), to, 0, Register(a)),
        (_, Alu::IMul64, Isa::Avx512) => _ = out.wide(Opcode(1, 2, 0x40), to, a, Register(b)),
        (_, Alu::IMul64, Isa::Avx2) => {
            let [first, second] = SCRATCH;
            for (product, high, low) in [(first, a, b), (second, b, a)] {
                shift(out, Alu::UShr64, product, high, 32);
                out.wide(MULTIPLY_LOW_HALVES, product, product, Register(low));
            }
            out.wide(ADD, first, first, Register(second));
            shift(out, Alu::Shl64, first, first, 32);
            out.wide(MULTIPLY_LOW_HALVES, to, a, Register(b)).wide(ADD, to, to, Register(first));
        }
        _ => unreachable!("{alu:?} has no instruction"),
    }
}
