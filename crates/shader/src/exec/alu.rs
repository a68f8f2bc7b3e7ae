//! Kernels for the table of arithmetic. The compiler vectorises each row's loop over 16 lanes.

use super::wide::{self, Wide};
use super::{Kernel, Machine, Step};
use crate::LaneMask;
use crate::ir::alu::{self, AluOperation, LaneValue, Visitor, rows};
use crate::ir::{Alu, Ty, nan};
use mofette_format::{VECTOR, lanes};
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{i32x16, prelude::*};
use std::marker::PhantomData;
use std::mem::transmute_copy;

/// For an operation on uniform values.
pub fn scalar_kernel(alu: Alu) -> Kernel {
    unsafe fn scalar<O: AluOperation>(machine: &mut Machine, step: &Step) {
        // SAFETY: the operands that the operation has, and its result, are uniform.
        unsafe {
            let read = |ty, index: usize| if ty == Ty::Void { 0 } else { machine.uniform(step.args[index]) };
            *machine.at(step.to) = alu::evaluate::<O>([read(O::A::TY, 0), read(O::B::TY, 1), read(O::C::TY, 2)]);
        }
    }
    struct ScalarChoice;
    impl Visitor for ScalarChoice {
        type Output = Kernel;
        fn visit<O: AluOperation>(self) -> Kernel {
            scalar::<O>
        }
    }
    alu.visit(ScalarChoice)
}

/// `uniform` has a bit for each operand that is. Without any there always is a kernel.
pub fn vector_kernel(alu: Alu, uniform: u8, path: SimdPath) -> Option<Kernel> {
    struct VectorChoice(u8, SimdPath);
    impl Visitor for VectorChoice {
        type Output = Option<Kernel>;
        fn visit<O: AluOperation>(self) -> Option<Kernel> {
            // The constant conditions keep the compiler from making kernels that are never chosen.
            macro_rules! offer {
                ($uniform:literal, $condition:expr) => {
                    if const { !is_logic::<O>() && $condition } {
                        if self.0 == $uniform {
                            return Some(wide::kernel::<Map<O, $uniform>>(self.1));
                        }
                    }
                };
            }
            offer!(0, true);
            offer!(1, O::CHEAP && arity::<O>() == 2);
            offer!(2, O::CHEAP && arity::<O>() >= 2 || matches!((O::A::TY, O::B::TY), (Ty::W64, Ty::W32)));
            offer!(4, O::CHEAP && arity::<O>() == 3);
            offer!(6, O::CHEAP && arity::<O>() == 3);
            None
        }
    }
    Some(match (alu, uniform) {
        (Alu::Move, 1) => wide::kernel::<Map<rows::Move, 1>>(path),
        (Alu::Move64, 1) => wide::kernel::<Map<rows::Move64, 1>>(path),
        (Alu::Both, 0) => logic::<0b1000, false>,
        (Alu::Both, 2) => logic::<0b1000, true>,
        (Alu::Either, 0) => logic::<0b1110, false>,
        (Alu::Either, 2) => logic::<0b1110, true>,
        (Alu::Differ, 0) => logic::<0b0110, false>,
        (Alu::Not, 0) => logic::<0b0101, true>,
        _ => return alu.visit(VectorChoice(uniform, path)),
    })
}

const fn arity<O: AluOperation>() -> usize {
    1 + !matches!(O::B::TY, Ty::Void) as usize + !matches!(O::C::TY, Ty::Void) as usize
}

const fn is_logic<O: AluOperation>() -> bool {
    matches!((O::A::TY, O::R::TY), (Ty::Bool, Ty::Bool))
}

/// # Safety
/// The offset is that of a Boolean, which is uniform or not as stated.
#[inline(always)]
unsafe fn read_mask(machine: &Machine, offset: i32, uniform: bool) -> LaneMask {
    // SAFETY: by the contract.
    unsafe { if uniform { [machine.uniform(offset).wrapping_neg(); 4] } else { *machine.at(offset) } }
}

/// Bit `a + 2 * b` of the table is the result for those operands.
unsafe fn logic<const TABLE: u8, const B_IS_UNIFORM: bool>(machine: &mut Machine, step: &Step) {
    let row = |index: u8, lanes: u64| if TABLE >> index & 1 != 0 { lanes } else { 0 };
    // SAFETY: the operands are Booleans, and the second is only read if the result depends on it.
    unsafe {
        let a = read_mask(machine, step.args[0], false);
        let b = if TABLE & 3 == TABLE >> 2 { a } else { read_mask(machine, step.args[1], B_IS_UNIFORM) };
        let word = |(a, b): (u64, u64)| row(0, !a & !b) | row(1, a & !b) | row(2, !a & b) | row(3, a & b);
        *machine.at::<LaneMask>(step.to) = std::array::from_fn(|index| word((a[index], b[index])));
    }
}

/// Copies a Boolean into a mask, in the active lanes or in all.
pub fn copy_mask_kernel(from_varying: bool, masked: bool) -> Kernel {
    unsafe fn copy<const UNIFORM: bool, const MASKED: bool>(machine: &mut Machine, step: &Step) {
        let chosen = if MASKED { machine.active() } else { [!0; 4] };
        // SAFETY: the operand is a Boolean, and the result a mask.
        unsafe {
            let from = read_mask(machine, step.args[0], UNIFORM);
            let to = machine.at::<LaneMask>(step.to);
            *to = std::array::from_fn(|index| from[index] & chosen[index] | (*to)[index] & !chosen[index]);
        }
    }
    match (from_varying, masked) {
        (true, true) => copy::<false, true>,
        (true, false) => copy::<false, false>,
        (false, true) => copy::<true, true>,
        (false, false) => copy::<true, false>,
    }
}

/// One operand of a kernel.
#[derive(Clone, Copy)]
struct Argument<T: LaneValue> {
    start: *const u8,
    uniform: Option<T::Lane>,
}

impl<T: LaneValue> Argument<T> {
    #[inline(always)]
    unsafe fn new(machine: &Machine, offset: i32, is_uniform: bool) -> Self {
        // SAFETY: the caller knows what is at the offset.
        let uniform = if is_uniform { Some(T::from_word(unsafe { machine.uniform(offset) }).to_lane()) } else { None };
        Self { start: machine.at(offset), uniform }
    }

    #[inline(always)]
    unsafe fn load<S: Simd>(self, simd: S, vector: usize) -> [T::Lane; VECTOR] {
        if let Some(lane) = self.uniform {
            return [lane; VECTOR];
        }
        // SAFETY: a varying operand has all its lanes, and those of a Boolean are as large as an `i32`.
        unsafe {
            if const { matches!(T::TY, Ty::Bool) } {
                transmute_copy(&lanes::mask(simd, *self.start.cast::<u16>().add(vector)).to_vector().to_array())
            } else {
                *self.start.cast::<[T::Lane; VECTOR]>().add(vector)
            }
        }
    }
}

type Vector<T> = [<T as LaneValue>::Lane; VECTOR];

#[inline(always)]
fn has_nan<T: LaneValue>(values: &Vector<T>) -> bool {
    // With no early end, this becomes vector code.
    values.iter().fold(false, |any, value| any | nan::is_nan(T::TY, T::from_lane(*value).to_word()))
}

/// Lane by lane, which gives each NaN the bits that it has on every CPU.
#[cold]
fn evaluate_each<O: AluOperation>(a: Vector<O::A>, b: Vector<O::B>, c: Vector<O::C>) -> Vector<O::R> {
    std::array::from_fn(|lane| {
        let a = O::A::from_lane(a[lane]).to_word();
        let b = O::B::from_lane(b[lane]).to_word();
        let c = O::C::from_lane(c[lane]).to_word();
        O::R::from_word(alu::evaluate::<O>([a, b, c])).to_lane()
    })
}

pub(super) struct Map<O, const UNIFORM: u8>(PhantomData<O>);

impl<O: AluOperation, const UNIFORM: u8> Wide for Map<O, UNIFORM> {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        // SAFETY: the operands and the result have the operation's types, and are uniform as stated.
        unsafe {
            let a = Argument::<O::A>::new(machine, step.args[0], UNIFORM & 1 != 0);
            let b = Argument::<O::B>::new(machine, step.args[1], UNIFORM & 2 != 0);
            let c = Argument::<O::C>::new(machine, step.args[2], UNIFORM & 4 != 0);
            let to = machine.at::<u8>(step.to);
            for vector in machine.live() {
                let a = a.load(simd, vector);
                let b = b.load(simd, vector);
                let c = c.load(simd, vector);
                let mut result = [<O::R as LaneValue>::Lane::default(); VECTOR];
                let mut lane = 0;
                while lane < VECTOR {
                    let a = O::A::from_lane(a[lane]);
                    let b = O::B::from_lane(b[lane]);
                    let c = O::C::from_lane(c[lane]);
                    result[lane] = O::apply::<FMA>(a, b, c).to_lane();
                    lane += 1;
                }
                if const { nan::may_differ(O::ALU) } && has_nan::<O::R>(&result) {
                    result = evaluate_each::<O>(a, b, c);
                }
                if const { matches!(O::R::TY, Ty::Bool) } {
                    let signs = i32x16::load_array(simd, transmute_copy(&result));
                    *to.cast::<u16>().add(vector) = signs.simd_lt(0).to_bitmask() as u16;
                } else {
                    *to.cast::<[<O::R as LaneValue>::Lane; VECTOR]>().add(vector) = result;
                }
            }
        }
    }
}
