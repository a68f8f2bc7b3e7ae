//! The decorations of a module, sorted so that those of an id or a member are adjacent.

use super::Module;
use crate::violation::Check;
use spirv::{Decoration, Op};

/// Stands for the member where a decoration is on the id itself.
pub const WHOLE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Decorated {
    pub target: u32,
    pub member: u32,
    pub kind: Decoration,
    /// Its first operand, or 0.
    pub value: u32,
    /// The index of the instruction that applies it.
    pub instruction: usize,
}

impl Module<'_> {
    pub(super) fn gather_decorations(&mut self) -> Check {
        let mut all = Vec::new();
        for (index, instruction) in self.globals().iter().enumerate() {
            let (member, at) = match instruction.op {
                Op::Decorate | Op::DecorateId | Op::DecorateString => (WHOLE, 1),
                // No structure is so long that the member can be taken for the whole.
                Op::MemberDecorate | Op::MemberDecorateString => (instruction.arg(1).min(WHOLE - 1), 2),
                _ => continue,
            };
            let target = instruction.arg(0);
            let value = instruction.arg(at + 1);
            let kind = Decoration::from_u32(instruction.arg(at));
            all.extend(kind.map(|kind| Decorated { target, member, kind, value, instruction: index }));
        }
        all.sort_unstable();
        let mut copies = self.copies_from_groups(&all)?;
        if !copies.is_empty() {
            all.append(&mut copies);
            all.sort_unstable();
        }
        for (index, decorated) in all.iter().enumerate().rev() {
            self.definitions[decorated.target as usize].first_decoration = index as u32 + 1;
        }
        self.decorations = all;
        Ok(())
    }

    fn copies_from_groups(&self, all: &[Decorated]) -> Check<Vec<Decorated>> {
        let mut copies = Vec::new();
        for instruction in self.globals() {
            let width = match instruction.op {
                Op::GroupDecorate => 1,
                Op::GroupMemberDecorate => 2,
                _ => continue,
            };
            let group = instruction.arg(0);
            let own = &all[all.partition_point(|it| it.target < group)..all.partition_point(|it| it.target <= group)];
            for place in instruction.rest(1).chunks_exact(width) {
                self.spend(size_of_val(own))?;
                let member = place.get(1).map_or(WHOLE, |member| (*member).min(WHOLE - 1));
                copies.extend(own.iter().map(|&it| Decorated { target: place[0], member, ..it }));
            }
        }
        Ok(copies)
    }

    /// The first operand of a decoration, or 0 if it has none.
    pub fn decoration(&self, target: u32, member: u32, kind: Decoration) -> Option<u32> {
        let own = &self.decorations[(self.entry(target).first_decoration as usize).checked_sub(1)?..];
        let found = own.binary_search_by_key(&(target, member, kind), |it| (it.target, it.member, it.kind));
        found.ok().map(|index| own[index].value)
    }

    pub fn is_decorated(&self, target: u32, kind: Decoration) -> bool {
        self.decoration(target, WHOLE, kind).is_some()
    }

    /// Those of the members of a structure, and then its own.
    pub fn decorations_of(&self, target: u32) -> &[Decorated] {
        let Some(first) = (self.entry(target).first_decoration as usize).checked_sub(1) else { return &[] };
        let own = &self.decorations[first..];
        &own[..own.partition_point(|it| it.target == target)]
    }

    pub fn is_block(&self, id: u32) -> bool {
        self.is_decorated(id, Decoration::Block) || self.is_decorated(id, Decoration::BufferBlock)
    }
}
