//! One instruction among the words of a module. An operand that is missing gives an error, never a panic.

use crate::error::{Result, bad};
use spirv::Op;

/// One SPIR-V instruction, whose length is known to fit the module.
#[derive(Clone, Copy)]
pub(crate) struct Instruction<'a> {
    /// Its offset in the module.
    pub word: u32,
    pub opcode: u32,
    pub operands: &'a [u32],
}

impl<'a> Instruction<'a> {
    pub fn read(words: &'a [u32], word: u32) -> Result<Self> {
        let rest = words.get(word as usize..).unwrap_or_default();
        let first = rest.first().copied().unwrap_or(0);
        match rest.get(1..(first >> 16) as usize) {
            Some(operands) => Ok(Self { word, opcode: first & 0xffff, operands }),
            None => Err(bad!("an instruction claims {} words where {} are left", first >> 16, rest.len()).at(word)),
        }
    }

    /// The opcode, with one that SPIR-V does not have taken as `OpSizeOf`, which Vulkan forbids.
    pub fn op(&self) -> Op {
        Op::from_u32(self.opcode).unwrap_or(Op::SizeOf)
    }

    pub fn name(&self) -> String {
        Op::from_u32(self.opcode).map_or_else(|| format!("opcode {}", self.opcode), |op| format!("Op{op:?}"))
    }

    /// The offset of the next instruction.
    pub fn end(&self) -> u32 {
        self.word + 1 + self.operands.len() as u32
    }

    #[inline]
    pub fn get(&self, index: usize) -> Result<u32> {
        self.operands.get(index).copied().ok_or_else(|| bad!("{} has too few operands", self.name()).at(self.word))
    }

    /// The operands from `index` on, if any.
    pub fn rest(&self, index: usize) -> &'a [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    /// The string that starts at an operand, and the index of the operand after it.
    pub fn string(&self, index: usize) -> Result<(String, usize)> {
        let words = self.rest(index);
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
        if bytes.len() == words.len() * 4 {
            return Err(bad!("a string in {} has no end", self.name()).at(self.word));
        }
        Ok((String::from_utf8_lossy(&bytes).into_owned(), index + bytes.len() / 4 + 1))
    }
}
