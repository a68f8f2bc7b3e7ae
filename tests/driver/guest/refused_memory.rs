//! Memory that the system refuses is an error, whatever asked for it.

use crate::support::process::MemoryLimit;
use crate::support::{COHERENT, Rig, compute_info, isolated, shader, spirv};
use ash::vk;

const REFUSED: &str = "MOFETTE-system-refused";
const NO_HOST_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;
const ROOM: u64 = 8 << 20;
/// About 120 MiB for the lanes of one batch.
const LARGE_ARRAY: &str = "uint large[120000];";

/// With one arena, `malloc` has no address space put by.
fn under_each_limit(body: impl Fn(MemoryLimit)) {
    isolated(&[("MOFETTE_THREADS", "2"), ("MALLOC_ARENA_MAX", "1")], || {
        [MemoryLimit::AddressSpace, MemoryLimit::Data].into_iter().for_each(body)
    });
}

fn assert_scratch_is_refused(limit: MemoryLimit, rig: &Rig, stage: &str, commands: vk::CommandBuffer) {
    let message = rig.expect("MOFETTE-scratch-refused", || {
        let waited = limit.with_room(ROOM, || rig.submit(commands).and(unsafe { rig.device_wait_idle() }));
        assert_eq!(waited, Err(vk::Result::ERROR_DEVICE_LOST));
    });
    assert!(message.text.contains(&format!("{stage} shader: the system refused")), "{}", message.text);
}

#[test]
fn the_variables_of_a_dispatch() {
    under_each_limit(|limit| {
        let rig = Rig::new();
        let declarations = format!("layout(local_size_x = 256) in; {LARGE_ARRAY}");
        let source = shader(&declarations, "large[results[0] + id] = 1; results[1] = large[results[2]];");
        let kernel = rig.kernel_on(&source, &[&rig.buffer_of(&[0u32; 3])]);
        assert_scratch_is_refused(limit, &rig, "compute", rig.record_kernel(kernel, 4, &[]));
    });
}

#[test]
fn the_variables_of_each_stage_of_a_draw() {
    let vertex = "void main() { large[gl_VertexIndex] = 1; gl_Position = vec4(large[gl_InstanceIndex]); }";
    let fragment = "layout(location = 0) out vec4 color;
        void main() { large[int(gl_FragCoord.x)] = 1; color = vec4(large[int(gl_FragCoord.y)]); }";
    under_each_limit(|limit| {
        for (stage, main) in [("vertex", vertex), ("fragment", fragment)] {
            let rig = Rig::new();
            let pipeline = rig.graphics(|it| {
                *if stage == "vertex" { &mut it.vertex } else { &mut it.fragment } = format!("{LARGE_ARRAY} {main}");
            });
            let canvas = rig.canvas(vk::Format::R8G8B8A8_UNORM, vk::Format::UNDEFINED);
            let commands = rig.record(|commands| {
                rig.bind_graphics(commands, pipeline);
                rig.paint(commands, &canvas, || unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) });
            });
            assert_scratch_is_refused(limit, &rig, stage, commands);
        }
    });
}

#[test]
fn a_module_with_many_ids_and_a_shader_that_inlining_makes_huge() {
    let twice = |n: u32| format!("uint f{n}(uint x) {{ return f{0}(x) ^ f{0}(x + {n}); }}", n - 1);
    let functions: String = (1..=15).map(twice).collect();
    let source = shader(&format!("uint f0(uint x) {{ return x * x; }} {functions}"), "results[0] = f15(id);");
    under_each_limit(|limit| {
        let rig = Rig::new();
        let mut many_ids = spirv("comp", "void main() {}");
        many_ids[3] = 4_000_000;
        let parse = || rig.shader_module(&many_ids);
        rig.expect(REFUSED, || assert_eq!(limit.with_room(ROOM, parse), Err(NO_HOST_MEMORY)));
        parse().unwrap();

        let layout = rig.pipeline_layout(&[rig.set_layout(&[vk::DescriptorType::STORAGE_BUFFER])], 16);
        let info = compute_info(rig.glsl("comp", &source), layout);
        let compile = || rig.compute_pipeline_with(info);
        rig.expect(REFUSED, || assert_eq!(limit.with_room(ROOM, compile), Err(NO_HOST_MEMORY)));
    });
}

#[test]
fn one_large_object_or_array() {
    under_each_limit(|limit| {
        let rig = Rig::new();
        let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(1 << 29);
        let pool = || unsafe { rig.create_query_pool(&info, None) };
        rig.expect(REFUSED, || assert_eq!(limit.with_room(ROOM, pool), Err(NO_HOST_MEMORY)));

        let memory = || rig.allocate(256 << 20, COHERENT);
        rig.expect(REFUSED, || assert_eq!(limit.with_room(ROOM, memory), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)));
        memory().unwrap();

        let buffers = [rig.buffer(4), rig.buffer(4)].map(|buffer| buffer.handle);
        let regions = vec![vk::BufferCopy::default().size(4); 1 << 21];
        let commands = rig.begin();
        let copy = || unsafe { rig.cmd_copy_buffer(commands, buffers[0], buffers[1], &regions) };
        rig.expect(REFUSED, || limit.with_room(ROOM, copy));
        assert_eq!(unsafe { rig.end_command_buffer(commands) }, Err(NO_HOST_MEMORY));
    });
}

#[test]
fn countless_small_objects() {
    under_each_limit(|limit| {
        let rig = Rig::new();
        let mut fences = Vec::with_capacity(1 << 20);
        let create = || unsafe { rig.create_fence(&Default::default(), None) };
        limit.with_room(ROOM, || {
            rig.expect(REFUSED, || {
                let refusal = (0..fences.capacity()).find_map(|_| create().map(|fence| fences.push(fence)).err());
                assert_eq!(refusal, Some(NO_HOST_MEMORY));
            });
            fences.drain(..).for_each(|fence| unsafe { rig.destroy_fence(fence, None) });
            create().expect("what was freed can be used again");
        });
    });
}

#[test]
fn an_endless_recording() {
    under_each_limit(|limit| {
        let rig = Rig::new();
        let buffer = rig.buffer(1 << 16);
        for size in [4, 1 << 16] {
            let commands = rig.begin();
            let bytes = vec![1; size];
            let update = || unsafe { rig.cmd_update_buffer(commands, buffer.handle, 0, &bytes) };
            let is_refused = || rig.heard.messages.lock().unwrap().iter().any(|message| message.is(REFUSED));
            rig.expect(REFUSED, || {
                limit.with_room(ROOM, || (0..1 << 20).take_while(|_| !is_refused()).for_each(|_| update()));
                update();
            });
            assert_eq!(unsafe { rig.end_command_buffer(commands) }, Err(NO_HOST_MEMORY));
        }
        rig.run(|commands| unsafe { rig.cmd_update_buffer(commands, buffer.handle, 0, &[7; 4]) });
        assert_eq!(buffer.read::<u8>()[..4], [7; 4]);
    });
}

#[test]
fn a_pass_with_countless_draws() {
    under_each_limit(|limit| {
        let rig = Rig::new();
        let pipeline = rig.graphics(|_| {});
        let canvas = rig.canvas(vk::Format::R8G8B8A8_UNORM, vk::Format::UNDEFINED);
        let commands = rig.record(|commands| {
            rig.bind_graphics(commands, pipeline);
            rig.paint(commands, &canvas, || (0..70_000).for_each(|_| unsafe { rig.cmd_draw(commands, 0, 1, 0, 0) }));
        });
        rig.expect("MOFETTE-scratch-refused", || {
            let waited = limit.with_room(0, || rig.submit(commands).and(unsafe { rig.device_wait_idle() }));
            assert_eq!(waited, Err(vk::Result::ERROR_DEVICE_LOST));
        });
    });
}
