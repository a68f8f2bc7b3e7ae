//! Turns locals that are only accessed at constant offsets into SSA values.
//!
//! Phis go on the iterated dominance frontiers of the stores, for words that live across blocks.

use crate::error::{Result, too_large};
use crate::ir::{Cfg, Function, Inst, Op, ShadowOp, Ty, Value};
use crate::limits;
use smallvec::SmallVec;

const NONE: u32 = u32::MAX;

/// One word of a local.
#[derive(Clone, Copy)]
struct LocalWord {
    ty: Ty,
    last_stored_in: u32,
    lives_across_blocks: bool,
    /// Its latest entry in `Promoter::definitions`.
    top: u32,
}

struct Promoter {
    /// For each local its first slot, or `NONE` if it stays in memory.
    first_slots: Vec<u32>,
    slots: Vec<LocalWord>,
    /// A stack for each slot: the block, the value and the entry below.
    definitions: Vec<(u32, Value, u32)>,
    /// The marks that stand for words which were never stored, one for each type.
    unset: SmallVec<[Value; 3]>,
}

/// Returns whether any local was promoted.
pub fn run(function: &mut Function) -> Result<bool> {
    if function.locals.iter().all(|local| local.bytes == 0) {
        return Ok(false);
    }
    let (mut promoter, stores) = Promoter::scan(function);
    let promoted =
        function.locals.iter().zip(&promoter.first_slots).any(|(local, &first)| local.bytes > 0 && first != NONE);
    if promoted {
        let cfg = Cfg::new(function);
        let phis = promoter.place_phis(function, &cfg, stores)?;
        promoter.rename(function, &cfg, &phis);
        let locals = function.locals.iter_mut().zip(promoter.first_slots);
        locals.filter(|&(_, first)| first != NONE).for_each(|(local, _)| local.bytes = 0);
    }
    Ok(promoted)
}

/// The local that an instruction accesses, the type, and the word if that is constant and inside.
pub(super) fn access(function: &Function, inst: &Inst) -> Option<(usize, Ty, Option<u32>)> {
    let (local, offset, ty) = match inst.op {
        Op::LoadLocal { local, offset } => (local as usize, offset, inst.ty),
        Op::StoreLocal { local, offset } => (local as usize, offset, function[inst.args[1]].ty),
        _ => return None,
    };
    let offset = function.as_constant(inst.args[0]).map(|more| offset.wrapping_add(more as u32));
    Some((local, ty, offset.filter(|&offset| offset < function.locals[local].bytes).map(|offset| offset / 4)))
}

impl Promoter {
    /// Also returns each slot and block that has a store, with the local.
    fn scan(function: &Function) -> (Self, Vec<[u32; 3]>) {
        let mut count = 0;
        let mut stores = Vec::new();
        let mut allot = |bytes: u32| {
            count += bytes / 4;
            count - bytes / 4
        };
        let mut first_slots: Vec<_> = function.locals.iter().map(|local| allot(local.bytes)).collect();
        let blank = LocalWord { ty: Ty::Void, last_stored_in: NONE, lives_across_blocks: false, top: NONE };
        let mut slots = vec![blank; count as usize];
        for (at, block) in (0..).zip(&function.blocks) {
            for inst in block.insts.iter().map(|&value| &function[value]) {
                let Some((local, ty, word)) = access(function, inst) else { continue };
                let index = word.filter(|_| first_slots[local] != NONE).map(|word| first_slots[local] + word);
                let Some(index) = index.filter(|&index| [Ty::Void, ty].contains(&slots[index as usize].ty)) else {
                    first_slots[local] = NONE;
                    continue;
                };
                let slot = &mut slots[index as usize];
                slot.ty = ty;
                if inst.ty != Ty::Void {
                    slot.lives_across_blocks |= slot.last_stored_in != at;
                } else if std::mem::replace(&mut slot.last_stored_in, at) != at {
                    stores.push([index, at, local as u32]);
                }
            }
        }
        let definitions = Vec::with_capacity(stores.len() * 2);
        (Self { first_slots, slots, definitions, unset: SmallVec::new() }, stores)
    }

    /// Returns the new phis of each block, with their slots.
    fn place_phis(
        &self,
        function: &mut Function,
        cfg: &Cfg,
        mut stores: Vec<[u32; 3]>,
    ) -> Result<Vec<Vec<(u32, Value)>>> {
        let blocks = function.blocks.len();
        let mut frontiers = vec![SmallVec::<[u32; 4]>::new(); blocks];
        let mut work = 0;
        let mut spend = |amount: usize| {
            work += amount;
            if work > 8 * limits::INLINED_SIZE {
                Err(too_large!("too many variables live across too many branches"))
            } else {
                Ok(())
            }
        };
        for (join, block) in (0..).zip(&function.blocks).filter(|(_, block)| block.preds.len() > 1) {
            for &(mut runner) in &block.preds {
                while runner != cfg.dominator(join) && frontiers[runner as usize].last() != Some(&join) {
                    spend(1)?;
                    frontiers[runner as usize].push(join);
                    runner = cfg.dominator(runner);
                }
            }
        }

        stores.retain(|&[slot, block, local]| {
            self.first_slots[local as usize] != NONE
                && self.slots[slot as usize].lives_across_blocks
                && !frontiers[block as usize].is_empty()
        });
        stores.sort_unstable();
        let mut phis = vec![Vec::new(); blocks];
        let mut has_phi_for = vec![NONE; blocks];
        let mut pending = Vec::new();
        for [slot, block, _] in stores {
            pending.push(block);
            while let Some(block) = pending.pop() {
                spend(frontiers[block as usize].len())?;
                for &join in &frontiers[block as usize] {
                    if std::mem::replace(&mut has_phi_for[join as usize], slot) != slot {
                        let edges = function.blocks[join as usize].preds.len();
                        spend(8 + edges)?;
                        let phi = function.add(Op::Phi, self.slots[slot as usize].ty, &[], 0);
                        function[phi].args.resize(edges, phi);
                        phis[join as usize].push((slot, phi));
                        pending.push(join);
                    }
                }
            }
        }
        Ok(phis)
    }

    fn define(&mut self, slot: u32, block: u32, value: Value) {
        let below = std::mem::replace(&mut self.slots[slot as usize].top, self.definitions.len() as u32);
        self.definitions.push((block, value, below));
    }

    /// A word that was never stored is zero, and is marked if that is asked for.
    fn current(&mut self, function: &mut Function, cfg: &Cfg, slot: u32, block: u32) -> Value {
        let slot = &mut self.slots[slot as usize];
        while let Some(&(home, value, below)) = self.definitions.get(slot.top as usize) {
            if cfg.dominates(home, block) {
                return value;
            }
            slot.top = below;
        }
        if !function.marks_unset {
            return function.constant(slot.ty, 0);
        }
        self.unset.iter().copied().find(|&mark| function[mark].ty == slot.ty).unwrap_or_else(|| {
            self.unset.push(function.add(Op::Shadow(ShadowOp::Unset), slot.ty, &[], 0));
            self.unset[self.unset.len() - 1]
        })
    }

    fn rename(&mut self, function: &mut Function, cfg: &Cfg, phis: &[Vec<(u32, Value)>]) {
        let mut table = function.identity();
        for at in cfg.preorder() {
            phis[at as usize].iter().for_each(|&(slot, phi)| self.define(slot, at, phi));
            let mut insts = std::mem::take(&mut function.blocks[at as usize].insts);
            insts.retain(|&value| {
                let found = access(function, &function[value]);
                function.replace_args(value, &table);
                let Some((local, _, Some(word))) = found.filter(|&(local, ..)| self.first_slots[local] != NONE) else {
                    return true;
                };
                let slot = self.first_slots[local] + word;
                match function[value].args[..] {
                    [_, stored] => self.define(slot, at, stored),
                    _ => table[value.index()] = self.current(function, cfg, slot, at),
                }
                false
            });
            let block = &mut function.blocks[at as usize];
            block.insts = insts;
            block.phis.extend(phis[at as usize].iter().map(|&(_, phi)| phi));
            for &target in { block.exit }.targets() {
                let edge = function.blocks[target as usize].edge_from(at);
                for &(slot, phi) in &phis[target as usize] {
                    function[phi].args[edge] = self.current(function, cfg, slot, at);
                }
            }
        }
        function.blocks[0].insts.splice(..0, self.unset.drain(..));
        function.replace_on_edges(&table);
    }
}
