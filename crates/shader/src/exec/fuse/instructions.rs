//! The machine instructions for each operation. They give the same bits as the table of arithmetic.
//!
//! The result's register may be that of any operand, so it is written last.

use super::assembler::MachineOperand::{self, Bits, Lanes, Register, Uniform, WideLanes};
use super::assembler::{Assembler, Isa, Opcode, R8};
use crate::exec::Location;
use crate::ir::{Alu, Ty};

/// Vector registers that hold nothing between operations.
pub const SCRATCH: [u8; 2] = [0, 1];
const SCRATCH_MASK: u8 = 7;

pub static CONSTANTS: [[u32; 16]; 9] = [
    [0; 16],
    [!0; 16],
    [31; 16],
    [0xffff; 16],
    [i32::MAX as u32; 16],
    [65_536f32.to_bits(); 16],
    [2_147_483_648f32.to_bits(); 16],
    [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 1, 4, 5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
];
const ZEROS: MachineOperand = MachineOperand::Constant(0);
const ONES: MachineOperand = MachineOperand::Constant(64);
const SHIFT_BITS: MachineOperand = MachineOperand::Constant(2 * 64);
const LOW_HALF: MachineOperand = MachineOperand::Constant(3 * 64);
const LARGEST: MachineOperand = MachineOperand::Constant(4 * 64);
const TWO_TO_16: MachineOperand = MachineOperand::Constant(5 * 64);
const TWO_TO_31: MachineOperand = MachineOperand::Constant(6 * 64);
const LANE_BITS: MachineOperand = MachineOperand::Constant(7 * 64);
const PACKED_WORDS: MachineOperand = MachineOperand::Constant(8 * 64);

const LOAD: Opcode = Opcode(0, 1, 0x28);
const LOAD_UNALIGNED: Opcode = Opcode(0, 1, 0x10);
const STORE: Opcode = Opcode(0, 1, 0x29);
const BROADCAST: Opcode = Opcode(1, 2, 0x58);
const AND: Opcode = Opcode(1, 1, 0xdb);
const OR: Opcode = Opcode(1, 1, 0xeb);
const XOR: Opcode = Opcode(1, 1, 0xef);
const EQUAL: Opcode = Opcode(1, 1, 0x76);
const GREATER: Opcode = Opcode(1, 1, 0x66);
const UNSIGNED_MIN: Opcode = Opcode(1, 2, 0x3b);
const SIGNED_MIN: Opcode = Opcode(1, 2, 0x39);
const TO_FLOAT: Opcode = Opcode(0, 1, 0x5b);
const COMPARE_FLOATS: Opcode = Opcode(0, 1, 0xc2);

/// The operations that are one instruction with two operands.
fn binary(alu: Alu) -> Option<Opcode> {
    Some(match alu {
        Alu::IAdd => Opcode(1, 1, 0xfe),
        Alu::ISub => Opcode(1, 1, 0xfa),
        Alu::IMul => Opcode(1, 2, 0x40),
        Alu::And | Alu::And64 => AND,
        Alu::Or | Alu::Or64 => OR,
        Alu::Xor | Alu::Xor64 => XOR,
        Alu::UMin => UNSIGNED_MIN,
        Alu::UMax => Opcode(1, 2, 0x3f),
        Alu::SMin => SIGNED_MIN,
        Alu::SMax => Opcode(1, 2, 0x3d),
        Alu::FAdd => Opcode(0, 1, 0x58),
        Alu::FSub => Opcode(0, 1, 0x5c),
        Alu::FMul => Opcode(0, 1, 0x59),
        Alu::FDiv => Opcode(0, 1, 0x5e),
        Alu::FMin => Opcode(0, 1, 0x5d),
        Alu::FMax => Opcode(0, 1, 0x5f),
        _ => return None,
    })
}

/// In the order of the numbers of their rounding modes.
const ROUNDINGS: [Alu; 4] = [Alu::RoundEven, Alu::Floor, Alu::Ceil, Alu::Trunc];

pub fn exists(alu: Alu) -> bool {
    alu.is_cheap()
        || ROUNDINGS.contains(&alu)
        || matches!(alu, Alu::FDiv | Alu::Sqrt | Alu::UToF | Alu::FToS | Alu::HalfToF | Alu::FToHalf)
        || matches!(alu, Alu::Move64 | Alu::And64 | Alu::Or64 | Alu::Xor64)
}

pub fn load(out: &mut Assembler, Location { offset, ty, varying }: Location, to: u8) {
    match (ty, out.isa, varying) {
        (Ty::Bool, Isa::Avx512, true) => out.vex(Opcode(0, 1, 0x90), false, to, 0, Bits(offset)),
        (Ty::Bool, Isa::Avx2, true) => out
            .vector(Opcode(1, 2, 0x78), to, 0, Bits(offset))
            .vector(AND, to, to, LANE_BITS)
            .vector(EQUAL, to, to, LANE_BITS),
        (Ty::Bool, _, false) => {
            out.vector(BROADCAST, SCRATCH[0], 0, Uniform(offset)).vector(GREATER, to, SCRATCH[0], ZEROS)
        }
        (Ty::W64, _, true) => out.vector(LOAD, to, 0, WideLanes(offset)),
        (Ty::W64, _, false) => out.wide(Opcode(1, 2, 0x59), to, 0, Uniform(offset)),
        (_, _, true) => out.vector(LOAD, to, 0, Lanes(offset)),
        (_, _, false) => out.vector(BROADCAST, to, 0, Uniform(offset)),
    };
}

pub fn store(out: &mut Assembler, Location { offset, ty, .. }: Location, from: u8) {
    match (ty, out.isa) {
        (Ty::Bool, Isa::Avx512) => _ = out.vex(Opcode(0, 1, 0x91), false, from, 0, Bits(offset)),
        (Ty::Bool, Isa::Avx2) => out.vector(Opcode(0, 1, 0x50), R8, 0, Register(from)).general(0x88, Bits(offset)),
        (Ty::W64, _) => _ = out.vector(STORE, from, 0, WideLanes(offset)),
        _ => _ = out.vector(STORE, from, 0, Lanes(offset)),
    }
}

/// A shift by a constant.
pub fn shift(out: &mut Assembler, alu: Alu, to: u8, from: u8, count: u8) {
    let direction = match alu {
        Alu::UShr => 2,
        Alu::SShr => 4,
        _ => 6,
    };
    out.vector(Opcode(1, 1, 0x72), direction, to, Register(from)).immediate(count % 32);
}

pub fn operation(out: &mut Assembler, alu: Alu, to: u8, [a, b, c]: [u8; 3]) {
    let [first, second] = SCRATCH;
    if let Some(opcode) = binary(alu) {
        out.vector(opcode, to, a, Register(b));
        return;
    }
    if let Some(mode) = ROUNDINGS.iter().position(|&rounding| rounding == alu) {
        return out.vector(Opcode(1, 3, 0x08), to, 0, Register(a)).immediate(8 | mode as u8);
    }
    let mut variable_shift =
        |code| _ = out.vector(AND, first, b, SHIFT_BITS).vector(Opcode(1, 2, code), to, a, Register(first));
    match alu {
        Alu::Shl => variable_shift(0x47),
        Alu::UShr => variable_shift(0x45),
        Alu::SShr => variable_shift(0x46),
        Alu::Move | Alu::Move64 => _ = out.vector(LOAD, to, 0, Register(a)),
        Alu::Sqrt => _ = out.vector(Opcode(0, 1, 0x51), to, 0, Register(a)),
        Alu::SToF => _ = out.vector(TO_FLOAT, to, 0, Register(a)),
        Alu::Fma => multiply_add(out, Opcode(1, 2, 0xa8), to, [a, b, c]),
        Alu::Fms => multiply_add(out, Opcode(1, 2, 0xaa), to, [a, b, c]),
        Alu::Fnma => multiply_add(out, Opcode(1, 2, 0xac), to, [a, b, c]),
        Alu::Select => select(out, to, a, Register(b), c),
        Alu::FEq => out.vector(COMPARE_FLOATS, to, a, Register(b)).immediate(0x00),
        Alu::FLt => out.vector(COMPARE_FLOATS, to, a, Register(b)).immediate(0x11),
        Alu::FLe => out.vector(COMPARE_FLOATS, to, a, Register(b)).immediate(0x12),
        Alu::UToF => {
            shift(out, Alu::UShr, first, a, 16);
            out.vector(TO_FLOAT, first, 0, Register(first)).vector(AND, to, a, LOW_HALF).vector(
                TO_FLOAT,
                to,
                0,
                Register(to),
            );
            out.vector(Opcode(1, 2, 0xb8), to, first, TWO_TO_16);
        }
        Alu::FToS => {
            // The instruction gives the lowest integer also for NaN and for what is too high.
            let mask = if out.isa == Isa::Avx2 { second } else { SCRATCH_MASK };
            out.vector(Opcode(2, 1, 0x5b), first, 0, Register(a))
                .vector(COMPARE_FLOATS, mask, a, TWO_TO_31)
                .immediate(0x1d);
            select(out, first, mask, LARGEST, first);
            out.vector(COMPARE_FLOATS, mask, a, Register(a)).immediate(0x03);
            select(out, to, mask, ZEROS, first);
        }
        Alu::HalfToF => {
            pack_low_halves(out, a);
            out.vector(Opcode(1, 2, 0x13), to, 0, Register(first));
        }
        Alu::FToHalf => {
            out.vector(Opcode(1, 3, 0x1d), a, 0, Register(first)).immediate(0);
            out.vector(Opcode(1, 2, 0x33), to, 0, Register(first));
        }
        _ if out.isa == Isa::Avx2 => boolean_as_vector(out, alu, to, a, b),
        _ => boolean_as_mask(out, alu, to, a, b),
    }
}

/// Puts the low 16 bits of all lanes side by side in the first scratch register.
fn pack_low_halves(out: &mut Assembler, from: u8) {
    let [packed, order] = SCRATCH;
    match out.isa {
        Isa::Avx512 => out.vector(Opcode(2, 2, 0x33), from, 0, Register(packed)),
        Isa::Avx2 => out
            .vector(AND, packed, from, LOW_HALF)
            .vector(Opcode(1, 2, 0x2b), packed, packed, Register(packed))
            .vector(LOAD_UNALIGNED, order, 0, PACKED_WORDS)
            .vector(Opcode(1, 2, 0x36), packed, order, Register(packed)),
    };
}

/// `opcode` is that of the form in which the result replaces a factor.
pub fn multiply_add(out: &mut Assembler, opcode @ Opcode(prefix, map, code): Opcode, to: u8, [a, b, c]: [u8; 3]) {
    if to != c && (to == a || to == b) {
        out.vector(opcode, to, if to == a { b } else { a }, Register(c));
        return;
    }
    if to != c {
        out.vector(LOAD, to, 0, Register(c));
    }
    out.vector(Opcode(prefix, map, code + 0x10), to, a, Register(b));
}

fn select(out: &mut Assembler, to: u8, condition: u8, yes: MachineOperand, no: u8) {
    match out.isa {
        Isa::Avx2 => out.vector(Opcode(1, 3, 0x4a), to, no, yes).immediate(condition << 4),
        Isa::Avx512 => _ = out.evex(Opcode(1, 2, 0x64), condition, to, no, yes),
    }
}

fn boolean_as_mask(out: &mut Assembler, alu: Alu, to: u8, a: u8, b: u8) {
    let signed = Opcode(1, 3, 0x1f);
    let unsigned = Opcode(1, 3, 0x1e);
    let mut combine = |code| _ = out.vex(Opcode(0, 1, code), true, to, a, Register(b));
    let (opcode, relation) = match alu {
        Alu::Both => return combine(0x41),
        Alu::Either => return combine(0x45),
        Alu::Differ => return combine(0x47),
        Alu::Not => {
            out.vex(Opcode(0, 1, 0x44), false, to, 0, Register(a));
            return;
        }
        Alu::IEq => (signed, 0),
        Alu::INe => (signed, 4),
        Alu::SLt => (signed, 1),
        Alu::SLe => (signed, 2),
        Alu::ULt => (unsigned, 1),
        Alu::ULe => (unsigned, 2),
        _ => unreachable!("{alu:?} has no instruction"),
    };
    out.vector(opcode, to, a, Register(b)).immediate(relation);
}

fn boolean_as_vector(out: &mut Assembler, alu: Alu, to: u8, a: u8, b: u8) {
    let least = SCRATCH[0];
    match alu {
        Alu::Both => out.vector(AND, to, a, Register(b)),
        Alu::Either => out.vector(OR, to, a, Register(b)),
        Alu::Differ => out.vector(XOR, to, a, Register(b)),
        Alu::Not => out.vector(XOR, to, a, ONES),
        Alu::IEq => out.vector(EQUAL, to, a, Register(b)),
        Alu::INe => out.vector(EQUAL, to, a, Register(b)).vector(XOR, to, to, ONES),
        Alu::SLt => out.vector(GREATER, to, b, Register(a)),
        Alu::SLe => out.vector(SIGNED_MIN, least, a, Register(b)).vector(EQUAL, to, least, Register(a)),
        Alu::ULe => out.vector(UNSIGNED_MIN, least, a, Register(b)).vector(EQUAL, to, least, Register(a)),
        Alu::ULt => out
            .vector(UNSIGNED_MIN, least, a, Register(b))
            .vector(EQUAL, to, least, Register(b))
            .vector(XOR, to, to, ONES),
        _ => unreachable!("{alu:?} has no instruction"),
    };
}
