//! How undefined values pass between the lanes of a subgroup or a quad, and what a missing lane does to them.

use super::Follower;
use super::shade::Shade;
use crate::ir::{Alu, Cause, Inst, Op, Scan, Ty, Value};

impl Follower<'_> {
    /// Also serves the instructions that simply depend on all of their arguments.
    pub(super) fn across_lanes(&mut self, inst: &Inst) -> Shade {
        let tag = self.tag_of_all(&inst.args);
        let subgroup = self.options.subgroup_size as u8;
        match inst.op {
            Op::Shuffle => self.shuffle(inst.args[0], inst.args[1]),
            Op::Derivative { vertical, fine } => self.derivative(tag, vertical, fine),
            Op::Scan { scan, cluster, .. } => {
                let tag = self.scan(tag, scan, cluster);
                self.whole(tag, inst.ty)
            }
            Op::Ballot => {
                let is_undefined = self.b.with(Alu::INe, tag, 0);
                Shade::mixed(self.scan(tag, Scan::Reduce, subgroup), self.b.push(Op::Ballot, Ty::W64, &[is_undefined]))
            }
            Op::Any => {
                let conditions = [inst.args[0], self.b.with(Alu::IEq, tag, 0)];
                let surely_holds = self.b.op(Alu::Both, &conditions);
                let is_decided = self.b.push(Op::Any, Ty::Bool, &[surely_holds]);
                let of_all = self.scan(tag, Scan::Reduce, subgroup);
                let tag = self.b.select(is_decided, self.b.zero, of_all);
                self.whole(tag, Ty::Bool)
            }
            _ => self.whole(tag, inst.ty),
        }
    }

    fn scan(&mut self, tag: Value, scan: Scan, cluster: u8) -> Value {
        self.b.push(Op::Scan { alu: Alu::UMax, scan, cluster }, Ty::W32, &[tag, self.b.zero])
    }

    fn of_lane(&mut self, word: Value, lane: Value) -> Value {
        if word == self.b.zero { word } else { self.b.push(Op::Shuffle, Ty::W32, &[word, lane]) }
    }

    fn shuffle(&mut self, value: Value, lane: Value) -> Shade {
        let own = self.shade(value);
        let packed = self.pack(own);
        let packed = self.of_lane(packed, lane);
        let shade = self.unpack(packed);
        let of_index = self.shade(lane).tag;
        let shade = self.taint(shade, of_index, Ty::W32);
        if !self.options.checks.undefined_results || self.b.function[lane].op == Op::FirstActive {
            return shade;
        }
        let is_inside = self.b.with(Alu::ULt, lane, self.options.subgroup_size.into());
        let conditions = [self.b.op(Alu::Not, &[is_inside]), self.is_inactive(lane)];
        let is_missing = self.b.op(Alu::Either, &conditions);
        let tag = self.caused(Cause::Shuffle, is_missing);
        self.taint(shade, tag, Ty::W32)
    }

    /// A shuffle from such a lane gives zero.
    fn is_inactive(&mut self, lane: Value) -> Value {
        let one = self.b.word(1);
        let found = self.of_lane(one, lane);
        self.b.with(Alu::IEq, found, 0)
    }

    fn derivative(&mut self, own: Value, vertical: bool, fine: bool) -> Shade {
        let far = if vertical { 2 } else { 1 };
        let lane = self.b.push(Op::Lane, Ty::W32, &[]);
        let first = self.b.with(Alu::And, lane, if fine { !far } else { !3 });
        let pair = [first, self.b.with(Alu::Or, first, far)];
        let tags = pair.map(|lane| self.of_lane(own, lane));
        let tag = self.larger(tags[0], tags[1]);
        let shade = self.whole(tag, Ty::W32);
        if !self.options.checks.undefined_results {
            return shade;
        }
        // All of the quad has to execute it. Vulkan spec, "Derivative Operations".
        let lacks_lane = [1, 2, 3].into_iter().fold(self.b.boolean(false), |so_far, other| {
            let other = self.b.with(Alu::Xor, lane, other);
            let is_inactive = self.is_inactive(other);
            self.b.op(Alu::Either, &[so_far, is_inactive])
        });
        let tag = self.caused(Cause::Derivative, lacks_lane);
        self.taint(shade, tag, Ty::W32)
    }
}
