//! The tree of dominators, by the simple form of Lengauer and Tarjan's algorithm, without recursion.

use super::graph::Edges;

const NONE: usize = usize::MAX;

pub struct Dominators {
    /// The reachable blocks, each after its dominators.
    pub order: Vec<usize>,
    places: Vec<TreePlace>,
}

#[derive(Clone, Copy)]
struct TreePlace {
    parent: usize,
    /// The blocks that this one dominates have the next numbers. `NONE` if it is not reachable.
    number: usize,
    dominated: usize,
}

/// A block in the search, where blocks go by their place in its order.
#[derive(Clone, Copy)]
struct Vertex {
    parent: usize,
    semidominator: usize,
    dominator: usize,
    /// In the forest of the vertices that are done, with its paths compressed.
    ancestor: usize,
    /// The vertex with the least semidominator on the way to `ancestor`.
    best: usize,
    /// The first of the vertices whose semidominator this is, and the next in such a list.
    bucket: usize,
    next: usize,
}

impl Dominators {
    pub fn new(successors: &Edges, predecessors: &Edges) -> Self {
        let mut visit = vec![NONE; successors.len()];
        let mut order = Vec::with_capacity(visit.len());
        let mut vertices = Vec::with_capacity(visit.len());
        let mut pending = vec![(0, 0)];
        while let Some((block, parent)) = pending.pop() {
            if visit[block] == NONE {
                let own = order.len();
                visit[block] = own;
                order.push(block);
                let [ancestor, bucket, next] = [NONE; 3];
                vertices.push(Vertex { parent, semidominator: own, dominator: 0, ancestor, best: own, bucket, next });
                pending.extend(successors.from(block).iter().map(|&successor| (successor, own)));
            }
        }
        find(&mut vertices, |vertex| {
            predecessors.from(order[vertex]).iter().map(|&it| visit[it]).filter(|&it| it != NONE)
        });

        let mut places = vec![TreePlace { parent: NONE, number: NONE, dominated: 1 }; visit.len()];
        for (vertex, &block) in vertices.iter().zip(&order).skip(1).rev() {
            let parent = order[vertex.dominator];
            places[block].parent = parent;
            places[parent].dominated += places[block].dominated;
        }
        let mut next_free = vec![1; visit.len()];
        places[0].number = 0;
        for &block in &order[1..] {
            let TreePlace { parent, dominated, .. } = places[block];
            places[block].number = next_free[parent];
            next_free[block] = next_free[parent] + 1;
            next_free[parent] += dominated;
        }
        Self { order, places }
    }

    pub fn is_reachable(&self, block: usize) -> bool {
        self.places[block].number != NONE
    }

    /// The nearest other block that dominates this one.
    pub fn parent(&self, block: usize) -> Option<usize> {
        Some(self.places[block].parent).filter(|parent| *parent != NONE)
    }

    /// False if either is not reachable.
    pub fn dominates(&self, first: usize, second: usize) -> bool {
        let TreePlace { number, dominated, .. } = self.places[first];
        number != NONE && (number..number + dominated).contains(&self.places[second].number)
    }
}

fn find<I: Iterator<Item = usize>>(vertices: &mut [Vertex], predecessors: impl Fn(usize) -> I) {
    let mut path = Vec::new();
    for own in (1..vertices.len()).rev() {
        for predecessor in predecessors(own) {
            let best = evaluate(vertices, predecessor, &mut path);
            vertices[own].semidominator = vertices[own].semidominator.min(vertices[best].semidominator);
        }
        let Vertex { parent, semidominator, .. } = vertices[own];
        vertices[own].next = std::mem::replace(&mut vertices[semidominator].bucket, own);
        vertices[own].ancestor = parent;
        let mut waiting = std::mem::replace(&mut vertices[parent].bucket, NONE);
        while waiting != NONE {
            let best = evaluate(vertices, waiting, &mut path);
            let is_final = vertices[best].semidominator >= vertices[waiting].semidominator;
            vertices[waiting].dominator = if is_final { parent } else { best };
            waiting = vertices[waiting].next;
        }
    }
    for own in 1..vertices.len() {
        if vertices[own].dominator != vertices[own].semidominator {
            vertices[own].dominator = vertices[vertices[own].dominator].dominator;
        }
    }
}

fn evaluate(vertices: &mut [Vertex], start: usize, path: &mut Vec<usize>) -> usize {
    let mut at = start;
    while vertices[at].ancestor != NONE && vertices[vertices[at].ancestor].ancestor != NONE {
        path.push(at);
        at = vertices[at].ancestor;
    }
    while let Some(below) = path.pop() {
        let above = vertices[vertices[below].ancestor];
        if vertices[above.best].semidominator < vertices[vertices[below].best].semidominator {
            vertices[below].best = above.best;
        }
        vertices[below].ancestor = above.ancestor;
    }
    vertices[start].best
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reaches(edges: &Edges, goal: usize, avoided: usize) -> bool {
        let mut seen = vec![false; edges.len()];
        let mut pending = vec![0];
        while let Some(block) = pending.pop() {
            if block != avoided && !std::mem::replace(&mut seen[block], true) {
                pending.extend(edges.from(block));
            }
        }
        seen[goal]
    }

    #[test]
    fn a_block_dominates_those_that_are_out_of_reach_without_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let count = random.usize(1..12);
            let mut edges = Edges::new();
            for _ in 0..count {
                edges.push((0..random.usize(..4)).map(|_| random.usize(..count)));
            }
            let dominators = Dominators::new(&edges, &edges.reversed());
            for (first, second) in (0..count * count).map(|pair| (pair / count, pair % count)) {
                let expected = reaches(&edges, second, NONE) && !reaches(&edges, second, first);
                assert_eq!(dominators.dominates(first, second), expected);
            }
        }
    }
}
