//! Variables. A global one is made when the entry point first refers to it, which is its static use.

use super::pointers::PointerView;
use super::types::{Kind, Type};
use super::{Entry, Object, Translator};
use crate::error::{Result, bad, too_large, unsupported};
use crate::ir::{ELEMENT_BITS, Region, RegionKind};
use crate::module::{Instruction, WHOLE};
use crate::{DescriptorKind, DescriptorUse, ImageOperations, limits};
use spirv::{Decoration, Dim, Op, StorageClass};

impl Translator<'_> {
    #[cold]
    pub(super) fn first_use(&mut self, id: u32) -> Result<Object> {
        let definition = self.module.definition(id)?;
        let is_global = self.module.globals.binary_search(&definition.word).is_ok();
        match definition.op() {
            Op::Variable if is_global && !self.calls.is_empty() => self.global_variable(definition)?,
            Op::ConstantNull | Op::Undef => self.undefined(definition)?,
            _ => {}
        }
        match self.entries[id as usize] {
            Entry::Value(object) => Ok(object),
            _ => Err(bad!("%{id} is not a value, or not defined before its use")),
        }
    }

    pub(super) fn undefined(&mut self, instruction: Instruction) -> Result<()> {
        let ty = self.result_type(instruction)?;
        let mut zeros = self.zeros(ty)?;
        if instruction.op() == Op::Undef {
            self.mark_undef(ty, &mut zeros);
        }
        self.define(instruction, &zeros)
    }

    /// Whatever the variable needs in order to start goes into the prologue.
    pub(super) fn global_variable(&mut self, variable: Instruction) -> Result<()> {
        let resume = (self.b.block, self.b.word);
        self.b.block = 0;
        self.b.word = variable.word;
        let outcome = self.variable(variable);
        (self.b.block, self.b.word) = resume;
        outcome.map_err(|error| error.at(variable.word))
    }

    pub(super) fn function_variable(&mut self, variable: Instruction) -> Result<()> {
        match self.pointee(self.result_type(variable)?)? {
            (StorageClass::Function, _) => self.variable(variable),
            (class, _) => Err(bad!("a variable in a function has the storage class {class:?}")),
        }
    }

    fn variable(&mut self, variable: Instruction) -> Result<()> {
        let id = variable.get(1)?;
        let (class, ty) = self.pointee(self.result_type(variable)?)?;
        let mut view = PointerView::default();
        let kind = match class {
            StorageClass::Function | StorageClass::Private | StorageClass::Input | StorageClass::Output => {
                return self.local_variable(variable, class, ty);
            }
            StorageClass::Workgroup => self.workgroup_variable(ty)?,
            StorageClass::PushConstant => {
                let bytes = self.explicit_extent(ty, PointerView::default())?;
                self.reflection.push_constants = Some(bytes.clone());
                RegionKind::PushConstants { start: bytes.start, bytes: bytes.end }
            }
            StorageClass::UniformConstant | StorageClass::Uniform | StorageClass::StorageBuffer => {
                let descriptor = self.descriptor(id, class, ty)?;
                let DescriptorUse { set, binding, kind, .. } = descriptor;
                view.is_storage = kind == DescriptorKind::StorageBuffer;
                view.is_coherent = self.is_coherent(id, WHOLE);
                view.descriptor = Some(self.reflection.descriptors.len() as u16);
                self.reflection.descriptors.push(descriptor);
                RegionKind::Descriptor { set, binding, kind }
            }
            _ => return Err(unsupported!("a variable of the storage class {class:?}")),
        };
        let regions = &mut self.b.function.regions;
        if regions.len() >= limits::REGIONS {
            return Err(too_large!("more than {} bindings and workgroup variables", limits::REGIONS));
        }
        let handle = (regions.len() as u32) << ELEMENT_BITS;
        regions.push(Region { kind, id });
        let pointer = [self.b.word(handle), self.b.zero];
        self.define_with(variable, &pointer, view)
    }

    pub(super) fn new_local(&mut self, ty: Type, id: u32) -> Result<u32> {
        if ty.bytes > limits::INVOCATION_BYTES {
            return Err(too_large!("a variable exceeds {} bytes", limits::INVOCATION_BYTES));
        }
        self.spend(ty.bytes as usize / 4)?;
        Ok(self.b.local(ty.bytes, id))
    }

    fn local_variable(&mut self, variable: Instruction, class: StorageClass, ty: Type) -> Result<()> {
        let id = variable.get(1)?;
        let local = self.new_local(ty, id)?;
        let mut view = PointerView::default();
        if matches!(class, StorageClass::Input | StorageClass::Output) {
            view.is_helper_flag = self.interface_variable(id, class, ty, local)?;
        }
        let pointer = [self.b.word(local), self.b.zero];
        self.define_with(variable, &pointer, view)?;
        self.unset_variable(local, ty)?;
        if let Some(&initialiser) = variable.rest(3).first() {
            let source = self.module.definition(initialiser)?;
            let variable_classes = [StorageClass::Workgroup as u32, StorageClass::StorageBuffer as u32];
            if source.op() == Op::Variable && !variable_classes.contains(&source.get(2)?) {
                return Err(bad!("a variable can only start as a pointer to workgroup memory or a storage buffer"));
            }
            let pointer = self.object(id)?;
            let values = self.raw(initialiser)?;
            self.store(pointer, &values)?;
        }
        Ok(())
    }

    /// Workgroup memory always starts as zero, so an initialiser changes nothing.
    fn workgroup_variable(&mut self, ty: Type) -> Result<RegionKind> {
        let used = &mut self.reflection.workgroup_bytes;
        let (offset, bytes) = if self.explicit_workgroup {
            let bytes = self.explicit_extent(ty, PointerView::default())?.end;
            self.reflection.workgroup_bytes = self.reflection.workgroup_bytes.max(bytes);
            (0, bytes)
        } else {
            *used = used.saturating_add(ty.packed_bytes);
            (self.workgroup_storage, ty.bytes)
        };
        let end = offset.saturating_add(bytes);
        if end > limits::WORKGROUP_BYTES {
            return Err(too_large!("workgroup variables exceed {} bytes", limits::WORKGROUP_BYTES));
        }
        self.workgroup_storage = self.workgroup_storage.max(end.next_multiple_of(64));
        Ok(RegionKind::Workgroup { offset, bytes })
    }

    pub(super) fn without_arrays(&self, mut ty: Type) -> Type {
        while let Kind::Array { element, .. } = ty.kind {
            ty = self.types[element as usize];
        }
        ty
    }

    fn descriptor(&self, id: u32, class: StorageClass, mut ty: Type) -> Result<DescriptorUse> {
        let decoration = |decoration| self.module.decoration(id, WHOLE, decoration).unwrap_or(0);
        let mut count = 1u32;
        while let Kind::Array { element, len, .. } = ty.kind {
            count = count.saturating_mul(len);
            ty = self.types[element as usize];
        }
        let (kind, image) = match (class, ty.kind) {
            (StorageClass::StorageBuffer, _) => (DescriptorKind::StorageBuffer, None),
            (StorageClass::Uniform, _) if self.module.has(ty.id, Decoration::BufferBlock) => {
                (DescriptorKind::StorageBuffer, None)
            }
            (StorageClass::Uniform, _) => (DescriptorKind::UniformBuffer, None),
            (_, Kind::Sampler) => (DescriptorKind::Sampler, None),
            (_, Kind::SampledImage(image)) if image.dim != Dim::DimBuffer => {
                (DescriptorKind::CombinedImageSampler, Some(image))
            }
            (_, Kind::SampledImage(image)) => (DescriptorKind::UniformTexelBuffer, Some(image)),
            (_, Kind::Image { image, storage }) => {
                let kind = match (image.dim, storage) {
                    (Dim::DimSubpassData, _) => {
                        DescriptorKind::InputAttachment { index: decoration(Decoration::InputAttachmentIndex) }
                    }
                    (Dim::DimBuffer, true) => DescriptorKind::StorageTexelBuffer,
                    (Dim::DimBuffer, false) => DescriptorKind::UniformTexelBuffer,
                    (_, true) => DescriptorKind::StorageImage,
                    (_, false) => DescriptorKind::SampledImage,
                };
                (kind, Some(image))
            }
            _ => return Err(unsupported!("a descriptor of the type %{}", ty.id)),
        };
        Ok(DescriptorUse {
            set: decoration(Decoration::DescriptorSet),
            binding: decoration(Decoration::Binding),
            count: (count != 0).then_some(count),
            kind,
            image,
            read: self.module.capabilities.contains(&spirv::Capability::VariablePointers),
            written: false,
            operations: ImageOperations::default(),
            name: self.module.variable_name(id),
        })
    }

    pub(super) fn note_operation(&mut self, view: PointerView, note: impl FnOnce(&mut ImageOperations)) {
        if let Some(index) = view.descriptor {
            note(&mut self.reflection.descriptors[usize::from(index)].operations);
        }
    }

    pub(super) fn mark_read(&mut self, view: PointerView) {
        match view.descriptor {
            Some(index) => self.reflection.descriptors[usize::from(index)].read = true,
            None => self.reflection.descriptors.iter_mut().for_each(|descriptor| descriptor.read = true),
        }
    }

    pub(super) fn mark_written(&mut self, view: PointerView) {
        if let Some(index) = view.descriptor {
            self.reflection.descriptors[usize::from(index)].written = true;
        }
    }
}
