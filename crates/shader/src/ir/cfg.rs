//! Dominators and loops, which the order of the blocks makes cheap to find.

use super::Function;

/// The loop of a block that is in none.
pub const NO_LOOP: u32 = u32::MAX;

/// Facts about each block. A loop is named by its header, and is all blocks from there to its latch.
pub struct Cfg {
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    dominator: u32,
    /// The block's number in a pre-order walk of the dominator tree, and the size of its subtree.
    preorder: u32,
    subtree: u32,
    innermost: u32,
    /// For a header: the enclosing loop, and the latch.
    parent: u32,
    latch: u32,
}

impl Cfg {
    /// Every block but the first must have an earlier predecessor.
    pub fn new(function: &Function) -> Self {
        let blank = Node { dominator: 0, preorder: 0, subtree: 1, innermost: NO_LOOP, parent: NO_LOOP, latch: 0 };
        let mut nodes = vec![blank; function.blocks.len()];
        let mut innermost = NO_LOOP;
        for (at, block) in (0..).zip(&function.blocks) {
            let common = |mut a: u32, mut b: u32| {
                while a != b {
                    (a, b) = (nodes[a.max(b) as usize].dominator, a.min(b));
                }
                a
            };
            let dominator = block.preds.iter().rev().copied().filter(|&pred| pred < at).reduce(common).unwrap_or(0);
            while innermost != NO_LOOP && nodes[innermost as usize].latch < at {
                innermost = nodes[innermost as usize].parent;
            }
            let node = &mut nodes[at as usize];
            if let Some(&latch) = block.preds.last().filter(|&&pred| pred >= at) {
                node.parent = innermost;
                node.latch = latch;
                innermost = at;
            }
            node.dominator = dominator;
            node.innermost = innermost;
        }
        for at in (1..nodes.len()).rev() {
            let Node { dominator, subtree, .. } = nodes[at];
            nodes[dominator as usize].subtree += subtree;
        }
        let mut next_free = vec![1; nodes.len()];
        for at in 1..nodes.len() {
            let free = &mut next_free[nodes[at].dominator as usize];
            nodes[at].preorder = *free;
            *free += nodes[at].subtree;
            next_free[at] = nodes[at].preorder + 1;
        }
        Self { nodes }
    }

    /// The immediate dominator.
    pub fn dominator(&self, block: u32) -> u32 {
        self.nodes[block as usize].dominator
    }

    #[inline]
    pub fn dominates(&self, a: u32, b: u32) -> bool {
        let (a, b) = (&self.nodes[a as usize], &self.nodes[b as usize]);
        b.preorder.wrapping_sub(a.preorder) < a.subtree
    }

    /// The blocks in an order in which each is followed by all that it dominates.
    pub fn preorder(&self) -> Vec<u32> {
        let mut order = vec![0; self.nodes.len()];
        (0..).zip(&self.nodes).for_each(|(at, node)| order[node.preorder as usize] = at);
        order
    }

    #[inline]
    pub fn innermost(&self, block: u32) -> u32 {
        self.nodes[block as usize].innermost
    }

    pub fn is_header(&self, block: u32) -> bool {
        self.innermost(block) == block
    }

    pub fn latch(&self, header: u32) -> u32 {
        self.nodes[header as usize].latch
    }

    pub fn parent(&self, header: u32) -> u32 {
        self.nodes[header as usize].parent
    }

    /// [`NO_LOOP`] contains every block.
    #[inline]
    pub fn contains(&self, header: u32, block: u32) -> bool {
        header == NO_LOOP || (header..=self.latch(header)).contains(&block)
    }

    /// The loops that contain `inside` but not `outside`, innermost first.
    #[inline]
    pub fn loops_between(&self, inside: u32, outside: u32) -> impl Iterator<Item = u32> {
        let mut header = self.innermost(inside);
        std::iter::from_fn(move || {
            (!self.contains(header, outside)).then(|| {
                let parent = self.parent(header);
                std::mem::replace(&mut header, parent)
            })
        })
    }
}
