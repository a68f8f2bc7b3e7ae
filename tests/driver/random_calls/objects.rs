//! The objects of one frame.

use super::chaos::Chaos;
use crate::support::{COHERENT, DEVICE_LOCAL, NON_COHERENT, spirv};
use ash::vk::{self, DescriptorType as Descriptor, ImageAspectFlags as Aspect, ImageUsageFlags as Usage};

pub const SIDE: u32 = 16;
pub const BUFFER_SIZE: u64 = 4096;
pub const COLOUR: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub const DEPTH: vk::Format = vk::Format::D24_UNORM_S8_UINT;
pub const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
pub const AREA: vk::Rect2D =
    vk::Rect2D { offset: vk::Offset2D { x: 0, y: 0 }, extent: vk::Extent2D { width: SIDE, height: SIDE } };
/// Huge resources are valid, but filling them would take the test's time.
const LARGEST_ALLOCATION: u64 = 1 << 20;

const BINDINGS: &str = "
    layout(binding = 0) uniform Uniforms { vec4 shift; };
    layout(binding = 2) uniform sampler2D picture;
    layout(binding = 4) uniform samplerBuffer texels;
    layout(push_constant) uniform Push { int index; };";

const COMPUTE_SHADER: &str = "
    layout(local_size_x_id = 0) in;
    layout(binding = 1) buffer Data { vec4 data[]; };
    layout(binding = 3, rgba8) uniform image2D target;
    void main() {
        int at = index + int(gl_GlobalInvocationID.x);
        data[at] = shift + texelFetch(texels, at) + textureLod(picture, data[at].xy, 0.5);
        imageStore(target, ivec2(at, index), data[at] + imageLoad(target, ivec2(index, at)));
    }";

const VERTEX_SHADER: &str = "
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec2 uv;
    void main() {
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1);
        gl_Position = vec4(uv * 2.0 - 1.0 + place, 0.5, 1.0);
        gl_PointSize = 2.0;
    }";

const FRAGMENT_SHADER: &str = "
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 colour;
    void main() { colour = texture(picture, uv) + shift + texelFetch(texels, index); }";

pub struct Shaders([Vec<u32>; 3]);

impl Shaders {
    pub fn compile() -> Self {
        let sources = [("comp", COMPUTE_SHADER), ("vert", VERTEX_SHADER), ("frag", FRAGMENT_SHADER)];
        Self(sources.map(|(stage, main)| spirv(stage, &format!("{BINDINGS}\n{main}"))))
    }
}

#[derive(Clone, Copy)]
pub struct ViewedImage {
    pub handle: vk::Image,
    pub view: vk::ImageView,
    pub range: vk::ImageSubresourceRange,
}

pub struct Scene {
    pub buffers: [vk::Buffer; 2],
    /// Small parameters for indirect commands. Nothing else writes it, since huge counts are valid and slow.
    pub indirect: vk::Buffer,
    pub texture: ViewedImage,
    pub colour: ViewedImage,
    pub depth: ViewedImage,
    pub multisampled: ViewedImage,
    pub layout: vk::PipelineLayout,
    pub set: vk::DescriptorSet,
    pub compute: vk::Pipeline,
    /// Null for dynamic rendering.
    pub pass: vk::RenderPass,
    pub framebuffer: vk::Framebuffer,
    pub graphics: vk::Pipeline,
}

impl Scene {
    pub fn new(chaos: &Chaos, shaders: &Shaders) -> Self {
        let buffers =
            [DEVICE_LOCAL, chaos.choose(&[COHERENT, NON_COHERENT])].map(|memory_type| buffer(chaos, memory_type));
        let indirect = chaos.rig.buffer_of(&[3u32, 1, 1, 0, 0, 1, 1, 1].repeat(8)).handle;
        let texture = image(chaos, COLOUR, 2, 1, Usage::SAMPLED);
        let colour = image(chaos, COLOUR, 1, 1, Usage::COLOR_ATTACHMENT | Usage::STORAGE);
        let depth = image(chaos, DEPTH, 1, 1, Usage::DEPTH_STENCIL_ATTACHMENT);
        let multisampled = image(chaos, COLOUR, 1, 4, Usage::COLOR_ATTACHMENT);
        let (layout, set) = descriptors(chaos, buffers, texture, colour);
        let [compute, vertex, fragment] = shaders.0.each_ref().map(|code| {
            let mut code = code.clone();
            let word = chaos.below(code.len());
            code[word] = chaos.value(code[word]);
            create!(chaos.create_shader_module(vk::ShaderModuleCreateInfo::default().code(chaos.some(&code))))
        });
        let (pass, framebuffer) =
            if chaos.below(2) == 0 { render_pass(chaos, [colour.view, depth.view]) } else { Default::default() };
        let compute = compute_pipeline(chaos, layout, compute);
        let graphics = graphics_pipeline(chaos, layout, pass, [vertex, fragment]);
        Self {
            buffers,
            indirect,
            texture,
            colour,
            depth,
            multisampled,
            layout,
            set,
            compute,
            pass,
            framebuffer,
            graphics,
        }
    }
}

fn memory(chaos: &Chaos, needs: Option<vk::MemoryRequirements>, memory_type: u32) -> vk::DeviceMemory {
    let size = chaos.value(needs.unwrap_or_default().size).min(LARGEST_ALLOCATION);
    create!(chaos.allocate_memory(
        vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(chaos.value(memory_type))
    ))
}

fn buffer(chaos: &Chaos, memory_type: u32) -> vk::Buffer {
    let info = vk::BufferCreateInfo::default()
        .size(chaos.value(BUFFER_SIZE))
        .usage(chaos.value(vk::BufferUsageFlags::from_raw(0xff)));
    let buffer = create!(
        chaos.create_buffer(info.flags(chaos.value(Default::default())).sharing_mode(chaos.value(Default::default())))
    );
    let memory = memory(chaos, call!(chaos.get_buffer_memory_requirements(chaos.handle(buffer))), memory_type);
    call!(chaos.bind_buffer_memory(chaos.handle(buffer), chaos.handle(memory), chaos.value(0)));
    if memory_type != DEVICE_LOCAL {
        let range =
            || [chaos.members(vk::MappedMemoryRange::default().memory(chaos.handle(memory)).size(vk::WHOLE_SIZE))];
        call!(chaos.map_memory(chaos.handle(memory), chaos.value(0), chaos.value(vk::WHOLE_SIZE), Default::default()));
        call!(chaos.flush_mapped_memory_ranges(&range()));
        call!(chaos.invalidate_mapped_memory_ranges(&range()));
        call!(chaos.unmap_memory(chaos.handle(memory)));
    }
    buffer
}

fn image(chaos: &Chaos, format: vk::Format, levels: u32, samples: u32, usage: Usage) -> ViewedImage {
    let info = vk::ImageCreateInfo::default()
        .flags(chaos.value(Default::default()))
        .image_type(chaos.value(vk::ImageType::TYPE_2D))
        .format(chaos.value(format))
        .extent(chaos.value(AREA.extent.into()))
        .mip_levels(chaos.value(levels))
        .array_layers(chaos.value(1))
        .samples(chaos.value(vk::SampleCountFlags::from_raw(samples)))
        .tiling(chaos.value(Default::default()))
        .usage(chaos.value(usage | Usage::TRANSFER_SRC | Usage::TRANSFER_DST));
    let handle = create!(chaos.create_image(info));
    let memory = memory(chaos, call!(chaos.get_image_memory_requirements(chaos.handle(handle))), DEVICE_LOCAL);
    call!(chaos.bind_image_memory(chaos.handle(handle), chaos.handle(memory), chaos.value(0)));
    let aspects = if format == DEPTH { Aspect::DEPTH | Aspect::STENCIL } else { Aspect::COLOR };
    let range = vk::ImageSubresourceRange::default().aspect_mask(aspects).level_count(levels).layer_count(1);
    let view = vk::ImageViewCreateInfo::default()
        .image(chaos.handle(handle))
        .view_type(vk::ImageViewType::TYPE_2D)
        .format(format)
        .subresource_range(range);
    ViewedImage { handle, view: create!(chaos.create_image_view(chaos.members(view))), range }
}

fn descriptors(
    chaos: &Chaos,
    buffers: [vk::Buffer; 2],
    texture: ViewedImage,
    target: ViewedImage,
) -> (vk::PipelineLayout, vk::DescriptorSet) {
    let types = [
        Descriptor::UNIFORM_BUFFER_DYNAMIC,
        Descriptor::STORAGE_BUFFER,
        Descriptor::COMBINED_IMAGE_SAMPLER,
        Descriptor::STORAGE_IMAGE,
        Descriptor::UNIFORM_TEXEL_BUFFER,
    ];
    let binding = |index: usize| {
        let [binding, count] = chaos.value([index as u32, 1]);
        let stages = chaos.value(vk::ShaderStageFlags::ALL);
        vk::DescriptorSetLayoutBinding::default()
            .binding(binding)
            .descriptor_count(count)
            .descriptor_type(chaos.value(types[index]))
            .stage_flags(stages)
    };
    let bindings: [_; 5] = std::array::from_fn(binding);
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(chaos.value(Default::default()))
        .bindings(chaos.some(&bindings));
    let set_layout = create!(chaos.create_descriptor_set_layout(info));
    let layouts = [chaos.handle(set_layout)];
    let push = [chaos.value(vk::PushConstantRange::default().stage_flags(vk::ShaderStageFlags::ALL).size(4))];
    let layout = create!(
        chaos.create_pipeline_layout(
            vk::PipelineLayoutCreateInfo::default()
                .set_layouts(chaos.some(&layouts))
                .push_constant_ranges(chaos.some(&push))
        )
    );
    let sizes = types.map(|ty| chaos.value(vk::DescriptorPoolSize { ty, descriptor_count: 1 }));
    let pool =
        create!(chaos.create_descriptor_pool(
            vk::DescriptorPoolCreateInfo::default().max_sets(chaos.value(1)).pool_sizes(&sizes)
        ));
    let sets = call!(chaos.allocate_descriptor_sets(
        &vk::DescriptorSetAllocateInfo::default().descriptor_pool(chaos.handle(pool)).set_layouts(&layouts)
    ));
    let set = chaos.remember(sets.and_then(Result::ok).map(|sets| sets[0]).unwrap_or_default());

    let sampler =
        create!(chaos.create_sampler(
            chaos.members(vk::SamplerCreateInfo::default().min_filter(vk::Filter::LINEAR).max_lod(4.0))
        ));
    let texels = vk::BufferViewCreateInfo::default().buffer(chaos.handle(buffers[1])).format(COLOUR).range(256);
    let texels = [create!(chaos.create_buffer_view(chaos.members(texels)))];
    for (index, ty) in types.into_iter().enumerate() {
        let view = chaos.handle(if ty == Descriptor::STORAGE_IMAGE { target.view } else { texture.view });
        let images = [chaos.value(vk::DescriptorImageInfo {
            sampler: chaos.handle(sampler),
            image_view: view,
            image_layout: GENERAL,
        })];
        let ranges = [chaos.value(vk::DescriptorBufferInfo {
            buffer: chaos.handle(buffers[index % 2]),
            offset: 0,
            range: 1024,
        })];
        let write = vk::WriteDescriptorSet::default()
            .dst_set(chaos.handle(set))
            .dst_binding(chaos.value(index as u32))
            .dst_array_element(chaos.value(0));
        call!(
            chaos.update_descriptor_sets(
                &[write
                    .descriptor_type(chaos.value(ty))
                    .image_info(&images)
                    .buffer_info(&ranges)
                    .texel_buffer_view(&texels)],
                &[]
            )
        );
    }
    let copy =
        vk::CopyDescriptorSet::default().src_set(chaos.handle(set)).dst_set(chaos.handle(set)).descriptor_count(1);
    if copy.src_set != copy.dst_set {
        call!(chaos.update_descriptor_sets(&[], &[chaos.members(copy)]));
    }
    (layout, set)
}

fn stage(
    chaos: &Chaos,
    stage: vk::ShaderStageFlags,
    module: vk::ShaderModule,
) -> vk::PipelineShaderStageCreateInfo<'static> {
    vk::PipelineShaderStageCreateInfo::default()
        .flags(chaos.value(Default::default()))
        .stage(chaos.value(stage))
        .module(chaos.handle(module))
        .name(c"main")
}

fn first_pipeline<E>(chaos: &Chaos, created: Option<Result<Vec<vk::Pipeline>, E>>) -> vk::Pipeline {
    chaos.remember(created.and_then(Result::ok).map(|pipelines| pipelines[0]).unwrap_or_default())
}

fn compute_pipeline(chaos: &Chaos, layout: vk::PipelineLayout, module: vk::ShaderModule) -> vk::Pipeline {
    let entries = [chaos.value(vk::SpecializationMapEntry::default().size(4))];
    let width = chaos.value(4u32).to_ne_bytes();
    let constants = vk::SpecializationInfo::default().map_entries(&entries).data(chaos.some(&width));
    let stage = stage(chaos, vk::ShaderStageFlags::COMPUTE, module).specialization_info(&constants);
    let info = vk::ComputePipelineCreateInfo::default()
        .flags(chaos.value(Default::default()))
        .stage(stage)
        .layout(chaos.handle(layout));
    first_pipeline(chaos, call!(chaos.create_compute_pipelines(chaos.handle(Default::default()), &[info], None)))
}

fn render_pass(chaos: &Chaos, views: [vk::ImageView; 2]) -> (vk::RenderPass, vk::Framebuffer) {
    let any = vk::AttachmentDescription::default()
        .samples(vk::SampleCountFlags::TYPE_1)
        .initial_layout(GENERAL)
        .final_layout(GENERAL);
    let attachments =
        [COLOUR, DEPTH].map(|format| chaos.value(any.format(format).load_op(vk::AttachmentLoadOp::CLEAR)));
    let [colour, depth] =
        [0, 1].map(|attachment| [chaos.value(vk::AttachmentReference { attachment, layout: GENERAL })]);
    let [inputs, resolves] =
        [(); 2].map(|()| [chaos.value(vk::AttachmentReference { attachment: vk::ATTACHMENT_UNUSED, layout: GENERAL })]);
    let subpass = vk::SubpassDescription::default().input_attachments(&inputs).resolve_attachments(&resolves);
    let subpasses = [subpass.color_attachments(chaos.some(&colour)).depth_stencil_attachment(&depth[0])];
    let all = vk::PipelineStageFlags::ALL_GRAPHICS;
    let dependencies = [chaos.value(
        vk::SubpassDependency::default().src_subpass(vk::SUBPASS_EXTERNAL).src_stage_mask(all).dst_stage_mask(all),
    )];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(chaos.some(&attachments))
        .subpasses(chaos.some(&subpasses))
        .dependencies(&dependencies);
    let pass = create!(chaos.create_render_pass(info));
    let views = views.map(|view| chaos.handle(view));
    let [width, height, layers] = chaos.value([SIDE, SIDE, 1]);
    let info = vk::FramebufferCreateInfo::default()
        .flags(chaos.value(Default::default()))
        .render_pass(chaos.handle(pass))
        .attachments(chaos.some(&views));
    (pass, create!(chaos.create_framebuffer(info.width(width).height(height).layers(layers))))
}

fn graphics_pipeline(
    chaos: &Chaos,
    layout: vk::PipelineLayout,
    pass: vk::RenderPass,
    [vertex, fragment]: [vk::ShaderModule; 2],
) -> vk::Pipeline {
    let stages =
        [stage(chaos, vk::ShaderStageFlags::VERTEX, vertex), stage(chaos, vk::ShaderStageFlags::FRAGMENT, fragment)];
    let bindings = [chaos.value(vk::VertexInputBindingDescription::default().stride(8))];
    let attributes = [chaos.value(vk::VertexInputAttributeDescription::default().format(vk::Format::R16G16_SNORM))];
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(chaos.some(&bindings))
        .vertex_attribute_descriptions(chaos.some(&attributes));
    let assembly = chaos.members(
        vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::from_raw(chaos.below(6) as i32)),
    );
    let viewport =
        vk::PipelineViewportStateCreateInfo::default().viewport_count(chaos.value(1)).scissor_count(chaos.value(1));
    let rasterisation = chaos.members(vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0));
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(chaos.value(vk::SampleCountFlags::TYPE_1));
    let tests = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(true)
        .depth_write_enable(true)
        .depth_compare_op(vk::CompareOp::ALWAYS);
    let tests = chaos.members(tests);
    let blends =
        [chaos.value(vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA))];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(chaos.some(&blends));
    let states = chaos.value([vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR, vk::DynamicState::LINE_WIDTH]);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(chaos.some(&states));
    let [colour, depth, stencil] = chaos.value([COLOUR, DEPTH, DEPTH]);
    let colours = [colour];
    let formats = vk::PipelineRenderingCreateInfo::default()
        .view_mask(chaos.value(0))
        .color_attachment_formats(chaos.some(&colours));
    let mut formats = formats.depth_attachment_format(depth).stencil_attachment_format(stencil);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .flags(chaos.value(Default::default()))
        .stages(chaos.some(&stages))
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&rasterisation)
        .multisample_state(&multisample)
        .depth_stencil_state(&tests)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(chaos.handle(layout))
        .render_pass(chaos.handle(pass))
        .subpass(chaos.value(0))
        .push_next(&mut formats);
    first_pipeline(chaos, call!(chaos.create_graphics_pipelines(Default::default(), &[info], None)))
}
