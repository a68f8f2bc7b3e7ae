//! wgpu: its adapter, compute, and its ways out of a full heap and a lost device.

use crate::support::{Child, child_role, entry};
use mofette_trace::{Record, Severity};
use pollster::block_on;
use std::sync::mpsc;
use wgpu::BufferUsages as Usage;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

/// Runs the test in a process of its own, and asserts that the driver was used and raised no error.
pub fn without_errors(faults: &str, body: impl FnOnce()) {
    if child_role().is_some() {
        return body();
    }
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.jsonl");
    Child::new("client").env("MOFETTE_FAULTS", faults).env("MOFETTE_TRACE", &trace).run();
    let text = std::fs::read_to_string(trace).unwrap();
    let records: Vec<Record> = text.lines().skip(1).map(|line| serde_json::from_str(line).unwrap()).collect();
    let errors: Vec<_> =
        records.iter().filter(|it| matches!(it, Record::Message(it) if it.severity == Severity::Error)).collect();
    assert!(errors.is_empty(), "{errors:#?}");
    assert!(records.iter().any(|record| matches!(record, Record::DeviceDestroyed { .. })));
    assert_eq!(records.iter().any(|record| matches!(record, Record::Fault(_))), !faults.is_empty());
}

fn adapter() -> wgpu::Adapter {
    entry();
    let flags = wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER
        | wgpu::InstanceFlags::DEBUG
        | wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL;
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    block_on(instance.request_adapter(&Default::default())).unwrap()
}

pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
}

impl Gpu {
    pub fn new() -> Self {
        let (device, queue) = block_on(adapter().request_device(&Default::default())).unwrap();
        Self { device, queue }
    }

    pub fn buffer(&self, size: u64, usage: Usage) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    pub fn bind(&self, layout: &wgpu::BindGroupLayout, resources: Vec<wgpu::BindingResource>) -> wgpu::BindGroup {
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    /// Submits the commands, and gives what they wrote to a buffer of `size` bytes.
    pub fn read_back(&self, size: u64, record: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer)) -> Vec<u8> {
        let target = self.buffer(size, Usage::COPY_DST | Usage::MAP_READ);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        record(&mut encoder, &target);
        self.queue.submit([encoder.finish()]);
        target.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        target.get_mapped_range(..).unwrap().to_vec()
    }

    /// Sums each run of 64 numbers up to each of its places, in workgroup memory.
    fn assert_computes(&self) {
        let mut random = fastrand::Rng::with_seed(3);
        let numbers: Vec<_> = (0..640).map(|_| random.u32(..1 << 20)).collect();
        let bytes = |words: &[u32]| words.iter().flat_map(|word| word.to_ne_bytes()).collect::<Vec<_>>();
        let usage = Usage::STORAGE | Usage::COPY_SRC;
        let data = self.device.create_buffer_init(&BufferInitDescriptor {
            label: Some("numbers"),
            contents: &bytes(&numbers),
            usage,
        });
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("running sums"),
            layout: None,
            module: &self.device.create_shader_module(wgpu::include_wgsl!("sums.wgsl")),
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let computed = self.read_back(data.size(), |encoder, target| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &self.bind(&pipeline.get_bind_group_layout(0), vec![data.as_entire_binding()]), &[]);
            pass.dispatch_workgroups(10, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&data, 0, target, 0, None);
        });
        let expected: Vec<u32> = (0..numbers.len()).map(|last| numbers[last / 64 * 64..=last].iter().sum()).collect();
        assert_eq!(computed, bytes(&expected));
    }

    /// `None` if wgpu reports that it is out of memory.
    fn try_buffer(&self, size: u64) -> Option<wgpu::Buffer> {
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer = self.buffer(size, Usage::STORAGE);
        block_on(scope.pop()).is_none().then_some(buffer)
    }
}

#[test]
fn the_adapter_is_fully_compliant() {
    without_errors("", || {
        let adapter = adapter();
        let downlevel = adapter.get_downlevel_capabilities();
        let info = adapter.get_info();
        assert!(info.name.contains("Mofette") && info.device_type == wgpu::DeviceType::Cpu, "{info:?}");
        assert!(downlevel.is_webgpu_compliant(), "missing: {:?}", wgpu::DownlevelFlags::compliant() - downlevel.flags);
        let fail = |name, wanted, offered| panic!("{name} is {offered}, but WebGPU needs {wanted}");
        wgpu::Limits::defaults().check_limits_with_fail_fn(&adapter.limits(), true, fail);
        let required_features = adapter.features() - wgpu::Features::all_experimental_mask();
        let everything =
            wgpu::DeviceDescriptor { required_features, required_limits: adapter.limits(), ..Default::default() };
        block_on(adapter.request_device(&everything)).unwrap();
    });
}

#[test]
fn a_compute_shader_gives_the_right_sums() {
    without_errors("", || Gpu::new().assert_computes());
}

#[test]
fn a_full_heap_is_an_out_of_memory_error() {
    without_errors("", || {
        let gpu = Gpu::new();
        let buffers: Vec<_> = std::iter::from_fn(|| gpu.try_buffer(256 << 20)).take(64).collect();
        // Of the 8 GiB, wgpu's own blocks take a little.
        assert!((30..=32).contains(&buffers.len()), "{} buffers fit", buffers.len());
        drop(buffers);
        gpu.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        assert!(gpu.try_buffer(256 << 20).is_some());
        gpu.assert_computes();
    });
}

#[test]
fn injected_faults_reach_the_program_and_a_new_device_works() {
    without_errors("device-oom:min-size=200MiB:at=1,device-lost:at=3", || {
        let gpu = Gpu::new();
        let (sender, losses) = mpsc::channel();
        gpu.device.set_device_lost_callback(move |reason, _| sender.send(reason).unwrap());
        assert!(gpu.try_buffer(200 << 20).is_none() && gpu.try_buffer(200 << 20).is_some());
        gpu.assert_computes();
        assert!(losses.try_recv().is_err());
        (0..2).for_each(|_| _ = gpu.queue.submit([]));
        assert_eq!(losses.try_recv(), Ok(wgpu::DeviceLostReason::Unknown));
        drop(gpu);
        Gpu::new().assert_computes();
    });
}
