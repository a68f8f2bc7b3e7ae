//! The Vulkan set-up that the workloads share. A process measures once, and its exit frees most objects.

use anyhow::{Context, Result, ensure};
use ash::vk;
use std::ops::Deref;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

/// The time that a workload took, and a number by which drivers' results are compared.
#[derive(Clone, Copy)]
pub struct Measured {
    pub seconds: f64,
    pub checksum: f64,
}

const REPEATS: usize = 5;

pub struct Client {
    pub instance: ash::Instance,
    pub device: ash::Device,
    pub pool: vk::CommandPool,
    memory: vk::PhysicalDeviceMemoryProperties,
    queue: vk::Queue,
    commands: vk::CommandBuffer,
    _entry: ash::Entry,
}

#[derive(Clone, Copy)]
pub struct Buffer {
    pub handle: vk::Buffer,
    pub memory: vk::DeviceMemory,
    size: usize,
    mapped: *mut u8,
}

/// Bindings 0 and 1 are storage buffers, and binding 2 is a sampled image.
/// Vertex shaders have the push constants from 0 to 8, and compute shaders those from 16 to 32.
pub struct Bindings {
    pub set: vk::DescriptorSet,
    pub layout: vk::PipelineLayout,
}

impl Deref for Client {
    type Target = ash::Device;

    fn deref(&self) -> &ash::Device {
        &self.device
    }
}

impl Client {
    pub fn new() -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut features = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
        let mut addresses = vk::PhysicalDeviceVulkan12Features::default().buffer_device_address(true);
        let compression = vk::PhysicalDeviceFeatures::default().texture_compression_bc(true);
        let device_info = vk::DeviceCreateInfo::default()
            .enabled_features(&compression)
            .queue_create_infos(&queues)
            .push_next(&mut features)
            .push_next(&mut addresses);
        // SAFETY: valid calls, and the entry outlives what is made from it.
        unsafe {
            let entry = ash::Entry::load()?;
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let physical_device = *instance.enumerate_physical_devices()?.first().context("no device")?;
            let device = instance.create_device(physical_device, &device_info, None)?;
            let pool = device.create_command_pool(&Default::default(), None)?;
            let commands = device.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
            )?[0];
            let memory = instance.get_physical_device_memory_properties(physical_device);
            let queue = device.get_device_queue(0, 0);
            Ok(Self { instance, device, pool, memory, queue, commands, _entry: entry })
        }
    }

    pub fn allocate(&self, needs: vk::MemoryRequirements, flags: vk::MemoryPropertyFlags) -> Result<vk::DeviceMemory> {
        let mut addressable = vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
        let fits = |index: &u32| {
            needs.memory_type_bits >> index & 1 == 1
                && self.memory.memory_types[*index as usize].property_flags.contains(flags)
        };
        let memory_type = (0..self.memory.memory_type_count).find(fits).context("no fitting memory type")?;
        // SAFETY: a valid call.
        Ok(unsafe {
            self.allocate_memory(
                &vk::MemoryAllocateInfo::default()
                    .allocation_size(needs.size)
                    .memory_type_index(memory_type)
                    .push_next(&mut addressable),
                None,
            )
        }?)
    }

    pub fn buffer(&self, size: usize) -> Result<Buffer> {
        self.buffer_with(size, vk::BufferUsageFlags::empty())
    }

    pub fn buffer_with(&self, size: usize, extra_usage: vk::BufferUsageFlags) -> Result<Buffer> {
        let usage = extra_usage
            | vk::BufferUsageFlags::STORAGE_BUFFER
            | vk::BufferUsageFlags::TRANSFER_SRC
            | vk::BufferUsageFlags::TRANSFER_DST;
        let flags = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        // SAFETY: valid calls.
        unsafe {
            let handle = self.create_buffer(&vk::BufferCreateInfo::default().size(size as u64).usage(usage), None)?;
            let memory = self.allocate(self.get_buffer_memory_requirements(handle), flags)?;
            self.bind_buffer_memory(handle, memory, 0)?;
            Ok(Buffer {
                handle,
                memory,
                size,
                mapped: self.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?.cast(),
            })
        }
    }

    /// It has a device address.
    pub fn buffer_of<T: Copy>(&self, values: &[T]) -> Result<Buffer> {
        let buffer = self.buffer_with(size_of_val(values), vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS)?;
        // SAFETY: the mapping is as large as the values.
        unsafe { buffer.mapped.cast::<T>().copy_from(values.as_ptr(), values.len()) };
        Ok(buffer)
    }

    pub fn bindings(&self) -> Result<Bindings> {
        let buffer = vk::DescriptorType::STORAGE_BUFFER;
        let image = vk::DescriptorType::COMBINED_IMAGE_SAMPLER;
        let any = vk::DescriptorSetLayoutBinding::default()
            .stage_flags(vk::ShaderStageFlags::COMPUTE | vk::ShaderStageFlags::FRAGMENT);
        let kinds = [(0, buffer), (1, buffer), (2, image)];
        let bindings = kinds.map(|(binding, ty)| any.binding(binding).descriptor_type(ty).descriptor_count(1));
        let sizes = kinds.map(|(_, ty)| vk::DescriptorPoolSize { ty, descriptor_count: 1 });
        let push = [
            vk::PushConstantRange::default().stage_flags(vk::ShaderStageFlags::VERTEX).size(8),
            vk::PushConstantRange::default().stage_flags(vk::ShaderStageFlags::COMPUTE).offset(16).size(16),
        ];
        // SAFETY: valid calls.
        unsafe {
            let layouts = [self.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let pool = self.create_descriptor_pool(
                &vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes),
                None,
            )?;
            Ok(Bindings {
                set: self.allocate_descriptor_sets(
                    &vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts),
                )?[0],
                layout: self.create_pipeline_layout(
                    &vk::PipelineLayoutCreateInfo::default().set_layouts(&layouts).push_constant_ranges(&push),
                    None,
                )?,
            })
        }
    }

    pub fn bind_buffer(&self, set: vk::DescriptorSet, binding: u32, buffer: Buffer) {
        let infos = [vk::DescriptorBufferInfo::default().buffer(buffer.handle).range(vk::WHOLE_SIZE)];
        let write = vk::WriteDescriptorSet::default()
            .dst_set(set)
            .dst_binding(binding)
            .descriptor_type(vk::DescriptorType::STORAGE_BUFFER);
        // SAFETY: a valid call.
        unsafe { self.update_descriptor_sets(&[write.buffer_info(&infos)], &[]) };
    }

    pub fn stage(
        &self,
        stage: vk::ShaderStageFlags,
        code: &[u32],
    ) -> Result<vk::PipelineShaderStageCreateInfo<'static>> {
        // SAFETY: a valid call.
        let module = unsafe { self.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None) }?;
        Ok(vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main"))
    }

    /// Orders everything before it against everything after it, and takes new images to the general layout.
    pub fn barrier(&self, commands: vk::CommandBuffer, new_images: &[(vk::Image, vk::ImageSubresourceRange)]) {
        let stages = vk::PipelineStageFlags2::ALL_COMMANDS;
        let access = vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE;
        let memory = [vk::MemoryBarrier2::default()
            .src_stage_mask(stages)
            .src_access_mask(access)
            .dst_stage_mask(stages | vk::PipelineStageFlags2::HOST)
            .dst_access_mask(access)];
        let general = vk::ImageMemoryBarrier2::default()
            .dst_stage_mask(stages)
            .dst_access_mask(access)
            .new_layout(vk::ImageLayout::GENERAL);
        let images: Vec<_> =
            new_images.iter().map(|(image, range)| general.image(*image).subresource_range(*range)).collect();
        // SAFETY: a valid call.
        unsafe {
            self.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().memory_barriers(&memory).image_memory_barriers(&images),
            )
        };
    }

    /// Records, submits and waits.
    pub fn run(&self, record: impl FnOnce(vk::CommandBuffer)) -> Result<()> {
        // SAFETY: valid calls; the last submission has been waited for.
        unsafe {
            self.reset_command_pool(self.pool, Default::default())?;
            self.begin_command_buffer(self.commands, &Default::default())?;
            record(self.commands);
            self.barrier(self.commands, &[]);
            self.end_command_buffer(self.commands)?;
            self.queue_submit(
                self.queue,
                &[vk::SubmitInfo::default().command_buffers(&[self.commands])],
                vk::Fence::null(),
            )?;
            Ok(self.queue_wait_idle(self.queue)?)
        }
    }
}

impl Buffer {
    /// A sum in which position counts.
    pub fn checksum<T: Copy + Into<f64>>(&self) -> f64 {
        // SAFETY: the mapping has that many bytes, and the device is idle.
        let values = unsafe { std::slice::from_raw_parts(self.mapped.cast::<T>(), self.size / size_of::<T>()) };
        values
            .iter()
            .enumerate()
            .map(|(index, value)| (*value).into() * (1 + index % 5 + index * 8 / values.len()) as f64)
            .sum()
    }
}

pub fn random_floats(count: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| random.f32()).collect()
}

/// Compiles a file of `shaders/bench`, or the file at an absolute path.
pub fn spirv(file: impl AsRef<Path>) -> Result<Vec<u32>> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shaders/bench").join(file);
    let mut target = tempfile::NamedTempFile::new()?;
    let mut command = Command::new("glslangValidator");
    command.args(["--target-env", "vulkan1.1", "-o"]).arg(target.path()).arg(source);
    let output = command.output().context("cannot run glslangValidator")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    Ok(ash::util::read_spv(&mut target)?)
}

/// The seconds of the fastest of several runs. The first pays for any compilation.
pub fn fastest(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..REPEATS).try_fold(f64::INFINITY, |best, _| Ok(once(&mut work)?.min(best)))
}

pub fn once(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64())
}
