//! Heaps, memory types and queue families. An array replaces the inherited list; a table of indices edits it.

use super::node::{Node, Result, Table};
use crate::gpu::contents::Contents;
use crate::gpu::description::Description;
use crate::gpu::hardware::{MEMORY_FLAGS, MemoryType, QUEUE_FLAGS};
use crate::gpu::{Heap, OverBudget};
use crate::input::Share;
use ash::vk;

trait Item: Sized {
    /// Those that a new item needs come first.
    const KEYS: &[&str];
    const NEEDED: usize;

    fn blank() -> Self;
    fn edit(&mut self, table: &Table) -> Result<()>;
}

pub fn apply(table: &Table, gpu: &mut Description) -> Result<()> {
    if table.get("heaps").is_some_and(|node| !node.is_table()) {
        gpu.internal_heap = None;
    }
    table.read("internal_heap", &mut gpu.internal_heap, |node| node.whole().map(Some))?;
    update(table.get("heaps"), &mut gpu.heaps)?;
    update(table.get("memory_types"), &mut gpu.memory_types)?;
    update(table.get("queue_families"), &mut gpu.queue_families)
}

/// Where a list states the item with this index.
pub fn item<'a>(list: &Node<'a>, index: usize) -> Option<Node<'a>> {
    match list.entries() {
        Ok(entries) => entries.into_iter().find(|entry| entry.key.parse() == Ok(index)),
        Err(_) => list.items().get(index).copied(),
    }
}

fn update<T: Item>(node: Option<Node>, list: &mut Vec<T>) -> Result<()> {
    let Some(node) = node else { return Ok(()) };
    let new = |node: &Node| {
        let table = node.table(T::KEYS)?;
        let mut item = T::blank();
        T::KEYS[..T::NEEDED].iter().try_for_each(|key| table.require(key))?;
        item.edit(&table).map(|()| item)
    };
    if !node.is_table() {
        *list = node.items().iter().map(new).collect::<Result<_>>()?;
        return Ok(());
    }
    for entry in node.entries()? {
        let name = node.key;
        let count = list.len();
        match entry.key.parse::<usize>() {
            Ok(index) if index < count => list[index].edit(&entry.table(T::KEYS)?)?,
            Ok(index) if index == count => list.push(new(&entry.under(name))?),
            _ => {
                let advice =
                    format!("write [{name}.0] to [{name}.{count}] to edit or add one, or [[{name}]] to replace all");
                return Err(entry.error(format_args!("{name} has no entry {:?}; {advice}", entry.key)));
            }
        }
    }
    Ok(())
}

impl Item for Heap {
    const KEYS: &[&str] = &["size", "device_local", "budget", "over_budget", "fragmentation"];
    const NEEDED: usize = 1;

    fn blank() -> Self {
        Self::new(0, false)
    }

    fn edit(&mut self, table: &Table) -> Result<()> {
        table.read("size", &mut self.size, Node::size)?;
        table.read("device_local", &mut self.device_local, Node::boolean)?;
        table.read("budget", &mut self.budget, |node| match node.text() {
            Ok(text) => node.check(Share::parse(text)),
            Err(_) => node.size().map(Share::Bytes),
        })?;
        let outcomes = [("fail", OverBudget::Fail), ("warn", OverBudget::Warn)];
        table.read("over_budget", &mut self.over_budget, |node| node.choice("value", &outcomes))?;
        table.read("fragmentation", &mut self.fragmentation, Node::boolean)
    }
}

impl Item for MemoryType {
    const KEYS: &[&str] = &["heap", "flags", "usable_for"];
    const NEEDED: usize = 2;

    fn blank() -> Self {
        Self::default()
    }

    fn edit(&mut self, table: &Table) -> Result<()> {
        table.read("heap", &mut self.heap, Node::whole)?;
        table.read("flags", &mut self.flags, |it| it.flags(&MEMORY_FLAGS).map(vk::MemoryPropertyFlags::from_raw))?;
        table.read("usable_for", &mut self.usable_for, |it| it.flags(&Contents::NAMES).map(Contents).map(Some))
    }
}

impl Item for vk::QueueFamilyProperties {
    const KEYS: &[&str] = &["flags", "count", "timestamp_bits", "granularity"];
    const NEEDED: usize = 1;

    fn blank() -> Self {
        let texel = vk::Extent3D { width: 1, height: 1, depth: 1 };
        Self::default().queue_count(1).timestamp_valid_bits(64).min_image_transfer_granularity(texel)
    }

    fn edit(&mut self, table: &Table) -> Result<()> {
        table.read("flags", &mut self.queue_flags, |node| node.flags(&QUEUE_FLAGS).map(vk::QueueFlags::from_raw))?;
        table.read("count", &mut self.queue_count, Node::whole)?;
        table.read("timestamp_bits", &mut self.timestamp_valid_bits, Node::whole)?;
        table.read("granularity", &mut self.min_image_transfer_granularity, |node| match node.items()[..] {
            [x, y, z] => Ok(vk::Extent3D { width: x.whole()?, height: y.whole()?, depth: z.whole()? }),
            _ => Err(node.expected("[width, height, depth]")),
        })
    }
}
