//! `VkDescriptorPool`. It hands out exactly what it was created with, and never fragments.

use super::{DescriptorSet, SetLayout};
use crate::call::{Call, Result};
use crate::lock::Lock;
use crate::object::{Allocator, Object, ObjectBase};
use crate::report::Finding;
use ash::vk::{self, DescriptorType as Type};
use std::collections::BTreeMap;
use std::sync::Arc;

/// What a pool counts: each type of Vulkan 1.0 by its value, and then these.
const INLINE_BYTES: usize = Type::INPUT_ATTACHMENT.as_raw() as usize + 1;
const INLINE_BINDINGS: usize = INLINE_BYTES + 1;
const SETS: usize = INLINE_BINDINGS + 1;

type Amounts = [u64; SETS + 1];

/// The bytes that each takes on the simulated GPU.
const UNIT_SIZES: Amounts = [16, 48, 32, 32, 16, 16, 16, 16, 16, 16, 32, 1, 16, 64];

pub struct DescriptorPool {
    pub base: ObjectBase,
    pub flags: vk::DescriptorPoolCreateFlags,
    allocator: Option<Allocator>,
    capacity: Amounts,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    used: Amounts,
    /// By key, which orders them by age.
    sets: BTreeMap<u64, Arc<DescriptorSet>>,
}

object!(DescriptorPool, vk::DescriptorPool);

impl DescriptorPool {
    pub fn new(
        base: ObjectBase,
        info: &vk::DescriptorPoolCreateInfo,
        sizes: &[vk::DescriptorPoolSize],
        inline_bindings: u32,
        allocator: Option<Allocator>,
    ) -> Self {
        let mut capacity = Amounts::default();
        sizes.iter().for_each(|size| capacity[counter(size.ty)] += u64::from(size.descriptor_count));
        (capacity[INLINE_BINDINGS], capacity[SETS]) = (inline_bindings.into(), info.max_sets.into());
        Self { base, flags: info.flags, allocator, capacity, state: Lock::default() }
    }

    pub fn allocate(
        self: &Arc<Self>,
        call: &Call,
        layout: Arc<SetLayout>,
        variable_count: u32,
    ) -> Result<Arc<DescriptorSet>> {
        let (needed, used) = (needs(&layout, variable_count), self.state.lock().used);
        if let Some(short) = (0..=SETS).rfind(|&index| used[index] + needed[index] > self.capacity[index]) {
            let (what, capacity, used, needed) = (name(short), self.capacity[short], used[short], needed[short]);
            let text =
                format_args!("the pool has room for {capacity} {what}, {used} are taken, and {needed} are needed");
            call.report(Finding::info("MOFETTE-descriptor-pool-exhausted"), &[&self.base, &layout.base], text);
            return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
        }
        let set =
            call.create(self.allocator, |base| Ok(DescriptorSet::new(base, layout, self.clone(), variable_count)))?;
        let mut state = self.state.lock();
        state.used.iter_mut().zip(needed).for_each(|(used, needed)| *used += needed);
        state.sets.insert(set.base.key.0, set.clone());
        Ok(set)
    }

    pub(super) fn take_back(&self, set: &DescriptorSet) {
        let mut state = self.state.lock();
        if state.sets.remove(&set.base.key.0).is_some() {
            let needed = needs(&set.layout, set.variable_count);
            state.used.iter_mut().zip(needed).for_each(|(used, needed)| *used -= needed);
        }
    }
}

impl Object for DescriptorPool {
    fn internal_size(&self) -> u64 {
        self.capacity
            .iter()
            .zip(UNIT_SIZES)
            .fold(0, |size, (count, unit)| count.saturating_mul(unit).saturating_add(size))
    }

    fn parts(&self) -> Vec<Arc<dyn Object>> {
        self.state.lock().sets.values().map(|set| set.clone() as _).collect()
    }
}

fn counter(kind: Type) -> usize {
    (kind.as_raw() as usize).min(INLINE_BYTES)
}

fn name(counter: usize) -> String {
    match counter {
        INLINE_BYTES => "bytes of inline uniform blocks".into(),
        INLINE_BINDINGS => "inline uniform blocks".into(),
        SETS => "sets".into(),
        _ => format!("descriptors of type {:?}", Type::from_raw(counter as i32)),
    }
}

fn needs(layout: &SetLayout, variable_count: u32) -> Amounts {
    let mut needed = Amounts::default();
    needed[SETS] = 1;
    for binding in &layout.bindings {
        let count = binding.count_in_set(variable_count);
        needed[counter(binding.kind)] += u64::from(count);
        needed[INLINE_BINDINGS] += u64::from(binding.is_inline() && count > 0);
    }
    needed
}
