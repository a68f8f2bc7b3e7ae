//! Translates one entry point to IR: inlines every call and breaks every composite into scalars.
//!
//! The translator checks what it needs in order to go on. The verifier catches the rest.
//! It runs on the application's stack, so nothing recurses as deep as a module nests its calls or types.

mod arithmetic;
mod atomics;
mod composites;
mod constants;
mod control;
mod conversions;
mod geometry;
mod glsl;
mod images;
mod integers;
mod interface;
mod memory;
mod ordering;
mod pointers;
mod probes;
mod subgroups;
mod types;
mod undefined;
mod variables;

use crate::error::{Result, bad, need_room, too_large, unsupported};
use crate::ir::{self, Builder, Function, Ty, Value};
use crate::module::{EntryPoint, Import, Index, Instruction};
use crate::{Options, Reflection, Varying, limits};
use pointers::PointerView;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use spirv::Op;
use types::{Member, Type};

/// A bound on the memory that all of compilation takes for each unit of work in translation.
const BYTES_FOR_A_UNIT: usize = 512;
/// Up to here, the driver's reserve covers that.
const FIRST_ALLOWANCE: usize = 1 << 14;

/// The scalars of one SPIR-V value.
type Scalars = SmallVec<[Value; 16]>;

#[derive(Clone)]
pub struct Translation {
    pub function: Function,
    /// Complete but for what depends on optimisation.
    pub reflection: Reflection,
    /// What each [`ir::Op::Input`] reads.
    pub inputs: Vec<Varying>,
    /// Bytes to set aside for a workgroup, in which narrow scalars may take a whole word.
    pub workgroup_storage: u32,
}

/// What an id stands for. A function's ids are overwritten each time it is inlined.
#[derive(Clone, Copy, Default)]
enum Entry {
    #[default]
    Undefined,
    /// An index into `types`.
    Type(u32),
    Value(Object),
}

#[derive(Clone, Copy)]
struct Object {
    ty: u32,
    /// Where its scalars start in `pool`.
    start: u32,
    view: PointerView,
}

struct Translator<'a> {
    module: &'a Index,
    options: &'a Options<'a>,
    b: Builder,
    entries: Vec<Entry>,
    pool: Vec<Value>,
    types: Vec<Type>,
    members: Vec<Member>,
    /// The functions that are being inlined.
    calls: Vec<u32>,
    work: usize,
    /// The work that is known to be within the limit, and to find memory.
    allowance: usize,
    /// The current instruction must not be fused with another.
    precise: bool,
    precise_products: FxHashSet<Value>,
    reminders: probes::Reminders,
    interface: interface::Interface,
    /// Workgroup variables are blocks with offsets, and alias each other.
    explicit_workgroup: bool,
    workgroup_storage: u32,
    reflection: Reflection,
}

pub fn translate(module: &Index, entry_point: &EntryPoint, options: &Options) -> Result<Translation> {
    need_room(module.definitions.len() * size_of::<Entry>())?;
    let mut translator = Translator {
        module,
        options,
        b: Builder::new(module.words.len().min(1 << 14)),
        entries: vec![Entry::Undefined; module.definitions.len()],
        pool: Vec::with_capacity(512),
        types: Vec::with_capacity(32),
        members: Vec::new(),
        calls: Vec::new(),
        work: 0,
        allowance: FIRST_ALLOWANCE,
        precise: false,
        precise_products: FxHashSet::default(),
        reminders: probes::Reminders::default(),
        interface: interface::Interface::default(),
        explicit_workgroup: false,
        workgroup_storage: 0,
        reflection: Reflection::default(),
    };
    for &word in &module.globals {
        translator.b.word = word;
        translator.global(module.instruction(word)?).map_err(|error| error.at(word))?;
    }
    translator.execution_modes(entry_point)?;
    translator.declare_interface(entry_point)?;
    translator.inline_all(module.function(entry_point.function)?)?;
    translator.write_outputs();
    let Translator { b, mut reflection, interface, workgroup_storage, .. } = translator;
    ir::verify(&b.function)?;
    reflection.descriptors.sort_by_key(|descriptor| (descriptor.set, descriptor.binding));
    Ok(Translation { function: b.function, reflection, inputs: interface.inputs, workgroup_storage })
}

impl Translator<'_> {
    /// Counts work, so that no module takes long or much memory.
    fn spend(&mut self, amount: usize) -> Result<()> {
        self.work += amount;
        let size = self.work.max(self.b.function.insts.len());
        if size > self.allowance { self.raise_allowance(size) } else { Ok(()) }
    }

    #[cold]
    fn raise_allowance(&mut self, size: usize) -> Result<()> {
        if size > limits::INLINED_SIZE {
            return Err(too_large!("more than {} instructions and scalars after inlining", limits::INLINED_SIZE));
        }
        self.allowance = (size + size / 2).min(limits::INLINED_SIZE);
        need_room(self.allowance * BYTES_FOR_A_UNIT)
    }

    fn set(&mut self, id: u32, entry: Entry) -> Result<()> {
        if let Entry::Value(object) = entry {
            self.forget_declared_handles(id, object);
        }
        *self.entries.get_mut(id as usize).ok_or_else(|| bad!("%{id} is not defined"))? = entry;
        Ok(())
    }

    #[inline]
    fn object(&mut self, id: u32) -> Result<Object> {
        match self.entries.get(id as usize) {
            Some(&Entry::Value(object)) => Ok(object),
            _ => self.first_use(id),
        }
    }

    fn type_of(&self, object: Object) -> Type {
        self.types[object.ty as usize]
    }

    fn scalars_of(&self, object: Object) -> &[Value] {
        &self.pool[object.start as usize..][..self.type_of(object).scalars as usize]
    }

    /// The scalars of an operand as they are stored.
    fn raw(&mut self, id: u32) -> Result<Scalars> {
        let object = self.object(id)?;
        self.spend(self.type_of(object).scalars as usize / 4)?;
        Ok(Scalars::from_slice(self.scalars_of(object)))
    }

    fn single(&mut self, id: u32) -> Result<Value> {
        let object = self.object(id)?;
        exactly::<1>(self.scalars_of(object)).map(|[value]| value)
    }

    fn constant(&mut self, id: u32) -> Result<u64> {
        let value = self.single(id)?;
        self.b.function.as_constant(value).ok_or_else(|| bad!("%{id} is not a constant"))
    }

    fn make(&mut self, ty: Type, scalars: &[Value], view: PointerView) -> Result<Object> {
        if scalars.len() != ty.scalars as usize {
            return Err(bad!("the type %{} has {} scalars, but the value has {}", ty.id, ty.scalars, scalars.len()));
        }
        self.spend(scalars.len())?;
        let start = self.pool.len() as u32;
        self.pool.extend_from_slice(scalars);
        Ok(Object { ty: ty.index, start, view })
    }

    fn result_type(&self, instruction: Instruction) -> Result<Type> {
        self.ty(instruction.get(0)?)
    }

    fn define(&mut self, instruction: Instruction, scalars: &[Value]) -> Result<()> {
        self.define_with(instruction, scalars, PointerView::default())
    }

    fn define_with(&mut self, instruction: Instruction, scalars: &[Value], view: PointerView) -> Result<()> {
        let object = self.make(self.result_type(instruction)?, scalars, view)?;
        self.set(instruction.get(1)?, Entry::Value(object))
    }

    /// Translates an instruction of a block's body, or the operation of a specialisation constant.
    fn instruction(&mut self, instruction: Instruction) -> Result<()> {
        self.spend(1)?;
        let op = instruction.op();
        self.probe(op, instruction)?;
        match op {
            Op::Load | Op::Store | Op::CopyMemory => return self.access(op, instruction),
            Op::Variable => return self.function_variable(instruction),
            Op::ExtInst | Op::ExtInstWithForwardRefsKHR => return self.extended(instruction),
            Op::Nop | Op::Line | Op::NoLine | Op::SelectionMerge | Op::LoopMerge | Op::AssumeTrueKHR => return Ok(()),
            Op::DemoteToHelperInvocation => {
                self.b.push(ir::Op::Demote, Ty::Void, &[]);
                self.reflection.discards = true;
                return Ok(());
            }
            Op::IsHelperInvocationEXT => {
                let is_helper = self.b.push(ir::Op::IsHelper, Ty::Bool, &[]);
                return self.define(instruction, &[is_helper]);
            }
            _ => {}
        }
        // Each group says whether the opcode is one of its own.
        let known = self.pointer(op, instruction)?
            || self.composite(op, instruction)?
            || self.arithmetic(op, instruction)?
            || self.integer(op, instruction)?
            || self.conversion(op, instruction)?
            || self.matrix(op, instruction)?
            || self.image(op, instruction)?
            || self.synchronise(op, instruction)?
            || self.subgroup(op, instruction)?;
        if known { Ok(()) } else { Err(unsupported!("{}", instruction.name())) }
    }

    fn extended(&mut self, instruction: Instruction) -> Result<()> {
        let set = instruction.get(2)?;
        match self.module.import(set) {
            Some(Import::Glsl) => self.glsl(instruction),
            Some(Import::DebugPrintf) => self.print(instruction),
            Some(Import::DebugInfo | Import::NonSemantic) => Ok(()),
            Some(Import::Unknown) => {
                Err(unsupported!("the instruction set {:?}", self.module.definition(set)?.string(1)?.0))
            }
            None => Err(bad!("%{set} is not an instruction set")),
        }
    }

    fn print(&mut self, instruction: Instruction) -> Result<()> {
        let mut format = ir::PrintFormat { text: self.module.string(instruction.get(4)?)?, arguments: Vec::new() };
        self.spend(format.text.len() / 4)?;
        let mut args = Scalars::new();
        for &id in instruction.rest(5) {
            let scalar = self.scalar_type(id)?;
            let values = self.numbers_as_declared(id)?;
            format.arguments.push((scalar.number(), scalar.bits, values.len() as u32));
            for value in values {
                args.push(if self.b.ty(value) == Ty::Bool { self.b.bool_to_word(value) } else { value });
            }
        }
        self.b.push(ir::Op::Print(self.b.function.formats.len() as u32), Ty::Void, &args);
        self.b.function.formats.push(format);
        Ok(())
    }
}

fn exactly<const N: usize>(scalars: &[Value]) -> Result<[Value; N]> {
    scalars.try_into().map_err(|_| bad!("an operand has {} scalars instead of {N}", scalars.len()))
}
