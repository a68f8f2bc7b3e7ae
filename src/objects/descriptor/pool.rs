//! `VkDescriptorPool`. It hands out exactly what it was created with, and never fragments.

use super::{Contents, Descriptor, DescriptorSet, DescriptorType as Type, SetLayout, SparePages};
use crate::handle::{Allocator, Key, Object, ObjectBase};
use crate::lock::BriefLock;
use crate::memory::ObjectStore;
use crate::report::{Finding, Reporter, Result};
use ash::vk;
use slab::Slab;
use std::sync::Arc;

/// What a pool counts: each type by its place, with inline uniform blocks in bytes, and then these.
const INLINE_BINDINGS: usize = Type::ALL.len();
const SETS: usize = INLINE_BINDINGS + 1;
const INLINE_BYTES: usize = Type::InlineUniformBlock as usize;

type Amounts = [u64; SETS + 1];

/// What they take on the simulated GPU.
const INLINE_BINDING_SIZE: u64 = 16;
const SET_SIZE: u64 = 64;

pub struct DescriptorPool {
    pub base: ObjectBase,
    pub flags: vk::DescriptorPoolCreateFlags,
    allocator: Option<Allocator>,
    capacity: Amounts,
    state: BriefLock<PoolState>,
}

#[derive(Default)]
struct PoolState {
    used: Amounts,
    /// A place is empty while its set is being made.
    sets: Slab<Option<(Key, Arc<DescriptorSet>)>>,
    spare_pages: SparePages,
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
        for size in sizes {
            if let Some(kind) = Type::of(size.ty) {
                capacity[kind as usize] += u64::from(size.descriptor_count);
            }
        }
        (capacity[INLINE_BINDINGS], capacity[SETS]) = (inline_bindings.into(), info.max_sets.into());
        Self { base, flags: info.flags, allocator, capacity, state: BriefLock::default() }
    }

    pub fn allocate(
        self: &Arc<Self>,
        reporter: &Reporter,
        store: &ObjectStore,
        layout: Arc<SetLayout>,
        variable_count: u32,
    ) -> Result<Arc<DescriptorSet>> {
        let needed = needs(&layout, variable_count);
        let mut state = self.state.lock();
        if let Some(short) = (0..=SETS).rfind(|&index| state.used[index] + needed[index] > self.capacity[index]) {
            let what = name(short);
            let capacity = self.capacity[short];
            let used = state.used[short];
            let needed = needed[short];
            drop(state);
            let text =
                format_args!("the pool has room for {capacity} {what}, {used} are taken, and {needed} are needed");
            reporter.report(Finding::info("MOFETTE-descriptor-pool-exhausted"), &[&self.base, &layout.base], text);
            return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY.into());
        }
        state.used.iter_mut().zip(needed).for_each(|(used, needed)| *used += needed);
        let index = state.sets.insert(None);
        let mut contents = Contents::new(&layout, variable_count);
        state.spare_pages.furnish(&mut contents);
        drop(state);
        let build = |base| Ok(DescriptorSet::new(base, layout, variable_count, contents, (self.clone(), index)));
        let set = store.create(reporter, self.allocator, build).inspect_err(|_| self.vacate(index, needed))?;
        self.state.lock().sets[index] = Some((set.base.key, set.clone()));
        Ok(set)
    }

    /// Oldest first.
    pub fn sets(&self) -> impl Iterator<Item = Arc<DescriptorSet>> {
        let state = self.state.lock();
        let mut places: Vec<_> =
            state.sets.iter().filter_map(|(index, set)| Some((set.as_ref()?.0.0, index))).collect();
        drop(state);
        places.sort_unstable();
        // One at a time, so that a large pool passes through the cache only once.
        places.into_iter().filter_map(|(_, index)| Some(self.state.lock().sets.get(index)?.as_ref()?.1.clone()))
    }

    pub(super) fn take_back(&self, set: &DescriptorSet) {
        self.vacate(set.index, needs(&set.layout, set.variable_count));
    }

    pub(super) fn keep_spare(&self, page: Arc<[Descriptor]>) {
        let most_slots = self.capacity[..INLINE_BYTES].iter().sum::<u64>() + self.capacity[INLINE_BINDINGS];
        self.state.lock().spare_pages.keep(page, most_slots as usize);
    }

    fn vacate(&self, index: usize, amounts: Amounts) {
        let mut state = self.state.lock();
        state.used.iter_mut().zip(amounts).for_each(|(used, amount)| *used -= amount);
        // The set is dropped after the guard, as that may lock the pool again.
        let _set = state.sets.remove(index);
        drop(state);
    }
}

impl Object for DescriptorPool {
    fn internal_size(&self) -> u64 {
        let units = Type::ALL.map(Type::pool_bytes).into_iter().chain([INLINE_BINDING_SIZE, SET_SIZE]);
        self.capacity.iter().zip(units).fold(0, |size, (count, unit)| count.saturating_mul(unit).saturating_add(size))
    }

    fn parts(&self) -> Vec<Arc<dyn Object>> {
        self.sets().map(|set| set as _).collect()
    }
}

fn name(counter: usize) -> String {
    match counter {
        INLINE_BYTES => "bytes of inline uniform blocks".into(),
        INLINE_BINDINGS => "inline uniform blocks".into(),
        SETS => "sets".into(),
        _ => format!("descriptors of type {:?}", Type::ALL[counter]),
    }
}

fn needs(layout: &SetLayout, variable_count: u32) -> Amounts {
    let mut needed = Amounts::default();
    needed[SETS] = 1;
    for binding in &layout.bindings {
        let count = binding.count_in_set(variable_count);
        needed[binding.kind as usize] += u64::from(count);
        needed[INLINE_BINDINGS] += u64::from(binding.is_inline() && count > 0);
    }
    needed
}
