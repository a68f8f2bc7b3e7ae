//! Turns a local array into a table that all invocations share, if each word is only given one constant.
//!
//! A read before the store was undefined, so it may as well see the constant.

use super::promote::access;
use crate::ir::{ELEMENT_BITS, Function, MemoryAccess, Op, Region, RegionKind, Space, Ty};
use crate::limits;

pub fn run(function: &mut Function) {
    if function.locals.iter().all(|local| local.bytes == 0) {
        return;
    }
    let mut contents: Vec<_> = function.locals.iter().map(|local| Some(vec![None; local.bytes as usize / 4])).collect();
    for inst in function.body() {
        let Some((local, ty, word)) = access(function, inst) else { continue };
        let mut agrees = || {
            let Some(&stored) = inst.args.get(1) else { return Some(true) };
            let bits = function.as_constant(stored)? as u32;
            Some(*contents[local].as_mut()?[word? as usize].get_or_insert(bits) == bits)
        };
        if ty != Ty::W32 || agrees() != Some(true) {
            contents[local] = None;
        }
    }

    let mut handles = vec![None; contents.len()];
    for (index, words) in contents.into_iter().enumerate() {
        // A table could not tell that a word is undefined.
        let words = words.filter(|words| !function.marks_unset || words.iter().all(Option::is_some));
        let Some(words) = words.filter(|words| !words.is_empty() && function.regions.len() < limits::REGIONS) else {
            continue;
        };
        handles[index] = Some(function.word((function.regions.len() as u32) << ELEMENT_BITS));
        let kind = RegionKind::Table(words.into_iter().map(|word| word.unwrap_or(0)).collect());
        function.regions.push(Region { kind, id: function.locals[index].id });
        function.locals[index].bytes = 0;
    }
    for block in &mut function.blocks {
        block.insts.retain(|value| {
            let inst = &mut function.insts[value.index()];
            match inst.op {
                Op::StoreLocal { local, .. } => return handles[local as usize].is_none(),
                Op::LoadLocal { local, offset } => {
                    if let Some(handle) = handles[local as usize] {
                        inst.op = Op::Load(MemoryAccess { space: Space::ReadOnly, bytes: 4, offset });
                        inst.args.insert(0, handle);
                    }
                }
                _ => {}
            }
            true
        });
    }
}
