//! The blocks of a function and the edges between them. A block is its index within the function.

use crate::module::{Function, Instruction, Module};
use crate::violation::Check;
use spirv::Op;

/// For each block, a list of blocks.
pub struct Edges {
    starts: Vec<usize>,
    ends: Vec<usize>,
}

/// What a merge instruction declares.
#[derive(Clone, Copy)]
pub struct Header {
    pub merge: usize,
    /// Only a loop has one.
    pub continue_target: Option<usize>,
}

pub struct Graph<'a> {
    pub module: &'a Module<'a>,
    pub function: &'a Function,
    /// In the order of the terminator's operands.
    pub branches: Edges,
    pub headers: Vec<Option<Header>>,
}

impl Edges {
    pub fn new() -> Self {
        Self { starts: vec![0], ends: Vec::new() }
    }

    /// Gives the next block its list.
    pub fn push(&mut self, ends: impl IntoIterator<Item = usize>) {
        self.ends.extend(ends);
        self.starts.push(self.ends.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn from(&self, block: usize) -> &[usize] {
        &self.ends[self.starts[block]..self.starts[block + 1]]
    }

    /// Each of its lists is sorted.
    pub fn reversed(&self) -> Self {
        let mut starts = vec![0; self.starts.len()];
        self.ends.iter().for_each(|end| starts[*end] += 1);
        for block in 1..starts.len() {
            starts[block] += starts[block - 1];
        }
        let mut ends = vec![0; self.ends.len()];
        for block in (0..self.len()).rev() {
            for &end in self.from(block) {
                starts[end] -= 1;
                ends[starts[end]] = block;
            }
        }
        Self { starts, ends }
    }
}

impl<'a> Graph<'a> {
    pub fn new(module: &'a Module, function: &'a Function) -> Check<Self> {
        let mut graph = Self { module, function, branches: Edges::new(), headers: Vec::new() };
        let mut targets = Vec::new();
        for block in 0..function.blocks.len() {
            let terminator = graph.terminator(block);
            let labels = match terminator.op {
                Op::Branch => module.uses(terminator),
                Op::BranchConditional | Op::Switch => &module.uses(terminator)[1..],
                _ => &[],
            };
            for &label in labels {
                targets.push(terminator.blame(graph.target(label))?);
            }
            graph.branches.push(targets.drain(..));
            let before = &graph.instructions(block)[graph.instructions(block).len() - 2];
            graph.headers.push(before.blame(graph.header(before))?);
        }
        Ok(graph)
    }

    fn header(&self, instruction: &Instruction) -> Check<Option<Header>> {
        let continue_target = match instruction.op {
            Op::SelectionMerge => None,
            Op::LoopMerge => Some(self.target(instruction.arg(1))?),
            _ => return Ok(None),
        };
        Ok(Some(Header { merge: self.target(instruction.arg(0))?, continue_target }))
    }

    fn target(&self, label: u32) -> Check<usize> {
        let block = self.labelled(label)?;
        require!(block != 0, "it names the function's first block, to which nothing may lead");
        Ok(block)
    }

    pub fn labelled(&self, label: u32) -> Check<usize> {
        let definition = self.module.definition(label);
        let block = self.block_of(definition).filter(|_| definition.op == Op::Label);
        block.map_or_else(|| invalid!("%{label} is not a block of this function"), Ok)
    }

    pub fn block_of(&self, instruction: &Instruction) -> Option<usize> {
        let block = instruction.block as usize;
        self.function.blocks.contains(&block).then(|| block - self.function.blocks.start)
    }

    pub fn len(&self) -> usize {
        self.function.blocks.len()
    }

    /// At least a label and a terminator.
    pub fn instructions(&self, block: usize) -> &'a [Instruction<'a>] {
        &self.module.instructions[self.module.blocks[self.function.blocks.start + block].clone()]
    }

    pub fn label(&self, block: usize) -> &'a Instruction<'a> {
        &self.instructions(block)[0]
    }

    pub fn terminator(&self, block: usize) -> &'a Instruction<'a> {
        self.instructions(block).last().unwrap_or(&Instruction::NONE)
    }
}
