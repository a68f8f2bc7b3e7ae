//! Buffers and images: where they lie, and what is said of their use.

use crate::support::passes::{RGBA, color, depth_stencil, rendering};
use crate::support::{Buffer, COHERENT, DEVICE_LOCAL, Rig, image_info, shader};
use ash::vk::{self, BufferUsageFlags as Usage, DescriptorType as Type, Handle};
use mofette::{Gpu, Resource};

const SIZE: u64 = 256;
const USAGE: Usage = Usage::from_raw(0x1ff);

struct Bench {
    gpu: Gpu,
    rig: Rig,
}

impl Bench {
    fn new() -> Self {
        let gpu = Gpu::new();
        Self { rig: Rig::on(&gpu), gpu }
    }

    /// Out of the host's reach.
    fn buffer(&self) -> Buffer {
        self.rig.buffer_with(SIZE, USAGE, DEVICE_LOCAL)
    }

    fn placed(&self, memory: vk::DeviceMemory, offset: u64, size: u64) -> vk::Buffer {
        let buffer = self.rig.unbound_buffer(size, USAGE);
        unsafe { self.rig.bind_buffer_memory(buffer, memory, offset) }.unwrap();
        buffer
    }

    fn fill(&self, buffer: vk::Buffer) {
        self.rig.run(|commands| unsafe { self.rig.cmd_fill_buffer(commands, buffer, 0, vk::WHOLE_SIZE, 1) });
    }

    fn destroy(&self, buffer: &Buffer) {
        unsafe { self.rig.destroy_buffer(buffer.handle, None) };
    }

    fn resource(&self, handle: impl Handle) -> Resource {
        let handle = handle.as_raw();
        self.gpu.resources().into_iter().find(|resource| resource.object.handle == handle).unwrap()
    }

    fn verdict(&self, handle: impl Handle) -> String {
        let resource = self.resource(handle);
        let verdicts = [
            resource.never_used().then_some("never used"),
            resource.never_read().then_some("never read"),
            resource.could_be_transient().then_some("transient"),
        ];
        Vec::from_iter(verdicts.into_iter().flatten()).join(", ")
    }
}

#[test]
fn a_resource_has_its_shape_name_and_place() {
    let bench = Bench::new();
    let rig = &bench.rig;
    let memory = rig.allocate(8 << 20, DEVICE_LOCAL).unwrap();
    let image = rig.unbound_image(&image_info(RGBA, [100, 50], vk::ImageUsageFlags::SAMPLED).mip_levels(2)).handle;
    let needed = unsafe { rig.get_image_memory_requirements(image) }.size;
    assert_eq!(bench.resource(image).binding, None);
    unsafe { rig.bind_image_memory(image, memory, 1 << 20) }.unwrap();
    rig.name(image, "atlas");
    unsafe { rig.destroy_image(image, None) };

    let atlas = bench.resource(image);
    assert_eq!(atlas.object.name.as_deref(), Some("atlas"));
    assert_eq!(atlas.usage, "TRANSFER_SRC | TRANSFER_DST | SAMPLED");
    assert!(!atlas.is_alive);
    let shape = atlas.image.unwrap();
    assert_eq!((&*shape.format, shape.extent, shape.levels), ("R8G8B8A8_UNORM", [100, 50, 1], 2));
    let binding = atlas.binding.unwrap();
    assert_eq!([binding.memory, binding.offset, binding.size], [memory.as_raw(), 1 << 20, needed]);
    assert!(bench.gpu.events().iter().any(|event| event.id == binding.id && event.object.handle == binding.memory));

    let odd = bench.placed(memory, 0, 5);
    assert_eq!(bench.resource(odd).size, 5);
    assert_eq!(bench.resource(odd).binding.unwrap().size, unsafe { rig.get_buffer_memory_requirements(odd) }.size);
}

#[test]
fn only_submitted_transfers_count() {
    let bench = Bench::new();
    let rig = &bench.rig;
    let [source, target, only_recorded, in_secondary] = [(); 4].map(|()| bench.buffer().handle);
    bench.fill(source);
    assert_eq!(bench.verdict(source), "never read");
    rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, only_recorded, 0, SIZE, 1) });
    let secondary = rig.record_secondary(Default::default(), |commands| unsafe {
        rig.cmd_fill_buffer(commands, in_secondary, 0, SIZE, 1);
    });
    rig.run(|commands| unsafe {
        rig.cmd_copy_buffer(commands, source, target, &[vk::BufferCopy::default().size(SIZE)]);
        rig.cmd_execute_commands(commands, &[secondary]);
    });
    let verdicts = [source, target, only_recorded, in_secondary].map(|buffer| bench.verdict(buffer));
    assert_eq!(verdicts, ["", "never read", "never used", "never read"]);
}

#[test]
fn the_host_may_read_what_is_mapped_before_or_after() {
    let bench = Bench::new();
    let memory = bench.rig.allocate(4 * SIZE, COHERENT).unwrap();
    let [early, idle] = [0, SIZE].map(|offset| bench.placed(memory, offset, SIZE));
    bench.fill(early);
    assert_eq!(bench.verdict(early), "never read");
    bench.rig.map(memory);
    let late = bench.placed(memory, 2 * SIZE, SIZE);
    bench.fill(late);
    assert_eq!([early, late, idle].map(|buffer| bench.verdict(buffer)), ["", "", "never used"]);
}

#[test]
fn an_alias_may_read_what_was_written() {
    let bench = Bench::new();
    let memory = bench.rig.allocate(8 * SIZE, DEVICE_LOCAL).unwrap();
    let [first, second, neighbour, gone] = [0, 1, 2, 3].map(|index| bench.placed(memory, index * SIZE, SIZE));
    bench.placed(memory, 0, 2 * SIZE);
    let third = bench.placed(memory, SIZE, SIZE);
    unsafe { bench.rig.destroy_buffer(gone, None) };
    let heir = bench.placed(memory, 3 * SIZE, SIZE);
    let buffers = [first, second, third, neighbour, heir];
    buffers.into_iter().for_each(|buffer| bench.fill(buffer));
    assert_eq!(buffers.map(|buffer| bench.verdict(buffer)), ["", "", "", "never read", "never read"]);
}

#[test]
fn shaders_count_for_the_elements_that_they_reach() {
    let bench = Bench::new();
    let [results, reached, passed_over] = [(); 3].map(|()| bench.buffer());
    let flags = vk::DescriptorBindingFlags::PARTIALLY_BOUND | vk::DescriptorBindingFlags::UPDATE_AFTER_BIND;
    let kernel = bench.rig.array_kernel(&results, flags);
    bench.rig.write_input(kernel, 7, reached.whole());
    bench.rig.write_input(kernel, 8, passed_over.whole());
    bench.rig.submit(bench.rig.record_kernel(kernel, 1, &[7, 0])).unwrap();
    let verdicts = || [results, reached, passed_over].map(|buffer| bench.verdict(buffer.handle));
    // The program might be killed here.
    assert_eq!(verdicts(), ["", "", ""]);
    bench.rig.wait_idle();
    [results, reached, passed_over].iter().for_each(|buffer| bench.destroy(buffer));
    assert_eq!(verdicts(), ["never read", "", "never used"]);
}

#[test]
fn a_shader_may_read_what_it_writes() {
    let declarations = "uint peek(uint value) { return value; }";
    for body in ["results[0]++;", "atomicAdd(results[0], 1);", "results[1] = peek(results[0]);"] {
        let bench = Bench::new();
        let results = bench.buffer();
        bench.rig.compute(&shader(declarations, body), &[&results], 1);
        bench.destroy(&results);
        assert_eq!(bench.verdict(results.handle), "", "{body}");
    }
}

#[test]
fn storage_images_are_read_or_only_written() {
    for (body, verdict) in [("vec4(1)", "never read"), ("imageLoad(picture, ivec2(1))", "")] {
        let bench = Bench::new();
        let rig = &bench.rig;
        let image = rig.image(RGBA, [4, 4], vk::ImageUsageFlags::STORAGE);
        let declaration = "layout(binding = 1, rgba8) uniform image2D picture;";
        let body = format!("imageStore(picture, ivec2(0), {body});");
        let (kernel, _) = rig.kernel_with_input(Type::STORAGE_IMAGE, declaration, &body);
        let info = vk::DescriptorImageInfo::default().image_view(rig.view(&image));
        rig.write_image(kernel.set, 1, Type::STORAGE_IMAGE, info.image_layout(vk::ImageLayout::GENERAL));
        rig.run_kernel(kernel, 1, &[]);
        unsafe { rig.destroy_image(image.handle, None) };
        assert_eq!(bench.verdict(image.handle), verdict, "{body}");
    }
}

#[test]
fn an_address_counts_until_it_is_known_to_be_unused() {
    let bench = Bench::new();
    let rig = &bench.rig;
    let buffers = [(); 2].map(|()| rig.buffer_with(SIZE, USAGE | Usage::SHADER_DEVICE_ADDRESS, DEVICE_LOCAL));
    let [followed, _] = buffers.map(|buffer| rig.pointer_to(&buffer, 0));
    rig.run_kernel(rig.pointer_kernel(&bench.buffer()), 1, &followed);
    assert_eq!(buffers.map(|buffer| bench.verdict(buffer.handle)), ["", ""]);
    buffers.iter().for_each(|buffer| bench.destroy(buffer));
    assert_eq!(buffers.map(|buffer| bench.verdict(buffer.handle)), ["", "never used"]);
}

#[test]
fn attachments_whose_contents_stay_in_their_pass_could_be_transient() {
    let bench = Bench::new();
    let rig = &bench.rig;
    let black = color([0.0; 4]);
    let samples = rig.target(RGBA, 4);
    let depth = rig.target(vk::Format::D32_SFLOAT, 4);
    let [resolved, loaded, downloaded, ignored] = [(); 4].map(|()| rig.target(RGBA, 1));
    let resolving = samples.resolved(vk::ResolveModeFlags::AVERAGE, &resolved).load_op(vk::AttachmentLoadOp::CLEAR);
    let depth_attachment = depth.cleared(depth_stencil(1.0, 0)).store_op(vk::AttachmentStoreOp::DONT_CARE);
    rig.run(|commands| {
        rig.in_rendering(commands, &rendering(&[resolving]).depth_attachment(&depth_attachment), || {});
        let colors = [loaded.attachment(), downloaded.cleared(black), ignored.cleared(black)];
        rig.in_rendering(commands, &rendering(&colors), || {});
    });
    rig.download::<u32>(&downloaded.image);
    let verdicts = [samples, depth, resolved, ignored, loaded, downloaded].map(|it| bench.verdict(it.image.handle));
    assert_eq!(verdicts, ["transient", "transient", "never read, transient", "never read, transient", "", ""]);
}

#[test]
fn a_draw_reads_its_indices_and_parameters() {
    let bench = Bench::new();
    let rig = &bench.rig;
    let [indices, parameters] = [(); 2].map(|()| bench.buffer().handle);
    rig.run(|commands| {
        [indices, parameters].into_iter().for_each(|it| unsafe { rig.cmd_fill_buffer(commands, it, 0, SIZE, 0) });
    });
    rig.render(rig.graphics(|_| {}), |commands| unsafe {
        rig.cmd_bind_index_buffer(commands, indices, 0, vk::IndexType::UINT16);
        rig.cmd_draw_indexed_indirect(commands, parameters, 0, 1, 0);
    });
    assert_eq!([indices, parameters].map(|buffer| bench.verdict(buffer)), ["", ""]);
}
