//! Specialisation, pipeline caches, feedback, and the memory that pipelines and pools take.

use crate::support::{Buffer, Kernel, Rig, compute_info, shader, spirv};
use ash::vk::{self, DeviceMemoryReportEventTypeEXT as Change, Handle, PipelineCreateFlags as Flags};
use vk::PipelineCreationFeedbackFlags as Feedback;

struct Bench {
    rig: Rig,
    kernel: Kernel,
    results: Buffer,
    module: vk::ShaderModule,
}

fn source() -> String {
    let constants = "layout(local_size_x_id = 0) in; layout(constant_id = 7) const uint value = 1;";
    shader(constants, "results[id] = value;")
}

impl Bench {
    fn new() -> Self {
        let rig = Rig::new();
        let results = rig.buffer(16);
        Self { kernel: rig.kernel_on(&source(), &[&results]), module: rig.glsl("comp", &source()), results, rig }
    }

    fn cache(&self, blob: &[u8]) -> vk::PipelineCache {
        unsafe { self.rig.create_pipeline_cache(&vk::PipelineCacheCreateInfo::default().initial_data(blob), None) }
            .unwrap()
    }

    fn blob(&self, cache: vk::PipelineCache) -> Vec<u8> {
        unsafe { self.rig.get_pipeline_cache_data(cache) }.unwrap()
    }

    fn run(&self, pipeline: vk::Pipeline) -> Vec<u32> {
        self.rig.run_kernel(Kernel { pipeline, ..self.kernel }, 1, &[]);
        self.results.read()
    }

    /// Makes and checks a pipeline that stores `value` three times, and tells whether the cache had it.
    fn is_hit(&self, cache: vk::PipelineCache, value: u32) -> bool {
        let entry = |constant_id, offset| vk::SpecializationMapEntry { constant_id, offset, size: 4 };
        let entries = [entry(7, 0), entry(0, 4), entry(99, 0)];
        let data = [value, 3].map(u32::to_ne_bytes);
        let specialization = vk::SpecializationInfo::default().map_entries(&entries).data(data.as_flattened());
        let mut whole = vk::PipelineCreationFeedback::default();
        let mut stages = [vk::PipelineCreationFeedback::default()];
        let mut feedback = vk::PipelineCreationFeedbackCreateInfo::default()
            .pipeline_creation_feedback(&mut whole)
            .pipeline_stage_creation_feedbacks(&mut stages);
        let info = compute_info(self.module, self.kernel.layout);
        let info = info.stage(info.stage.specialization_info(&specialization)).push_next(&mut feedback);
        let pipeline = unsafe { self.rig.create_compute_pipelines(cache, &[info], None) }.unwrap()[0];
        assert_eq!(self.run(pipeline), [value, value, value, 0]);
        assert!(whole.flags.contains(Feedback::VALID) && whole.flags == stages[0].flags);
        assert!(whole.duration >= stages[0].duration && stages[0].duration > 0);
        whole.flags.contains(Feedback::APPLICATION_PIPELINE_CACHE_HIT)
    }
}

#[test]
fn constants_have_their_defaults_or_the_pipelines_values() {
    let bench = Bench::new();
    assert_eq!(bench.run(bench.kernel.pipeline), [1, 0, 0, 0]);
    assert_eq!([5, 5].map(|value| bench.is_hit(vk::PipelineCache::null(), value)), [false, false]);
}

#[test]
fn a_stage_can_bring_its_code_inline() {
    let bench = Bench::new();
    let words = spirv("comp", &source());
    let mut code = vk::ShaderModuleCreateInfo::default().code(&words);
    let info = compute_info(vk::ShaderModule::null(), bench.kernel.layout);
    assert_eq!(
        bench.run(bench.rig.compute_pipeline_with(info.stage(info.stage.push_next(&mut code))).unwrap()),
        [1, 0, 0, 0]
    );
}

#[test]
fn a_cache_knows_what_it_has_seen_also_through_blobs_and_merges() {
    let first = Bench::new();
    let second = Bench::new();
    let cache = first.cache(&[]);
    assert_eq!([5, 6, 5].map(|value| first.is_hit(cache, value)), [false, false, true]);
    let loaded = second.cache(&first.blob(cache));
    let merged = second.cache(&[]);
    assert_eq!([6, 7].map(|value| second.is_hit(loaded, value)), [true, false]);
    unsafe { second.rig.merge_pipeline_caches(merged, &[loaded]) }.unwrap();
    assert_eq!(second.blob(merged), second.blob(loaded));
    assert_eq!([5, 7, 8].map(|value| second.is_hit(merged, value)), [true, true, false]);
}

#[test]
fn a_damaged_or_foreign_blob_is_ignored() {
    let bench = Bench::new();
    let cache = bench.cache(&[]);
    let empty = bench.blob(bench.cache(&[]));
    let properties = unsafe { bench.rig.instance.get_physical_device_properties(bench.rig.physical_device) };
    assert_eq!((&empty[..8], &empty[16..]), (&[32, 0, 0, 0, 1, 0, 0, 0][..], &properties.pipeline_cache_uuid[..]));
    bench.is_hit(cache, 5);
    let blob = bench.blob(cache);
    for index in 0..blob.len() {
        let mut damaged = blob.clone();
        damaged[index] ^= 1;
        bench.rig.expect("MOFETTE-pipeline-cache-ignored", || assert_eq!(bench.blob(bench.cache(&damaged)), empty));
        assert_eq!(bench.blob(bench.cache(&blob[..index])), empty);
    }
}

#[test]
fn a_short_array_gets_a_smaller_blob_that_is_valid() {
    let bench = Bench::new();
    let cache = bench.cache(&[]);
    assert_eq!([5, 6].map(|value| bench.is_hit(cache, value)), [false; 2]);
    let ask = |mut size: usize| {
        let mut bytes = vec![0u8; size];
        let get = bench.rig.fp_v1_0().get_pipeline_cache_data;
        assert_eq!(
            unsafe { get(bench.rig.handle(), cache, &mut size, bytes.as_mut_ptr().cast()) },
            vk::Result::INCOMPLETE
        );
        bytes[..size].to_vec()
    };
    assert!(ask(31).is_empty());
    let partial = bench.cache(&ask(bench.blob(cache).len() - 1));
    assert_ne!(bench.is_hit(partial, 5), bench.is_hit(partial, 6));
}

#[test]
fn cache_control_fails_what_would_have_to_be_compiled() {
    let bench = Bench::new();
    let plain = Flags::empty();
    let fail = Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;
    let made = |flags: [Flags; 3]| {
        let infos = flags.map(|flags| compute_info(bench.module, bench.kernel.layout).flags(flags));
        let (pipelines, result) =
            unsafe { bench.rig.create_compute_pipelines(bench.cache(&[]), &infos, None) }.unwrap_err();
        assert_eq!(result, vk::Result::PIPELINE_COMPILE_REQUIRED);
        pipelines.iter().map(|pipeline| !pipeline.is_null()).collect::<Vec<_>>()
    };
    assert_eq!(made([fail, plain, fail]), [false, true, true]);
    assert_eq!(made([fail | Flags::EARLY_RETURN_ON_FAILURE, plain, plain]), [false; 3]);
}

#[test]
fn pipelines_and_pools_are_in_the_memory_report() {
    let Bench { rig, kernel, .. } = &Bench::new();
    rig.events();
    let pipeline = rig.compute_pipeline(&source(), kernel.layout);
    let pool = rig.descriptor_pool(Default::default(), 10, &[(vk::DescriptorType::STORAGE_BUFFER, 100)]).unwrap();
    unsafe { rig.destroy_pipeline(pipeline, None) };
    unsafe { rig.destroy_descriptor_pool(pool, None) };
    let events = rig.events();
    let objects = [(vk::ObjectType::PIPELINE, pipeline.as_raw()), (vk::ObjectType::DESCRIPTOR_POOL, pool.as_raw())];
    let expected = [Change::ALLOCATE, Change::FREE].map(|change| objects.map(|object| (change, object)));
    assert_eq!(events.iter().map(|it| (it.change, (it.object_type, it.handle))).collect::<Vec<_>>(), expected.concat());
    assert!(events[0].size > 1024 && events[0].size == events[2].size);
    assert_eq!(events[1].size, 10 * 64 + 100 * 16 + 2 * 16);
    let huge = rig.descriptor_pool(Default::default(), u32::MAX, &[(vk::DescriptorType::SAMPLER, u32::MAX)]);
    assert_eq!(huge, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
}
