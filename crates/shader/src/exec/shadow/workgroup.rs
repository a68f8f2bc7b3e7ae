//! The tags of workgroup memory. They start as [`Tag::UNSET`] in each batch, unless a variable has an initialiser.

use super::{Tags, WordOperand};
use crate::exec::machine::for_each_lane;
use crate::exec::{Machine, Operation};
use crate::ir::{ELEMENT_BITS, MemoryAccess, RegionKind};
use mofette_format::VECTOR;
use mofette_format::shadow::Tag;

#[derive(Default)]
pub struct WorkgroupTags {
    /// One for each word of the batch's workgroups.
    tags: Vec<Tag>,
    /// For each region that is a workgroup variable. Empty until the first access.
    variables: Vec<Option<Variable>>,
    /// How many words are not defined, by [`Variable::counter`]. Most variables soon have none.
    undefined: Vec<usize>,
    is_current: bool,
}

#[derive(Clone, Copy)]
struct Variable {
    offset: u32,
    bytes: u32,
    /// Variables that alias share one.
    counter: usize,
    starts_as: Tag,
}

impl Variable {
    /// The index of a lane's tag, and the first byte that it accesses of that word.
    #[inline(always)]
    fn place(&self, machine: &Machine, lane: usize, offset: u32, access: MemoryAccess) -> Option<(usize, u32)> {
        let offset = offset.wrapping_add(access.offset);
        let is_inside = u64::from(offset) + u64::from(access.bytes) <= self.bytes.into();
        is_inside.then(|| (((machine.shared_offsets[lane / VECTOR] + self.offset + offset) / 4) as usize, offset % 4))
    }
}

impl WorkgroupTags {
    pub fn forget(&mut self) {
        self.is_current = false;
    }

    fn find_variables(machine: &Machine) -> Vec<Option<Variable>> {
        let regions = &machine.code.regions;
        let variable = |index: usize| {
            let RegionKind::Workgroup { offset, bytes } = regions[index].kind else { return None };
            let aliases =
                |kind: &RegionKind| matches!(*kind, RegionKind::Workgroup { offset: other, .. } if other == offset);
            let has_initialiser = machine.module.definition(regions[index].id).is_ok_and(|it| !it.rest(3).is_empty());
            let starts_as = if has_initialiser || !machine.code.marks_unset { Tag::DEFINED } else { Tag::UNSET };
            Some(Variable { offset, bytes, counter: regions.iter().position(|it| aliases(&it.kind))?, starts_as })
        };
        (0..regions.len()).map(variable).collect()
    }

    #[inline(never)]
    fn start(&mut self, machine: &Machine) {
        if self.variables.is_empty() {
            self.variables = Self::find_variables(machine);
        }
        let layout = machine.code.layout;
        let group_words = (layout.storage / 4) as usize;
        self.tags.clear();
        self.tags.resize(group_words, Tag::DEFINED);
        self.undefined.clear();
        self.undefined.resize(self.variables.len(), 0);
        let words = |it: &Variable| (it.offset / 4) as usize..(it.offset + it.bytes).div_ceil(4) as usize;
        for starts_as in [Tag::UNSET, Tag::DEFINED] {
            let variables = self.variables.iter().flatten().filter(|it| it.starts_as == starts_as);
            variables.for_each(|it| self.tags[words(it)].fill(starts_as));
        }
        for variable in self.variables.iter().flatten() {
            let count =
                self.tags[words(variable)].iter().filter(|tag| !tag.is_defined()).count() * layout.groups as usize;
            self.undefined[variable.counter] = self.undefined[variable.counter].max(count);
        }
        (1..layout.groups).for_each(|_| self.tags.extend_from_within(..group_words));
        self.is_current = true;
    }

    #[inline(always)]
    fn variable(&self, handle: u32) -> Option<Variable> {
        *self.variables.get((handle >> ELEMENT_BITS) as usize)?
    }

    /// Whether all lanes name one variable, and all of that is defined.
    #[inline(always)]
    fn is_defined(&mut self, machine: &Machine, handles: WordOperand) -> bool {
        if !self.is_current {
            self.start(machine);
        }
        handles.is_uniform() && self.variable(handles.get(0)).is_none_or(|it| self.undefined[it.counter] == 0)
    }

    /// # Safety
    /// The call is the running one, and a [`Load`](crate::ir::ShadowOp::Load).
    pub unsafe fn load(&mut self, machine: &Machine, call: &Operation, access: MemoryAccess) {
        // SAFETY: by the contract.
        let [handles, offsets] = [0, 1].map(|index| unsafe { WordOperand::new(machine, call.args[index]) });
        // SAFETY: as above.
        let mut results = unsafe { Tags::all_defined(machine, call) };
        if self.is_defined(machine, handles) {
            return;
        }
        let bytes = (1 << access.bytes) - 1;
        for_each_lane(machine.loading_lanes(call), |lane| {
            let variable = self.variable(handles.get(lane));
            let Some((word, byte)) = variable.and_then(|it| it.place(machine, lane, offsets.get(lane), access)) else {
                return;
            };
            let tag = self.tags[word];
            if !tag.is_defined() {
                results.set(lane, tag.in_bytes(tag.undefined_bytes() >> byte & bytes));
            }
        });
    }

    /// # Safety
    /// The call is the running one, and a [`Store`](crate::ir::ShadowOp::Store) or its like.
    pub unsafe fn store(&mut self, machine: &Machine, call: &Operation, access: MemoryAccess, can_define: bool) {
        // SAFETY: by the contract.
        let [handles, offsets, tags] = [0, 1, 2].map(|index| unsafe { WordOperand::new(machine, call.args[index]) });
        let lanes = machine.effective();
        if (self.is_defined(machine, handles) || !can_define) && tags.is_zero(&machine.batch_of(lanes)) {
            return;
        }
        let bytes = (1 << access.bytes) - 1;
        for_each_lane(lanes, |lane| {
            let tag = Tag(tags.get(lane));
            let Some(variable) = self.variable(handles.get(lane)).filter(|_| can_define || !tag.is_defined()) else {
                return;
            };
            let Some((word, byte)) = variable.place(machine, lane, offsets.get(lane), access) else { return };
            let old = self.tags[word];
            let new = match access.bytes {
                4 => tag,
                _ => old.with_bytes_of(tag.in_bytes(tag.undefined_bytes() << byte), bytes << byte),
            };
            self.tags[word] = new;
            let count = &mut self.undefined[variable.counter];
            *count = *count + usize::from(!new.is_defined()) - usize::from(!old.is_defined());
        });
    }
}
