//! Mistakes in binding, in pushing and in dispatching.

use crate::support::{COHERENT, COMPUTE, Kernel, Rig, binding, shader, write_to};
use ash::vk::{self, DescriptorType as Type, PipelineBindPoint as BindPoint, ShaderStageFlags as Stages};

const STORAGE: Type = Type::STORAGE_BUFFER;

fn source() -> String {
    shader("", "results[pushed.x] = pushed.w;")
}

fn kernel(rig: &Rig) -> Kernel {
    rig.kernel_on(&source(), &[&rig.buffer(4)])
}

#[test]
fn binding_pipelines_and_sets() {
    let rig = Rig::new();
    let Kernel { pipeline, layout, set } = kernel(&rig);
    let bind = |ids, family, bind_point| {
        rig.expect_each(ids, || unsafe { rig.cmd_bind_pipeline(rig.begin_on_family(family), bind_point, pipeline) })
    };
    bind("vkCmdBindPipeline-pipelineBindPoint-parameter", 0, BindPoint::RAY_TRACING_KHR);
    bind("vkCmdBindPipeline-pipelineBindPoint-00778 vkCmdBindPipeline-pipelineBindPoint-00780", 1, BindPoint::GRAPHICS);
    let sets = |id, layout, first, sets: &[_], offsets: &[_]| {
        rig.expect(id, || unsafe { rig.cmd_bind_descriptor_sets(rig.begin(), COMPUTE, layout, first, sets, offsets) })
    };
    sets("vkCmdBindDescriptorSets-firstSet-00360", layout, u32::MAX, &[set], &[]);
    sets("vkCmdBindDescriptorSets-pDescriptorSets-06563", layout, 0, &[Default::default()], &[]);
    sets("vkCmdBindDescriptorSets-dynamicOffsetCount-00359", layout, 0, &[set], &[0]);
    sets("vkCmdBindDescriptorSets-pDescriptorSets-00358", layout, 0, &[rig.descriptor_set(rig.set_layout(&[]))], &[]);
    rig.expect("vkCmdBindDescriptorSets-pipelineBindPoint-00361", || unsafe {
        rig.cmd_bind_descriptor_sets(rig.begin_on_family(1), BindPoint::GRAPHICS, layout, 0, &[set], &[])
    });
    let buffer = rig.buffer(1024);
    let dynamic =
        rig.set_layout(&[Type::UNIFORM_BUFFER_DYNAMIC, Type::STORAGE_BUFFER_DYNAMIC, Type::STORAGE_BUFFER_DYNAMIC]);
    let layout = rig.pipeline_layout(&[dynamic], 0);
    let set = rig.descriptor_set(dynamic);
    rig.write_buffer(set, 0, Type::UNIFORM_BUFFER_DYNAMIC, buffer.part(256, 16));
    rig.write_buffer(set, 2, Type::STORAGE_BUFFER_DYNAMIC, buffer.whole());
    sets("vkCmdBindDescriptorSets-pDynamicOffsets-01971", layout, 0, &[set], &[64, 0, 0]);
    sets("vkCmdBindDescriptorSets-pDynamicOffsets-01972", layout, 0, &[set], &[0, 4, 0]);
    sets("vkCmdBindDescriptorSets-pDescriptorSets-06715", layout, 0, &[set], &[0, 0, 64]);
    sets("vkCmdBindDescriptorSets-pDescriptorSets-01979", layout, 0, &[set], &[768, 0, 0]);
}

#[test]
fn pushing() {
    let rig = Rig::new();
    let ranges = [(Stages::VERTEX, 0), (Stages::FRAGMENT, 8)].map(|(stage_flags, offset)| vk::PushConstantRange {
        stage_flags,
        offset,
        size: 16,
    });
    let layout = rig.pipeline_layout_with(&[rig.set_layout(&[STORAGE])], &ranges).unwrap();
    let constants = |id, offset, size| {
        rig.expect(id, || unsafe {
            rig.cmd_push_constants(rig.begin(), layout, Stages::VERTEX, offset, &vec![0; size])
        })
    };
    constants("vkCmdPushConstants-offset-00370", 256, 4);
    constants("vkCmdPushConstants-size-00371", 252, 8);
    constants("vkCmdPushConstants-offset-00368", 2, 4);
    constants("vkCmdPushConstants-size-00369", 0, 3);
    constants("vkCmdPushConstants-offset-01795", 32, 4);
    constants("vkCmdPushConstants-offset-01796", 4, 8);
    let infos = [rig.buffer(4).whole()];
    let writes = [write_to(Default::default(), 0, STORAGE).buffer_info(&infos)];
    let descriptors = |id, set| {
        rig.expect(id, || unsafe { rig.pusher().cmd_push_descriptor_set(rig.begin(), COMPUTE, layout, set, &writes) })
    };
    descriptors("vkCmdPushDescriptorSet-set-00364", 1);
    descriptors("vkCmdPushDescriptorSet-set-00365", 0);
}

#[test]
fn workgroup_counts() {
    let rig = Rig::new();
    let kernel = kernel(&rig);
    let limit = rig.limits().max_compute_work_group_count[0];
    let bound = |id, dispatch: &dyn Fn(vk::CommandBuffer)| {
        rig.expect(id, || {
            rig.run(|commands| {
                rig.bind_kernel(commands, kernel, &[]);
                dispatch(commands);
            })
        })
    };
    let direct = |id, [x, y, z]: [u32; 3]| bound(id, &|commands| unsafe { rig.cmd_dispatch(commands, x, y, z) });
    direct("vkCmdDispatch-groupCountX-00386", [u32::MAX, 1, 1]);
    direct("vkCmdDispatch-groupCountY-00387", [1, u32::MAX, 1]);
    direct("vkCmdDispatch-groupCountZ-00388", [1, 1, u32::MAX]);
    let from =
        |id, [x, y, z]: [u32; 3]| bound(id, &|commands| unsafe { rig.cmd_dispatch_base(commands, x, y, z, 2, 1, 1) });
    from("vkCmdDispatchBase-baseGroupX-00421", [u32::MAX, 0, 0]);
    from("vkCmdDispatchBase-baseGroupX-00422", [0, u32::MAX, 0]);
    from("vkCmdDispatchBase-baseGroupZ-00423", [0, 0, u32::MAX]);
    let from_zero =
        |id, [x, y, z]: [u32; 3]| bound(id, &|commands| unsafe { rig.cmd_dispatch_base(commands, 0, 0, 0, x, y, z) });
    from_zero("vkCmdDispatchBase-groupCountX-00424", [limit + 1, 1, 1]);
    from_zero("vkCmdDispatchBase-groupCountY-00425", [1, limit + 1, 1]);
    from_zero("vkCmdDispatchBase-groupCountZ-00426", [1, 1, limit + 1]);
    rig.expect_of("vkCmdDispatchBase", &["groupCountX-00424", "baseGroupX-00427"], || {
        let commands = rig.begin();
        rig.bind_kernel(commands, kernel, &[]);
        unsafe { rig.cmd_dispatch_base(commands, limit - 1, 0, 0, 2, 1, 1) };
    });
    from("vkCmdDispatchBase-baseGroupX-00427", [1, 0, 0]);
    let indirect =
        |id, buffer, offset| bound(id, &|commands| unsafe { rig.cmd_dispatch_indirect(commands, buffer, offset) });
    let counts = rig.buffer_of(&[0, 0, u32::MAX, 0, 0, 0, 0, 0, 0]).handle;
    indirect("vkCmdDispatchIndirect-buffer-02708", rig.unbound_buffer(12, vk::BufferUsageFlags::INDIRECT_BUFFER), 0);
    indirect(
        "vkCmdDispatchIndirect-buffer-02709",
        rig.buffer_with(12, vk::BufferUsageFlags::TRANSFER_SRC, COHERENT).handle,
        0,
    );
    indirect("vkCmdDispatchIndirect-offset-00407", counts, u64::MAX - 3);
    indirect("vkCmdDispatchIndirect-offset-02710", counts, 14);
    indirect("VkDispatchIndirectCommand-x-00417", counts, 8);
    indirect("VkDispatchIndirectCommand-y-00418", counts, 4);
    indirect("VkDispatchIndirectCommand-z-00419", counts, 0);
}

#[test]
fn dispatching_without_the_state_that_the_pipeline_needs() {
    let rig = Rig::new();
    let kernel = kernel(&rig);
    let empty = rig.set_layout(&[]);
    let after = |id, prepare: &dyn Fn(vk::CommandBuffer)| {
        rig.expect(id, || {
            rig.run(|commands| {
                prepare(commands);
                unsafe { rig.cmd_dispatch(commands, 1, 1, 1) };
            })
        })
        .text
    };
    after("vkCmdDispatch-None-08606", &|_| {});
    after("vkCmdDispatch-None-08606", &|commands| unsafe {
        rig.bind_kernel(commands, kernel, &[]);
        rig.cmd_execute_commands(commands, &[rig.record_secondary(Default::default(), |_| {})]);
    });
    assert!(
        after("vkCmdDispatch-None-08600", &|commands| unsafe {
            rig.cmd_bind_pipeline(commands, COMPUTE, kernel.pipeline)
        })
        .contains("nothing is bound")
    );
    let without_constants = rig.pipeline_layout(&[rig.set_layout(&[STORAGE]), empty], 0);
    assert!(
        after("vkCmdDispatch-None-08600", &|commands| rig.bind_kernel(
            commands,
            Kernel { layout: without_constants, ..kernel },
            &[]
        ))
        .contains("differs")
    );
    assert!(
        after("vkCmdDispatch-None-08600", &|commands| unsafe {
            rig.bind_kernel(commands, kernel, &[]);
            rig.cmd_bind_descriptor_sets(commands, COMPUTE, without_constants, 1, &[rig.descriptor_set(empty)], &[]);
        })
        .contains("disturbed")
    );
    let unwritten = rig.kernel(&source(), &[STORAGE]);
    assert!(
        after("vkCmdDispatch-None-02699", &|commands| rig.bind_kernel(commands, unwritten, &[]))
            .contains("never been written")
    );
    let pushed = rig.kernel_with(
        &source(),
        rig.push_set_layout(&[binding(0, STORAGE, 1), binding(1, STORAGE, 1)]).unwrap(),
        Default::default(),
    );
    after("vkCmdDispatch-None-02699", &|commands| unsafe {
        rig.cmd_bind_pipeline(commands, COMPUTE, pushed.pipeline);
        rig.pusher().cmd_push_descriptor_set(
            commands,
            COMPUTE,
            pushed.layout,
            0,
            &[write_to(Default::default(), 1, STORAGE).buffer_info(&[rig.buffer(4).whole()])],
        );
    });
    let bare = Rig::bare();
    bare.expect("vkCmdDispatch-maintenance4-08602", || bare.run_kernel(self::kernel(&bare), 1, &[]));
}

#[test]
fn changing_what_a_recording_uses() {
    let rig = Rig::new();
    let kernel = kernel(&rig);
    let buffer = rig.buffer(4);
    let commands = rig.record_kernel(kernel, 1, &[]);
    rig.write_buffer(kernel.set, 0, STORAGE, buffer.whole());
    let submit = |commands| {
        rig.expect("vkQueueSubmit-pCommandBuffers-00070", || rig.submit(commands).map(|()| rig.wait_idle())).text
    };
    assert!(submit(commands).contains("was updated after it was bound"));
    let commands = rig.record_kernel(kernel, 1, &[]);
    unsafe { rig.destroy_buffer(buffer.handle, None) };
    assert!(submit(commands).contains("has been destroyed"));
    assert!(
        rig.expect("vkCmdDispatch-None-02699", || rig.record_kernel(kernel, 1, &[]))
            .text
            .contains("has been destroyed")
    );
}
