//! Reuses an earlier instruction that computes the same value.

use crate::ir::{Cfg, Function, MemoryAccess, Op, Space, Value};
use rustc_hash::FxHashMap;

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let mut table = function.identity();
    let size = function.blocks.iter().map(|block| block.insts.len()).sum();
    let mut known = FxHashMap::with_capacity_and_hasher(size, Default::default());
    for at in 0..function.blocks.len() as u32 {
        let mut insts = std::mem::take(&mut function.blocks[at as usize].insts);
        insts.retain(|&value| {
            function.replace_args(value, &table);
            let inst = &function[value];
            if !inst.op.is_pure() && !matches!(inst.op, Op::Load(MemoryAccess { space: Space::ReadOnly, .. })) {
                return true;
            }
            let mut args = [Value(0); 4];
            args[..inst.args.len()].copy_from_slice(&inst.args);
            let (earlier, home) = known.entry((inst.op, args)).or_insert((value, at));
            // Lanes that have left a loop do not keep the values made in it.
            if !(cfg.dominates(*home, at) && cfg.contains(cfg.innermost(*home), at)) {
                *earlier = value;
                *home = at;
            }
            table[value.index()] = *earlier;
            *earlier == value
        });
        function.blocks[at as usize].insts = insts;
    }
    function.replace_on_edges(&table);
}
