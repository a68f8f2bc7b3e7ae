//! Splits the accesses to the locals that stay in memory into words, which is all that they hold.

use super::promote::access;
use crate::ir::{Alu, Function, Op, Ty, Value};

pub fn run(function: &mut Function) {
    if function.locals.iter().all(|local| local.bytes == 0) {
        return;
    }
    let [zero, one] = [0, 1].map(|bits| function.word(bits));
    for at in 0..function.blocks.len() {
        let mut insts = Vec::new();
        for value in std::mem::take(&mut function.blocks[at].insts) {
            let Some((_, ty @ (Ty::Bool | Ty::W64), _)) = access(function, &function[value]) else {
                insts.push(value);
                continue;
            };
            let inst = function[value].clone();
            let mut push = |op, ty, args: &[Value]| {
                insts.push(function.add(op, ty, args, inst.word));
                insts[insts.len() - 1]
            };
            match (inst.op, &inst.args[..]) {
                (Op::StoreLocal { local, offset }, &[dynamic, stored]) if ty == Ty::W64 => {
                    for (half, offset) in [(Alu::Low, offset), (Alu::High, offset.wrapping_add(4))] {
                        let word = push(Op::Alu(half), Ty::W32, &[stored]);
                        push(Op::StoreLocal { local, offset }, Ty::Void, &[dynamic, word]);
                    }
                }
                (_, &[dynamic, stored]) => {
                    let word = push(Op::Alu(Alu::Select), Ty::W32, &[stored, one, zero]);
                    push(inst.op, Ty::Void, &[dynamic, word]);
                }
                (op, args) => {
                    let low = push(op, Ty::W32, args);
                    let (alu, second) = match op {
                        Op::LoadLocal { local, offset } if ty == Ty::W64 => {
                            (Alu::Join, push(Op::LoadLocal { local, offset: offset.wrapping_add(4) }, Ty::W32, args))
                        }
                        _ => (Alu::INe, zero),
                    };
                    function[value].op = Op::Alu(alu);
                    function[value].args = [low, second][..].into();
                    insts.push(value);
                }
            }
        }
        function.blocks[at].insts = insts;
    }
}
