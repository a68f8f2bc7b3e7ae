//! Mistakes in set layouts, pipeline layouts and descriptor pools.

use crate::support::{Kernel, Rig, binding, shader};
use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorPoolCreateFlags as PoolFlags, DescriptorType as Type};
use ash::vk::{DescriptorSetLayoutCreateFlags as LayoutFlags, ShaderStageFlags as Stages};

const STORAGE: Type = Type::STORAGE_BUFFER;
const DYNAMIC: Type = Type::UNIFORM_BUFFER_DYNAMIC;
const INLINE: Type = Type::INLINE_UNIFORM_BLOCK;
const LATE_POOL: LayoutFlags = LayoutFlags::UPDATE_AFTER_BIND_POOL;

#[test]
fn bindings() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let plain =
        |rig: &Rig, id, bindings: &[_]| rig.expect(id, || rig.set_layout_with(LayoutFlags::empty(), bindings, &[]));
    let pushed = |id, binding| rig.expect(id, || rig.push_set_layout(&[binding]));
    let mut colour = vk::SamplerCustomBorderColorCreateInfoEXT::default().format(vk::Format::R8_UNORM);
    let bordered =
        vk::SamplerCreateInfo::default().border_color(vk::BorderColor::FLOAT_CUSTOM_EXT).push_next(&mut colour);
    let samplers = [vk::Sampler::null(), unsafe { rig.create_sampler(&bordered, None) }.unwrap()];
    plain(
        rig,
        "VkDescriptorSetLayoutBinding-descriptorType-parameter",
        &[binding(0, Type::ACCELERATION_STRUCTURE_KHR, 1)],
    );
    plain(rig, "VkDescriptorSetLayoutBinding-descriptorType-08004", &[binding(0, INLINE, 1 << 20)]);
    plain(rig, "VkDescriptorSetLayoutBinding-descriptorType-02209", &[binding(0, INLINE, 6)]);
    plain(bare, "VkDescriptorSetLayoutBinding-descriptorType-04604", &[binding(0, INLINE, 4)]);
    plain(
        rig,
        "VkDescriptorSetLayoutBinding-descriptorCount-09465",
        &[binding(0, STORAGE, 1).stage_flags(Stages::from_raw(!0))],
    );
    plain(
        rig,
        "VkDescriptorSetLayoutBinding-descriptorType-01510",
        &[binding(0, Type::INPUT_ATTACHMENT, 1).stage_flags(Stages::VERTEX)],
    );
    plain(
        rig,
        "VkDescriptorSetLayoutBinding-descriptorType-00282",
        &[binding(0, Type::SAMPLER, 1).immutable_samplers(&samplers[..1])],
    );
    plain(
        rig,
        "VkDescriptorSetLayoutBinding-pImmutableSamplers-04009",
        &[binding(0, Type::SAMPLER, 1).immutable_samplers(&samplers[1..])],
    );
    plain(
        rig,
        "VkDescriptorSetLayoutCreateInfo-binding-00279",
        &[binding(3, STORAGE, 1), binding(0, STORAGE, 1), binding(3, STORAGE, 1)],
    );
    pushed("VkDescriptorSetLayoutCreateInfo-flags-00280", binding(0, DYNAMIC, 1));
    pushed("VkDescriptorSetLayoutCreateInfo-flags-02208", binding(0, INLINE, 4));
    pushed("VkDescriptorSetLayoutCreateInfo-flags-00281", binding(0, STORAGE, 33));
}

#[test]
fn binding_flags() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let late = Flags::UPDATE_AFTER_BIND;
    let variable = Flags::VARIABLE_DESCRIPTOR_COUNT;
    let two = |ids, layout_flags, second, flags: &[_]| {
        rig.expect_each(ids, || {
            rig.set_layout_with(layout_flags, &[binding(0, STORAGE, 1), binding(1, second, 1)], flags)
        });
    };
    two("VkDescriptorSetLayoutBindingFlagsCreateInfo-bindingCount-03002", LATE_POOL, STORAGE, &[late]);
    two("VkDescriptorSetLayoutCreateInfo-flags-03000", LayoutFlags::empty(), STORAGE, &[late; 2]);
    two("VkDescriptorSetLayoutCreateInfo-descriptorType-03001", LATE_POOL, DYNAMIC, &[late, Flags::empty()]);
    two("VkDescriptorSetLayoutBindingFlagsCreateInfo-None-03011", LATE_POOL, Type::INPUT_ATTACHMENT, &[late; 2]);
    two(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-pBindingFlags-03015",
        LATE_POOL,
        DYNAMIC,
        &[Flags::empty(), variable],
    );
    two(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-pBindingFlags-03004",
        LATE_POOL,
        STORAGE,
        &[variable, Flags::empty()],
    );
    two(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-flags-03003",
        LayoutFlags::PUSH_DESCRIPTOR_KHR,
        STORAGE,
        &[Flags::empty(), variable],
    );
    let lacking =
        |ids, kind, flags| bare.expect_each(ids, || bare.set_layout_with(LATE_POOL, &[binding(0, kind, 4)], &[flags]));
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingUniformBufferUpdateAfterBind-03005",
        Type::UNIFORM_BUFFER,
        late,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingSampledImageUpdateAfterBind-03006",
        Type::SAMPLER,
        late,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingStorageImageUpdateAfterBind-03007",
        Type::STORAGE_IMAGE,
        late,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingStorageBufferUpdateAfterBind-03008",
        STORAGE,
        late,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingUniformTexelBufferUpdateAfterBind-03009",
        Type::UNIFORM_TEXEL_BUFFER,
        late,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingStorageTexelBufferUpdateAfterBind-03010",
        Type::STORAGE_TEXEL_BUFFER,
        late,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingInlineUniformBlockUpdateAfterBind-02211 \
         VkDescriptorSetLayoutBinding-descriptorType-04604",
        INLINE,
        late,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingUpdateUnusedWhilePending-03012",
        STORAGE,
        Flags::UPDATE_UNUSED_WHILE_PENDING,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingPartiallyBound-03013",
        STORAGE,
        Flags::PARTIALLY_BOUND,
    );
    lacking(
        "VkDescriptorSetLayoutBindingFlagsCreateInfo-descriptorBindingVariableDescriptorCount-03014",
        STORAGE,
        variable,
    );
}

#[test]
fn pipeline_layouts() {
    let rig = Rig::new();
    let sets = |id, sets: &[_]| rig.expect(id, || rig.pipeline_layout_with(sets, &[]));
    sets("VkPipelineLayoutCreateInfo-graphicsPipelineLibrary-06753", &[vk::DescriptorSetLayout::null()]);
    sets("VkPipelineLayoutCreateInfo-setLayoutCount-00286", &[rig.set_layout(&[]); 9]);
    sets("VkPipelineLayoutCreateInfo-pSetLayouts-00293", &[rig.push_set_layout(&[]).unwrap(); 2]);
    let ranges = |id, offset, size, count| {
        rig.expect(id, || {
            rig.pipeline_layout_with(
                &[],
                &vec![vk::PushConstantRange { stage_flags: Stages::VERTEX, offset, size }; count],
            )
        });
    };
    ranges("VkPushConstantRange-offset-00294", 256, 4, 1);
    ranges("VkPushConstantRange-size-00298", 4, u32::MAX - 3, 1);
    ranges("VkPushConstantRange-size-00296", 0, 0, 1);
    ranges("VkPushConstantRange-offset-00295", 2, 4, 1);
    ranges("VkPushConstantRange-size-00297", 0, 6, 1);
    ranges("VkPipelineLayoutCreateInfo-pPushConstantRanges-00292", 0, 4, 2);
}

#[test]
fn more_descriptors_than_the_limits_allow() {
    let rig = Rig::new();
    let exceed = |kind, count, bindings, plain_ids, late_ids| {
        let bindings: Vec<_> = (0..bindings).map(|number| binding(number, kind, count)).collect();
        for (flags, ids) in [(LayoutFlags::empty(), plain_ids), (LATE_POOL, late_ids)] {
            rig.expect_each(ids, || rig.pipeline_layout(&[rig.set_layout_with(flags, &bindings, &[]).unwrap()], 0));
        }
    };
    let many = |kind, plain_ids, late_ids| exceed(kind, u32::MAX, 2, plain_ids, late_ids);
    many(
        Type::SAMPLER,
        "VkPipelineLayoutCreateInfo-descriptorType-03016 VkPipelineLayoutCreateInfo-descriptorType-03028",
        "VkPipelineLayoutCreateInfo-descriptorType-03022 VkPipelineLayoutCreateInfo-pSetLayouts-03036",
    );
    many(
        Type::UNIFORM_BUFFER,
        "VkPipelineLayoutCreateInfo-descriptorType-03017 VkPipelineLayoutCreateInfo-descriptorType-03029",
        "VkPipelineLayoutCreateInfo-descriptorType-03023 VkPipelineLayoutCreateInfo-pSetLayouts-03037",
    );
    many(
        STORAGE,
        "VkPipelineLayoutCreateInfo-descriptorType-03018 VkPipelineLayoutCreateInfo-descriptorType-03031",
        "VkPipelineLayoutCreateInfo-descriptorType-03024 VkPipelineLayoutCreateInfo-pSetLayouts-03039",
    );
    many(
        Type::SAMPLED_IMAGE,
        "VkPipelineLayoutCreateInfo-descriptorType-06939 VkPipelineLayoutCreateInfo-descriptorType-03033",
        "VkPipelineLayoutCreateInfo-descriptorType-03025 VkPipelineLayoutCreateInfo-pSetLayouts-03041",
    );
    many(
        Type::STORAGE_IMAGE,
        "VkPipelineLayoutCreateInfo-descriptorType-03020 VkPipelineLayoutCreateInfo-descriptorType-03034",
        "VkPipelineLayoutCreateInfo-descriptorType-03026 VkPipelineLayoutCreateInfo-pSetLayouts-03042",
    );
    many(
        Type::INPUT_ATTACHMENT,
        "VkPipelineLayoutCreateInfo-descriptorType-03021 VkPipelineLayoutCreateInfo-descriptorType-03035",
        "VkPipelineLayoutCreateInfo-descriptorType-03027 VkPipelineLayoutCreateInfo-pSetLayouts-03043",
    );
    exceed(
        DYNAMIC,
        17,
        1,
        "VkPipelineLayoutCreateInfo-descriptorType-03030",
        "VkPipelineLayoutCreateInfo-pSetLayouts-03038",
    );
    exceed(
        Type::STORAGE_BUFFER_DYNAMIC,
        17,
        1,
        "VkPipelineLayoutCreateInfo-descriptorType-03032",
        "VkPipelineLayoutCreateInfo-pSetLayouts-03040",
    );
    exceed(
        INLINE,
        4,
        33,
        "VkPipelineLayoutCreateInfo-descriptorType-02214 VkPipelineLayoutCreateInfo-descriptorType-02216",
        "VkPipelineLayoutCreateInfo-descriptorType-02215 VkPipelineLayoutCreateInfo-descriptorType-02217",
    );
    let crowded = rig.plain_set_layout(&[binding(0, STORAGE, u32::MAX)]);
    rig.expect_each(
        "VkPipelineLayoutCreateInfo-descriptorType-03018 VkPipelineLayoutCreateInfo-descriptorType-03031 \
         VkComputePipelineCreateInfo-layout-01687",
        || rig.compute_pipeline(&shader("", "results[pushed.x] = pushed.w;"), rig.pipeline_layout(&[crowded], 16)),
    );
}

#[test]
fn pools_and_their_sets() {
    let rig = Rig::new();
    let create = |id, sets, size| rig.expect(id, || rig.descriptor_pool(PoolFlags::empty(), sets, &[size]));
    create("VkDescriptorPoolCreateInfo-descriptorPoolOverallocation-09227", 0, (STORAGE, 1));
    create("VkDescriptorPoolSize-type-parameter", 1, (Type::MUTABLE_EXT, 1));
    create("VkDescriptorPoolSize-descriptorCount-00302", 1, (STORAGE, 0));
    create("VkDescriptorPoolSize-type-02218", 1, (INLINE, 6));
    let allocate = |id, layout, counts: &[_]| {
        rig.expect(id, || rig.variable_set(rig.roomy_pool(PoolFlags::empty()), layout, counts))
    };
    let variable = rig
        .set_layout_with(LayoutFlags::empty(), &[binding(0, STORAGE, 4)], &[Flags::VARIABLE_DESCRIPTOR_COUNT])
        .unwrap();
    allocate("VkDescriptorSetVariableDescriptorCountAllocateInfo-descriptorSetCount-03045", variable, &[1, 1]);
    allocate("VkDescriptorSetAllocateInfo-pSetLayouts-09380", variable, &[5]);
    allocate("VkDescriptorSetAllocateInfo-pSetLayouts-00308", rig.push_set_layout(&[]).unwrap(), &[]);
    allocate("VkDescriptorSetAllocateInfo-pSetLayouts-03044", rig.set_layout_with(LATE_POOL, &[], &[]).unwrap(), &[]);
    let fixed = rig.roomy_pool(PoolFlags::empty());
    let freeing = rig.roomy_pool(PoolFlags::FREE_DESCRIPTOR_SET);
    let free = |id, pool, set| rig.expect(id, || unsafe { rig.free_descriptor_sets(pool, &[set]) });
    let set = rig.set_from(fixed, variable).unwrap();
    free("vkFreeDescriptorSets-descriptorPool-00312", fixed, set);
    free("vkFreeDescriptorSets-pDescriptorSets-00310", freeing, set);
    free("vkFreeDescriptorSets-pDescriptorSets-parent", freeing, rig.descriptor_set(variable));
}

#[test]
fn ending_what_submitted_work_uses() {
    let rig = Rig::new();
    let pending = |id, end: &dyn Fn(vk::DescriptorPool, Kernel)| {
        let pool = rig.roomy_pool(PoolFlags::FREE_DESCRIPTOR_SET);
        let layout = rig.set_layout(&[STORAGE]);
        let results = rig.buffer(4);
        let kernel =
            rig.kernel_with(&shader("", "results[pushed.x] = pushed.w;"), layout, rig.set_from(pool, layout).unwrap());
        rig.write_buffer(kernel.set, 0, STORAGE, results.whole());
        rig.submit(rig.record_kernel(kernel, 1, &[0, 0, 0, 1])).unwrap();
        rig.expect(id, || end(pool, kernel));
        rig.wait_idle();
        assert_eq!(results.read::<u32>(), [1]);
    };
    pending("vkFreeDescriptorSets-pDescriptorSets-00309", &|pool, kernel| unsafe {
        rig.free_descriptor_sets(pool, &[kernel.set]).unwrap()
    });
    pending("vkResetDescriptorPool-descriptorPool-00313", &|pool, _| unsafe {
        rig.reset_descriptor_pool(pool, Default::default()).unwrap()
    });
    pending("vkDestroyDescriptorPool-descriptorPool-00303", &|pool, _| unsafe {
        rig.destroy_descriptor_pool(pool, None)
    });
    pending("vkDestroyPipeline-pipeline-00765", &|_, kernel| unsafe { rig.destroy_pipeline(kernel.pipeline, None) });
    pending("vkUpdateDescriptorSets-None-03047", &|_, kernel| {
        rig.write_buffer(kernel.set, 0, STORAGE, rig.buffer(4).whole())
    });
}

#[test]
fn stage_flags_are_all_or_a_combination_of_stages() {
    let rig = Rig::new();
    let with = |stages| rig.plain_set_layout(&[binding(0, STORAGE, 1).stage_flags(stages)]);
    with(Stages::ALL);
    with(Stages::ALL_GRAPHICS | Stages::COMPUTE | Stages::MESH_EXT | Stages::RAYGEN_KHR);
    rig.expect("VkDescriptorSetLayoutBinding-descriptorCount-09465", || with(Stages::ALL & !Stages::VERTEX));
}

#[test]
fn a_pool_with_inline_bytes_needs_inline_blocks() {
    let rig = Rig::new();
    let sizes = [vk::DescriptorPoolSize { ty: INLINE, descriptor_count: 16 }];
    let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
    rig.expect("VkDescriptorPoolCreateInfo-pPoolSizes-09424", || unsafe { rig.create_descriptor_pool(&info, None) });
    rig.descriptor_pool(PoolFlags::empty(), 1, &[(INLINE, 16)]).unwrap();
}
