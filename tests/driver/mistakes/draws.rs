//! Vertex and index buffers, and the arguments of draws.

use super::graphics_pipelines::plain_rig;
use crate::support::*;
use ash::ext::multi_draw;
use ash::vk::{self, BufferUsageFlags as Usage, CommandBuffer, DynamicState as Dynamic, Format, IndexType};

/// Runs a pass with a plain pipeline bound. Ids with no scope are those of `command`.
#[track_caller]
fn drawing(rig: &Rig, command: &str, ids: &[&str], draw: impl FnOnce(CommandBuffer)) {
    let pipeline = rig.graphics(|_| {});
    rig.expect_of(command, ids, || rig.render(pipeline, draw));
}

fn reads_vertices(pipeline: &mut Graphics) {
    pipeline.vertex = "layout(location = 0) in vec4 position; void main() { gl_Position = position; }".into();
    pipeline.attribute(Format::R32G32B32A32_SFLOAT, 16, vk::VertexInputRate::VERTEX);
}

#[test]
fn binding_indices() {
    let rig = plain_rig();
    let commands = rig.begin();
    let good = rig.buffer(16).handle;
    let unbound = rig.unbound_buffer(16, Usage::INDEX_BUFFER);
    let unfit = rig.buffer_with(16, Usage::TRANSFER_DST, COHERENT).handle;
    let second = ash::khr::maintenance5::Device::new(&rig.instance, &rig).fp().cmd_bind_index_buffer2_khr;
    let both = |id, buffer, offset, kind| unsafe {
        rig.expect_of("vkCmdBindIndexBuffer", &[id], || rig.cmd_bind_index_buffer(commands, buffer, offset, kind));
        rig.expect_of("vkCmdBindIndexBuffer2", &[id], || second(commands, buffer, offset, vk::WHOLE_SIZE, kind));
    };
    both("None-09493", vk::Buffer::null(), 0, IndexType::UINT16);
    both("indexType-08786", good, 0, IndexType::NONE_KHR);
    both("buffer-08785", unbound, 0, IndexType::UINT16);
    both("offset-08782", good, 16, IndexType::UINT16);
    both("offset-08783", good, 2, IndexType::UINT32);
    both("buffer-08784", unfit, 0, IndexType::UINT16);
    both("indexType-08787", good, 0, IndexType::UINT8_KHR);
    rig.expect("vkCmdBindIndexBuffer2-size-08767", || unsafe { second(commands, good, 0, 3, IndexType::UINT16) });
    rig.expect("vkCmdBindIndexBuffer2-size-08768", || unsafe { second(commands, good, 8, 10, IndexType::UINT16) });
}

#[test]
fn binding_vertices() {
    let rig = plain_rig();
    let commands = rig.begin();
    let good = rig.buffer(16).handle;
    let unbound = rig.unbound_buffer(16, Usage::VERTEX_BUFFER);
    let unfit = rig.buffer_with(16, Usage::TRANSFER_DST, COHERENT).handle;
    let second = |ids: &[&str], first, buffer, offset, size: Option<u64>, stride| {
        let sizes = size.map(|size| [size; 2]);
        let sizes = sizes.as_ref().map(|sizes| &sizes[..]);
        rig.expect_of("vkCmdBindVertexBuffers2", ids, || unsafe {
            rig.cmd_bind_vertex_buffers2(commands, first, &[buffer; 2], &[offset; 2], sizes, Some(&[stride; 2]))
        });
    };
    let both = |ids: &[&str], second_ids: &[&str], first, buffer, offset| {
        rig.expect_of("vkCmdBindVertexBuffers", ids, || unsafe {
            rig.cmd_bind_vertex_buffers(commands, first, &[buffer; 2], &[offset; 2])
        });
        second(second_ids, first, buffer, offset, Some(vk::WHOLE_SIZE), 0);
    };
    both(&["firstBinding-00624"], &["firstBinding-03355"], 32, good, 0);
    both(&["firstBinding-00625"], &["firstBinding-03356"], 31, good, 0);
    both(&["pOffsets-00626"], &["pOffsets-03357"], 0, good, u64::MAX);
    both(&["pBuffers-00627"], &["pBuffers-03359"], 0, unfit, 0);
    both(&["pBuffers-00628"], &["pBuffers-03360"], 0, unbound, 0);
    both(&["pBuffers-04001", "pBuffers-04002"], &["pBuffers-04111", "pBuffers-04112"], 0, vk::Buffer::null(), 4);
    second(&["pSizes-03358", "pStrides-03362"], 0, good, 4, Some(16), 1 << 40);
    // Without sizes, the spec puts no bound on the offsets.
    second(&[], 0, good, 16, None, 0);
}

#[test]
fn vertices_at_a_draw() {
    let rig = Rig::with_features(|all| all.robustness2.null_descriptor = vk::FALSE);
    let every = rig.every_command();
    let buffer = rig.buffer(40).handle;
    rig.name(buffer, "mesh");
    let fixed = rig.graphics(reads_vertices);
    let dynamic = rig.graphics(|it| {
        reads_vertices(it);
        it.dynamic = vec![Dynamic::VERTEX_INPUT_BINDING_STRIDE];
        it.bindings[0].stride = 0;
    });
    for draw in DRAWS {
        let with = |ids: &[&str], pipeline, buffer: Option<vk::Buffer>, strides: Option<&[u64]>| {
            let record = |commands| {
                if let Some(buffer) = buffer {
                    unsafe { rig.cmd_bind_vertex_buffers2(commands, 0, &[buffer], &[0], None, strides) };
                }
                every.record(draw, commands);
            };
            rig.expect_of(draw, ids, || rig.render(pipeline, record))
        };
        with(&["None-04007"], fixed, None, None);
        with(&["None-04008", "vkCmdBindVertexBuffers2-pBuffers-04111"], fixed, Some(vk::Buffer::null()), None);
        with(&["pStrides-04913"], dynamic, Some(buffer), None);
        with(&["vkCmdBindVertexBuffers2-pStrides-06209"], dynamic, Some(buffer), Some(&[8]));
        let overrun = with(&["None-02721"], fixed, Some(buffer), None).remove(0);
        assert!(overrun.text.contains("element 2 ends at byte 48"), "{}", overrun.text);
        assert_eq!(overrun.objects[0].2.as_deref(), Some("mesh"));
    }
}

#[test]
fn indices_at_a_draw() {
    let rig = Rig::new();
    let every = rig.every_command();
    let two_indices = rig.buffer(8).handle;
    for draw in DRAWS.into_iter().filter(|draw| draw.contains("Indexed")) {
        drawing(&rig, draw, &["None-07312"], |commands| every.record_alone(draw, commands));
        let scope = if draw.contains("Indirect") { "VkDrawIndexedIndirectCommand" } else { draw };
        drawing(&rig, scope, &["robustBufferAccess2-08798"], |commands| {
            unsafe { rig.cmd_bind_index_buffer(commands, two_indices, 0, IndexType::UINT32) };
            every.record_alone(draw, commands);
        });
    }
}

/// Records an indirect draw. With a `counter`, which is a buffer and an offset, `count` is the most.
fn draw_indirect(rig: &Rig, commands: CommandBuffer, is_indexed: bool, arguments: Indirect) {
    let Indirect { buffer, offset, count, stride, counter } = arguments;
    unsafe {
        rig.cmd_bind_index_buffer(commands, rig.buffer(16).handle, 0, IndexType::UINT32);
        match (is_indexed, counter) {
            (false, None) => rig.cmd_draw_indirect(commands, buffer, offset, count, stride),
            (true, None) => rig.cmd_draw_indexed_indirect(commands, buffer, offset, count, stride),
            (false, Some((counter, at))) => {
                rig.cmd_draw_indirect_count(commands, buffer, offset, counter, at, count, stride)
            }
            (true, Some((counter, at))) => {
                rig.cmd_draw_indexed_indirect_count(commands, buffer, offset, counter, at, count, stride)
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Indirect {
    buffer: vk::Buffer,
    offset: u64,
    count: u32,
    stride: u32,
    counter: Option<(vk::Buffer, u64)>,
}

/// The first id is that of the plain command, and the second that of the indexed one.
#[track_caller]
fn indirect_mistake(rig: &Rig, ids: [&str; 2], arguments: Indirect) {
    let suffix = if arguments.counter.is_some() { "Count" } else { "" };
    for (id, infix) in ids.into_iter().zip(["", "Indexed"]) {
        let command = format!("vkCmdDraw{infix}Indirect{suffix}");
        drawing(rig, &command, &[id], |commands| draw_indirect(rig, commands, !infix.is_empty(), arguments));
    }
}

#[test]
fn indirect_draws() {
    let rig = &plain_rig();
    let zeros = rig.buffer(40).handle;
    let unbound = rig.unbound_buffer(40, Usage::INDIRECT_BUFFER);
    let unfit = rig.buffer_with(40, Usage::TRANSFER_DST, COHERENT).handle;
    let good = Indirect { buffer: zeros, offset: 0, count: 1, stride: 20, counter: None };
    for good in [good, Indirect { counter: Some((zeros, 0)), ..good }] {
        indirect_mistake(rig, ["buffer-02708"; 2], Indirect { buffer: unbound, ..good });
        indirect_mistake(rig, ["buffer-02709"; 2], Indirect { buffer: unfit, ..good });
        indirect_mistake(rig, ["offset-02710"; 2], Indirect { offset: 2, ..good });
    }
    indirect_mistake(rig, ["drawCount-00487", "drawCount-00539"], Indirect { offset: 28, ..good });
    indirect_mistake(rig, ["drawCount-00488", "drawCount-00540"], Indirect { count: 3, ..good });
    indirect_mistake(rig, ["drawCount-00476", "drawCount-00528"], Indirect { count: 2, stride: 12, ..good });
    indirect_mistake(rig, ["drawCount-02718"; 2], Indirect { count: 2, ..good });
    indirect_mistake(rig, ["drawCount-02719"; 2], Indirect { count: u32::MAX, ..good });
    indirect_mistake(
        rig,
        ["VkDrawIndirectCommand-firstInstance-00501", "VkDrawIndexedIndirectCommand-firstInstance-00554"],
        Indirect { buffer: rig.buffer_of(&[0u32, 0, 0, 1, 1]).handle, ..good },
    );

    let counted = |counter, offset| Indirect { counter: Some((counter, offset)), ..good };
    let stored = rig.buffer_of(&[9, u32::MAX]).handle;
    indirect_mistake(rig, ["countBuffer-02714"; 2], counted(unbound, 0));
    indirect_mistake(rig, ["countBuffer-02715"; 2], counted(unfit, 0));
    indirect_mistake(rig, ["countBufferOffset-02716"; 2], counted(zeros, 2));
    indirect_mistake(rig, ["countBufferOffset-04129"; 2], counted(zeros, 40));
    indirect_mistake(rig, ["stride-03110", "stride-03142"], Indirect { stride: 0, ..counted(zeros, 0) });
    indirect_mistake(rig, ["countBuffer-02717"; 2], counted(stored, 4));
    // Only the second really reaches past the buffer, and is skipped.
    for counter in [zeros, stored] {
        indirect_mistake(
            rig,
            ["maxDrawCount-03111", "maxDrawCount-03143"],
            Indirect { count: 9, ..counted(counter, 0) },
        );
    }

    let rig = &Rig::with(Options {
        features: |all| all.v12.draw_indirect_count = 0,
        extensions: |name| !name.ends_with("_count"),
        ..Options::default()
    });
    let zeros = rig.buffer(40).handle;
    indirect_mistake(rig, ["None-04445"; 2], Indirect { buffer: zeros, counter: Some((zeros, 0)), ..good });
}

#[test]
fn multiple_draws() {
    let zeros = [0u32; 8];
    let both = |rig: &Rig, ids: [&[&str]; 2], count, infos: *const u32, stride| unsafe {
        let multi = multi_draw::Device::new(&rig.instance, rig);
        drawing(rig, "vkCmdDrawMultiEXT", ids[0], |commands| {
            (multi.fp().cmd_draw_multi_ext)(commands, count, infos.cast(), 1, 0, stride)
        });
        drawing(rig, "vkCmdDrawMultiIndexedEXT", ids[1], |commands| {
            rig.cmd_bind_index_buffer(commands, rig.buffer(4).handle, 0, IndexType::UINT32);
            (multi.fp().cmd_draw_multi_indexed_ext)(commands, count, infos.cast(), 1, 0, stride, std::ptr::null())
        });
    };
    let rig = &Rig::new();
    both(rig, [&["drawCount-04934"], &["drawCount-04939"]], u32::MAX, zeros.as_ptr(), 12);
    both(rig, [&["drawCount-04935"], &["drawCount-04940"]], 1, std::ptr::null(), 12);
    for stride in [4, 14] {
        both(rig, [&["drawCount-09628"], &["drawCount-09629"]], 2, zeros.as_ptr(), stride);
        both(rig, [&[], &[]], 1, zeros.as_ptr(), stride);
    }
    both(&plain_rig(), [&["None-04933"], &["None-04937"]], 2, zeros.as_ptr(), 12);
}
