//! Compute pipelines and dispatches in a line each.

use super::{Buffer, Rig, binding, write_to};
use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type};

pub const COMPUTE: vk::PipelineBindPoint = vk::PipelineBindPoint::COMPUTE;

/// A pipeline with 16 bytes of push constants, and a set for its one set layout.
#[derive(Clone, Copy)]
pub struct Kernel {
    pub pipeline: vk::Pipeline,
    pub layout: vk::PipelineLayout,
    pub set: vk::DescriptorSet,
}

pub fn compute_info(module: vk::ShaderModule, layout: vk::PipelineLayout) -> vk::ComputePipelineCreateInfo<'static> {
    let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE).name(c"main");
    vk::ComputePipelineCreateInfo::default().stage(stage.module(module)).layout(layout).base_pipeline_index(-1)
}

/// A compute shader with `uint results[]` at binding 0 and `uvec4 pushed` as its push constants.
pub fn shader(declarations: &str, body: &str) -> String {
    format!(
        "#extension GL_EXT_nonuniform_qualifier : enable
        {declarations}
        layout(binding = 0) buffer Results {{ uint results[]; }};
        layout(push_constant) uniform Pushed {{ uvec4 pushed; }};
        void main() {{ uint id = gl_GlobalInvocationID.x; {body} }}"
    )
}

impl Rig {
    pub fn compute_pipeline_with(&self, info: vk::ComputePipelineCreateInfo) -> VkResult<vk::Pipeline> {
        let made = unsafe { self.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
        made.map(|pipelines| pipelines[0]).map_err(|(_, error)| error)
    }

    pub fn compute_pipeline(&self, source: &str, layout: vk::PipelineLayout) -> vk::Pipeline {
        let made = self.compute_pipeline_with(compute_info(self.glsl("comp", source), layout));
        made.inspect_err(|_| self.assert_no_errors()).unwrap()
    }

    /// With one descriptor of each type, at the bindings 0, 1 and so on.
    pub fn kernel(&self, source: &str, kinds: &[Type]) -> Kernel {
        let set_layout = self.set_layout(kinds);
        self.kernel_with(source, set_layout, self.descriptor_set(set_layout))
    }

    pub fn kernel_with(&self, source: &str, set_layout: vk::DescriptorSetLayout, set: vk::DescriptorSet) -> Kernel {
        let layout = self.pipeline_layout(&[set_layout], 16);
        Kernel { pipeline: self.compute_pipeline(source, layout), layout, set }
    }

    /// With these storage buffers at the bindings 0, 1 and so on.
    pub fn kernel_on(&self, source: &str, buffers: &[&Buffer]) -> Kernel {
        let kernel = self.kernel(source, &vec![Type::STORAGE_BUFFER; buffers.len()]);
        for (binding, buffer) in (0..).zip(buffers) {
            self.write_buffer(kernel.set, binding, Type::STORAGE_BUFFER, buffer.whole());
        }
        kernel
    }

    pub fn bind_kernel(&self, commands: vk::CommandBuffer, kernel: Kernel, dynamic_offsets: &[u32]) {
        unsafe {
            self.cmd_bind_pipeline(commands, COMPUTE, kernel.pipeline);
            self.cmd_bind_descriptor_sets(commands, COMPUTE, kernel.layout, 0, &[kernel.set], dynamic_offsets);
        }
    }

    pub fn push_words(&self, commands: vk::CommandBuffer, layout: vk::PipelineLayout, offset: u32, words: &[u32]) {
        let bytes: Vec<_> = words.iter().flat_map(|word| word.to_ne_bytes()).collect();
        unsafe { self.cmd_push_constants(commands, layout, vk::ShaderStageFlags::ALL, offset, &bytes) };
    }

    /// Records a dispatch of that many workgroups in x.
    pub fn record_kernel(&self, kernel: Kernel, groups: u32, push_words: &[u32]) -> vk::CommandBuffer {
        self.record(|commands| {
            self.bind_kernel(commands, kernel, &[]);
            if !push_words.is_empty() {
                self.push_words(commands, kernel.layout, 0, push_words);
            }
            unsafe { self.cmd_dispatch(commands, groups, 1, 1) };
        })
    }

    /// Records, submits and waits.
    pub fn run_kernel(&self, kernel: Kernel, groups: u32, push_words: &[u32]) {
        self.submit(self.record_kernel(kernel, groups, push_words)).unwrap();
        self.wait_idle();
    }

    /// Runs a shader on storage buffers at the bindings 0, 1 and so on.
    pub fn compute(&self, source: &str, buffers: &[&Buffer], groups: u32) {
        self.run_kernel(self.kernel_on(source, buffers), groups, &[]);
    }

    /// Copies the word at the address in its push constants to `results`, and adds 1 to it where it was.
    pub fn pointer_kernel(&self, results: &Buffer) -> Kernel {
        let declarations = "#extension GL_EXT_buffer_reference_uvec2 : require
            layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint value; };";
        self.kernel_on(&shader(declarations, "results[0] = Word(pushed.xy).value++;"), &[results])
    }

    pub fn pointer_to(&self, buffer: &Buffer, offset: u64) -> [u32; 2] {
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.handle);
        let address = unsafe { self.get_buffer_device_address(&info) } + offset;
        [address as u32, (address >> 32) as u32]
    }

    /// Reads `inputs[pushed.x].values[pushed.y]` into `results[0]`. Binding 1 has 1000 `inputs`, with these flags.
    pub fn array_kernel(&self, results: &Buffer, flags: vk::DescriptorBindingFlags) -> Kernel {
        let bindings = [binding(0, Type::STORAGE_BUFFER, 1), binding(1, Type::STORAGE_BUFFER, 1000)];
        let layout_flags = vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL;
        let layout = self.set_layout_with(layout_flags, &bindings, &[Default::default(), flags]).unwrap();
        let set = self.set_from(self.roomy_pool(vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND), layout).unwrap();
        self.write_buffer(set, 0, Type::STORAGE_BUFFER, results.whole());
        let inputs = "layout(binding = 1) readonly buffer Input { uint values[]; } inputs[];";
        self.kernel_with(&shader(inputs, "results[0] = inputs[pushed.x].values[pushed.y];"), layout, set)
    }

    /// For the set of an [`Rig::array_kernel`].
    pub fn write_input(&self, kernel: Kernel, element: u32, info: vk::DescriptorBufferInfo) {
        self.write_descriptors(
            write_to(kernel.set, 1, Type::STORAGE_BUFFER).dst_array_element(element).buffer_info(&[info]),
        );
    }

    /// A [`shader`] with one more descriptor at binding 1, and the 16 bytes of its results.
    pub fn kernel_with_input(&self, kind: Type, declaration: &str, body: &str) -> (Kernel, Buffer) {
        let kernel = self.kernel(&shader(declaration, body), &[Type::STORAGE_BUFFER, kind]);
        let results = self.buffer(16);
        self.write_buffer(kernel.set, 0, Type::STORAGE_BUFFER, results.whole());
        (kernel, results)
    }
}
