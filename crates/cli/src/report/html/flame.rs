//! A flame graph that hangs from its root: callers above, the objects that they created below.
//!
//! It is nested boxes whose widths are shares of their parents, so the script zooms just by hiding some.

use super::parts::{Amount, Listing, brief_source, colour_of, share};
use crate::gather::gather;
use crate::text::{bytes, count, shortened};
use crate::trace::{Frame, Group};
use maud::{Markup, html};
use std::cmp::Reverse;
use std::rc::Rc;

/// Boxes narrower than this part of the graph are summed up.
const FINEST_PART: u64 = 250;
/// Looking up a stack is slow, so only so many of the heaviest are.
const MOST_STACKS: usize = 5000;
/// Of each stack, the innermost.
const MOST_FRAMES: usize = 32;

/// What the width of a box stands for.
#[derive(Clone, Copy)]
pub enum Measure {
    Bytes,
    Objects,
}

/// The objects of one stack, and those of its frames that are yet to be drawn.
struct Branch<'a> {
    frames: &'a [Frame],
    groups: Vec<&'a Group>,
    amount: Amount,
}

struct Node {
    class: &'static str,
    name: String,
    /// The line of a frame, or the shape of an object.
    detail: String,
    amount: Amount,
    children: Vec<Node>,
}

struct Graph {
    measure: Measure,
    least_weight: u64,
}

/// Each listing gets a box in the top row.
pub fn graph(roots: &[Listing], measure: Measure) -> Markup {
    let total = measure.weight(Amount::of(roots.iter().flat_map(|root| root.groups)));
    let graph = Graph { measure, least_weight: total.div_ceil(FINEST_PART).max(1) };
    let nodes: Vec<_> = roots.iter().map(|root| graph.root(root)).collect();
    html! { div.flame { (graph.row(&nodes, total)) } }
}

impl Measure {
    fn weight(self, amount: Amount) -> u64 {
        match self {
            Self::Bytes => amount.bytes,
            Self::Objects => amount.count,
        }
    }

    fn describe(self, amount: Amount) -> String {
        match self {
            Self::Bytes => bytes(amount.bytes),
            Self::Objects => count(amount.count, "object"),
        }
    }
}

impl Node {
    fn new(class: &'static str, name: String, amount: Amount) -> Self {
        Self { class, name, detail: String::new(), amount, children: Vec::new() }
    }
}

impl Graph {
    fn root(&self, root: &Listing) -> Node {
        let mut lots = gather(root.groups, |group| group.place.stack.as_ref().map(Rc::as_ptr));
        lots.sort_by_cached_key(|lot| Reverse(self.measure.weight(Amount::of(lot.iter().copied()))));
        let rest = lots.split_off(lots.len().min(MOST_STACKS));
        let branches = lots.into_iter().map(|groups| {
            let frames = groups[0].place.frames();
            let amount = Amount::of(groups.iter().copied());
            Branch { frames: &frames[..frames.len().min(MOST_FRAMES)], groups, amount }
        });
        let mut children = self.children(branches.collect());
        if !rest.is_empty() {
            let name = count(rest.len() as u64, "smaller stack");
            children.push(Node::new("crowd", name, Amount::of(rest.into_iter().flatten())));
        }
        Node { children, ..Node::new("root", root.title.clone(), Amount::of(root.groups)) }
    }

    /// A box for each next frame, and for the objects of the stacks that end here. The widest come first.
    fn children(&self, branches: Vec<Branch>) -> Vec<Node> {
        let mut nodes = Vec::new();
        let mut narrow = Vec::new();
        let mut is_wide = |amount: Amount| {
            let is_wide = self.measure.weight(amount) >= self.least_weight;
            narrow.extend((!is_wide).then_some(amount));
            is_wide
        };
        for mut lot in gather(branches, |branch| branch.frames.last()) {
            let Some(frame) = lot[0].frames.last() else {
                let groups = lot.iter().flat_map(|branch| branch.groups.iter().copied());
                for alike in gather(groups, |group| (&group.label, &group.shape)) {
                    let amount = Amount::of(alike.iter().copied());
                    nodes.extend(is_wide(amount).then(|| object_node(alike[0], amount)));
                }
                continue;
            };
            let amount = lot.iter().map(|branch| branch.amount).sum();
            if is_wide(amount) {
                lot.iter_mut().for_each(|branch| branch.frames = &branch.frames[..branch.frames.len() - 1]);
                nodes.push(Node { children: self.children(lot), ..frame_node(frame, amount) });
            }
        }
        nodes.sort_by_key(|node| Reverse(self.measure.weight(node.amount)));
        if !narrow.is_empty() {
            nodes.push(Node::new("crowd", count(narrow.len() as u64, "small part"), narrow.into_iter().sum()));
        }
        nodes
    }

    fn row(&self, nodes: &[Node], total: u64) -> Markup {
        html! {
            @for node in nodes.iter().filter(|node| self.measure.weight(node.amount) > 0) {
                @let weight = self.measure.weight(node.amount);
                @let tooltip = format!("{} {}\n{}", node.name, node.detail, node.amount.describe("object"));
                div style={ "--share:" (share(weight, total)) } {
                    p class=(node.class) title=(tooltip) {
                        (node.name) " " small { (node.detail) " · " (self.measure.describe(node.amount)) }
                    }
                    (self.row(&node.children, weight))
                }
            }
        }
    }
}

/// The name comes first, as most boxes are narrow.
fn object_node(group: &Group, amount: Amount) -> Node {
    let name = shortened(group.label.name.as_ref().unwrap_or(&group.label.kind), 80);
    let detail = group.shape.as_ref().map(ToString::to_string).unwrap_or_default();
    Node { detail, ..Node::new(colour_of(group), name, amount) }
}

fn frame_node(frame: &Frame, amount: Amount) -> Node {
    match frame.line {
        Some(_) => Node { detail: brief_source(frame), ..Node::new("call", shortened(frame.name(), 80), amount) },
        None => Node::new("call", frame.to_string(), amount),
    }
}
