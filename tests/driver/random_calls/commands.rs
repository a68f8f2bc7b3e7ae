//! The commands of one frame, and its submission.

use super::chaos::Chaos;
use super::objects::{AREA, BUFFER_SIZE, GENERAL, SIDE, Scene};
use ash::vk::{self, Handle, ImageAspectFlags as Aspect, PipelineBindPoint as BindPoint, PipelineStageFlags as Stages};

/// A wait may depend on a step that was dropped.
const PATIENCE: u64 = 20_000_000;

/// Records a command into the frame's command buffer, or by chance into another.
macro_rules! record {
    ($chaos:ident . $function:ident ( $commands:ident $(, $argument:expr)* $(,)? )) => {
        call!($chaos.$function($chaos.handle($commands) $(, $argument)*))
    };
}

pub fn frame(chaos: &Chaos, scene: &Scene) {
    let [commands, secondary] = [vk::CommandBufferLevel::PRIMARY, vk::CommandBufferLevel::SECONDARY]
        .map(|level| chaos.remember(chaos.rig.command_buffer(chaos.rig.pool, level)));
    let inheritance = chaos.members(vk::CommandBufferInheritanceInfo::default());
    let begin =
        || vk::CommandBufferBeginInfo::default().flags(chaos.value(Default::default())).inheritance_info(&inheritance);
    record!(chaos.begin_command_buffer(secondary, &begin()));
    buffer_transfers(chaos, scene, secondary);
    record!(chaos.end_command_buffer(secondary));

    let pool =
        |query_type| {
            create!(chaos.create_query_pool(
                chaos.members(vk::QueryPoolCreateInfo::default().query_type(query_type).query_count(2))
            ))
        };
    let stamps = pool(vk::QueryType::TIMESTAMP);
    let occlusion = pool(vk::QueryType::OCCLUSION);
    let event = create!(chaos.create_event(Default::default()));
    record!(chaos.begin_command_buffer(commands, &begin()));
    for pool in [stamps, occlusion] {
        record!(chaos.cmd_reset_query_pool(commands, chaos.handle(pool), chaos.value(0), chaos.value(2)));
    }
    record!(chaos.cmd_execute_commands(commands, &[chaos.handle(secondary)]));
    image_transfers(chaos, scene, commands);
    record!(chaos.cmd_set_event(commands, chaos.handle(event), chaos.value(Stages::TRANSFER)));
    record!(chaos.cmd_wait_events(
        commands,
        &[chaos.handle(event)],
        Stages::TRANSFER,
        chaos.value(Stages::ALL_COMMANDS),
        &[],
        &[],
        &[]
    ));
    bind(chaos, scene, commands, BindPoint::COMPUTE, scene.compute);
    // Large counts within the limits are valid and slow, so the wrong one is past any limit.
    record!(chaos.cmd_dispatch(commands, if chaos.value(2) == 2 { 2 } else { u32::MAX }, 1, 1));
    record!(chaos.cmd_dispatch_indirect(commands, scene.indirect, chaos.value(0)));
    record!(chaos.cmd_begin_query(commands, chaos.handle(occlusion), chaos.value(0), chaos.value(Default::default())));
    render(chaos, scene, commands);
    record!(chaos.cmd_end_query(commands, chaos.handle(occlusion), chaos.value(0)));
    record!(chaos.cmd_write_timestamp(commands, chaos.value(Stages::TRANSFER), chaos.handle(stamps), chaos.value(0)));
    let [first, count] = chaos.value([0, 1]);
    let [offset, stride] = chaos.value([0u64, 4]);
    let flags = chaos.value(vk::QueryResultFlags::WAIT);
    record!(chaos.cmd_copy_query_pool_results(
        commands,
        chaos.handle(occlusion),
        first,
        count,
        chaos.handle(scene.buffers[0]),
        offset,
        stride,
        flags
    ));
    record!(chaos.end_command_buffer(commands));

    submit(chaos, commands);
    call!(chaos.get_query_pool_results(
        chaos.handle(stamps),
        chaos.value(0),
        &mut [0u64],
        vk::QueryResultFlags::TYPE_64
    ));
    call!(chaos.get_event_status(chaos.handle(event)));
    record!(chaos.reset_command_buffer(commands, chaos.value(Default::default())));
}

fn submit(chaos: &Chaos, commands: vk::CommandBuffer) {
    let mut typed = vk::SemaphoreTypeCreateInfo::default()
        .semaphore_type(vk::SemaphoreType::TIMELINE)
        .initial_value(chaos.value(0));
    let timeline = create!(chaos.create_semaphore(vk::SemaphoreCreateInfo::default().push_next(&mut typed)));
    let binary = create!(chaos.create_semaphore(Default::default()));
    let fence = create!(chaos.create_fence(chaos.members(vk::FenceCreateInfo::default())));
    let point = |semaphore, value| {
        [chaos.members(vk::SemaphoreSubmitInfo::default().semaphore(chaos.handle(semaphore)).value(value))]
    };
    let work = [vk::CommandBufferSubmitInfo::default().command_buffer(chaos.handle(commands))];
    let gate = point(timeline, 1);
    let done = point(binary, 0);
    let follow = point(binary, 0);
    let batch = vk::SubmitInfo2::default()
        .wait_semaphore_infos(&gate)
        .command_buffer_infos(&work)
        .signal_semaphore_infos(&done);
    call!(chaos.queue_submit2(chaos.rig.queue, &[batch], chaos.handle(vk::Fence::null())));
    let other = unsafe { chaos.rig.get_device_queue(chaos.below(3) as u32, 0) };
    call!(chaos.queue_submit2(other, &[vk::SubmitInfo2::default().wait_semaphore_infos(&follow)], chaos.handle(fence)));
    call!(chaos.signal_semaphore(
        &chaos.members(vk::SemaphoreSignalInfo::default().semaphore(chaos.handle(timeline)).value(1))
    ));
    call!(chaos.wait_for_fences(&[chaos.handle(fence)], true, if chaos.is_calm() { u64::MAX } else { PATIENCE }));
    call!(chaos.get_semaphore_counter_value(chaos.handle(timeline)));
    call!(chaos.reset_fences(&[chaos.handle(fence)]));
}

fn buffer_transfers(chaos: &Chaos, scene: &Scene, commands: vk::CommandBuffer) {
    let buffer = |index: usize| chaos.handle(scene.buffers[index]);
    record!(chaos.cmd_fill_buffer(
        commands,
        buffer(0),
        chaos.value(0),
        chaos.value(BUFFER_SIZE),
        chaos.value(0x0001_0000)
    ));
    record!(chaos.cmd_update_buffer(commands, buffer(0), chaos.value(0), chaos.some(&[0, 0, 1, 0, 2, 0, 3, 0])));
    record!(chaos.cmd_copy_buffer(
        commands,
        buffer(0),
        buffer(1),
        &[chaos.value(vk::BufferCopy::default().size(BUFFER_SIZE))]
    ));
}

fn image_transfers(chaos: &Chaos, scene: &Scene, commands: vk::CommandBuffer) {
    let barriers = [scene.texture, scene.colour, scene.depth, scene.multisampled].map(|image| {
        chaos.members(
            vk::ImageMemoryBarrier::default()
                .image(chaos.handle(image.handle))
                .new_layout(GENERAL)
                .subresource_range(image.range),
        )
    });
    record!(chaos.cmd_pipeline_barrier(
        commands,
        chaos.value(Stages::TRANSFER),
        Stages::TRANSFER,
        Default::default(),
        &[],
        &[],
        chaos.some(&barriers)
    ));
    let [texture, colour, depth, multisampled] =
        [scene.texture, scene.colour, scene.depth, scene.multisampled].map(|image| move || chaos.handle(image.handle));
    let layout = || chaos.value(GENERAL);
    let extent = vk::Extent3D::from(AREA.extent);
    let top = vk::ImageSubresourceLayers::default().aspect_mask(Aspect::COLOR).layer_count(1);
    let whole = |layers| [chaos.value(vk::BufferImageCopy::default().image_subresource(layers).image_extent(extent))];
    let corners = |side: u32| [vk::Offset3D::default(), vk::Offset3D { x: side as i32, y: side as i32, z: 1 }];
    let halving = vk::ImageBlit {
        src_subresource: top,
        src_offsets: corners(SIDE),
        dst_subresource: top.mip_level(1),
        dst_offsets: corners(SIDE / 2),
    };
    record!(chaos.cmd_copy_buffer_to_image(commands, chaos.handle(scene.buffers[0]), texture(), layout(), &whole(top)));
    record!(chaos.cmd_blit_image(
        commands,
        texture(),
        layout(),
        texture(),
        layout(),
        &[chaos.value(halving)],
        chaos.value(vk::Filter::LINEAR)
    ));
    let copy = vk::ImageCopy::default().src_subresource(top).dst_subresource(top).extent(extent);
    record!(chaos.cmd_copy_image(commands, texture(), layout(), colour(), layout(), &[chaos.value(copy)]));
    record!(chaos.cmd_clear_color_image(
        commands,
        multisampled(),
        layout(),
        &chaos.value(Default::default()),
        &[chaos.value(scene.multisampled.range)]
    ));
    let resolve = vk::ImageResolve::default().src_subresource(top).dst_subresource(top).extent(extent);
    record!(chaos.cmd_resolve_image(commands, multisampled(), layout(), colour(), layout(), &[chaos.value(resolve)]));
    record!(chaos.cmd_clear_depth_stencil_image(
        commands,
        depth(),
        layout(),
        &chaos.value(Default::default()),
        &[chaos.value(scene.depth.range)]
    ));
    record!(chaos.cmd_copy_image_to_buffer(
        commands,
        depth(),
        layout(),
        chaos.handle(scene.buffers[1]),
        &whole(top.aspect_mask(Aspect::DEPTH))
    ));
}

fn bind(chaos: &Chaos, scene: &Scene, commands: vk::CommandBuffer, point: BindPoint, pipeline: vk::Pipeline) {
    let layout = || chaos.handle(scene.layout);
    let sets = [chaos.handle(scene.set)];
    let offsets = [chaos.value(256)];
    record!(chaos.cmd_bind_pipeline(commands, chaos.value(point), chaos.handle(pipeline)));
    record!(chaos.cmd_bind_descriptor_sets(
        commands,
        chaos.value(point),
        layout(),
        chaos.value(0),
        &sets,
        chaos.some(&offsets)
    ));
    record!(chaos.cmd_push_constants(
        commands,
        layout(),
        chaos.value(vk::ShaderStageFlags::ALL),
        chaos.value(0),
        &chaos.value(1u32).to_ne_bytes()
    ));
}

fn render(chaos: &Chaos, scene: &Scene, commands: vk::CommandBuffer) {
    if scene.pass.is_null() {
        let attachment = |view| {
            chaos.members(vk::RenderingAttachmentInfo::default().image_view(chaos.handle(view)).image_layout(GENERAL))
        };
        let colours = [attachment(scene.colour.view)];
        let depth = attachment(scene.depth.view);
        let stencil = attachment(scene.depth.view);
        let info = vk::RenderingInfo::default()
            .flags(chaos.value(Default::default()))
            .render_area(chaos.value(AREA))
            .layer_count(chaos.value(1))
            .view_mask(chaos.value(0));
        record!(chaos.cmd_begin_rendering(
            commands,
            &info.color_attachments(chaos.some(&colours)).depth_attachment(&depth).stencil_attachment(&stencil)
        ));
    } else {
        let clears = chaos.value([vk::ClearValue::default(); 2]);
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(chaos.handle(scene.pass))
            .framebuffer(chaos.handle(scene.framebuffer));
        record!(chaos.cmd_begin_render_pass(
            commands,
            &info.render_area(chaos.value(AREA)).clear_values(chaos.some(&clears)),
            chaos.value(Default::default())
        ));
    }
    bind(chaos, scene, commands, BindPoint::GRAPHICS, scene.graphics);
    record!(chaos.cmd_set_viewport(
        commands,
        chaos.value(0),
        &[chaos.value(vk::Viewport::default().width(SIDE as f32).height(SIDE as f32).max_depth(1.0))]
    ));
    record!(chaos.cmd_set_scissor(commands, chaos.value(0), &[chaos.value(AREA)]));
    record!(chaos.cmd_set_line_width(commands, chaos.value(1.0)));
    record!(chaos.cmd_bind_vertex_buffers(
        commands,
        chaos.value(0),
        &[chaos.handle(scene.buffers[0])],
        &[chaos.value(0)]
    ));
    record!(chaos.cmd_bind_index_buffer(
        commands,
        chaos.handle(scene.buffers[0]),
        chaos.value(0),
        chaos.value(vk::IndexType::UINT16)
    ));
    let clear = [chaos.value(vk::ClearAttachment::default().aspect_mask(Aspect::COLOR))];
    record!(chaos.cmd_clear_attachments(
        commands,
        &clear,
        &[chaos.value(vk::ClearRect::default().rect(AREA).layer_count(1))]
    ));
    record!(chaos.cmd_draw(commands, chaos.value(4) % 64, chaos.value(1) % 4, chaos.value(0), chaos.value(0)));
    record!(chaos.cmd_draw_indexed(commands, chaos.value(4) % 64, 1, chaos.value(0), chaos.value(0), chaos.value(0)));
    record!(chaos.cmd_draw_indirect(commands, scene.indirect, chaos.value(0), chaos.value(1), chaos.value(32)));
    record!(chaos.cmd_draw_indexed_indirect_count(
        commands,
        scene.indirect,
        chaos.value(0),
        scene.indirect,
        chaos.value(4),
        chaos.value(2),
        chaos.value(32)
    ));
    if chaos.value(0) != 0 {
        record!(chaos.cmd_next_subpass(commands, Default::default()));
    }
    match chaos.value(u32::from(scene.pass.is_null())) {
        0 => record!(chaos.cmd_end_render_pass(commands)),
        _ => record!(chaos.cmd_end_rendering(commands)),
    };
}
