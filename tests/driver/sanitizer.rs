//! How the application hears of what the shader sanitizer finds. The shader crate tests what it finds.

use crate::support::{Buffer, COVER, Kernel, Message, Rig, binding, in_general, isolated, shader, write_to};
use ash::vk::{self, DescriptorType as Type, Handle};

const RACES: [(&str, &str); 1] = [("MOFETTE_CHECKS", "races")];
const DATA_RACE: &str = "MOFETTE-data-race";
const NON_UNIFORM: &str = "RuntimeSpirv-subgroupSize-10149";

/// Runs two workgroups of 8, which are wrong if `pushed.x` is 1 and right if it is 0.
#[track_caller]
fn twins(rig: &Rig, id: &str, kernel: Kernel) -> Message {
    rig.run_kernel(kernel, 2, &[0; 4]);
    rig.expect(id, || rig.run_kernel(kernel, 2, &[1, 0, 0, 0]))
}

fn kernel(rig: &Rig, results: &Buffer, declarations: &str, body: &str) -> Kernel {
    rig.kernel_on(&shader(&format!("layout(local_size_x = 8) in; {declarations}"), body), &[results])
}

#[test]
fn indices_and_barriers_are_always_checked() {
    let rig = &Rig::new();
    let results = &rig.buffer(256);
    twins(rig, "RuntimeSpirv-None-10834", kernel(rig, results, "", "results[id + (pushed.x << 30)] = 1;"));
    let inner = kernel(rig, results, "shared uint tile[4][8];", "tile[0][id % 8 + pushed.x] = 1;");
    twins(rig, "MOFETTE-index-out-of-bounds", inner);
    twins(rig, "MOFETTE-divergent-barrier", kernel(rig, results, "", "if (id >= pushed.x) barrier();"));
}

/// Sets the first and the last of four words. `id` is what reading the second raises.
fn read_unset_push_constant(rig: &Rig, id: Option<&str>) {
    let results = rig.buffer_of(&[0u32]);
    let body = "results[0] = pushed.w; if (pushed.x == 1) results[0] += pushed.y;";
    let kernel = rig.kernel_on(&shader("", body), &[&results]);
    let run = |first: u32| {
        rig.run(|commands| {
            rig.bind_kernel(commands, kernel, &[]);
            rig.push_words(commands, kernel.layout, 0, &[first]);
            rig.push_words(commands, kernel.layout, 12, &[7]);
            unsafe { rig.cmd_dispatch(commands, 1, 1, 1) };
        });
    };
    run(0);
    assert_eq!(results.read::<u32>(), [7]);
    let Some(id) = id else { return run(1) };
    assert!(rig.expect(id, || run(1)).text.contains("read of 4 bytes at offset 4 of the push constants"));
}

#[test]
fn a_push_constant_that_is_read_has_to_be_set_without_maintenance4() {
    let older = Rig::with_features(|all| all.v13.maintenance4 = vk::FALSE);
    read_unset_push_constant(&older, Some("vkCmdDispatch-maintenance4-08602"));
    read_unset_push_constant(&Rig::new(), None);
}

#[test]
fn with_maintenance4_an_unset_push_constant_is_an_undefined_value() {
    isolated(&[("MOFETTE_CHECKS", "undefined-values")], || {
        read_unset_push_constant(&Rig::new(), Some("MOFETTE-unset-push-constant"));
    });
}

/// Draws with one set, whose only binding has these storage buffers.
struct Painter<'a> {
    rig: &'a Rig,
    layout: vk::PipelineLayout,
    set: vk::DescriptorSet,
}

impl<'a> Painter<'a> {
    fn new(rig: &'a Rig, buffers: &[vk::DescriptorBufferInfo]) -> Self {
        let set_layout = rig.plain_set_layout(&[binding(0, Type::STORAGE_BUFFER, buffers.len() as u32)]);
        let set = rig.descriptor_set(set_layout);
        rig.write_descriptors(write_to(set, 0, Type::STORAGE_BUFFER).buffer_info(buffers));
        Self { rig, layout: rig.pipeline_layout(&[set_layout], 0), set }
    }

    /// Draws one triangle over everything for each instance of each draw.
    fn draw(&self, vertex: &str, fragment: &str, draws: &[std::ops::Range<u32>]) {
        let Self { rig, layout, set } = *self;
        let pipeline = rig.graphics(|it| {
            it.vertex = vertex.into();
            it.fragment = fragment.into();
            it.layout = layout;
        });
        rig.render(pipeline, |commands| unsafe {
            rig.cmd_bind_descriptor_sets(commands, vk::PipelineBindPoint::GRAPHICS, layout, 0, &[set], &[]);
            draws.iter().for_each(|instances| rig.cmd_draw(commands, 3, instances.len() as u32, 0, instances.start));
        });
    }
}

#[test]
fn a_descriptor_may_differ_between_draws_but_not_within_one() {
    let rig = &Rig::new();
    let painter = Painter::new(rig, &[rig.buffer(16).whole(); 2]);
    let vertex = format!("layout(location = 0) out int n; {}", COVER.replace('}', "n = gl_InstanceIndex; }"));
    let fragment = "layout(binding = 0) readonly buffer Tint { vec4 tint; } tints[2];
        layout(location = 0) flat in int n; layout(location = 0) out vec4 color;
        void main() { color = tints[n].tint; }";
    painter.draw(&vertex, fragment, &[0..1, 1..2]);
    rig.expect(NON_UNIFORM, || painter.draw(&vertex, fragment, &[0..2, 0..0]));
}

#[test]
fn a_race_names_its_resource_and_both_lines_and_repeats() {
    isolated(&RACES, || {
        let rig = &Rig::new();
        let results = &rig.buffer(256);
        rig.name(results.handle, "heights");
        let kernel = kernel(rig, results, "", "uint next = results[id + pushed.x];\nresults[id] = next + 1;");
        let message = twins(rig, DATA_RACE, kernel);
        for part in ["the read, in global invocation (0, 0, 0)", "line 6 of", "(1, 0, 0)", "line 7 of", "heights"] {
            assert!(message.text.contains(part), "{part:?} is not in {:?}", message.text);
        }
        assert_eq!(message.objects[0].1, results.handle.as_raw());
        let again = twins(rig, DATA_RACE, kernel);
        assert_eq!(again.text.split("Objects:").next(), message.text.split("Objects:").next());
    });
}

#[test]
fn milder_races_are_warnings() {
    isolated(&RACES, || {
        let rig = &Rig::new();
        let results = &rig.buffer(256);
        twins(rig, "MOFETTE-same-value-race", kernel(rig, results, "", "if (id <= pushed.x) results[0] = 5;"));
        let handed_on = "if (id == 0) { results[1] = 5; memoryBarrier(); atomicExchange(results[0], 1); }
            if (id == 1 + 7 * pushed.x && atomicOr(results[0], 0) == 1) { memoryBarrier(); results[2] = results[1]; }";
        twins(rig, "MOFETTE-incoherent-access", kernel(rig, results, "", handed_on));
    });
}

#[test]
fn texels_race_like_words() {
    isolated(&RACES, || {
        let rig = &Rig::new();
        let image = "layout(local_size_x = 8) in; layout(binding = 1, rgba8) uniform image2D image;";
        let view = rig.view(&rig.image(vk::Format::R8G8B8A8_UNORM, [16, 2], vk::ImageUsageFlags::STORAGE));
        let exchange = "imageStore(image, ivec2(id, 0), vec4(1)); if (pushed.x == 0) memoryBarrierImage(); barrier();
            imageStore(image, ivec2(id, 1), imageLoad(image, ivec2(id ^ 1, 0)));";
        for (id, body) in [
            (DATA_RACE, exchange),
            (DATA_RACE, "imageStore(image, ivec2(id >> pushed.x, 0), vec4(id / 16.0));"),
            ("MOFETTE-same-value-race", "imageStore(image, ivec2(id % (16 >> pushed.x), 0), vec4(1 + id));"),
        ] {
            let (kernel, _) = rig.kernel_with_input(Type::STORAGE_IMAGE, image, body);
            rig.write_image(kernel.set, 1, Type::STORAGE_IMAGE, in_general(view, Default::default()));
            assert!(twins(rig, id, kernel).text.contains("texel ("));
        }
    });
}

#[test]
fn fragments_of_one_pixel_race_and_so_do_different_vertices() {
    isolated(&RACES, || {
        let rig = &Rig::new();
        let painter = Painter::new(rig, &[rig.buffer(256).whole()]);
        let counts = "layout(binding = 0) buffer Counts { uint counts[]; };";
        let fragment = |change: &str| {
            format!(
                "{counts} layout(location = 0) out vec4 color;
                void main() {{ uint n = uint(gl_FragCoord.y) * 4 + uint(gl_FragCoord.x); {change}; color = vec4(1); }}"
            )
        };
        let [once, twice] = [[0..1, 0..0], [0..2, 0..0]];
        painter.draw(COVER, &fragment("counts[n]++"), &once);
        painter.draw(COVER, &fragment("atomicAdd(counts[n], 1)"), &twice);
        let message = rig.expect(DATA_RACE, || painter.draw(COVER, &fragment("counts[n] = counts[n] + n + 1"), &twice));
        assert!(message.text.contains("fragment (0, 0)"), "{}", message.text);

        let vertex = format!("{counts} {}", COVER.replace('}', "counts[gl_VertexIndex] = gl_InstanceIndex; }"));
        painter.draw(&vertex, &fragment(""), &once);
        let message = rig.expect(DATA_RACE, || painter.draw(&vertex, &fragment(""), &twice));
        assert!(message.text.contains("vertex 0 of instance 0") && message.text.contains("vertex 0 of instance 1"));
    });
}
