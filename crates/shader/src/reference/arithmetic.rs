//! Random straight-line code over the whole table of arithmetic, with more live values than a CPU has registers.

use super::generate::{INPUT_WORDS, OUTPUT_WORDS};
use crate::ir::alu::{AluOperation, Visitor};
use crate::ir::{Alu, Builder, ELEMENT_BITS, MemoryAccess, Op, Region, RegionKind, Space, Ty, Value};
use crate::translate::Translation;
use crate::{DescriptorKind, Interpolation, Number, Reflection, Sampling, Slot, Varying};
use fastrand::Rng;

pub const WORKGROUP_SIZE: u32 = 200;

struct GivesFloat;

impl Visitor for GivesFloat {
    type Output = bool;

    fn visit<O: AluOperation>(self) -> bool {
        std::any::type_name::<O::R>().starts_with('f')
    }
}

/// Values of each type, from which operands are drawn.
struct Stock(Vec<Value>);

impl Stock {
    fn pick(&self, b: &Builder, random: &mut Rng, ty: Ty) -> Value {
        let fitting: Vec<_> = self.0.iter().filter(|&&value| b.ty(value) == ty).collect();
        *fitting[random.usize(..fitting.len())]
    }
}

pub fn translation(seed: u64) -> Translation {
    let mut b = Builder::new(0);
    let random = &mut Rng::with_seed(seed);
    let [input, output] = [0, 1].map(|binding| {
        let kind = RegionKind::Descriptor { set: 0, binding, kind: DescriptorKind::StorageBuffer };
        b.function.regions.push(Region { kind, id: 0 });
        b.word((binding + 1) << ELEMENT_BITS)
    });
    let word_at = |word: u32| MemoryAccess { space: Space::Storage, bytes: 4, offset: 4 * word };
    let id = b.push(Op::Input(0), Ty::W32, &[]);

    let edges = [0.0, -0.0, 0.5, -2.5, 2_147_483_648.0, -3e9, 1e-40, f32::INFINITY, f32::NAN];
    let mut stock = Stock(edges.map(f32::to_bits).into_iter().chain([1, 7, 33, !0]).map(|bits| b.word(bits)).collect());
    for index in 0..12 {
        let offset = b.with(Alu::IMul, id, if index % 4 == 0 { 0 } else { 4 });
        let word = b.push(Op::Load(word_at(random.u32(..INPUT_WORDS - WORKGROUP_SIZE))), Ty::W32, &[input, offset]);
        let float = b.op(Alu::SToF, &[word]);
        let other = stock.pick(&b, random, Ty::W32);
        let is_less = b.op(Alu::ULt, &[word, other]);
        stock.0.extend([word, float, is_less, b.select(is_less, other, float), b.op(Alu::Join, &[other, word])]);
    }

    let is_wanted = |alu: &Alu| match seed % 4 {
        1 => alu.is_cheap(),
        3 => alu.result() == Ty::W64,
        _ => true,
    };
    let operations: Vec<_> = Alu::ALL.iter().copied().filter(is_wanted).collect();
    let first_result = stock.0.len();
    for _ in 0..150 {
        let alu = operations[random.usize(..operations.len())];
        let types = alu.arguments().into_iter().filter(|&ty| ty != Ty::Void);
        let args: Vec<_> = types.map(|ty| stock.pick(&b, random, ty)).collect();
        let mut result = b.op(alu, &args);
        if alu.visit(GivesFloat) {
            // Which NaN an operation passes on is not promised. The one that it makes of numbers is.
            let is_number = b.op(Alu::FEq, &[result, result]);
            let are_numbers: Vec<_> = args.iter().map(|&arg| b.op(Alu::FEq, &[arg, arg])).collect();
            let has_only_numbers = are_numbers.into_iter().reduce(|all, one| b.op(Alu::Both, &[all, one])).unwrap();
            let is_promised = b.op(Alu::Either, &[is_number, has_only_numbers]);
            let marker = b.int_like(result, 77);
            result = b.select(is_promised, result, marker);
        }
        stock.0.push(result);
    }

    let mut hashes = [b.zero; OUTPUT_WORDS as usize];
    for (index, &value) in stock.0[first_result..].iter().rev().enumerate() {
        let words = match b.ty(value) {
            Ty::Bool => vec![b.bool_to_word(value)],
            Ty::W64 => vec![b.op(Alu::Low, &[value]), b.op(Alu::High, &[value])],
            _ => vec![value],
        };
        let hash = &mut hashes[index % OUTPUT_WORDS as usize];
        for word in words {
            let scaled = b.with(Alu::IMul, *hash, 31);
            *hash = b.op(Alu::IAdd, &[scaled, word]);
        }
    }
    let offset = b.with(Alu::IMul, id, (4 * OUTPUT_WORDS).into());
    (0..).zip(hashes).for_each(|(word, hash)| _ = b.push(Op::Store(word_at(word)), Ty::Void, &[output, offset, hash]));

    let slot = Slot::BuiltIn(spirv::BuiltIn::LocalInvocationId, 0);
    let id = Varying {
        slot,
        number: Number::Uint,
        bits: 32,
        components: 1,
        interpolation: Interpolation::Flat,
        sampling: Sampling::Center,
    };
    let reflection = Reflection { workgroup_size: [WORKGROUP_SIZE, 1, 1], ..Reflection::default() };
    Translation { function: b.function, reflection, inputs: vec![id], workgroup_storage: 0 }
}
