//! How undefined bits pass through arithmetic.
//!
//! A result is wholly undefined if an operand is, unless the operation is known to keep bits apart or to ignore an
//! operand. A float times zero is not such a case: the undefined factor could be a NaN.

use super::Follower;
use super::shade::Shade;
use crate::ir::Alu::{self, *};
use crate::ir::Value;

impl Follower<'_> {
    pub(super) fn arithmetic(&mut self, alu: Alu, args: &[Value]) -> Shade {
        let [a, b, c] = [0, 1, 2].map(|index| self.shade(args.get(index).copied().unwrap_or(self.b.zero)));
        let ty = alu.result();
        let tag = self.tag_of_all(args);
        let is_variable = |value: Value| self.b.function.as_constant(value).is_none();
        match alu {
            Move | Move64 => a,
            Xor | Xor64 | ISub | ISub64 if args[0] == args[1] => self.whole(self.b.zero, ty),
            Xor | Xor64 => Shade::mixed(tag, self.b.op(Or, &[a.bits, b.bits])),
            Join => Shade::mixed(tag, self.b.op(Join, &[a.bits, b.bits])),
            Low | High => {
                let bits = self.b.op(alu, &[a.bits]);
                self.partial(tag, bits)
            }
            And | And64 | Or | Or64 => {
                // A defined bit that decides the result by itself hides the other.
                let lets_through =
                    [args[0], args[1]].map(|it| self.b.with(Xor, it, if matches!(alu, And | And64) { 0 } else { !0 }));
                let open_to_a = self.b.op(Or, &[b.bits, lets_through[1]]);
                let parts = [self.b.op(And, &[a.bits, open_to_a]), self.b.op(And, &[b.bits, lets_through[0]])];
                let bits = self.b.op(Or, &parts);
                self.partial(tag, bits)
            }
            Shl | UShr | SShr | Shl64 | UShr64 | SShr64 => {
                let parts = [self.b.op(alu, &[a.bits, args[1]]), self.whole(b.tag, ty).bits];
                let bits = self.b.op(Or, &parts);
                self.partial(tag, bits)
            }
            IMul | IMul64 if is_variable(args[0]) && is_variable(args[1]) => {
                let are_not_zero = [args[0], args[1]].map(|it| self.b.with(INe, it, 0));
                let tag = self.unless_absorbed([a.tag, b.tag], are_not_zero);
                self.whole(tag, ty)
            }
            IAdd | ISub | IMul | IAdd64 | ISub64 | IMul64 => {
                // Carries only go up.
                let given = self.b.op(Or, &[a.bits, b.bits]);
                let zero = self.b.int_like(given, 0);
                let above = self.b.op(ISub, &[zero, given]);
                Shade::mixed(tag, self.b.op(Or, &[given, above]))
            }
            Both | Either => {
                let lets_through = [args[0], args[1]].map(|it| if alu == Both { it } else { self.b.op(Not, &[it]) });
                let tag = self.unless_absorbed([a.tag, b.tag], lets_through);
                self.whole(tag, ty)
            }
            Select | Select64 => {
                let chosen = self.b.select(args[0], b.tag, c.tag);
                let parts = [self.b.select(args[0], b.bits, c.bits), self.whole(a.tag, ty).bits];
                Shade::mixed(self.larger(a.tag, chosen), self.b.op(Or, &parts))
            }
            _ => self.whole(tag, ty),
        }
    }

    /// The tag of a result that a defined operand decides alone, unless that lets the other through.
    fn unless_absorbed(&mut self, [a, b]: [Value; 2], lets_through: [Value; 2]) -> Value {
        let zero = self.b.zero;
        let if_both_undefined = if a == zero || b == zero { zero } else { self.b.op(UMin, &[a, b]) };
        let mut passed =
            |tag: Value, is_open| if tag == zero { zero } else { self.b.select(is_open, tag, if_both_undefined) };
        let tags = [passed(a, lets_through[1]), passed(b, lets_through[0])];
        self.larger(tags[0], tags[1])
    }
}
