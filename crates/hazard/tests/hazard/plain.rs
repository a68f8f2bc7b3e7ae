//! The rules of "Execution and Memory Dependencies" as they stand: every access is kept, and the graph is searched.

use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use std::ops::Range;

const GRAPHICS: [Stages; 4] =
    [Stages::DRAW_INDIRECT, Stages::VERTEX_SHADER, Stages::FRAGMENT_SHADER, Stages::COLOR_ATTACHMENT_OUTPUT];
const COMPUTE: [Stages; 2] = [Stages::DRAW_INDIRECT, Stages::COMPUTE_SHADER];

/// A place at which a command could stand.
#[derive(Clone, Copy)]
pub struct Slot {
    pub queue: usize,
    /// Numbers the subpasses of all render pass instances.
    pub subpass: Option<usize>,
}

/// One side of a dependency.
#[derive(Clone)]
pub struct Side {
    /// `None` for all queues, like `subpass`.
    pub queue: Option<usize>,
    pub subpass: Option<usize>,
    pub slots: Range<usize>,
    pub stages: Stages,
    pub accesses: Accesses,
}

pub struct Node {
    pub first: Side,
    pub second: Side,
    /// The bytes that its access masks are about.
    pub bytes: Range<u64>,
    /// A semaphore or a wait of the host, which makes every write available and visible.
    pub is_total: bool,
}

#[derive(Clone, Copy)]
pub struct Touch {
    pub slot: usize,
    pub stage: Stages,
    pub access: Accesses,
    pub writes: bool,
}

#[derive(Clone, Copy)]
pub enum Deed {
    Command(Touch),
    Transition { node: usize },
}

#[derive(Default)]
pub struct Plain {
    pub slots: Vec<Slot>,
    nodes: Vec<Node>,
    /// For each node, the earlier ones that it chains on.
    links: Vec<Vec<usize>>,
    deeds: Vec<(Range<u64>, Deed)>,
}

/// The mask with the stages on one side of its own.
fn widened(mask: Stages, side: fn(&[Stages], usize) -> &[Stages]) -> Stages {
    if mask.contains(Stages::ALL_COMMANDS) {
        return !Stages::NONE;
    }
    let mut all = mask;
    for pipeline in [&GRAPHICS[..], &COMPUTE] {
        for position in (0..pipeline.len()).filter(|position| mask.contains(pipeline[*position])) {
            all = side(pipeline, position).iter().fold(all, |all, stage| all | *stage);
        }
    }
    all
}

impl Side {
    fn up_to(&self) -> Stages {
        widened(self.stages, |pipeline, position| &pipeline[..position]) | Stages::TOP_OF_PIPE
    }

    fn from(&self) -> Stages {
        widened(self.stages, |pipeline, position| &pipeline[position..]) | Stages::BOTTOM_OF_PIPE
    }

    fn names(&self, touch: Touch) -> bool {
        let any = if touch.writes { Accesses::MEMORY_WRITE } else { Accesses::MEMORY_READ };
        self.stages.intersects(touch.stage | Stages::ALL_COMMANDS) && self.accesses.intersects(touch.access | any)
    }
}

impl Plain {
    fn has(&self, side: &Side, slot: usize) -> bool {
        let Slot { queue, subpass } = self.slots[slot];
        side.slots.contains(&slot)
            && side.queue.is_none_or(|own| own == queue)
            && side.subpass.is_none_or(|own| Some(own) == subpass)
    }

    pub fn add_node(&mut self, node: Node) -> usize {
        let chains = |earlier: &Node| {
            earlier.second.from().intersects(node.first.up_to())
                && (0..self.slots.len()).any(|slot| self.has(&earlier.second, slot) && self.has(&node.first, slot))
        };
        self.links.push((0..self.nodes.len()).filter(|earlier| chains(&self.nodes[*earlier])).collect());
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn drop_last_node(&mut self) {
        self.nodes.pop();
        self.links.pop();
    }

    pub fn add_deed(&mut self, bytes: Range<u64>, deed: Deed) {
        self.deeds.push((bytes, deed));
    }

    /// The nodes that `starts` accepts, and all that chain on them.
    fn closure(&self, starts: impl Fn(usize, &Node) -> bool) -> Vec<bool> {
        let mut reached: Vec<bool> = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            reached.push(starts(index, node) || self.links[index].iter().any(|earlier| reached[*earlier]));
        }
        reached
    }

    fn is_ordered(&self, earlier: Deed, later: Deed, byte: u64) -> bool {
        let after = self.closure(|index, node| match earlier {
            Deed::Command(touch) => self.has(&node.first, touch.slot) && node.first.up_to().contains(touch.stage),
            Deed::Transition { node } => node == index,
        });
        let settled = self.closure(|index, node| node.is_total && after[index]);
        let available = match earlier {
            Deed::Command(touch) if touch.writes => self.closure(|index, node| {
                let names = self.has(&node.first, touch.slot) && node.first.names(touch);
                settled[index] || names && node.bytes.contains(&byte)
            }),
            _ => after,
        };
        let is_by_host = |node: &Node| node.second.queue.is_none();
        if self.nodes.iter().zip(&settled).any(|(node, is_settled)| *is_settled && is_by_host(node)) {
            return true;
        }
        let touch = match (earlier, later) {
            (Deed::Transition { node: old }, Deed::Transition { node: new }) => {
                return available[new] || self.nodes[old].second.queue == self.nodes[new].second.queue;
            }
            (_, Deed::Transition { node }) => return available[node],
            (_, Deed::Command(touch)) => touch,
        };
        self.nodes.iter().enumerate().filter(|(_, node)| self.has(&node.second, touch.slot)).any(|(index, node)| {
            let is_held = node.second.from().contains(touch.stage);
            let is_shown = node.second.names(touch) && node.bytes.contains(&byte);
            settled[index] && is_held || available[index] && if touch.writes { is_held } else { is_shown }
        })
    }

    pub fn is_hazard(&self, bytes: Range<u64>, new: Deed) -> bool {
        let writes = |deed: Deed| !matches!(deed, Deed::Command(Touch { writes: false, .. }));
        bytes.into_iter().any(|byte| {
            for &(_, old) in self.deeds.iter().rev().filter(|(bytes, _)| bytes.contains(&byte)) {
                if (writes(old) || writes(new)) && !self.is_ordered(old, new, byte) {
                    return true;
                }
                // A read sees only the last write, and transitions have an order that is no chain.
                if writes(old) && !writes(new) || matches!(old, Deed::Transition { .. }) {
                    break;
                }
            }
            false
        })
    }
}
