//! One instruction, and how a violation comes to name it.

use crate::violation::{Check, Report, Violation};
use spirv::{Op, StorageClass};

/// Stands for the function or block of an instruction that is in none.
pub const NOWHERE: u32 = u32::MAX;

const LONGEST_NAME_WORDS: usize = 32;

#[derive(Clone, Copy)]
pub struct Instruction<'a> {
    pub op: Op,
    /// Its offset in the module.
    pub word: u32,
    /// Its result type, or 0.
    pub ty: u32,
    /// Its result, or 0.
    pub id: u32,
    /// The words after those.
    pub args: &'a [u32],
    pub function: u32,
    pub block: u32,
    pub(super) first_use: u32,
    pub(super) use_count: u16,
}

impl<'a> Instruction<'a> {
    pub const NONE: Self = Self {
        op: Op::Nop,
        word: 0,
        ty: 0,
        id: 0,
        args: &[],
        function: NOWHERE,
        block: NOWHERE,
        first_use: 0,
        use_count: 0,
    };

    /// 0 for one that is not there.
    #[inline]
    pub fn arg(&self, index: usize) -> u32 {
        self.args.get(index).copied().unwrap_or(0)
    }

    #[inline]
    pub fn rest(&self, index: usize) -> &'a [u32] {
        self.args.get(index..).unwrap_or_default()
    }

    /// For a variable.
    pub fn class(&self) -> StorageClass {
        StorageClass::from_u32(self.arg(0)).unwrap_or(StorageClass::Function)
    }

    /// Puts a violation down to this instruction, unless it names one already.
    #[inline]
    pub fn blame<T>(&self, outcome: Check<T>) -> Check<T> {
        outcome.map_err(|violation| self.sign(violation))
    }

    #[inline]
    pub fn report(&self, report: &mut Report, outcome: Check) {
        report.note(self.blame(outcome));
    }

    #[cold]
    fn sign(&self, mut violation: Box<Violation>) -> Box<Violation> {
        if violation.word.is_none() && self.word != 0 {
            let result = if self.id == 0 { String::new() } else { format!("%{} = ", self.id) };
            violation.text = format!("{result}Op{:?}: {}", self.op, violation.text);
            violation.word = Some(self.word);
        }
        violation
    }
}

/// How many words the string at the start takes, if it ends.
pub fn string_words(words: &[u32]) -> Option<usize> {
    words.iter().position(|word| word.to_le_bytes().contains(&0)).map(|last| last + 1)
}

/// As much of a string as a message needs.
pub fn short_string(words: &[u32]) -> String {
    let bytes = words.iter().take(LONGEST_NAME_WORDS).flat_map(|word| word.to_le_bytes());
    String::from_utf8_lossy(&bytes.take_while(|&byte| byte != 0).collect::<Vec<_>>()).into_owned()
}
