//! Structured control flow (SPIR-V, "Structured Control Flow").
//!
//! Dominance here is structural: a header also leads to its merge block and its continue target. Going down that
//! tree gives each block its innermost construct, and then each branch is judged by the constructs at its two ends.

use super::dominators::Dominators;
use super::graph::{Edges, Graph, Header};
use crate::violation::Check;
use spirv::Op;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Construct {
    #[default]
    Function,
    /// Each has its header.
    Selection(usize),
    Loop(usize),
    Continue(usize),
    /// This has its first block.
    Case(usize),
}

/// Where a block stands.
#[derive(Clone, Copy, Default)]
struct Nesting {
    construct: Construct,
    /// The header whose continue target and merge block can be branched to from here.
    innermost_loop: Option<usize>,
    /// The header of a switch within that loop, whose merge block can be branched to.
    innermost_switch: Option<usize>,
    is_in_continue: bool,
}

/// What headers declare a block to be, each with that header.
#[derive(Clone, Copy, Default)]
struct Roles {
    merge_of: Option<usize>,
    continue_of: Option<usize>,
    case_of: Option<usize>,
    /// For a loop's header, the block that branches back to it.
    back_edge: Option<usize>,
    /// For the first block of a case, the first block of the case that it falls into, and of one that falls into it.
    falls_to: Option<usize>,
    falls_from: Option<usize>,
}

struct Structure<'a> {
    graph: &'a Graph<'a>,
    dominators: Dominators,
    roles: Vec<Roles>,
    /// A header stands outside its own construct.
    nestings: Vec<Nesting>,
}

pub fn check(graph: &Graph) -> Check {
    let mut edges = Edges::new();
    for (block, header) in graph.headers.iter().enumerate() {
        let declared = header.iter().flat_map(|header| header.continue_target.into_iter().chain([header.merge]));
        edges.push(graph.branches.from(block).iter().copied().chain(declared));
    }
    let mut structure = Structure {
        graph,
        dominators: Dominators::new(&edges, &edges.reversed()),
        roles: vec![Roles::default(); graph.len()],
        nestings: vec![Nesting::default(); graph.len()],
    };
    let order = std::mem::take(&mut structure.dominators.order);
    (0..graph.len()).try_for_each(|block| graph.terminator(block).blame(structure.declare(block)))?;
    order.iter().for_each(|block| structure.nest(*block));
    order.iter().try_for_each(|block| graph.terminator(*block).blame(structure.branches(*block)))?;
    order.iter().try_for_each(|block| graph.terminator(*block).blame(structure.completeness(*block)))
}

impl Structure<'_> {
    fn id(&self, block: usize) -> u32 {
        self.graph.label(block).id
    }

    fn is_switch(&self, block: usize) -> bool {
        self.graph.terminator(block).op == Op::Switch
    }

    fn declare(&mut self, block: usize) -> Check {
        let Some(Header { merge, continue_target }) = self.graph.headers[block] else { return Ok(()) };
        require!(
            merge != block && Some(merge) != continue_target,
            "the merge block is the header or its continue target"
        );
        require!(self.roles[merge].merge_of.replace(block).is_none(), "%{} merges two constructs", self.id(merge));
        if !self.dominators.is_reachable(block) {
            return Ok(());
        }
        let cases = if self.is_switch(block) { self.graph.branches.from(block) } else { &[] };
        for own in cases.iter().copied().chain(continue_target).chain([merge]) {
            require!(self.dominators.dominates(block, own), "%{} can be reached without this header", self.id(own));
        }
        if let Some(target) = continue_target.filter(|target| *target != block) {
            self.roles[target].continue_of = Some(block);
        }
        for &case in cases.iter().filter(|case| **case != merge) {
            self.roles[case].case_of = Some(block);
        }
        Ok(())
    }

    /// Where the terminator of a block stands: for a header, in its own construct.
    fn inside(&self, block: usize) -> Nesting {
        let outer = self.nestings[block];
        match self.graph.headers[block] {
            None => outer,
            Some(Header { continue_target: None, .. }) => {
                let innermost_switch = if self.is_switch(block) { Some(block) } else { outer.innermost_switch };
                Nesting { construct: Construct::Selection(block), innermost_switch, ..outer }
            }
            Some(Header { continue_target: Some(target), .. }) => Nesting {
                construct: if target == block { Construct::Continue(block) } else { Construct::Loop(block) },
                innermost_loop: Some(block),
                innermost_switch: None,
                ..outer
            },
        }
    }

    fn nest(&mut self, block: usize) {
        let Some(parent) = self.dominators.parent(block) else { return };
        let Roles { merge_of, continue_of, case_of, .. } = self.roles[block];
        let inside = self.inside(parent);
        self.nestings[block] = if merge_of == Some(parent) {
            self.nestings[parent]
        } else if continue_of.is_some() {
            Nesting { construct: Construct::Continue(parent), innermost_loop: None, is_in_continue: true, ..inside }
        } else if case_of.is_some() {
            Nesting { construct: Construct::Case(block), ..inside }
        } else {
            inside
        };
    }

    fn branches(&mut self, block: usize) -> Check {
        let targets = self.graph.branches.from(block);
        let header = self.graph.headers[block];
        if self.is_switch(block) {
            require!(header.is_some(), "a switch needs an OpSelectionMerge");
            return Ok(());
        }
        require!(!targets.is_empty() || !self.nestings[block].is_in_continue, "a continue construct cannot end here");
        let mut inner_targets = 0;
        for &target in targets {
            inner_targets += usize::from(self.stays_inside(block, target)?);
        }
        let is_selection = header.is_some_and(|header| header.continue_target.is_none());
        require!(
            is_selection || inner_targets < 2 || targets[0] == targets[1],
            "a branch that is no break or continue needs an OpSelectionMerge"
        );
        Ok(())
    }

    /// False for one of the allowed ways out of a construct.
    fn stays_inside(&mut self, block: usize, target: usize) -> Check<bool> {
        let from = self.inside(block);
        let roles = self.roles[target];
        let name = self.id(target);
        if self.dominators.dominates(target, block) {
            let continue_target = self.graph.headers[target].and_then(|header| header.continue_target);
            require!(continue_target.is_some(), "it branches back to %{name}, which is not the header of a loop");
            require!(
                from.construct == Construct::Continue(target) && (continue_target != Some(target) || block == target),
                "it branches back to %{name}, but does not end that loop's continue construct"
            );
            require!(roles.back_edge.is_none_or(|other| other == block), "two blocks branch back to %{name}");
            self.roles[target].back_edge = Some(block);
            return Ok(false);
        }
        if let Some(header) = roles.merge_of.filter(|header| self.dominators.is_reachable(*header)) {
            let ends_loop =
                from.construct == Construct::Continue(header) && self.graph.branches.from(block).contains(&header);
            let is_break = from.innermost_loop == Some(header) || from.innermost_switch == Some(header);
            require!(
                from.construct == Construct::Selection(header) || is_break || ends_loop,
                "it branches to the merge block %{name}, which cannot be reached from this construct"
            );
            return Ok(false);
        }
        if let Some(header) = roles.continue_of {
            require!(from.innermost_loop == Some(header), "%{name} is not the continue target of the innermost loop");
            return Ok(false);
        }
        if let (Some(switch), Construct::Case(case)) = (roles.case_of, from.construct) {
            require!(self.roles[case].case_of == Some(switch), "%{name} is a case of another switch");
            let earlier_target = self.roles[case].falls_to.replace(target);
            let earlier_source = self.roles[target].falls_from.replace(case);
            require!(earlier_target.is_none_or(|it| it == target), "the case falls into two others");
            require!(earlier_source.is_none_or(|it| it == case), "two cases fall into %{name}");
            return Ok(false);
        }
        require!(self.nestings[target].construct == from.construct, "it leaves or enters a construct at %{name}");
        Ok(true)
    }

    fn completeness(&self, block: usize) -> Check {
        let is_loop = self.graph.headers[block].is_some_and(|header| header.continue_target.is_some());
        require!(!is_loop || self.roles[block].back_edge.is_some(), "nothing branches back to this loop's header");
        let (true, [default, cases @ ..]) = (self.is_switch(block), self.graph.branches.from(block)) else {
            return Ok(());
        };
        let has_place = cases.contains(default);
        let mut listed = cases.chunk_by(usize::eq).map(|equal| equal[0]).peekable();
        while let Some(case) = listed.next() {
            let mut next = self.roles[case].falls_to.filter(|_| self.roles[case].case_of == Some(block));
            if next == Some(*default) && !has_place {
                next = self.roles[*default].falls_to;
            }
            require!(
                next.is_none() || next.as_ref() == listed.peek(),
                "the case %{} falls into one that is not listed right after it",
                self.id(case)
            );
        }
        Ok(())
    }
}
