//! Products of vectors and matrices, and the geometric functions. A matrix is a list of columns.

use super::types::Kind;
use super::{Scalars, Translator, exactly};
use crate::error::{Result, bad};
use crate::ir::{Alu, Value};
use crate::module::Instruction;
use spirv::{GlslStd450Op as Glsl, Op};

impl Translator<'_> {
    /// Neither vector is empty.
    fn dot(&mut self, a: &[Value], b: &[Value]) -> Value {
        let first = self.mul(a[0], b[0]);
        a.iter().zip(b).skip(1).fold(first, |sum, (&a, &b)| self.mul_add(a, b, sum))
    }

    fn length(&mut self, vector: &[Value]) -> Value {
        if let [scalar] = *vector {
            return self.abs(scalar);
        }
        let square = self.dot(vector, vector);
        self.b.op(Alu::Sqrt, &[square])
    }

    fn columns(&mut self, id: u32) -> Result<usize> {
        match self.object(id).map(|matrix| self.type_of(matrix).kind)? {
            Kind::Matrix { len, .. } => Ok(len as usize),
            _ => Err(bad!("%{id} is not a matrix")),
        }
    }

    pub(super) fn matrix(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        // Every product is one of matrices, with this many columns on the left and rows on the right.
        let inner = match op {
            Op::Transpose => {
                let columns = self.columns(instruction.get(2)?)?;
                let matrix = self.raw(instruction.get(2)?)?;
                return self.define(instruction, &transposed(&matrix, columns)).map(|()| true);
            }
            Op::OuterProduct => 1,
            Op::Dot | Op::VectorTimesMatrix => self.raw(instruction.get(2)?)?.len(),
            Op::MatrixTimesVector | Op::MatrixTimesMatrix => self.columns(instruction.get(2)?)?,
            _ => return Ok(false),
        };
        let operands = self.operands(instruction, 2, false)?;
        let rows = transposed(&operands[0], inner);
        let mut results = Scalars::new();
        for column in operands[1].chunks_exact(inner) {
            results.extend(rows.chunks_exact(inner).map(|row| self.dot(row, column)));
        }
        self.define_numbers(instruction, &results).map(|()| true)
    }

    /// `a * b - c * d`.
    fn cross_term(&mut self, [a, b, c, d]: [Value; 4]) -> Value {
        let first = self.mul(a, b);
        let second = self.mul(c, d);
        self.sub(first, second)
    }

    fn determinant(&mut self, matrix: &[Value], size: usize) -> Value {
        match *matrix {
            [only] => only,
            [a, c, d, b] => self.cross_term([a, b, c, d]),
            _ => {
                let cofactors: Scalars = (0..size).map(|row| self.cofactor(matrix, size, 0, row)).collect();
                self.dot(&matrix[..size], &cofactors)
            }
        }
    }

    fn cofactor(&mut self, matrix: &[Value], size: usize, column: usize, row: usize) -> Value {
        let kept = (0..size * size).filter(|index| index / size != column && index % size != row);
        let minor = self.determinant(&kept.map(|index| matrix[index]).collect::<Scalars>(), size - 1);
        if (column + row).is_multiple_of(2) { minor } else { self.negate(minor) }
    }

    fn square_matrix(&mut self, op: Glsl, id: u32, matrix: &[Value]) -> Result<Scalars> {
        let size = self.columns(id)?;
        if matrix.len() != size * size {
            return Err(bad!("the matrix is not square"));
        }
        let determinant = self.determinant(matrix, size);
        if op == Glsl::Determinant {
            return Ok(Scalars::from_slice(&[determinant]));
        }
        let scale = self.reciprocal(determinant);
        let entry = |index| {
            let cofactor = self.cofactor(matrix, size, index % size, index / size);
            self.mul(cofactor, scale)
        };
        Ok((0..size * size).map(entry).collect())
    }

    pub(super) fn reciprocal(&mut self, value: Value) -> Value {
        let one = self.b.float_like(value, 1.0);
        self.b.op(Alu::FDiv, &[one, value])
    }

    pub(super) fn geometric(&mut self, op: Glsl, instruction: Instruction) -> Result<bool> {
        let count = match op {
            Glsl::Length | Glsl::Normalize | Glsl::Determinant | Glsl::MatrixInverse => 1,
            Glsl::Distance | Glsl::Cross | Glsl::Reflect => 2,
            Glsl::FaceForward | Glsl::Refract => 3,
            _ => return Ok(false),
        };
        let x = self.operands(instruction, count, false)?;
        let results = match op {
            Glsl::Length => Scalars::from_slice(&[self.length(&x[0])]),
            Glsl::Distance => {
                let difference = self.zip(&x, &|t, x| t.b.op(Alu::FSub, &x[..2]))?;
                Scalars::from_slice(&[self.length(&difference)])
            }
            Glsl::Normalize => {
                let square = self.dot(&x[0], &x[0]);
                let scale = self.b.op(Alu::InverseSqrt, &[square]);
                self.zip(&x, &|t, x| t.mul(x[0], scale))?
            }
            Glsl::Cross => {
                let (a, b) = (exactly::<3>(&x[0])?, exactly::<3>(&x[1])?);
                [(1, 2), (2, 0), (0, 1)].into_iter().map(|(i, j)| self.cross_term([a[i], b[j], b[i], a[j]])).collect()
            }
            Glsl::FaceForward => {
                let facing = self.dot(&x[2], &x[1]);
                let keeps = self.b.with_float(Alu::FLt, facing, 0.0);
                self.zip(&x, &|t, [normal, ..]| {
                    let flipped = t.negate(normal);
                    t.b.select(keeps, normal, flipped)
                })?
            }
            Glsl::Reflect => {
                let along = self.dot(&x[1], &x[0]);
                let scale = self.b.with_float(Alu::FMul, along, -2.0);
                self.zip(&x, &|t, [incident, normal, ..]| t.mul_add(scale, normal, incident))?
            }
            Glsl::Refract => self.refract(&x[..2], x[2][0])?,
            _ => self.square_matrix(op, instruction.get(4)?, &x[0])?,
        };
        self.define_numbers(instruction, &results).map(|()| true)
    }

    fn refract(&mut self, vectors: &[Scalars], ratio: Value) -> Result<Scalars> {
        let cosine = self.dot(&vectors[1], &vectors[0]);
        let is_narrower = self.b.ty(ratio) != self.b.ty(cosine);
        let ratio = if is_narrower { self.b.op(Alu::FToD, &[ratio]) } else { ratio };
        let [zero, one] = [0.0, 1.0].map(|number| self.b.float_like(cosine, number));
        let cosine_squared = self.mul(cosine, cosine);
        let ratio_squared = self.mul(ratio, ratio);
        let sine_squared = self.sub(one, cosine_squared);
        let bent = self.mul(ratio_squared, sine_squared);
        let radicand = self.sub(one, bent);
        let reflects = self.b.op(Alu::FLt, &[radicand, zero]);
        let root = self.b.op(Alu::Sqrt, &[radicand]);
        let scale = self.mul_add(ratio, cosine, root);
        self.zip(vectors, &|t, [incident, normal, ..]| {
            let refracted = t.cross_term([ratio, incident, scale, normal]);
            t.b.select(reflects, zero, refracted)
        })
    }
}

fn transposed(matrix: &[Value], columns: usize) -> Scalars {
    let rows = matrix.len() / columns;
    (0..rows * columns).map(|index| matrix[index % columns * rows + index / columns]).collect()
}
