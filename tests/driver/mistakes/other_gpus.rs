//! Mistakes that the default GPU leaves no room for.

use crate::support::passes::RGBA;
use crate::support::{COMPUTE, Options, Rig, image_info};
use ash::vk;

#[test]
fn a_device_group_across_two_gpus() {
    let gpu = mofette::Gpu::builder().profile("discrete,mobile").build().unwrap();
    let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    let both = unsafe { rig.instance.enumerate_physical_devices() }.unwrap();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let create = |members| unsafe {
        let mut group = vk::DeviceGroupDeviceCreateInfo::default().physical_devices(members);
        rig.instance.create_device(
            both[0],
            &vk::DeviceCreateInfo::default().queue_create_infos(&queues).push_next(&mut group),
            None,
        )
    };
    rig.expect("VkDeviceGroupDeviceCreateInfo-pPhysicalDevices-00376", || create(&both));
    rig.expect("VkDeviceGroupDeviceCreateInfo-physicalDeviceCount-00377", || create(&both[1..]));
}

#[test]
fn a_buffer_in_lazily_allocated_memory() {
    let gpu = mofette::Gpu::builder().profile("mobile").build().unwrap();
    let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    let buffer = rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_DST);
    let memory = rig.allocate(64, 1).unwrap();
    rig.expect("vkBindBufferMemory-memory-01035", || unsafe { rig.bind_buffer_memory(buffer, memory, 0) });
}

#[test]
fn a_timestamp_on_a_queue_with_no_clock() {
    let rig =
        Rig::with_profile("queue_families = [{ flags = ['graphics', 'compute'], count = 1, timestamp_bits = 0 }]");
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(1);
    rig.expect("vkCmdWriteTimestamp-timestampValidBits-00829", || unsafe {
        rig.cmd_write_timestamp(
            rig.begin(),
            vk::PipelineStageFlags::TRANSFER,
            rig.create_query_pool(&info, None).unwrap(),
            0,
        );
    });
}

#[test]
fn timeline_values_too_far_ahead() {
    let rig = Rig::with_profile("limits.maxTimelineSemaphoreValueDifference = 2147483647");
    let timeline = rig.timeline(0);
    let far = 1 << 32;
    rig.expect("VkSubmitInfo2-semaphore-03884", || {
        rig.submit_with(rig.queue, &[(timeline, far)], &[], &[], vk::Fence::null())
    });
    rig.expect("VkSemaphoreSignalInfo-value-03260", || rig.signal(timeline, far));
    rig.expect("VkSubmitInfo2-semaphore-03883", || {
        rig.submit_with(rig.queue, &[], &[], &[(timeline, 2 * far)], vk::Fence::null())
    });
}

#[test]
fn compute_work_on_a_queue_that_only_draws() {
    let rig = Rig::with_profile(
        "queue_families = [{ flags = ['graphics', 'compute'], count = 1 }, { flags = ['graphics'], count = 1 }]",
    );
    let commands = rig.begin_on_family(1);
    let pipeline = rig.kernel("void main() {}", &[]).pipeline;
    rig.expect("vkCmdBindPipeline-pipelineBindPoint-00777", || unsafe {
        rig.cmd_bind_pipeline(commands, COMPUTE, pipeline)
    });
    let invocations = vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS;
    let pool = rig.query_pool(vk::QueryType::PIPELINE_STATISTICS, 1, invocations);
    rig.expect("vkCmdBeginQuery-queryType-00805", || unsafe {
        rig.cmd_begin_query(commands, pool, 0, Default::default())
    });
}

#[test]
fn shaders_beyond_lower_limits() {
    let rig = Rig::with_profile(
        "[limits]
        maxClipDistances = 4
        maxCullDistances = 4
        maxCombinedClipAndCullDistances = 5
        maxSampleMaskWords = 0
        subgroupSupportedStages = ['compute']",
    );
    let vertex = |body| rig.graphics(|it| it.vertex = format!("void main() {{ {body} }}"));
    vertex("gl_ClipDistance[3] = 1;");
    for (id, body) in [
        ("VkPipelineShaderStageCreateInfo-maxClipDistances-00708", "gl_ClipDistance[4] = 1;"),
        ("VkPipelineShaderStageCreateInfo-maxCullDistances-00709", "gl_CullDistance[4] = 1;"),
        (
            "VkPipelineShaderStageCreateInfo-maxCombinedClipAndCullDistances-00710",
            "gl_ClipDistance[2] = gl_CullDistance[2] = 1;",
        ),
    ] {
        rig.expect(id, || vertex(body));
    }
    let fragment = |source: &str| rig.graphics(|it| it.fragment = source.into());
    rig.expect("VkPipelineShaderStageCreateInfo-maxSampleMaskWords-00711", || {
        fragment("void main() { gl_SampleMask[0] = 1; }")
    });
    let votes = "#extension GL_KHR_shader_subgroup_vote : require
        void main() { gl_FragDepth = float(subgroupAny(gl_FrontFacing)); }";
    rig.expect("RuntimeSpirv-None-06343", || fragment(votes));
}

#[test]
fn format_features_that_a_profile_hides() {
    let rig = Rig::with_profile("hide.format_features = {  R8G8B8A8_SNORM = ['sampled_image'] }");
    let info = image_info(RGBA, [4, 4], vk::ImageUsageFlags::SAMPLED).flags(vk::ImageCreateFlags::MUTABLE_FORMAT);
    let source = rig.image_with(&info);
    rig.expect("VkImageViewCreateInfo-usage-02274", || unsafe {
        rig.create_image_view(&source.view_info().format(vk::Format::R8G8B8A8_SNORM), None)
    });
}
