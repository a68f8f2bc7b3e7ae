//! Graphics workloads: a textured, depth-tested floor over a 1024x1024 target.

use crate::client::{Bindings, Client, Measured, fastest, spirv};
use anyhow::Result;
use ash::vk::{self, ImageUsageFlags as Usage};

const SIDE: u32 = 1024;
const TEXTURE_LEVELS: u32 = 10;
const BYTES: vk::Format = vk::Format::R8G8B8A8_UNORM;
const DEPTH: vk::Format = vk::Format::D32_SFLOAT;
const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
const AREA: vk::Rect2D =
    vk::Rect2D { offset: vk::Offset2D { x: 0, y: 0 }, extent: vk::Extent2D { width: SIDE, height: SIDE } };

/// The floor has `side` squared tiles, and is drawn `layers` times, each nearer and in `draws` calls.
#[derive(Clone, Copy)]
pub struct Scene {
    pub side: u32,
    pub layers: u32,
    pub draws: u32,
    pub samples: u32,
    pub texture: vk::Format,
    /// Of four bytes.
    pub target: vk::Format,
}

impl Scene {
    /// Large triangles, and plain bytes.
    pub const FLOOR: Self = Self { side: 4, layers: 4, draws: 1, samples: 1, texture: BYTES, target: BYTES };
}

pub fn draw(scene: Scene) -> Result<Measured> {
    let client = Client::new()?;
    let bindings = client.bindings()?;
    let samples = vk::SampleCountFlags::from_raw(scene.samples);
    bind_texture(&client, &bindings, scene.texture)?;
    let pipeline = pipeline(&client, &bindings, scene.target, samples)?;
    let (picture, picture_view) = image(
        &client,
        scene.target,
        SIDE,
        1,
        vk::SampleCountFlags::TYPE_1,
        Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC,
    )?;
    let cleared = vk::RenderingAttachmentInfo::default().image_layout(GENERAL).load_op(vk::AttachmentLoadOp::CLEAR);
    let colour = [match scene.samples {
        1 => cleared.image_view(picture_view),
        _ => cleared
            .image_view(image(&client, scene.target, SIDE, 1, samples, Usage::COLOR_ATTACHMENT)?.1)
            .resolve_mode(vk::ResolveModeFlags::AVERAGE)
            .resolve_image_view(picture_view)
            .resolve_image_layout(GENERAL),
    }];
    let far = vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 } };
    let depth = cleared
        .image_view(image(&client, DEPTH, SIDE, 1, samples, Usage::DEPTH_STENCIL_ATTACHMENT)?.1)
        .clear_value(far);
    let pass = vk::RenderingInfo::default()
        .render_area(AREA)
        .layer_count(1)
        .color_attachments(&colour)
        .depth_attachment(&depth);
    let point = vk::PipelineBindPoint::GRAPHICS;
    let vertices = scene.side * scene.side * 6 / scene.draws;
    // SAFETY: valid calls.
    let record = |commands| unsafe {
        client.cmd_begin_rendering(commands, &pass);
        client.cmd_bind_pipeline(commands, point, pipeline);
        client.cmd_bind_descriptor_sets(commands, point, bindings.layout, 0, &[bindings.set], &[]);
        for index in 0..scene.layers * scene.draws {
            let height = 1.0 / (2 + index / scene.draws) as f32;
            let push = [scene.side.to_ne_bytes(), height.to_ne_bytes()];
            client.cmd_push_constants(commands, bindings.layout, vk::ShaderStageFlags::VERTEX, 0, push.as_flattened());
            client.cmd_draw(commands, vertices, 1, index % scene.draws * vertices, 0);
        }
        client.cmd_end_rendering(commands);
    };
    let seconds = fastest(|| client.run(record))?;
    let pixels = client.buffer((SIDE * SIDE * 4) as usize)?;
    // SAFETY: the buffer is as large as the picture.
    client.run(|commands| unsafe {
        client.cmd_copy_image_to_buffer(commands, picture, GENERAL, pixels.handle, &[whole_level(0, SIDE)])
    })?;
    Ok(Measured { seconds, checksum: pixels.checksum::<u8>() })
}

fn whole_level(level: u32, side: u32) -> vk::BufferImageCopy {
    let layers =
        vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).mip_level(level).layer_count(1);
    vk::BufferImageCopy::default().image_subresource(layers).image_extent(vk::Extent3D {
        width: side,
        height: side,
        depth: 1,
    })
}

/// A square image in the general layout, and a view of all of it.
fn image(
    client: &Client,
    format: vk::Format,
    side: u32,
    levels: u32,
    samples: vk::SampleCountFlags,
    usage: Usage,
) -> Result<(vk::Image, vk::ImageView)> {
    let aspect = if format == DEPTH { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
    let range = vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(levels).layer_count(1);
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(whole_level(0, side).image_extent);
    let view_info = vk::ImageViewCreateInfo::default()
        .view_type(vk::ImageViewType::TYPE_2D)
        .format(format)
        .subresource_range(range);
    // SAFETY: valid calls.
    unsafe {
        let image =
            client.create_image(&info.mip_levels(levels).array_layers(1).samples(samples).usage(usage), None)?;
        let memory =
            client.allocate(client.get_image_memory_requirements(image), vk::MemoryPropertyFlags::DEVICE_LOCAL)?;
        client.bind_image_memory(image, memory, 0)?;
        client.run(|commands| client.barrier(commands, &[(image, range)]))?;
        Ok((image, client.create_image_view(&view_info.image(image), None)?))
    }
}

fn bind_texture(client: &Client, bindings: &Bindings, format: vk::Format) -> Result<()> {
    let side = 1 << (TEXTURE_LEVELS - 1);
    let (texture, view) = image(
        client,
        format,
        side,
        TEXTURE_LEVELS,
        vk::SampleCountFlags::TYPE_1,
        Usage::SAMPLED | Usage::TRANSFER_DST,
    )?;
    let mut random = fastrand::Rng::with_seed(3);
    let texels = client.buffer_of(&(0..side * side).map(|_| random.u32(..)).collect::<Vec<_>>())?;
    let levels: Vec<_> = (0..TEXTURE_LEVELS).map(|level| whole_level(level, side >> level)).collect();
    let linear = vk::SamplerCreateInfo::default().mag_filter(vk::Filter::LINEAR).min_filter(vk::Filter::LINEAR);
    // SAFETY: valid calls.
    unsafe {
        client.run(|commands| client.cmd_copy_buffer_to_image(commands, texels.handle, texture, GENERAL, &levels))?;
        let sampler = client
            .create_sampler(&linear.mipmap_mode(vk::SamplerMipmapMode::LINEAR).max_lod(vk::LOD_CLAMP_NONE), None)?;
        let infos = [vk::DescriptorImageInfo { sampler, image_view: view, image_layout: GENERAL }];
        let write = vk::WriteDescriptorSet::default().dst_set(bindings.set).dst_binding(2).image_info(&infos);
        client.update_descriptor_sets(&[write.descriptor_type(vk::DescriptorType::COMBINED_IMAGE_SAMPLER)], &[]);
    }
    Ok(())
}

fn pipeline(
    client: &Client,
    bindings: &Bindings,
    target: vk::Format,
    samples: vk::SampleCountFlags,
) -> Result<vk::Pipeline> {
    let stages = [
        client.stage(vk::ShaderStageFlags::VERTEX, &spirv("scene.vert")?)?,
        client.stage(vk::ShaderStageFlags::FRAGMENT, &spirv("scene.frag")?)?,
    ];
    let viewports = [vk::Viewport::default().width(SIDE as f32).height(SIDE as f32).max_depth(1.0)];
    let scissors = [AREA];
    let writes = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
    let targets = [target];
    let mut formats =
        vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&targets).depth_attachment_format(DEPTH);
    let input = vk::PipelineVertexInputStateCreateInfo::default();
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors);
    let rasterisation = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(samples);
    let depth = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(true)
        .depth_write_enable(true)
        .depth_compare_op(vk::CompareOp::LESS);
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&rasterisation)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth)
        .color_blend_state(&blend)
        .layout(bindings.layout)
        .push_next(&mut formats);
    // SAFETY: a valid call.
    Ok(unsafe { client.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }
        .map_err(|(_, error)| error)?[0])
}
