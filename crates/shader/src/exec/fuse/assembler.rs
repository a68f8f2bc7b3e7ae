//! Encodes vector instructions, with a VEX prefix for 8 lanes or an EVEX prefix for 16.
//!
//! In a routine, `rdi` is the base of the frame, `esi` the vectors still to do and `rdx` the constants.
//! `rax` is the offset of the current lanes in a register of the frame, and `rcx` that in a mask.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Isa {
    Avx2,
    Avx512,
}

/// The implied prefix (1 for 66, 2 for F3), the opcode map (1 for 0F, 2 for 0F38, 3 for 0F3A) and the opcode.
#[derive(Clone, Copy)]
pub struct Opcode(pub u8, pub u8, pub u8);

impl Opcode {
    /// With the W bit, which both prefixes have in the same byte as the implied one.
    pub const fn with_w(self) -> Self {
        Self(self.0 | 0x80, self.1, self.2)
    }
}

/// The operand that may be in memory.
#[derive(Clone, Copy)]
pub enum MachineOperand {
    Register(u8),
    /// The current lanes of a register of the frame.
    Lanes(i32),
    /// The same for values of 64 bits, of which a vector register holds half.
    WideLanes(i32),
    /// The current bits of a mask in the frame.
    Bits(i32),
    Uniform(i32),
    Constant(i32),
}

const RAX: u8 = 0;
const RCX: u8 = 1;
const RDX: u8 = 2;
const RDI: u8 = 7;
/// A general register that is free for any use.
pub const R8: u8 = 8;

pub struct Assembler {
    pub isa: Isa,
    pub bytes: Vec<u8>,
}

impl Assembler {
    pub fn new(isa: Isa) -> Self {
        Self { isa, bytes: Vec::new() }
    }

    /// Pads to the start of a cache line, and returns that.
    pub fn align(&mut self) -> usize {
        const TRAP: u8 = 0xcc;
        self.bytes.resize(self.bytes.len().next_multiple_of(64), TRAP);
        self.bytes.len()
    }

    /// Writes a whole routine around a body for 16 lanes, or for 8. There is always at least one live vector.
    pub fn for_each_vector(&mut self, body: &[u8], in_halves: bool) {
        let next_vector = self.bytes.len();
        self.bytes.extend([0xf3, 0x0f, 0xbc, 0xce, 0x01, 0xc9]); // tzcnt ecx, esi; add ecx, ecx
        let next_half = self.bytes.len();
        self.bytes.extend([0x89, 0xc8, 0xc1, 0xe0, 0x05]); // mov eax, ecx; shl eax, 5
        self.bytes.extend(body);
        if in_halves {
            self.bytes.extend([0xff, 0xc1, 0xf6, 0xc1, 0x01]); // inc ecx; test cl, 1
            self.jump_unless_zero(next_half);
        }
        self.bytes.extend([0xc4, 0xe2, 0x48, 0xf3, 0xce]); // blsr esi, esi
        self.jump_unless_zero(next_vector);
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xc3]); // vzeroupper; ret
    }

    fn jump_unless_zero(&mut self, target: usize) {
        self.bytes.extend([0x0f, 0x85]);
        self.bytes.extend((target as i32 - self.bytes.len() as i32 - 4).to_le_bytes());
    }

    /// An instruction on whole vectors. `source` is 0 if it has no such operand.
    pub fn vector(&mut self, opcode: Opcode, register: u8, source: u8, operand: MachineOperand) -> &mut Self {
        match self.isa {
            Isa::Avx2 => self.vex(opcode, true, register, source, operand),
            Isa::Avx512 => self.evex(opcode, 0, register, source, operand),
        }
    }

    /// As [`Self::vector`], for elements of 64 bits.
    pub fn wide(&mut self, opcode: Opcode, register: u8, source: u8, operand: MachineOperand) -> &mut Self {
        self.vector(if self.isa == Isa::Avx512 { opcode.with_w() } else { opcode }, register, source, operand)
    }

    pub fn vex(
        &mut self,
        Opcode(prefix, map, code): Opcode,
        long: bool,
        register: u8,
        source: u8,
        operand: MachineOperand,
    ) -> &mut Self {
        let extensions = (register >> 3 & 1) << 7 | (number(operand) >> 3 & 1) << 5;
        self.bytes.extend([0xc4, !extensions & 0xe0 | map, (!source & 15) << 3 | u8::from(long) << 2 | prefix, code]);
        self.operands(register, operand)
    }

    /// `mask` is the mask register that selects lanes, or 0.
    pub fn evex(
        &mut self,
        Opcode(prefix, map, code): Opcode,
        mask: u8,
        register: u8,
        source: u8,
        operand: MachineOperand,
    ) -> &mut Self {
        let extensions = (register >> 3 & 1) << 7 | (number(operand) >> 3) << 5 | register & 16;
        let fields = [!extensions & 0xf0 | map, (!source & 15) << 3 | 4 | prefix, 0x40 | (!source & 16) >> 1 | mask];
        self.bytes.push(0x62);
        self.bytes.extend(fields);
        self.bytes.push(code);
        self.operands(register, operand)
    }

    /// An instruction on `r8` and memory.
    pub fn general(&mut self, code: u8, operand: MachineOperand) {
        self.bytes.extend([0x44, code]);
        self.operands(R8, operand);
    }

    pub fn immediate(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    /// Displacements always have 32 bits, which EVEX does not scale.
    fn operands(&mut self, register: u8, operand: MachineOperand) -> &mut Self {
        const HAS_INDEX: u8 = 4;
        const TIMES_TWO: u8 = 8;
        let register = (register & 7) << 3;
        let (form, index, displacement) = match operand {
            MachineOperand::Register(other) => {
                self.bytes.push(0xc0 | register | other & 7);
                return self;
            }
            MachineOperand::Lanes(offset) => (HAS_INDEX, Some(RAX), offset),
            MachineOperand::WideLanes(offset) => (HAS_INDEX, Some(TIMES_TWO | RAX), offset),
            MachineOperand::Bits(offset) => (HAS_INDEX, Some(RCX), offset),
            MachineOperand::Uniform(offset) => (RDI, None, offset),
            MachineOperand::Constant(offset) => (RDX, None, offset),
        };
        self.bytes.push(0x80 | register | form);
        self.bytes.extend(index.map(|index| index << 3 | RDI));
        self.bytes.extend(displacement.to_le_bytes());
        self
    }
}

fn number(operand: MachineOperand) -> u8 {
    if let MachineOperand::Register(number) = operand { number } else { 0 }
}
