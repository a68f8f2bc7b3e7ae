//! Runs IR for one invocation, one instruction at a time.

use crate::Slot;
use crate::ir::{ELEMENT_BITS, Exit, Op, RegionKind, Value};
use crate::translate::Translation;
use mofette_format::Memory;
use spirv::BuiltIn;

/// For one-dimensional workgroups. The buffers are by binding.
pub fn invocation(translation: &Translation, buffers: &[Memory], workgroup: u32, local_id: u32) {
    let function = &translation.function;
    let mut values: Vec<u64> =
        (0..function.insts.len() as u32).map(|value| function.as_constant(Value(value)).unwrap_or(0)).collect();
    let mut locals: Vec<_> = function.locals.iter().map(|local| vec![0; local.bytes as usize / 4]).collect();
    let buffer = |handle: u64| match function.regions[handle as usize >> ELEMENT_BITS].kind {
        RegionKind::Descriptor { binding, .. } => buffers[binding as usize],
        ref other => panic!("the reference has no {other:?}"),
    };
    let mut at = 0;
    loop {
        let block = &function.blocks[at as usize];
        for &value in &block.insts {
            let inst = &function[value];
            let mut args = [0; 3];
            args.iter_mut().zip(&inst.args).for_each(|(bits, arg)| *bits = values[arg.index()]);
            let place = |dynamic: u64, offset: u32| (dynamic as u32).wrapping_add(offset) as usize;
            values[value.index()] = match inst.op {
                Op::Alu(alu) => alu.evaluate(args),
                Op::Input(index) => match translation.inputs[index as usize].slot {
                    Slot::BuiltIn(BuiltIn::WorkgroupId, 0) => workgroup.into(),
                    Slot::BuiltIn(BuiltIn::LocalInvocationId, 0) => local_id.into(),
                    _ => 0,
                },
                Op::LoadLocal { local, offset } => {
                    locals[local as usize].get(place(args[0], offset) / 4).copied().unwrap_or(0)
                }
                Op::StoreLocal { local, offset } => {
                    locals[local as usize]
                        .get_mut(place(args[0], offset) / 4)
                        .into_iter()
                        .for_each(|word| *word = args[1]);
                    0
                }
                Op::Load(memory) => {
                    let mut bytes = [0; 8];
                    buffer(args[0]).try_read(place(args[1], memory.offset), &mut bytes[..memory.bytes.into()]);
                    u64::from_le_bytes(bytes)
                }
                Op::Store(memory) => buffer(args[0])
                    .try_write(place(args[1], memory.offset), &args[2].to_le_bytes()[..memory.bytes.into()])
                    .into(),
                Op::Probe(_) => 0,
                other => panic!("the reference has no {other:?}"),
            };
        }
        at = match block.exit {
            Exit::Return => return,
            Exit::Jump(target) => target,
            Exit::Branch(condition, [yes, no]) => {
                if values[condition.index()] != 0 {
                    yes
                } else {
                    no
                }
            }
        };
    }
}
