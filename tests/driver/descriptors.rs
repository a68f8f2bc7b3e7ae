//! Every kind of descriptor and every way to update one, as shaders see them.

use crate::support::{
    Buffer, COMPUTE, Kernel, Rig, binding, copy_between, in_general, shader, template_entry, write_to,
};
use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorPoolCreateFlags as PoolFlags, DescriptorType as Type};
use ash::vk::{Format, ImageUsageFlags as Usage};

const STORAGE: Type = Type::STORAGE_BUFFER;
const EXHAUSTED: Result<vk::DescriptorSet, vk::Result> = Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);

/// Word `n` of the buffer is `n`.
fn counting(rig: &Rig) -> Buffer {
    rig.buffer_of(&(0..1024).collect::<Vec<u32>>())
}

fn results_of(rig: &Rig, (kernel, results): (Kernel, Buffer), push_words: &[u32]) -> Vec<u32> {
    rig.run_kernel(kernel, 1, push_words);
    results.read()
}

/// Gathers the first words of two buffers at binding 1, one at binding 3, and 8 bytes at binding 4.
fn gatherer(rig: &Rig, kind: Type) -> (Kernel, Buffer, vk::DescriptorSetLayout) {
    let inputs =
        "layout(binding = 1) uniform Pair { uint value; } pair[2]; layout(binding = 3) uniform Third { uint third; };
        layout(binding = 4) uniform Block { uvec2 block; };";
    let body = "results[0] = pair[0].value;
        results[1] = pair[1].value;
        results[2] = third;
        results[3] = block.x;
        results[4] = block.y;";
    let inline = binding(4, Type::INLINE_UNIFORM_BLOCK, 8);
    let layout = rig.plain_set_layout(&[
        binding(3, kind, 1),
        inline,
        binding(0, STORAGE, 1),
        binding(2, STORAGE, 0),
        binding(1, kind, 2),
    ]);
    let results = rig.buffer(20);
    let set = rig.descriptor_set(layout);
    rig.write_buffer(set, 0, STORAGE, results.whole());
    (rig.kernel_with(&shader(inputs, body), layout, set), results, layout)
}

fn three_parts(rig: &Rig) -> [vk::DescriptorBufferInfo; 3] {
    let input = counting(rig);
    [256, 512, 768].map(|offset| input.part(offset, 4))
}

#[test]
fn writes_and_copies_run_on_into_the_following_bindings() {
    let rig = Rig::new();
    let (kernel, results, layout) = gatherer(&rig, Type::UNIFORM_BUFFER);
    let source = rig.descriptor_set(layout);
    rig.write_descriptors(write_to(source, 1, Type::UNIFORM_BUFFER).buffer_info(&three_parts(&rig)));
    rig.write_inline(source, 4, 0, &[1, 0, 0, 0, 2, 0, 0, 0]);
    rig.write_inline(kernel.set, 4, 4, &[9, 0, 0, 0]);
    rig.copy_descriptors(copy_between((source, 1), (kernel.set, 1), 3));
    assert_eq!(results_of(&rig, (kernel, results), &[]), [64, 128, 192, 0, 9]);
    rig.copy_descriptors(copy_between((source, 3), (kernel.set, 1), 1));
    rig.copy_descriptors(copy_between((source, 4), (kernel.set, 4), 4).src_array_element(4));
    assert_eq!(results_of(&rig, (kernel, results), &[]), [192, 128, 192, 2, 9]);
}

#[test]
fn a_template_follows_its_offsets_and_strides() {
    let rig = Rig::new();
    let (kernel, results, layout) = gatherer(&rig, Type::UNIFORM_BUFFER);
    let mut data = [0u8; 128];
    data[..8].copy_from_slice(&[5, 0, 0, 0, 6, 0, 0, 0]);
    for (index, part) in three_parts(&rig).into_iter().enumerate() {
        unsafe { data[9 + 33 * index..].as_mut_ptr().cast::<vk::DescriptorBufferInfo>().write_unaligned(part) };
    }
    let entries = [
        template_entry(1, Type::UNIFORM_BUFFER, 3).offset(9).stride(33),
        template_entry(4, Type::INLINE_UNIFORM_BLOCK, 8).stride(99),
    ];
    let template = rig.template(layout, &entries).unwrap();
    unsafe { rig.update_descriptor_set_with_template(kernel.set, template, data.as_ptr().cast()) };
    assert_eq!(results_of(&rig, (kernel, results), &[]), [64, 128, 192, 5, 6]);
}

#[test]
fn dynamic_offsets_go_by_binding_number_and_element() {
    let rig = Rig::new();
    let (kernel, results, _) = gatherer(&rig, Type::UNIFORM_BUFFER_DYNAMIC);
    rig.write_descriptors(write_to(kernel.set, 1, Type::UNIFORM_BUFFER_DYNAMIC).buffer_info(&three_parts(&rig)));
    rig.run(|commands| unsafe {
        rig.bind_kernel(commands, kernel, &[1024, 0, 2048]);
        rig.cmd_dispatch(commands, 1, 1, 1);
        rig.bind_kernel(commands, kernel, &[0; 3]);
    });
    assert_eq!(results.read::<u32>()[..3], [64 + 256, 128, 192 + 512]);
}

#[test]
fn pushed_descriptors_build_on_earlier_pushes() {
    let rig = Rig::new();
    let input = counting(&rig);
    let outputs = [(); 3].map(|()| rig.buffer(4));
    let pusher = rig.pusher();
    let set_layout = rig.push_set_layout(&[binding(0, STORAGE, 1), binding(1, STORAGE, 1)]).unwrap();
    let source = shader("layout(binding = 1) buffer Input { uint value; };", "results[0] = value;");
    let Kernel { pipeline, layout, .. } = rig.kernel_with(&source, set_layout, vk::DescriptorSet::null());
    let template = rig.push_template(COMPUTE, layout, 0).unwrap();
    rig.run(|commands| unsafe {
        let push = |infos: &[_]| {
            pusher.cmd_push_descriptor_set(
                commands,
                COMPUTE,
                layout,
                0,
                &[write_to(Default::default(), 0, STORAGE).buffer_info(infos)],
            );
            rig.cmd_dispatch(commands, 1, 1, 1);
        };
        rig.cmd_bind_pipeline(commands, COMPUTE, pipeline);
        push(&[outputs[0].whole(), input.part(64, 4)]);
        push(&[outputs[1].whole(), input.part(128, 4)]);
        let last = outputs[2].whole();
        pusher.cmd_push_descriptor_set_with_template(commands, template, layout, 0, (&raw const last).cast());
        rig.cmd_dispatch(commands, 1, 1, 1);
    });
    assert_eq!(outputs.map(|output| output.read::<u32>()[0]), [16, 32, 32]);
}

#[test]
fn images_samplers_and_texel_buffers_reach_shaders() {
    let rig = Rig::new();
    let image = rig.image(Format::R32_SFLOAT, [2, 1], Usage::SAMPLED | Usage::STORAGE);
    let texels = counting(&rig);
    rig.upload(&image, &[10f32, 30.0]);
    let linear = [rig.sampler(vk::Filter::LINEAR)];
    let nearest = rig.sampler(vk::Filter::NEAREST);
    let kinds = [
        STORAGE,
        Type::COMBINED_IMAGE_SAMPLER,
        Type::SAMPLED_IMAGE,
        Type::SAMPLER,
        Type::STORAGE_IMAGE,
        Type::UNIFORM_TEXEL_BUFFER,
        Type::STORAGE_TEXEL_BUFFER,
    ];
    let mut bindings: Vec<_> = (0..).zip(kinds).map(|(number, kind)| binding(number, kind, 1)).collect();
    bindings[3] = bindings[3].immutable_samplers(&linear);
    let layout = rig.plain_set_layout(&bindings);
    let results = rig.buffer(16);
    let set = rig.descriptor_set(layout);
    let info = in_general(rig.view(&image), nearest);
    rig.write_buffer(set, 0, STORAGE, results.whole());
    [1, 2, 4].into_iter().for_each(|number| rig.write_image(set, number, kinds[number as usize], info));
    [5, 6].into_iter().for_each(|number| {
        rig.write_texels(set, number, kinds[number as usize], rig.texels_of(&texels, Format::R32_UINT))
    });
    let inputs = "layout(binding = 1) uniform sampler2D combined;
        layout(binding = 2) uniform texture2D plain;
        layout(binding = 3) uniform sampler fixedSampler;
        layout(binding = 4, r32f) uniform image2D stored;
        layout(binding = 5) uniform usamplerBuffer fetched;
        layout(binding = 6, r32ui) uniform uimageBuffer added;";
    let body = "results[0] = uint(textureLod(combined, vec2(0.625), 0).x);
        results[1] = uint(textureLod(sampler2D(plain, fixedSampler), vec2(0.625), 0).x);
        results[2] = texelFetch(fetched, 77).x;
        results[3] = imageAtomicAdd(added, 5, 100);
        imageStore(stored, ivec2(0), vec4(4));";
    assert_eq!(results_of(&rig, (rig.kernel_with(&shader(inputs, body), layout, set), results), &[]), [30, 25, 77, 5]);
    assert_eq!(rig.download::<f32>(&image), vec![4.0, 30.0]);
    assert_eq!(texels.read::<u32>()[5], 105);
}

#[test]
fn null_descriptors_read_as_zero_and_drop_writes() {
    let rig = Rig::new();
    let body = "values[3] = 7; results[0] = values[3] + 1; results[1] = values.length() + 2;";
    let buffer =
        rig.kernel_with_input(STORAGE, "layout(binding = 1) coherent volatile buffer Input { uint values[]; };", body);
    rig.write_buffer(buffer.0.set, 1, STORAGE, vk::DescriptorBufferInfo::default().range(vk::WHOLE_SIZE));
    assert_eq!(results_of(&rig, buffer, &[])[..2], [1, 2]);
    let body = "results[0] = textureLod(image, vec2(0), 0).x + 1; results[1] = textureSize(image, 0).x + 2;";
    let image =
        rig.kernel_with_input(Type::COMBINED_IMAGE_SAMPLER, "layout(binding = 1) uniform usampler2D image;", body);
    rig.write_image(
        image.0.set,
        1,
        Type::COMBINED_IMAGE_SAMPLER,
        in_general(Default::default(), rig.sampler(vk::Filter::NEAREST)),
    );
    assert_eq!(results_of(&rig, image, &[])[..2], [1, 2]);
}

#[test]
fn a_bindless_array_may_have_holes_and_be_written_after_recording() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let input = counting(&rig);
    let gone = rig.buffer(4);
    let kernel = rig.array_kernel(&results, Flags::PARTIALLY_BOUND | Flags::UPDATE_AFTER_BIND);
    rig.write_input(kernel, 3, gone.whole());
    let commands = rig.record_kernel(kernel, 1, &[700, 1]);
    unsafe { rig.destroy_buffer(gone.handle, None) };
    for offset in [64, 128] {
        rig.write_input(kernel, 700, input.part(offset, 8));
        rig.submit(commands).unwrap();
        rig.write_input(kernel, 701, input.whole());
        rig.wait_idle();
        assert_eq!(results.read::<u32>(), [offset as u32 / 4 + 1]);
    }
}

#[test]
fn one_write_fills_hundreds_of_elements_up_to_the_last() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let input = counting(&rig);
    let kernel = rig.array_kernel(&results, Flags::PARTIALLY_BOUND | Flags::UPDATE_AFTER_BIND);
    let infos: Vec<_> = (200..1000).map(|element| input.part(element % 61 * 64, 4)).collect();
    rig.write_descriptors(write_to(kernel.set, 1, STORAGE).dst_array_element(200).buffer_info(&infos));
    for element in [200, 254, 255, 256, 510, 511, 767, 999] {
        assert_eq!(results_of(&rig, (kernel, results), &[element, 0]), [element % 61 * 16]);
    }
}

#[test]
fn invocations_index_descriptors_each_for_itself() {
    let rig = Rig::new();
    let results = rig.buffer(4 * 64);
    let input = counting(&rig);
    let bindings = [binding(0, STORAGE, 1), binding(1, STORAGE, 100_000)];
    let layout = rig
        .set_layout_with(Default::default(), &bindings, &[Flags::empty(), Flags::VARIABLE_DESCRIPTOR_COUNT])
        .unwrap();
    let set = rig.variable_set(rig.roomy_pool(Default::default()), layout, &[5]).unwrap();
    let infos: Vec<_> = (0..5).map(|index| input.part(64 * index, 4)).collect();
    rig.write_buffer(set, 0, STORAGE, results.whole());
    rig.write_descriptors(write_to(set, 1, STORAGE).buffer_info(&infos));
    let inputs = "layout(local_size_x = 64) in; layout(binding = 1) buffer Input { uint value; } inputs[];";
    let kernel = rig.kernel_with(&shader(inputs, "results[id] = inputs[nonuniformEXT(id % 5)].value;"), layout, set);
    assert_eq!(results_of(&rig, (kernel, results), &[]), (0..64).map(|id| id % 5 * 16).collect::<Vec<_>>());
}

#[test]
fn bindings_that_a_pipeline_leaves_alone_may_be_unwritten_or_stale() {
    let rig = Rig::new();
    let (kernel, results) = rig.kernel_with_input(STORAGE, "", "results[pushed.x] = pushed.w;");
    assert_eq!(results_of(&rig, (kernel, results), &[0, 0, 0, 1])[0], 1);
    let gone = rig.buffer(4);
    rig.write_buffer(kernel.set, 1, STORAGE, gone.whole());
    let commands = rig.record_kernel(kernel, 1, &[0, 0, 0, 2]);
    unsafe { rig.destroy_buffer(gone.handle, None) };
    rig.submit(commands).unwrap();
    rig.wait_idle();
    assert_eq!(results.read::<u32>()[0], 2);
}

#[test]
fn a_pool_runs_out_of_sets_and_of_each_type_and_recovers() {
    let rig = Rig::new();
    let pool = rig
        .descriptor_pool(PoolFlags::FREE_DESCRIPTOR_SET, 3, &[(STORAGE, 2), (Type::SAMPLER, 9), (STORAGE, 1)])
        .unwrap();
    let two = rig.set_layout(&[STORAGE, STORAGE]);
    let empty = rig.set_layout(&[]);
    let first = rig.set_from(pool, two).unwrap();
    let message = rig.expect("MOFETTE-descriptor-pool-exhausted", || assert_eq!(rig.set_from(pool, two), EXHAUSTED));
    assert!(message.text.contains("room for 3 descriptors of type STORAGE_BUFFER, 2 are taken"), "{}", message.text);
    assert_eq!(rig.set_from(pool, rig.set_layout(&[Type::UNIFORM_BUFFER])), EXHAUSTED);
    unsafe { rig.free_descriptor_sets(pool, &[first, vk::DescriptorSet::null()]) }.unwrap();
    let allocate = |layouts: &[_]| unsafe {
        rig.allocate_descriptor_sets(
            &vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(layouts),
        )
        .map(|sets| sets[0])
    };
    assert_eq!(allocate(&[two, empty, empty, empty]), EXHAUSTED);
    allocate(&[two, empty, empty]).unwrap();
    assert_eq!(allocate(&[empty]), EXHAUSTED);
    unsafe { rig.reset_descriptor_pool(pool, Default::default()) }.unwrap();
    allocate(&[empty, empty, two]).unwrap();
}

#[test]
fn a_pool_counts_the_bytes_and_the_bindings_of_inline_blocks() {
    let rig = Rig::new();
    let pool = rig.descriptor_pool(Default::default(), 9, &[(Type::INLINE_UNIFORM_BLOCK, 64)]).unwrap();
    let allocate =
        |bytes| rig.set_from(pool, rig.plain_set_layout(&[binding(0, Type::INLINE_UNIFORM_BLOCK, bytes)])).is_ok();
    assert_eq!([48, 20, 8, 4].map(allocate), [true, false, true, false]);
}

#[test]
fn layout_support_counts_against_the_limit_for_a_set() {
    let rig = Rig::new();
    let ask = |bindings: &[_], flags: &[_]| {
        let mut chained = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(flags);
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(bindings).push_next(&mut chained);
        let mut variable = vk::DescriptorSetVariableDescriptorCountLayoutSupport::default();
        let mut support = vk::DescriptorSetLayoutSupport::default().push_next(&mut variable);
        unsafe { rig.get_descriptor_set_layout_support(&info, &mut support) };
        (support.supported == vk::TRUE, variable.max_variable_descriptor_count)
    };
    let fixed = binding(0, Type::SAMPLER, 8);
    let limit = 8 << 20;
    assert_eq!(
        ask(&[fixed, binding(1, STORAGE, 1)], &[Flags::empty(), Flags::VARIABLE_DESCRIPTOR_COUNT]),
        (true, limit - 8)
    );
    assert_eq!(ask(&[fixed, binding(1, STORAGE, limit - 8)], &[]), (true, 0));
    assert_eq!(ask(&[fixed, binding(1, STORAGE, u32::MAX)], &[]), (false, 0));
}
