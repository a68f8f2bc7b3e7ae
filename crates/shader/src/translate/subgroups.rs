//! Subgroup operations, from ballots, shuffles and scans. A subgroup is a run of lanes.

use super::{Translator, exactly};
use crate::error::{Result, bad, unsupported};
use crate::ir::{self, Alu, Scan, Ty, Value};
use crate::module::Instruction;
use spirv::{BuiltIn, GroupOperation, Op};

impl Translator<'_> {
    pub(super) fn subgroup_lane(&mut self) -> Value {
        let lane = self.b.push(ir::Op::Lane, Ty::W32, &[]);
        self.b.with(Alu::And, lane, (self.options.subgroup_size - 1).into())
    }

    fn whole_subgroup(&self) -> u64 {
        !0 >> (64 - self.options.subgroup_size)
    }

    /// One of the mask built-ins, as 64 bits.
    pub(super) fn subgroup_mask(&mut self, built_in: BuiltIn) -> Value {
        let (bits, inverted) = match built_in {
            BuiltIn::SubgroupGeMask => (!0, false),
            BuiltIn::SubgroupGtMask => (!1, false),
            BuiltIn::SubgroupLeMask => (!1, true),
            BuiltIn::SubgroupLtMask => (!0, true),
            _ => (1, false),
        };
        let bits = self.b.function.constant(Ty::W64, bits);
        let lane = self.subgroup_lane();
        let shifted = self.b.op(Alu::Shl, &[bits, lane]);
        let mask = if inverted { self.b.with(Alu::Xor, shifted, !0) } else { shifted };
        self.b.with(Alu::And, mask, self.whole_subgroup())
    }

    pub(super) fn ballot_vector(&mut self, bits: Value) -> [Value; 4] {
        [self.b.op(Alu::Low, &[bits]), self.b.op(Alu::High, &[bits]), self.b.zero, self.b.zero]
    }

    fn ballot_bits(&mut self, id: u32) -> Result<Value> {
        let [low, high, _, _] = exactly(&self.raw(id)?)?;
        let bits = self.b.op(Alu::Join, &[low, high]);
        Ok(self.b.with(Alu::And, bits, self.whole_subgroup()))
    }

    fn first_active(&mut self) -> Value {
        self.b.push(ir::Op::FirstActive, Ty::W32, &[])
    }

    fn all(&mut self, condition: Value) -> Value {
        let fails = self.b.op(Alu::Not, &[condition]);
        let any_fails = self.b.push(ir::Op::Any, Ty::Bool, &[fails]);
        self.b.op(Alu::Not, &[any_fails])
    }

    fn shuffle(&mut self, value: Value, lane: Value) -> Value {
        match self.b.ty(value) {
            Ty::Bool => {
                let word = self.b.bool_to_word(value);
                let shuffled = self.shuffle(word, lane);
                self.b.with(Alu::INe, shuffled, 0)
            }
            Ty::W64 => {
                let halves = [Alu::Low, Alu::High].map(|half| self.b.op(half, &[value]));
                let halves = halves.map(|half| self.shuffle(half, lane));
                self.b.op(Alu::Join, &halves)
            }
            _ => self.b.push(ir::Op::Shuffle, Ty::W32, &[value, lane]),
        }
    }

    fn word_operand(&mut self, id: u32) -> Result<Value> {
        let value = self.single(id)?;
        Ok(self.resize(value, false, Ty::W32))
    }

    pub(super) fn subgroup(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        // The instructions of the older extensions have no scope.
        let is_old = (Op::SubgroupBallotKHR as u32..=Op::SubgroupReadInvocationKHR as u32).contains(&(op as u32))
            && op != Op::GroupNonUniformRotateKHR;
        let first = if is_old { 2 } else { 3 };
        let result = match op {
            Op::GroupNonUniformElect => {
                let lanes = [self.first_active(), self.subgroup_lane()];
                self.b.op(Alu::IEq, &lanes)
            }
            Op::GroupNonUniformAll | Op::SubgroupAllKHR => {
                let condition = self.single(instruction.get(first)?)?;
                self.all(condition)
            }
            Op::GroupNonUniformAny | Op::SubgroupAnyKHR => {
                let condition = self.single(instruction.get(first)?)?;
                self.b.push(ir::Op::Any, Ty::Bool, &[condition])
            }
            Op::GroupNonUniformBallot | Op::SubgroupBallotKHR => {
                let condition = self.single(instruction.get(first)?)?;
                let bits = self.b.push(ir::Op::Ballot, Ty::W64, &[condition]);
                let vector = self.ballot_vector(bits);
                return self.define(instruction, &vector).map(|()| true);
            }
            Op::GroupNonUniformAllEqual | Op::SubgroupAllEqualKHR => self.all_equal(instruction.get(first)?)?,
            Op::GroupNonUniformInverseBallot | Op::GroupNonUniformBallotBitExtract => {
                let bits = self.ballot_bits(instruction.get(3)?)?;
                let own = op == Op::GroupNonUniformInverseBallot;
                let lane = if own { self.subgroup_lane() } else { self.word_operand(instruction.get(4)?)? };
                let shifted = self.b.op(Alu::UShr, &[bits, lane]);
                let bit = self.b.with(Alu::And, shifted, 1);
                self.b.with(Alu::INe, bit, 0)
            }
            Op::GroupNonUniformBallotBitCount | Op::GroupNonUniformBallotFindLSB | Op::GroupNonUniformBallotFindMSB => {
                let number = self.inspect_ballot(op, instruction)?;
                self.resize(number, false, self.result_type(instruction)?.scalar.ty())
            }
            _ => return Ok(self.exchange(op, instruction, first)? || self.scan(op, instruction)?),
        };
        self.define_numbers(instruction, &[result]).map(|()| true)
    }

    fn all_equal(&mut self, id: u32) -> Result<Value> {
        let scalar = self.scalar_type(id)?;
        let lane = self.first_active();
        let mut same = self.b.boolean(true);
        for value in self.numbers(id, false)? {
            let value = if scalar.ty() == Ty::Bool { self.b.bool_to_word(value) } else { value };
            let pair = [value, self.shuffle(value, lane)];
            let equal = self.b.op(if scalar.is_float() { Alu::FEq } else { Alu::IEq }, &pair);
            same = self.b.op(Alu::Both, &[same, equal]);
        }
        Ok(self.all(same))
    }

    fn inspect_ballot(&mut self, op: Op, instruction: Instruction) -> Result<Value> {
        if op != Op::GroupNonUniformBallotBitCount {
            let bits = self.ballot_bits(instruction.get(3)?)?;
            let is_lowest = op == Op::GroupNonUniformBallotFindLSB;
            return Ok(if is_lowest { self.lowest_bit(bits) } else { self.b.op(Alu::HighestBit, &[bits]) });
        }
        let bits = self.ballot_bits(instruction.get(4)?)?;
        let mask = match scan_kind(instruction)? {
            Scan::Reduce => bits,
            Scan::Inclusive => self.subgroup_mask(BuiltIn::SubgroupLeMask),
            Scan::Exclusive => self.subgroup_mask(BuiltIn::SubgroupLtMask),
        };
        let counted = self.b.op(Alu::And, &[bits, mask]);
        Ok(self.b.op(Alu::BitCount, &[counted]))
    }

    fn cluster(&mut self, instruction: Instruction) -> Result<u32> {
        let whole = self.options.subgroup_size;
        match instruction.rest(5).first().map(|&id| self.constant(id)).transpose()? {
            Some(size) if !size.is_power_of_two() => Err(bad!("the cluster size {size} is not a power of two")),
            size => Ok(size.map_or(whole, |size| size.min(whole.into()) as u32)),
        }
    }

    /// The instructions that read one other lane.
    fn exchange(&mut self, op: Op, instruction: Instruction, first: usize) -> Result<bool> {
        let operand = |t: &mut Self| t.word_operand(instruction.get(first + 1)?);
        let relative = |t: &mut Self, alu| {
            let args = [t.subgroup_lane(), operand(t)?];
            Ok(t.b.op(alu, &args))
        };
        let in_cluster = |t: &mut Self, index, size: u32| {
            let own = t.subgroup_lane();
            let parts = [t.b.with(Alu::And, own, (!(size - 1)).into()), t.b.with(Alu::And, index, (size - 1).into())];
            t.b.op(Alu::Or, &parts)
        };
        let lane = match op {
            Op::GroupNonUniformBroadcastFirst | Op::SubgroupFirstInvocationKHR => self.first_active(),
            Op::GroupNonUniformBroadcast | Op::GroupNonUniformShuffle | Op::SubgroupReadInvocationKHR => operand(self)?,
            Op::GroupNonUniformShuffleXor => relative(self, Alu::Xor)?,
            Op::GroupNonUniformShuffleUp => relative(self, Alu::ISub)?,
            Op::GroupNonUniformShuffleDown => relative(self, Alu::IAdd)?,
            Op::GroupNonUniformRotateKHR => {
                let index = relative(self, Alu::IAdd)?;
                let size = self.cluster(instruction)?;
                in_cluster(self, index, size)
            }
            Op::GroupNonUniformQuadBroadcast => {
                let index = operand(self)?;
                in_cluster(self, index, 4)
            }
            Op::GroupNonUniformQuadSwap => {
                let own = self.subgroup_lane();
                let direction = self.constant(instruction.get(4)?)?;
                self.b.with(Alu::Xor, own, direction.min(2) + 1)
            }
            _ => return Ok(false),
        };
        let values = self.raw(instruction.get(first)?)?;
        let results = self.zip(&[values], &|t, x| t.shuffle(x[0], lane))?;
        self.define(instruction, &results).map(|()| true)
    }

    fn scan(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        let alu = match op {
            Op::GroupNonUniformIAdd => Alu::IAdd,
            Op::GroupNonUniformFAdd => Alu::FAdd,
            Op::GroupNonUniformIMul => Alu::IMul,
            Op::GroupNonUniformFMul => Alu::FMul,
            Op::GroupNonUniformSMin => Alu::SMin,
            Op::GroupNonUniformUMin => Alu::UMin,
            Op::GroupNonUniformFMin => Alu::FMin,
            Op::GroupNonUniformSMax => Alu::SMax,
            Op::GroupNonUniformUMax => Alu::UMax,
            Op::GroupNonUniformFMax => Alu::FMax,
            Op::GroupNonUniformBitwiseAnd | Op::GroupNonUniformLogicalAnd => Alu::And,
            Op::GroupNonUniformBitwiseOr | Op::GroupNonUniformLogicalOr => Alu::Or,
            Op::GroupNonUniformBitwiseXor | Op::GroupNonUniformLogicalXor => Alu::Xor,
            _ => return Ok(false),
        };
        let scalar = self.scalar_type(instruction.get(4)?)?;
        let scan = scan_kind(instruction)?;
        let cluster = self.cluster(instruction)? as u8;
        let values = self.numbers(instruction.get(4)?, matches!(alu, Alu::SMin | Alu::SMax))?;
        let results = self.zip(&[values], &|t, [value, ..]| {
            let is_bool = scalar.ty() == Ty::Bool;
            let value = if is_bool { t.b.bool_to_word(value) } else { value };
            let identity = match alu {
                Alu::FMul => t.b.float_like(value, 1.0),
                Alu::FMin => t.b.float_like(value, f64::INFINITY),
                Alu::FMax => t.b.float_like(value, f64::NEG_INFINITY),
                Alu::IMul => t.b.int_like(value, 1),
                Alu::UMin | Alu::And => t.b.int_like(value, !0),
                Alu::SMin => t.b.int_like(value, scalar.mask() >> 1),
                Alu::SMax => t.b.int_like(value, !(scalar.mask() >> 1)),
                _ => t.b.int_like(value, 0),
            };
            let alu = if scalar.bits == 64 { alu.widened() } else { alu };
            let ty = t.b.ty(value);
            let result = t.b.push(ir::Op::Scan { alu, scan, cluster }, ty, &[value, identity]);
            if is_bool { t.b.with(Alu::INe, result, 0) } else { result }
        })?;
        self.define_numbers(instruction, &results).map(|()| true)
    }
}

fn scan_kind(instruction: Instruction) -> Result<Scan> {
    match GroupOperation::from_u32(instruction.get(3)?) {
        Some(GroupOperation::Reduce | GroupOperation::ClusteredReduce) => Ok(Scan::Reduce),
        Some(GroupOperation::InclusiveScan) => Ok(Scan::Inclusive),
        Some(GroupOperation::ExclusiveScan) => Ok(Scan::Exclusive),
        _ => Err(unsupported!("group operation {}", instruction.get(3)?)),
    }
}
