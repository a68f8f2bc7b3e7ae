//! Moves pure instructions in front of the loops in which they do not change.

use crate::ir::{Cfg, Function, NO_LOOP};

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let mut homes = function.defining_blocks();
    for at in (0..function.blocks.len() as u32).filter(|&at| cfg.innermost(at) != NO_LOOP) {
        let mut insts = std::mem::take(&mut function.blocks[at as usize].insts);
        insts.retain(|&value| {
            let inst = &function[value];
            let latest = inst.args.iter().map(|arg| homes[arg.index()]).max().unwrap_or(0);
            let Some(header) = cfg.loops_between(at, latest).last().filter(|_| inst.op.is_pure()) else { return true };
            homes[value.index()] = header - 1;
            function.blocks[header as usize - 1].insts.push(value);
            false
        });
        function.blocks[at as usize].insts = insts;
    }
}
