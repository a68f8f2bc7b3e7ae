//! Dispatches, push constants, device addresses and subgroups.

use crate::support::{Buffer, COHERENT, COMPUTE, Child, Kernel, NON_COHERENT, Rig, child_role, compute_info, shader};
use ash::vk::{self, BufferUsageFlags as Usage, ShaderStageFlags as Stages};
use mofette_parallel::SimdPath;

#[test]
fn a_dispatch_runs_every_invocation_once() {
    let rig = Rig::new();
    let results = rig.buffer(4 * 1000);
    rig.compute(&shader("layout(local_size_x = 10) in;", "results[id] += id * 3 + 1;"), &[&results], 100);
    assert_eq!(results.read::<u32>(), (0..1000).map(|id| id * 3 + 1).collect::<Vec<_>>());
}

/// Each workgroup of a grid of 4 by 4 by 4 stores the dispatch's counts as three decimal digits.
fn grid(rig: &Rig) -> (Kernel, Buffer) {
    let body = "uvec3 at = gl_WorkGroupID, n = gl_NumWorkGroups;
        results[at.x + 4 * at.y + 16 * at.z] += n.x * 100 + n.y * 10 + n.z;";
    let source = shader("", body);
    let results = rig.buffer(4 * 64);
    let kernel = rig.kernel_on(&source, &[&results]);
    let info = compute_info(rig.glsl("comp", &source), kernel.layout).flags(vk::PipelineCreateFlags::DISPATCH_BASE);
    (Kernel { pipeline: rig.compute_pipeline_with(info).unwrap(), ..kernel }, results)
}

fn box_of(base: [u32; 3], count: [u32; 3]) -> Vec<u32> {
    let is_inside = |index: u32| (0..3).all(|axis| (index >> (2 * axis) & 3).wrapping_sub(base[axis]) < count[axis]);
    (0..64).map(|index| if is_inside(index) { count[0] * 100 + count[1] * 10 + count[2] } else { 0 }).collect()
}

#[test]
fn a_dispatch_can_start_at_any_workgroup_or_have_none() {
    let rig = Rig::new();
    let (kernel, results) = grid(&rig);
    rig.run(|commands| unsafe {
        rig.bind_kernel(commands, kernel, &[]);
        rig.cmd_dispatch_base(commands, 1, 2, 0, 3, 1, 2);
        rig.cmd_dispatch(commands, 4, 0, 4);
    });
    assert_eq!(results.read::<u32>(), box_of([1, 2, 0], [3, 1, 2]));
}

#[test]
fn an_indirect_dispatch_reads_its_counts_when_it_runs() {
    let rig = Rig::new();
    let (kernel, results) = grid(&rig);
    let counts = rig.buffer(16);
    let commands = rig.record(|commands| unsafe {
        rig.bind_kernel(commands, kernel, &[]);
        rig.cmd_dispatch_indirect(commands, counts.handle, 4);
    });
    counts.write(&[9u32, 2, 3, 4]);
    rig.submit(commands).unwrap();
    rig.wait_idle();
    assert_eq!(results.read::<u32>(), box_of([0; 3], [2, 3, 4]));
}

fn store_pushed() -> String {
    shader("", "results[pushed.x] = pushed.w;")
}

#[test]
fn each_dispatch_keeps_the_push_constants_that_it_was_recorded_with() {
    let rig = Rig::new();
    let results = rig.buffer(12);
    let kernel = rig.kernel_on(&store_pushed(), &[&results]);
    let range = vk::PushConstantRange { stage_flags: Stages::VERTEX, offset: 0, size: 16 };
    let for_vertices = rig.pipeline_layout_with(&[], &[range]).unwrap();
    rig.run(|commands| unsafe {
        rig.bind_kernel(commands, kernel, &[]);
        for (offset, words) in [(0, &[0, 0, 0, 7][..]), (0, &[1]), (0, &[2, 0, 0, 5])] {
            rig.push_words(commands, kernel.layout, offset, words);
            rig.cmd_push_constants(commands, for_vertices, Stages::VERTEX, 0, &[0xff; 16]);
            rig.cmd_dispatch(commands, 1, 1, 1);
        }
    });
    assert_eq!(results.read::<u32>(), [7, 7, 5]);
}

#[test]
fn secondary_command_buffers_and_the_compute_queue_dispatch_too() {
    let rig = Rig::new();
    let results = rig.buffer(8);
    let kernel = rig.kernel_on(&store_pushed(), &[&results]);
    let store = |commands, index, value| unsafe {
        rig.bind_kernel(commands, kernel, &[]);
        rig.push_words(commands, kernel.layout, 0, &[index, 0, 0, value]);
        rig.cmd_dispatch(commands, 1, 1, 1);
    };
    let secondary = rig.record_secondary(Default::default(), |commands| store(commands, 0, 11));
    rig.run(|commands| unsafe { rig.cmd_execute_commands(commands, &[secondary]) });
    let commands = rig.begin_on_family(1);
    store(commands, 1, 22);
    unsafe { rig.end_command_buffer(commands) }.unwrap();
    rig.submit_with(unsafe { rig.get_device_queue(1, 0) }, &[], &[commands], &[], vk::Fence::null()).unwrap();
    rig.wait_idle();
    assert_eq!(results.read::<u32>(), [11, 22]);
}

#[test]
fn a_pipeline_outlives_its_module_and_layouts() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let kinds = [vk::DescriptorType::STORAGE_BUFFER];
    let kernel = rig.kernel_on(&store_pushed(), &[&results]);
    let module = rig.glsl("comp", &store_pushed());
    let set_layout = rig.set_layout(&kinds);
    let layout = rig.pipeline_layout(&[set_layout], 16);
    unsafe { rig.destroy_descriptor_set_layout(set_layout, None) };
    let pipeline = rig.compute_pipeline_with(compute_info(module, layout)).unwrap();
    unsafe { rig.destroy_shader_module(module, None) };
    unsafe { rig.destroy_pipeline_layout(layout, None) };
    rig.run_kernel(Kernel { pipeline, ..kernel }, 1, &[0, 0, 0, 3]);
    assert_eq!(results.read::<u32>(), [3]);
}

#[test]
fn a_set_stays_bound_under_layouts_that_are_compatible_for_it() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let kinds = [vk::DescriptorType::STORAGE_BUFFER];
    let kernel = rig.kernel_on(&store_pushed(), &[&results]);
    let other = rig.set_layout(&[]);
    let longer = rig.pipeline_layout(&[rig.set_layout(&kinds), other], 16);
    rig.run(|commands| unsafe {
        rig.bind_kernel(commands, kernel, &[]);
        rig.cmd_bind_descriptor_sets(commands, COMPUTE, longer, 1, &[rig.descriptor_set(other)], &[]);
        rig.push_words(commands, longer, 0, &[0, 0, 0, 4]);
        rig.cmd_dispatch(commands, 1, 1, 1);
    });
    assert_eq!(results.read::<u32>(), [4]);
}

#[test]
fn shaders_follow_device_addresses_into_buffers_that_overlap() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let whole = rig.buffer_with(1024, Usage::SHADER_DEVICE_ADDRESS, COHERENT);
    let inner = rig.unbound_buffer(16, Usage::SHADER_DEVICE_ADDRESS);
    unsafe { rig.bind_buffer_memory(inner, whole.memory, 256) }.unwrap();
    whole.write(&(0..256).collect::<Vec<u32>>());
    let kernel = rig.pointer_kernel(&results);
    for index in [0, 65, 255] {
        rig.run_kernel(kernel, 1, &rig.pointer_to(&whole, 4 * u64::from(index)));
        assert_eq!((results.read::<u32>()[0], whole.read::<u32>()[index as usize]), (index, index + 1));
    }
}

#[test]
fn shaders_see_non_coherent_memory_only_through_flushes() {
    let rig = Rig::new();
    let values = rig.buffer_with(64, Usage::STORAGE_BUFFER, NON_COHERENT);
    values.write(&[5u32]);
    let kernel = rig.kernel_on(&shader("", "results[1] = results[0] + 1;"), &[&values]);
    rig.expect("MOFETTE-missing-flush", || rig.run_kernel(kernel, 1, &[]));
    let range = [vk::MappedMemoryRange::default().memory(values.memory).size(vk::WHOLE_SIZE)];
    unsafe { rig.flush_mapped_memory_ranges(&range) }.unwrap();
    rig.run_kernel(kernel, 1, &[]);
    assert_eq!(values.read::<u32>()[1], 0);
    unsafe { rig.invalidate_mapped_memory_ranges(&range) }.unwrap();
    assert_eq!(values.read::<u32>()[1], 6);
}

#[test]
fn subgroups_have_32_invocations_or_the_size_that_is_required() {
    let rig = Rig::new();
    let declarations = "#extension GL_KHR_shader_subgroup_arithmetic : require\nlayout(local_size_x = 128) in;";
    let source = shader(declarations, "results[id] = gl_SubgroupSize * 1000 + subgroupAdd(1);");
    let results = rig.buffer(512);
    let kernel = rig.kernel_on(&source, &[&results]);
    rig.run_kernel(kernel, 1, &[]);
    assert_eq!(results.read::<u32>(), [32032; 128]);
    for size in [4, 8, 16, 64] {
        let mut required =
            vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default().required_subgroup_size(size);
        let info = compute_info(rig.glsl("comp", &source), kernel.layout);
        let stage =
            info.stage.flags(vk::PipelineShaderStageCreateFlags::REQUIRE_FULL_SUBGROUPS).push_next(&mut required);
        rig.run_kernel(Kernel { pipeline: rig.compute_pipeline_with(info.stage(stage)).unwrap(), ..kernel }, 1, &[]);
        assert_eq!(results.read::<u32>(), [size * 1001; 128]);
    }
}

#[test]
fn results_are_the_same_bits_on_every_simd_path_and_thread_count() {
    if child_role().is_some() {
        let rig = Rig::new();
        let results = rig.buffer(4 * 96 * 40);
        rig.compute(include_str!("../../shaders/mixed_arithmetic.comp"), &[&results], 40);
        let words = results.read::<u32>();
        assert!(words.iter().collect::<std::collections::HashSet<_>>().len() > words.len() / 2);
        return println!("results {words:x?}");
    }
    let run = |(path, threads)| {
        let (stdout, _) = Child::new("kernel").env("MOFETTE_SIMD", path).env("MOFETTE_THREADS", threads).run();
        stdout.split_once("results ").unwrap().1.lines().next().unwrap().to_owned()
    };
    let paths = SimdPath::NAMES.into_iter().filter(|name| SimdPath::named(name).is_some());
    let outputs: Vec<_> = paths.flat_map(|path| [(path, "1"), (path, "3")]).map(run).collect();
    assert!(outputs.len() >= 2 && outputs.iter().all(|output| *output == outputs[0]));
}
