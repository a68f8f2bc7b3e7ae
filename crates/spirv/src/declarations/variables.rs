//! What a variable of each storage class can hold.

use super::narrow;
use super::types::RUNTIME_ARRAY;
use crate::image::Image;
use crate::module::{Holds, Instruction, Module, NOWHERE, Type};
use crate::pattern::same;
use crate::violation::{Check, Report};
use mofette_registry::Feature;
use spirv::StorageClass::{self, *};
use spirv::{Capability, Decoration, Dim, Op};

struct Variable<'a> {
    module: &'a Module<'a>,
    id: u32,
    class: StorageClass,
    /// What it holds.
    ty: &'a Type<'a>,
}

pub fn check(module: &Module, instruction: &Instruction, report: &mut Report) {
    let pointer = module.ty(instruction.ty);
    let Some(class) = pointer.class.filter(|class| *class as u32 == instruction.arg(0)) else {
        return instruction.report(report, invalid!("its type is {pointer}, not a pointer of its storage class"));
    };
    let variable = Variable { module, id: instruction.id, class, ty: module.element(pointer) };
    if !variable.ty.holds(Holds::FOREIGN) {
        instruction.report(report, variable.content().and_then(|()| variable.resource()));
        instruction.report(report, narrow::storage(module, class, variable.ty));
    }
    if let [_, initialiser] = *instruction.args {
        instruction.report(report, variable.initialiser(initialiser));
    }
}

impl Variable<'_> {
    fn content(&self) -> Check {
        let Self { module, id, class, ty } = *self;
        let name = || module.name(id);
        require!(!matches!(class, PhysicalStorageBuffer), "no variable can be in {class:?}");
        if ty.holds(Holds::BOOL) {
            let is_built_in = module.is_decorated(id, Decoration::BuiltIn)
                || module.decoration(ty.innermost, 0, Decoration::BuiltIn).is_some();
            require!("VUID-StandaloneSpirv-Input-07290" => is_built_in || !matches!(class, Input | Output),
                "{} holds a bool, and is no built-in", name());
            require!(!matches!(class, Uniform | StorageBuffer | PushConstant), "{} holds a bool in {class:?}", name());
        }
        if ty.holds(Holds::LOGICAL_POINTER) {
            require!(
                module.has(Capability::VariablePointersStorageBuffer) && matches!(class, Function | Private),
                "{} holds a pointer, which takes variable pointers and the class Function or Private",
                name()
            );
        }
        require!("VUID-StandaloneSpirv-Input-09557" => !ty.holds(Holds::ADDRESS) || !matches!(class, Input | Output),
            "{} passes a device address between stages", name());
        if ty.holds(Holds::RUNTIME_ARRAY) { self.runtime_array() } else { Ok(()) }
    }

    fn runtime_array(&self) -> Check {
        let Self { module, id, class, ty } = *self;
        let name = || module.name(id);
        require!(RUNTIME_ARRAY => matches!(class, Uniform | UniformConstant | StorageBuffer),
            "{} holds a runtime array in {class:?}", name());
        require!(RUNTIME_ARRAY => ty.op != Op::TypeRuntimeArray || module.has(Capability::RuntimeDescriptorArray),
            "{} is a runtime array, which needs the capability RuntimeDescriptorArray", name());
        let block = module.ty(ty.innermost);
        let is_uniform_buffer = class == Uniform && module.is_decorated(block.id, Decoration::Block);
        require!("VUID-RuntimeSpirv-shaderUniformBufferUnsizedArray-11806" =>
            !is_uniform_buffer || !block.holds(Holds::RUNTIME_ARRAY),
            "the uniform buffer {} ends in a runtime array", name());
        Ok(())
    }

    fn resource(&self) -> Check {
        let Self { module, id, class, ty } = *self;
        let name = || module.name(id);
        let single = if ty.is_array() { module.element(ty) } else { ty };
        let is_block = || module.is_decorated(single.id, Decoration::Block);
        match class {
            UniformConstant => {
                require!("VUID-StandaloneSpirv-UniformConstant-04655" =>
                    single.holds(Holds::OPAQUE) && !single.is_array(),
                    "{} holds {ty}, not an image, a sampler or an array of them", name());
                let is_attachment = Image::of(module, single).is_some_and(|image| image.dim == Dim::DimSubpassData);
                let id = match ty.is_array() {
                    true => "VUID-RuntimeSpirv-OpTypeImage-09644",
                    false => "VUID-RuntimeSpirv-None-09558",
                };
                require!(id => !is_attachment || module.is_decorated(self.id, Decoration::InputAttachmentIndex),
                    "the input attachment {} has no InputAttachmentIndex", name());
            }
            Uniform | StorageBuffer => {
                require!("VUID-StandaloneSpirv-Uniform-06807" => single.op == Op::TypeStruct,
                    "{} holds {ty}, not a structure or an array of them", name());
                require!("VUID-StandaloneSpirv-Uniform-06676" => class != Uniform || module.is_block(single.id),
                    "the structure of {} is neither Block nor BufferBlock", name());
            }
            PushConstant => {
                require!("VUID-StandaloneSpirv-PushConstant-06808" => ty.op == Op::TypeStruct,
                    "{} holds {ty}, not a structure", name());
            }
            _ => {}
        }
        require!("VUID-StandaloneSpirv-PushConstant-06675" =>
            !matches!(class, PushConstant | StorageBuffer) || is_block(),
            "the structure of {} is not a Block", name());
        Ok(())
    }

    fn initialiser(&self, value: u32) -> Check {
        let Self { module, class, ty, .. } = *self;
        let definition = module.definition(value);
        let is_global = definition.op == Op::Variable && definition.function == NOWHERE;
        require!(module.is_constant(value) || is_global, "the initialiser is neither a constant nor a global variable");
        same("the initialiser", module.type_of(value), ty)?;
        require!("VUID-StandaloneSpirv-OpVariable-04651" => matches!(class, Output | Private | Function | Workgroup),
            "a variable in {class:?} cannot have an initialiser");
        if class == Workgroup {
            require!("VUID-StandaloneSpirv-OpVariable-04734" => definition.op == Op::ConstantNull,
                "workgroup memory can only be initialised with OpConstantNull");
            require!("VUID-RuntimeSpirv-shaderZeroInitializeWorkgroupMemory-06372" =>
                module.target.has(Feature::ShaderZeroInitializeWorkgroupMemory),
                "a workgroup variable with an initialiser needs the feature shaderZeroInitializeWorkgroupMemory");
        }
        Ok(())
    }
}
