//! Blocks, branches and calls. Phis and return values pass through locals, which `promote` removes.

use super::types::Type;
use super::{Entry, Object, Translator};
use crate::error::{Result, bad, too_large};
use crate::ir::{self, Alu, Label, Ty};
use crate::limits;
use crate::module::{Instruction, SpirvBlock, SpirvFunction};
use rustc_hash::FxHashMap;
use spirv::Op;
use std::mem::{replace, take};

/// The state of one inlined call.
struct InlinedCall<'a> {
    function: &'a SpirvFunction,
    /// The block that is being translated.
    at: usize,
    /// Where that block goes on, once the function that it calls has returned.
    resume_at: Option<u32>,
    labels: Vec<Label>,
    /// For each block that starts a loop, its block in the IR.
    headers: Vec<Option<u32>>,
    /// The edges that lead back from the current block, and the header that they lead to.
    back: Label,
    back_to: Option<u32>,
    exit: Label,
    phi_locals: FxHashMap<u32, u32>,
    /// Takes the result if there are several returns.
    result_local: Option<u32>,
    result_type: Type,
    result: Option<Object>,
}

impl InlinedCall<'_> {
    fn label(&mut self, from: usize, to: u32) -> Result<&mut Label> {
        if to as usize > from {
            return Ok(&mut self.labels[to as usize]);
        }
        match self.headers[to as usize] {
            Some(header) if *self.back_to.get_or_insert(header) == header => Ok(&mut self.back),
            _ => Err(bad!(
                "control flow is not structured: a branch leads back to %{}",
                self.function.blocks[to as usize].label
            )),
        }
    }
}

impl<'a> Translator<'a> {
    /// Translates the function of an entry point, with every call in its place.
    pub(super) fn inline_all(&mut self, function: &'a SpirvFunction) -> Result<()> {
        let mut frame = self.enter(function, &[])?;
        // Each with the instruction at which it waits.
        let mut callers = Vec::new();
        loop {
            if let Some(call) = self.run_to_call(&mut frame)? {
                let callee = self.call(call).map_err(|error| error.at(call.word))?;
                callers.push((replace(&mut frame, callee), call));
                continue;
            }
            let result = self.leave(frame);
            let Some((caller, call)) = callers.pop() else { return result.map(drop) };
            result.and_then(|result| self.define_result(call, result)).map_err(|error| error.at(call.word))?;
            frame = caller;
        }
    }

    fn call(&mut self, instruction: Instruction) -> Result<InlinedCall<'a>> {
        self.spend(1)?;
        let function = self.module.function(instruction.get(2)?)?;
        let arguments = instruction.rest(3).iter().map(|&id| self.object(id)).collect::<Result<Vec<_>>>()?;
        self.enter(function, &arguments)
    }

    fn define_result(&mut self, call: Instruction, result: Option<Object>) -> Result<()> {
        result.map_or(Ok(()), |result| self.set(call.get(1)?, Entry::Value(result)))
    }

    fn enter(&mut self, function: &'a SpirvFunction, arguments: &[Object]) -> Result<InlinedCall<'a>> {
        if self.calls.contains(&function.id) {
            return Err(bad!("the function %{} is recursive", function.id));
        }
        if self.calls.len() >= limits::CALL_DEPTH {
            return Err(too_large!("calls nest more than {} deep", limits::CALL_DEPTH));
        }
        if arguments.len() != function.parameters.len() {
            return Err(bad!("the function %{} takes {} arguments", function.id, function.parameters.len()));
        }
        self.spend(function.blocks.len() + arguments.len())?;
        for (&parameter, &argument) in function.parameters.iter().zip(arguments) {
            self.set(parameter, Entry::Value(argument))?;
        }
        let result_type = self.result_type(self.module.definition(function.id)?)?;
        let returns =
            |block: &&SpirvBlock| self.module.words[block.terminator as usize] & 0xffff == Op::ReturnValue as u32;
        let several_returns = function.blocks.iter().filter(returns).count() > 1;
        self.calls.push(function.id);
        Ok(InlinedCall {
            function,
            at: 0,
            resume_at: None,
            labels: vec![Label::default(); function.blocks.len()],
            headers: vec![None; function.blocks.len()],
            back: Label::default(),
            back_to: None,
            exit: Label::default(),
            phi_locals: FxHashMap::default(),
            result_local: several_returns.then(|| self.new_local(result_type, 0)).transpose()?,
            result_type,
            result: None,
        })
    }

    /// Leaves the builder in the block after the call, or closed if the function never returns.
    fn leave(&mut self, frame: InlinedCall) -> Result<Option<Object>> {
        self.calls.pop();
        if frame.function.blocks.len() > 1 {
            self.b.place(frame.exit);
        }
        match frame.result_local {
            Some(local) if self.b.is_open => self.load_whole_local(local, frame.result_type).map(Some),
            _ => Ok(frame.result),
        }
    }

    /// Goes on up to the next call, which it gives, or to the end of the function.
    fn run_to_call(&mut self, frame: &mut InlinedCall) -> Result<Option<Instruction<'a>>> {
        while frame.at < frame.function.blocks.len() {
            let word = frame.resume_at.take().unwrap_or_else(|| self.open_block(frame));
            if let Some(call) = self.block_from(frame, word)? {
                frame.resume_at = Some(call.end());
                return Ok(Some(call));
            }
            frame.at += 1;
        }
        Ok(None)
    }

    /// Gives the block's first word.
    fn open_block(&mut self, frame: &mut InlinedCall) -> u32 {
        let at = frame.at;
        let block = &frame.function.blocks[at];
        if at > 0 {
            self.b.place(take(&mut frame.labels[at]));
        }
        if self.b.is_open && block.is_loop_header {
            self.b.next_block();
            frame.headers[at] = Some(self.b.block);
        }
        block.start
    }

    /// Translates up to a call, which it gives, or to the end of the block.
    fn block_from(&mut self, frame: &mut InlinedCall, mut word: u32) -> Result<Option<Instruction<'a>>> {
        let module = self.module;
        let at = frame.at;
        let block = &frame.function.blocks[at];
        while self.b.is_open {
            let instruction = module.instruction(word)?;
            self.b.word = word;
            if word == block.terminator {
                self.terminator(frame, at, instruction).map_err(|error| error.at(word))?;
                break;
            }
            if instruction.opcode == Op::FunctionCall as u32 {
                return Ok(Some(instruction));
            }
            let is_phi = instruction.opcode == Op::Phi as u32;
            let outcome = if is_phi { self.phi(frame, instruction) } else { self.instruction(instruction) };
            outcome.and_then(|()| self.mark_non_finite(instruction)).map_err(|error| error.at(word))?;
            word = instruction.end();
        }
        Ok(None)
    }

    fn phi_local(&mut self, frame: &mut InlinedCall, phi: Instruction) -> Result<u32> {
        if let Some(&local) = frame.phi_locals.get(&phi.word) {
            return Ok(local);
        }
        let local = self.new_local(self.result_type(phi)?, 0)?;
        frame.phi_locals.insert(phi.word, local);
        Ok(local)
    }

    fn phi(&mut self, frame: &mut InlinedCall, phi: Instruction) -> Result<()> {
        let local = self.phi_local(frame, phi)?;
        let object = self.load_whole_local(local, self.result_type(phi)?)?;
        self.set(phi.get(1)?, Entry::Value(object))
    }

    /// Stores what the phis of a block get from a predecessor. Another edge that is taken stores again.
    fn feed_phis(&mut self, frame: &mut InlinedCall, from: u32, to: &SpirvBlock) -> Result<()> {
        let module = self.module;
        let mut word = to.start;
        loop {
            let phi = module.instruction(word)?;
            self.spend(1 + phi.operands.len() / 64)?;
            word = phi.end();
            match phi.op() {
                Op::Phi => {
                    let incoming = phi.rest(2).chunks_exact(2).find(|pair| pair[1] == from);
                    let incoming = incoming.ok_or_else(|| bad!("a phi has no value for %{from}").at(phi.word))?;
                    let local = self.phi_local(frame, phi)?;
                    let values = self.raw(incoming[0])?;
                    self.store_whole_local(local, self.result_type(phi)?, &values)?;
                }
                Op::Line | Op::NoLine | Op::ExtInst | Op::Nop => {}
                _ => return Ok(()),
            }
        }
    }

    fn terminator(&mut self, frame: &mut InlinedCall, at: usize, instruction: Instruction) -> Result<()> {
        let blocks = &frame.function.blocks;
        let targets = &blocks[at].targets[..];
        self.spend(targets.len())?;
        for target in targets.iter().map(|&target| &blocks[target as usize]).filter(|target| target.has_phis) {
            self.feed_phis(frame, blocks[at].label, target)?;
        }
        match (instruction.op(), targets) {
            (Op::Switch, [default, cases @ ..]) => {
                let selector = self.single(instruction.get(0)?)?;
                let scalar = self.scalar_type(instruction.get(0)?)?;
                let literals = instruction.rest(2).chunks_exact(if scalar.bits == 64 { 3 } else { 2 });
                for (literal, &target) in literals.zip(cases).filter(|&(_, target)| target != default) {
                    let bits = (u64::from(literal[0]) | u64::from(literal[1]) << 32) & scalar.mask();
                    let matches = self.b.with(Alu::IEq, selector, bits);
                    let mut next = Label::default();
                    self.b.branch(matches, [frame.label(at, target)?, &mut next]);
                    self.b.place(next);
                }
                self.b.jump(frame.label(at, *default)?);
            }
            (_, &[yes, no]) if yes != no => {
                let condition = self.single(instruction.get(0)?)?;
                let mut first = take(frame.label(at, yes)?);
                self.b.branch(condition, [&mut first, frame.label(at, no)?]);
                *frame.label(at, yes)? = first;
            }
            (_, &[target, ..]) => self.b.jump(frame.label(at, target)?),
            (op @ (Op::Return | Op::ReturnValue), _) => {
                if op == Op::ReturnValue {
                    let result = self.object(instruction.get(0)?)?;
                    frame.result = Some(result);
                    if let Some(local) = frame.result_local {
                        let values = self.raw(instruction.get(0)?)?;
                        self.store_whole_local(local, self.type_of(result), &values)?;
                    }
                }
                if blocks.len() > 1 {
                    self.b.jump(&mut frame.exit);
                }
            }
            (op, _) => {
                self.reflection.discards |= op != Op::Unreachable;
                self.b.push(ir::Op::Demote, Ty::Void, &[]);
                self.b.finish_lanes();
            }
        }
        if let Some(header) = frame.back_to.take() {
            self.b.place(take(&mut frame.back));
            self.b.jump_back(header);
        }
        Ok(())
    }
}
