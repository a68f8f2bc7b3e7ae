//! The names of values, and their four types.

use smallvec::SmallVec;

/// An instruction, and so its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(pub u32);

pub type Values = SmallVec<[Value; 4]>;

/// Narrower integers and halves are zero-extended in a `W32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Void,
    Bool,
    W32,
    W64,
}

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
