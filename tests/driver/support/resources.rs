//! Buffers, command buffers and submissions in a line each.

use super::Rig;
use ash::prelude::VkResult;
use ash::vk;

// The memory types of the `discrete` profile.
pub const DEVICE_LOCAL: u32 = 0;
pub const COHERENT: u32 = 1;
pub const NON_COHERENT: u32 = 2;
pub const CACHED: u32 = 3;
pub const WINDOW: u32 = 4;

/// A buffer with memory of its own, mapped if its type allows that.
#[derive(Clone, Copy)]
pub struct Buffer {
    pub handle: vk::Buffer,
    pub memory: vk::DeviceMemory,
    pub size: u64,
    pub mapped: *mut u8,
}

impl Buffer {
    pub fn write<T: Copy>(&self, values: &[T]) {
        assert!(size_of_val(values) as u64 <= self.size);
        unsafe { self.mapped.cast::<T>().copy_from(values.as_ptr(), values.len()) };
    }

    pub fn read<T: Copy>(&self) -> Vec<T> {
        unsafe { std::slice::from_raw_parts(self.mapped.cast::<T>(), self.size as usize / size_of::<T>()) }.to_vec()
    }
}

impl Rig {
    pub fn allocate(&self, size: u64, memory_type: u32) -> VkResult<vk::DeviceMemory> {
        unsafe {
            self.allocate_memory(
                &vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(memory_type),
                None,
            )
        }
    }

    pub fn map(&self, memory: vk::DeviceMemory) -> *mut u8 {
        unsafe { self.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()) }.unwrap().cast()
    }

    pub fn unbound_buffer(&self, size: u64, usage: vk::BufferUsageFlags) -> vk::Buffer {
        unsafe { self.create_buffer(&vk::BufferCreateInfo::default().size(size).usage(usage), None) }.unwrap()
    }

    /// Coherent, zeroed, and with every usage of Vulkan 1.0.
    pub fn buffer(&self, size: u64) -> Buffer {
        self.buffer_with(size, vk::BufferUsageFlags::from_raw(0x1ff), COHERENT)
    }

    pub fn buffer_of<T: Copy>(&self, values: &[T]) -> Buffer {
        let buffer = self.buffer(size_of_val(values) as u64);
        buffer.write(values);
        buffer
    }

    pub fn buffer_with(&self, size: u64, usage: vk::BufferUsageFlags, memory_type: u32) -> Buffer {
        let handle = self.unbound_buffer(size, usage);
        let mut flags = vk::MemoryAllocateFlagsInfo::default();
        if usage.contains(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS) {
            flags.flags = vk::MemoryAllocateFlags::DEVICE_ADDRESS;
        }
        unsafe {
            let needed = self.get_buffer_memory_requirements(handle).size;
            let info = vk::MemoryAllocateInfo::default()
                .allocation_size(needed)
                .memory_type_index(memory_type)
                .push_next(&mut flags);
            let memory = self.allocate_memory(&info, None).unwrap();
            self.bind_buffer_memory(handle, memory, 0).unwrap();
            let properties = self.instance.get_physical_device_memory_properties(self.physical_device);
            let is_visible = properties.memory_types[memory_type as usize]
                .property_flags
                .contains(vk::MemoryPropertyFlags::HOST_VISIBLE);
            let mapped = if is_visible { self.map(memory) } else { std::ptr::null_mut() };
            if is_visible {
                mapped.write_bytes(0, size as usize);
            }
            Buffer { handle, memory, size, mapped }
        }
    }

    pub fn command_buffer(&self, pool: vk::CommandPool, level: vk::CommandBufferLevel) -> vk::CommandBuffer {
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).level(level).command_buffer_count(1);
        unsafe { self.allocate_command_buffers(&info) }.unwrap()[0]
    }

    /// A primary command buffer that is being recorded.
    pub fn begin(&self) -> vk::CommandBuffer {
        self.begin_in(self.pool)
    }

    pub fn begin_on_family(&self, family: u32) -> vk::CommandBuffer {
        self.begin_in(
            unsafe { self.create_command_pool(&vk::CommandPoolCreateInfo::default().queue_family_index(family), None) }
                .unwrap(),
        )
    }

    fn begin_in(&self, pool: vk::CommandPool) -> vk::CommandBuffer {
        let commands = self.command_buffer(pool, vk::CommandBufferLevel::PRIMARY);
        unsafe { self.begin_command_buffer(commands, &Default::default()) }.unwrap();
        commands
    }

    pub fn record(&self, record: impl FnOnce(vk::CommandBuffer)) -> vk::CommandBuffer {
        let commands = self.begin();
        record(commands);
        unsafe { self.end_command_buffer(commands) }.unwrap();
        commands
    }

    pub fn record_secondary(
        &self,
        usage: vk::CommandBufferUsageFlags,
        record: impl FnOnce(vk::CommandBuffer),
    ) -> vk::CommandBuffer {
        let commands = self.command_buffer(self.pool, vk::CommandBufferLevel::SECONDARY);
        let inheritance = vk::CommandBufferInheritanceInfo::default();
        let info = vk::CommandBufferBeginInfo::default().flags(usage).inheritance_info(&inheritance);
        unsafe { self.begin_command_buffer(commands, &info) }.unwrap();
        record(commands);
        unsafe { self.end_command_buffer(commands) }.unwrap();
        commands
    }

    /// Submits to the rig's queue, and does not wait.
    pub fn submit(&self, commands: vk::CommandBuffer) -> VkResult<()> {
        unsafe {
            self.queue_submit(self.queue, &[vk::SubmitInfo::default().command_buffers(&[commands])], vk::Fence::null())
        }
    }

    pub fn wait_idle(&self) {
        unsafe { self.device_wait_idle() }.unwrap();
    }

    /// Records, submits and waits.
    pub fn run(&self, record: impl FnOnce(vk::CommandBuffer)) {
        self.submit(self.record(record)).unwrap();
        self.wait_idle();
    }

    pub fn fence(&self) -> vk::Fence {
        unsafe { self.create_fence(&Default::default(), None) }.unwrap()
    }

    pub fn event(&self) -> vk::Event {
        unsafe { self.create_event(&Default::default(), None) }.unwrap()
    }

    pub fn semaphore(&self) -> vk::Semaphore {
        unsafe { self.create_semaphore(&Default::default(), None) }.unwrap()
    }

    pub fn timeline(&self, initial: u64) -> vk::Semaphore {
        let mut typed =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE).initial_value(initial);
        unsafe { self.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut typed), None) }.unwrap()
    }

    /// One batch through `vkQueueSubmit2`.
    pub fn submit_with(
        &self,
        queue: vk::Queue,
        waits: &[(vk::Semaphore, u64)],
        commands: &[vk::CommandBuffer],
        signals: &[(vk::Semaphore, u64)],
        fence: vk::Fence,
    ) -> VkResult<()> {
        let infos = |values: &[(vk::Semaphore, u64)]| -> Vec<_> {
            let all = vk::SemaphoreSubmitInfo::default().stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS);
            values.iter().map(|(semaphore, value)| all.semaphore(*semaphore).value(*value)).collect()
        };
        let waits = infos(waits);
        let signals = infos(signals);
        let commands: Vec<_> =
            commands.iter().map(|it| vk::CommandBufferSubmitInfo::default().command_buffer(*it)).collect();
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&waits)
            .command_buffer_infos(&commands)
            .signal_semaphore_infos(&signals);
        unsafe { self.queue_submit2(queue, &[info], fence) }
    }

    pub fn signal(&self, semaphore: vk::Semaphore, value: u64) -> VkResult<()> {
        unsafe { self.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(value)) }
    }

    /// The bytes in use in each heap.
    pub fn heap_usage(&self) -> [u64; vk::MAX_MEMORY_HEAPS] {
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        unsafe { self.instance.get_physical_device_memory_properties2(self.physical_device, &mut properties) };
        budget.heap_usage
    }
}
