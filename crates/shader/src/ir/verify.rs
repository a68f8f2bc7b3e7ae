//! Checks what passes and the executor rely on. It runs on every translation, so it is also what
//! rejects SPIR-V with wrong types, stray branches or values that do not dominate their uses.

use super::{Atomic, Cfg, Exit, Function, ImageKind, Inst, NO_LOOP, Op, Place, ProbeOp, Space, Ty, Value};
use crate::error::{Result, bad, too_large};
use crate::limits;

const UNDEFINED: u32 = u32::MAX;

pub fn verify(function: &Function) -> Result<()> {
    check_edges(function)?;
    let cfg = Cfg::new(function);
    check_loops(function, &cfg)?;

    let mut homes = vec![UNDEFINED; function.insts.len()];
    let check_use = |homes: &[u32], value: Value, at: u32| match homes[value.index()] {
        UNDEFINED if function.as_constant(value).is_some() => Ok(()),
        home if home == at || home != UNDEFINED && cfg.dominates(home, at) => Ok(()),
        _ => Err(bad!("a value is used where its definition may not have run")),
    };
    for (at, block) in (0..).zip(&function.blocks) {
        block.phis.iter().for_each(|phi| homes[phi.index()] = at);
        for &value in &block.insts {
            let inst = &function[value];
            inst.args.iter().try_for_each(|&arg| check_use(&homes, arg, at)).map_err(|error| error.at(inst.word))?;
            if !is_well_typed(function, inst) {
                return Err(bad!("an operand has the wrong type for {:?}", inst.op).at(inst.word));
            }
            homes[value.index()] = at;
        }
        if let Some(condition) = block.exit.condition() {
            check_use(&homes, condition, at)?;
            if function[condition].ty != Ty::Bool {
                return Err(bad!("a branch condition is not a Boolean"));
            }
        }
        for target in block.exit.targets().iter().map(|&target| &function.blocks[target as usize]) {
            for phi in target.phis.iter().map(|&phi| &function[phi]) {
                let fits = phi.op == Op::Phi && phi.args.len() == target.preds.len();
                match phi.args.get(target.edge_from(at)) {
                    Some(&arg) if fits && function[arg].ty == phi.ty => check_use(&homes, arg, at)?,
                    _ => return Err(bad!("a phi does not match its incoming values")),
                }
            }
        }
    }
    Ok(())
}

fn check_edges(function: &Function) -> Result<()> {
    let blocks = &function.blocks;
    let has_edge = |from: u32, to: u32| blocks.get(from as usize).is_some_and(|from| from.exit.targets().contains(&to));
    for (at, block) in (0..).zip(blocks) {
        let is_listed = |&to: &u32| blocks.get(to as usize).is_some_and(|to| to.preds.binary_search(&at).is_ok());
        let consistent = block.preds.is_sorted_by(|a, b| a < b)
            && block.preds.iter().all(|&pred| has_edge(pred, at))
            && block.exit.targets().iter().all(is_listed)
            && !matches!(block.exit, Exit::Branch(_, [a, b]) if a == b)
            && block.preds.first().map_or(at == 0, |&pred| pred < at);
        if !consistent {
            return Err(bad!("the edges of block {at} are inconsistent"));
        }
        let jumps = |&pred: &u32| blocks[pred as usize].exit == Exit::Jump(at);
        let is_header = block.preds.last().is_some_and(|&pred| pred >= at);
        if is_header && !(block.preds.len() == 2 && block.preds[0] == at - 1 && block.preds.iter().all(jumps)) {
            return Err(bad!("a loop has more than one back edge"));
        }
    }
    Ok(())
}

fn check_loops(function: &Function, cfg: &Cfg) -> Result<()> {
    let mut depths = vec![0; function.blocks.len()];
    for at in 0..function.blocks.len() as u32 {
        let header = cfg.innermost(at);
        let enclosing = if header == at { cfg.parent(at) } else { header };
        let nests = header != at || cfg.contains(enclosing, cfg.latch(at));
        if !nests || enclosing != NO_LOOP && !cfg.dominates(enclosing, at) {
            return Err(bad!("control flow is not structured: a branch leads into a loop"));
        }
        if header == at {
            depths[at as usize] = depths.get(enclosing as usize).map_or(1, |depth| depth + 1);
            if depths[at as usize] > limits::LOOP_DEPTH {
                return Err(too_large!("loops nest more than {} deep", limits::LOOP_DEPTH));
            }
        }
    }
    Ok(())
}

fn is_well_typed(function: &Function, inst: &Inst) -> bool {
    use Ty::{Bool, Void, W32, W64};
    let types = || inst.args.iter().map(|&arg| function[arg].ty);
    let is = |args: &[Ty], result: Ty| inst.ty == result && types().eq(args.iter().copied());
    let last = types().next_back().unwrap_or(Void);
    let combines = |atomic: Atomic, ty: Ty| match atomic {
        Atomic::Update(alu) => alu.arguments() == [ty, ty, Void] && alu.result() == ty,
        _ => true,
    };
    match inst.op {
        Op::Const(_) | Op::Phi => false,
        Op::Alu(alu) => {
            let arguments = alu.arguments();
            is(&arguments[..arguments.iter().take_while(|&&ty| ty != Void).count()], alu.result())
        }
        Op::Keep | Op::Copy => last != Void && is(&[last], last),
        Op::Input(_) | Op::Parameter(_) | Op::Lane | Op::FirstActive => is(&[], W32),
        Op::Output(_) => is(&[W32], Void),
        Op::LoadLocal { local, .. } => {
            (local as usize) < function.locals.len() && inst.ty != Void && is(&[W32], inst.ty)
        }
        Op::StoreLocal { local, .. } => {
            (local as usize) < function.locals.len() && last != Void && is(&[W32, last], Void)
        }
        Op::Load(memory) | Op::Store(memory) | Op::Atomic(memory, _) => {
            let base = if memory.space == Space::Physical { W64 } else { W32 };
            let data = if memory.bytes == 8 { W64 } else { W32 };
            let extended = |own: &[Ty], result| {
                inst.ty == result
                    && inst.args.len() >= own.len()
                    && types().eq(own.iter().copied().chain([W32, W64]).take(inst.args.len()))
            };
            let writable = memory.space != Space::ReadOnly;
            matches!(memory.bytes, 1 | 2 | 4 | 8)
                && match inst.op {
                    Op::Atomic(_, atomic) => {
                        writable && memory.bytes >= 4 && combines(atomic, data) && is(&[base, W32, data, data], data)
                    }
                    Op::Store(_) => writable && extended(&[base, W32, data], Void),
                    _ => extended(&[base, W32], data),
                }
        }
        Op::Pattern => is(&[W32], W64),
        Op::Probe(ProbeOp::Index(_)) => is(&[W32], Void) || is(&[W32; 3], Void),
        Op::Probe(ProbeOp::SameDescriptor) => is(&[W32], Void),
        Op::Probe(ProbeOp::Arrival | ProbeOp::Fence(_) | ProbeOp::Barrier(..)) => is(&[], Void),
        // These have the arguments of an instruction that is verified itself.
        Op::Probe(ProbeOp::Memory { site, .. } | ProbeOp::Texel { site, .. }) => {
            usize::from(site) < function.races.sites.len()
        }
        Op::Largest | Op::BufferSize | Op::Derivative { .. } => is(&[W32], W32),
        Op::Barrier | Op::Fence | Op::Demote => is(&[], Void),
        Op::IsHelper => is(&[], Bool),
        Op::Any => is(&[Bool], Bool),
        Op::Ballot => is(&[Bool], W64),
        Op::Shuffle => is(&[W32, W32], W32),
        Op::Scan { alu, cluster, .. } => {
            cluster.is_power_of_two() && cluster <= 64 && combines(Atomic::Update(alu), last) && is(&[last, last], last)
        }
        Op::Image { kind, operands } => {
            let atomic = if let ImageKind::Atomic(atomic) = kind { atomic } else { Atomic::Load };
            inst.ty == Void
                && operands.count_ones() as usize == inst.args.len()
                && types().all(|ty| ty == W32)
                && combines(atomic, W32)
        }
        Op::Result(index) => index < 4 && is(&[Void], W32) && matches!(function[inst.args[0]].op, Op::Image { .. }),
        Op::Interpolate(place) => {
            let count = match place {
                Place::Centroid => 1,
                Place::Sample => 2,
                Place::Offset => 3,
            };
            is(&[W32; 3][..count], W32) && matches!(function[inst.args[0]].op, Op::Input(_))
        }
        Op::Raise(alarm) => {
            (alarm as usize) < function.alarms.len()
                && types().next() == Some(Bool)
                && types().skip(1).all(|ty| ty == W32 || ty == W64)
        }
        Op::Shadow(op) => op.is_well_typed(&types().collect::<Vec<_>>(), inst.ty),
        Op::Print(format) => (format as usize) < function.formats.len() && types().all(|ty| ty == W32 || ty == W64),
    }
}
