//! Reads the text form of the instructions that the tests of passes need.

use super::{Alu, Block, Exit, Function, Local, MemoryAccess, Op, Region, RegionKind, Space, Ty, Value};
use std::collections::HashMap;

/// Panics on anything that it does not understand.
pub fn parse(text: &str) -> Function {
    let mut function = Function::default();
    function.regions.push(Region { kind: RegionKind::Null, id: 0 });
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split_whitespace().collect()).collect();
    let mut names = HashMap::new();
    for words in &lines {
        if let [name, ty, "=", op, ..] = words[..] {
            let value = function.add(parse_op(op), by_name(&[Ty::Bool, Ty::W32, Ty::W64], ty), &[], 0);
            function[value].varying = name.ends_with('*');
            names.insert(name.trim_end_matches('*'), value);
        }
    }
    for words in &lines {
        let mut value = |word: &str| names.get(word).copied().unwrap_or_else(|| parse_constant(&mut function, word));
        let target = |word: &str| word[1..].parse().unwrap();
        let exit = match words[..] {
            ["jump", to] => Some(Exit::Jump(target(to))),
            ["branch", condition, yes, no] => Some(Exit::Branch(value(condition), [target(yes), target(no)])),
            _ => None,
        };
        match words[..] {
            _ if exit.is_some() => function.blocks.last_mut().unwrap().exit = exit.unwrap(),
            [] | ["return"] => {}
            ["local", _, bytes] => function.locals.push(Local { bytes: bytes.parse().unwrap(), id: 0 }),
            [label] if label.ends_with(':') => function.blocks.push(Block::default()),
            [name, _, "=", op, ref args @ ..] => {
                let args = args.iter().map(|arg| value(arg)).collect();
                let value = names[name.trim_end_matches('*')];
                function[value].args = args;
                let block = function.blocks.last_mut().unwrap();
                if op == "Phi" { block.phis.push(value) } else { block.insts.push(value) }
            }
            [op, ref args @ ..] => {
                let args: Vec<_> = args.iter().map(|arg| value(arg)).collect();
                let value = function.add(parse_op(op), Ty::Void, &args, 0);
                function.blocks.last_mut().unwrap().insts.push(value);
            }
        }
    }
    for at in 0..function.blocks.len() {
        let exit = function.blocks[at].exit;
        exit.targets().iter().for_each(|&target| function.blocks[target as usize].preds.push(at as u32));
    }
    function
}

fn by_name<T: Copy + std::fmt::Debug>(choices: &[T], name: &str) -> T {
    *choices.iter().find(|choice| format!("{choice:?}") == name).unwrap_or_else(|| panic!("unknown name {name}"))
}

fn parse_constant(function: &mut Function, word: &str) -> Value {
    if let Ok(truth) = word.parse::<bool>() {
        return function.constant(Ty::Bool, truth.into());
    }
    let (digits, ty) = word.strip_suffix('L').map_or((word, Ty::W32), |digits| (digits, Ty::W64));
    function.constant(ty, digits.strip_prefix("0x").map_or(digits.parse(), |hex| u64::from_str_radix(hex, 16)).unwrap())
}

fn parse_op(word: &str) -> Op {
    let parts: Vec<_> = word.split('.').collect();
    let number = |index: usize| parts[index].parse::<u32>().unwrap();
    let spaces = [Space::ReadOnly, Space::Storage, Space::Workgroup, Space::Physical];
    let memory = || MemoryAccess { space: by_name(&spaces, parts[1]), bytes: number(2) as u8, offset: number(3) };
    match parts[0] {
        "Input" => Op::Input(number(1)),
        "Output" => Op::Output(number(1)),
        "Parameter" => Op::Parameter(number(1)),
        "LoadLocal" => Op::LoadLocal { local: number(1), offset: number(2) },
        "StoreLocal" => Op::StoreLocal { local: number(1), offset: number(2) },
        "Load" => Op::Load(memory()),
        "Store" => Op::Store(memory()),
        "Phi" | "Keep" | "Barrier" => by_name(&[Op::Phi, Op::Keep, Op::Barrier], word),
        _ => Op::Alu(by_name(Alu::ALL, word)),
    }
}
