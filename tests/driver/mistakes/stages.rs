//! Stage masks and access masks, in every command that takes them.

use crate::support::passes::RGBA;
use crate::support::{Rig, image_info};
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};

const GENERAL: u32 = 0;
const COMPUTE: u32 = 1;
const TRANSFER: u32 = 2;

/// One side of a barrier.
#[derive(Clone, Copy)]
struct Scope(Stages, Access);

const HARMLESS: Scope = Scope(Stages::TRANSFER, Access::NONE);

impl Scope {
    fn older_stages(self) -> vk::PipelineStageFlags {
        vk::PipelineStageFlags::from_raw(self.0.as_raw() as u32)
    }

    fn older_access(self) -> vk::AccessFlags {
        vk::AccessFlags::from_raw(self.1.as_raw() as u32)
    }

    /// The scope as the source, and then as the target, with the prefix of its members.
    fn on_each_side(self) -> [(&'static str, [Self; 2]); 2] {
        [("src", [self, HARMLESS]), ("dst", [HARMLESS, self])]
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Memory,
    Buffer,
    Image,
}

impl Kind {
    const ALL: [Self; 3] = [Self::Memory, Self::Buffer, Self::Image];

    fn structure(self) -> &'static str {
        ["VkMemoryBarrier2", "VkBufferMemoryBarrier2", "VkImageMemoryBarrier2"][self as usize]
    }
}

/// Records barriers of every kind and form, each into a command buffer of its own.
struct Barriers {
    rig: Rig,
    buffer: vk::Buffer,
    image: vk::ImageMemoryBarrier2<'static>,
}

impl Barriers {
    fn new(rig: Rig) -> Self {
        let buffer = rig.buffer(64).handle;
        let image = rig.fresh_image(&image_info(RGBA, [4, 4], Default::default()));
        Self { image: image.barrier(vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL), buffer, rig }
    }

    fn dependency(&self, kind: Kind, [source, target]: [Scope; 2], [from, to]: [u32; 2]) -> vk::DependencyInfo<'_> {
        macro_rules! scoped {
            ($barrier:expr) => {
                $barrier
                    .src_stage_mask(source.0)
                    .src_access_mask(source.1)
                    .dst_stage_mask(target.0)
                    .dst_access_mask(target.1)
            };
        }
        let info = vk::DependencyInfo::default();
        let buffer = vk::BufferMemoryBarrier2::default().buffer(self.buffer).size(vk::WHOLE_SIZE);
        let buffer = scoped!(buffer).src_queue_family_index(from).dst_queue_family_index(to);
        let image = scoped!(self.image).src_queue_family_index(from).dst_queue_family_index(to);
        match kind {
            Kind::Memory => info.memory_barriers(vec![scoped!(vk::MemoryBarrier2::default())].leak()),
            Kind::Buffer => info.buffer_memory_barriers(vec![buffer].leak()),
            Kind::Image => info.image_memory_barriers(vec![image].leak()),
        }
    }

    fn newer(&self, family: u32, kind: Kind, scopes: [Scope; 2], families: [u32; 2]) {
        let info = self.dependency(kind, scopes, families);
        unsafe { self.rig.cmd_pipeline_barrier2(self.rig.begin_on_family(family), &info) };
    }

    /// Without an event, it is a pipeline barrier.
    fn older(&self, family: u32, kind: Kind, scopes: [Scope; 2], [from, to]: [u32; 2], event: Option<vk::Event>) {
        let [before, after] = scopes.map(Scope::older_access);
        let [source, target] = scopes.map(Scope::older_stages);
        let memory = vk::MemoryBarrier::default().src_access_mask(before).dst_access_mask(after);
        let buffer = vk::BufferMemoryBarrier::default().buffer(self.buffer).size(vk::WHOLE_SIZE);
        let buffer = buffer.src_access_mask(before).dst_access_mask(after);
        let image = vk::ImageMemoryBarrier::default().image(self.image.image).new_layout(self.image.new_layout);
        let image =
            image.subresource_range(self.image.subresource_range).src_access_mask(before).dst_access_mask(after);
        let memory = &[memory][..usize::from(kind == Kind::Memory)];
        let buffers =
            &[buffer.src_queue_family_index(from).dst_queue_family_index(to)][..usize::from(kind == Kind::Buffer)];
        let images =
            &[image.src_queue_family_index(from).dst_queue_family_index(to)][..usize::from(kind == Kind::Image)];
        let commands = self.rig.begin_on_family(family);
        unsafe {
            match event {
                Some(event) => self.rig.cmd_wait_events(commands, &[event], source, target, memory, buffers, images),
                None => {
                    self.rig.cmd_pipeline_barrier(commands, source, target, Default::default(), memory, buffers, images)
                }
            }
        }
    }
}

const NO_TRANSFER: [u32; 2] = [vk::QUEUE_FAMILY_IGNORED; 2];

/// The places that take a single mask.
#[derive(Clone, Copy)]
enum Place {
    SetEvent,
    ResetEvent,
    ResetEvent2,
    Timestamp,
    Timestamp2,
    SubmitWait,
    Submit2Wait,
    Submit2Signal,
}

fn use_stage(rig: &Rig, family: u32, place: Place, stages: Stages) {
    let older = Scope(stages, Access::NONE).older_stages();
    let commands = rig.begin_on_family(family);
    let stamps = || rig.query_pool(vk::QueryType::TIMESTAMP, 1, Default::default());
    let semaphore = rig.semaphore();
    let staged = [vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stages)];
    let signal = || unsafe {
        let signals = [semaphore];
        rig.queue_submit(rig.queue, &[vk::SubmitInfo::default().signal_semaphores(&signals)], vk::Fence::null())
    };
    unsafe {
        let queue = rig.get_device_queue(family, 0);
        let submit2 = |info| rig.queue_submit2(queue, &[info], vk::Fence::null()).unwrap();
        match place {
            Place::SetEvent => rig.cmd_set_event(commands, rig.event(), older),
            Place::ResetEvent => rig.cmd_reset_event(commands, rig.event(), older),
            Place::ResetEvent2 => rig.cmd_reset_event2(commands, rig.event(), stages),
            Place::Timestamp => rig.cmd_write_timestamp(commands, older, stamps(), 0),
            Place::Timestamp2 => rig.cmd_write_timestamp2(commands, stages, stamps(), 0),
            Place::Submit2Signal => submit2(vk::SubmitInfo2::default().signal_semaphore_infos(&staged)),
            Place::Submit2Wait => {
                signal().unwrap();
                submit2(vk::SubmitInfo2::default().wait_semaphore_infos(&staged));
            }
            Place::SubmitWait => {
                signal().unwrap();
                let waits = [semaphore];
                let masks = [older];
                let info = vk::SubmitInfo::default().wait_semaphores(&waits).wait_dst_stage_mask(&masks);
                rig.queue_submit(queue, &[info], vk::Fence::null()).unwrap();
            }
        }
    }
    rig.wait_idle();
}

#[test]
fn stages_that_need_a_feature() {
    let barriers = Barriers::new(Rig::new());
    let rig = &barriers.rig;
    for (stage, older, newer, stamp) in [
        (Stages::GEOMETRY_SHADER, "04090", "03929", "04075"),
        (Stages::TESSELLATION_CONTROL_SHADER, "04091", "03930", "04076"),
    ] {
        for (place, id) in [
            (Place::SetEvent, format!("vkCmdSetEvent-stageMask-{older}")),
            (Place::ResetEvent, format!("vkCmdResetEvent-stageMask-{older}")),
            (Place::ResetEvent2, format!("vkCmdResetEvent2-stageMask-{newer}")),
            (Place::Timestamp, format!("vkCmdWriteTimestamp-pipelineStage-{stamp}")),
            (Place::Timestamp2, format!("vkCmdWriteTimestamp2-stage-{newer}")),
            (Place::SubmitWait, format!("VkSubmitInfo-pWaitDstStageMask-{older}")),
            (Place::Submit2Wait, format!("VkSemaphoreSubmitInfo-stageMask-{newer}")),
        ] {
            rig.expect(&id, || use_stage(rig, GENERAL, place, stage));
        }
        for (side, scopes) in Scope(stage, Access::NONE).on_each_side() {
            for (command, event) in [("vkCmdPipelineBarrier", None), ("vkCmdWaitEvents", Some(rig.event()))] {
                let id = format!("{command}-{side}StageMask-{older}");
                rig.expect(&id, || barriers.older(GENERAL, Kind::Memory, scopes, NO_TRANSFER, event));
            }
            for kind in Kind::ALL {
                let id = format!("{}-{side}StageMask-{newer}", kind.structure());
                rig.expect(&id, || barriers.newer(GENERAL, kind, scopes, NO_TRANSFER));
            }
        }
    }
}

#[test]
fn an_empty_mask_needs_synchronization2() {
    let barriers = Barriers::new(Rig::bare());
    let rig = &barriers.rig;
    let allowing = Rig::new();
    for (place, id) in [
        (Place::SetEvent, "vkCmdSetEvent-stageMask-03937"),
        (Place::ResetEvent, "vkCmdResetEvent-stageMask-03937"),
        (Place::SubmitWait, "VkSubmitInfo-pWaitDstStageMask-03937"),
    ] {
        rig.expect(id, || use_stage(rig, GENERAL, place, Stages::NONE));
        use_stage(&allowing, GENERAL, place, Stages::NONE);
    }
    for (side, scopes) in Scope(Stages::NONE, Access::NONE).on_each_side() {
        for (command, event) in [("vkCmdPipelineBarrier", None), ("vkCmdWaitEvents", Some(rig.event()))] {
            let id = format!("{command}-{side}StageMask-03937");
            rig.expect(&id, || barriers.older(GENERAL, Kind::Memory, scopes, NO_TRANSFER, event));
        }
    }
}

#[test]
fn stages_that_the_queue_lacks() {
    let barriers = Barriers::new(Rig::new());
    let rig = &barriers.rig;
    for (place, id) in [
        (Place::SetEvent, "vkCmdSetEvent-stageMask-06457"),
        (Place::ResetEvent, "vkCmdResetEvent-stageMask-06458"),
        (Place::Timestamp, "vkCmdWriteTimestamp-pipelineStage-04074"),
        (Place::Timestamp2, "vkCmdWriteTimestamp2-stage-03860"),
        (Place::SubmitWait, "vkQueueSubmit-pWaitDstStageMask-00066"),
        (Place::Submit2Wait, "vkQueueSubmit2-stageMask-03870"),
        (Place::Submit2Signal, "vkQueueSubmit2-stageMask-03869"),
    ] {
        rig.expect(id, || use_stage(rig, COMPUTE, place, Stages::FRAGMENT_SHADER));
        use_stage(rig, COMPUTE, place, Stages::DRAW_INDIRECT);
    }
    let numbers = [
        ["06461", "06459", "09673", "09675", "03827", "03842"],
        ["06462", "06460", "09674", "09676", "03828", "03843"],
    ];
    for ((side, scopes), numbers) in Scope(Stages::ALL_GRAPHICS, Access::NONE).on_each_side().into_iter().zip(numbers) {
        let info = barriers.dependency(Kind::Memory, scopes, NO_TRANSFER);
        let begin = || rig.begin_on_family(COMPUTE);
        let commands: [(&str, &dyn Fn()); 6] = [
            ("vkCmdPipelineBarrier", &|| barriers.older(COMPUTE, Kind::Memory, scopes, NO_TRANSFER, None)),
            ("vkCmdWaitEvents", &|| barriers.older(COMPUTE, Kind::Memory, scopes, NO_TRANSFER, Some(rig.event()))),
            ("vkCmdPipelineBarrier2", &|| barriers.newer(COMPUTE, Kind::Memory, scopes, NO_TRANSFER)),
            ("vkCmdPipelineBarrier2", &|| barriers.newer(COMPUTE, Kind::Image, scopes, NO_TRANSFER)),
            ("vkCmdSetEvent2", &|| unsafe { rig.cmd_set_event2(begin(), rig.event(), &info) }),
            ("vkCmdWaitEvents2", &|| unsafe { rig.cmd_wait_events2(begin(), &[rig.event()], &[info]) }),
        ];
        for ((command, record), number) in commands.into_iter().zip(numbers) {
            rig.expect(&format!("{command}-{side}StageMask-{number}"), record);
        }
    }
}

#[test]
fn the_host_stage_where_it_has_no_place() {
    let barriers = Barriers::new(Rig::new());
    let rig = &barriers.rig;
    for (place, id) in [
        (Place::SetEvent, "vkCmdSetEvent-stageMask-01149"),
        (Place::ResetEvent, "vkCmdResetEvent-stageMask-01153"),
        (Place::ResetEvent2, "vkCmdResetEvent2-stageMask-03830"),
        (Place::SubmitWait, "VkSubmitInfo-pWaitDstStageMask-00078"),
    ] {
        rig.expect(id, || use_stage(rig, GENERAL, place, Stages::HOST));
    }
    for ((side, scopes), number) in Scope(Stages::HOST, Access::NONE).on_each_side().into_iter().zip(["09391", "09392"])
    {
        let info = barriers.dependency(Kind::Memory, scopes, NO_TRANSFER);
        let id = format!("vkCmdSetEvent2-{side}StageMask-{number}");
        rig.expect(&id, || unsafe { rig.cmd_set_event2(rig.begin(), rig.event(), &info) });
        for (kind, id) in [(Kind::Image, "09633"), (Kind::Buffer, "09634")] {
            barriers.older(GENERAL, kind, scopes, NO_TRANSFER, None);
            let id = format!("vkCmdPipelineBarrier-srcStageMask-{id}");
            rig.expect(&id, || barriers.older(GENERAL, kind, scopes, [GENERAL, COMPUTE], None));
        }
    }
}

#[test]
fn each_access_needs_a_stage_that_makes_it() {
    let barriers = Barriers::new(Rig::new());
    for (number, access, maker) in [
        ("03900", Access::INDIRECT_COMMAND_READ, Stages::DRAW_INDIRECT),
        ("03901", Access::INDEX_READ, Stages::VERTEX_INPUT),
        ("03902", Access::VERTEX_ATTRIBUTE_READ, Stages::ALL_GRAPHICS),
        ("03903", Access::INPUT_ATTACHMENT_READ, Stages::FRAGMENT_SHADER),
        ("03904", Access::UNIFORM_READ, Stages::PRE_RASTERIZATION_SHADERS),
        ("03905", Access::SHADER_SAMPLED_READ, Stages::COMPUTE_SHADER),
        ("03906", Access::SHADER_STORAGE_READ, Stages::COMPUTE_SHADER),
        ("03907", Access::SHADER_STORAGE_WRITE, Stages::COMPUTE_SHADER),
        ("07454", Access::SHADER_READ, Stages::COMPUTE_SHADER),
        ("03909", Access::SHADER_WRITE, Stages::COMPUTE_SHADER),
        ("03910", Access::COLOR_ATTACHMENT_READ, Stages::COLOR_ATTACHMENT_OUTPUT),
        ("03911", Access::COLOR_ATTACHMENT_WRITE, Stages::COLOR_ATTACHMENT_OUTPUT),
        ("03912", Access::DEPTH_STENCIL_ATTACHMENT_READ, Stages::EARLY_FRAGMENT_TESTS),
        ("03913", Access::DEPTH_STENCIL_ATTACHMENT_WRITE, Stages::LATE_FRAGMENT_TESTS),
        ("03914", Access::TRANSFER_READ, Stages::ALL_COMMANDS),
        ("03915", Access::TRANSFER_WRITE, Stages::CLEAR),
        ("03916", Access::HOST_READ, Stages::HOST),
        ("03917", Access::HOST_WRITE, Stages::HOST),
    ] {
        barriers.newer(GENERAL, Kind::Memory, [Scope(maker, access); 2], NO_TRANSFER);
        for (side, scopes) in Scope(Stages::TOP_OF_PIPE, access).on_each_side() {
            for kind in Kind::ALL {
                let id = format!("{}-{side}AccessMask-{number}", kind.structure());
                barriers.rig.expect(&id, || barriers.newer(GENERAL, kind, scopes, NO_TRANSFER));
            }
        }
    }
}

#[test]
fn accesses_in_the_older_form() {
    let barriers = Barriers::new(Rig::new());
    let ids = [
        ["srcAccessMask-02815", "pBufferMemoryBarriers-02817", "pImageMemoryBarriers-02819"],
        ["dstAccessMask-02816", "pBufferMemoryBarriers-02818", "pImageMemoryBarriers-02820"],
    ];
    // The host is not among ALL_COMMANDS.
    for ((_, scopes), ids) in Scope(Stages::ALL_COMMANDS, Access::HOST_READ).on_each_side().into_iter().zip(ids) {
        for (command, event) in [("vkCmdPipelineBarrier", None), ("vkCmdWaitEvents", Some(barriers.rig.event()))] {
            for (kind, id) in Kind::ALL.into_iter().zip(ids) {
                barriers
                    .rig
                    .expect(&format!("{command}-{id}"), || barriers.older(GENERAL, kind, scopes, NO_TRANSFER, event));
            }
        }
    }
}

#[test]
fn only_the_older_form_lets_a_fragment_shader_read_attachments() {
    let barriers = Barriers::new(Rig::new());
    let scopes = [HARMLESS, Scope(Stages::FRAGMENT_SHADER, Access::COLOR_ATTACHMENT_READ)];
    barriers.older(GENERAL, Kind::Memory, scopes, NO_TRANSFER, None);
    let id = "VkMemoryBarrier2-dstAccessMask-03910";
    barriers.rig.expect(id, || barriers.newer(GENERAL, Kind::Memory, scopes, NO_TRANSFER));
}

#[test]
fn all_commands_are_those_of_the_queue() {
    let barriers = Barriers::new(Rig::new());
    let rig = &barriers.rig;
    let after = |access| [Scope(Stages::ALL_COMMANDS, access), HARMLESS];
    let newer = |family, access| barriers.newer(family, Kind::Memory, after(access), NO_TRANSFER);
    let older = |family, access| barriers.older(family, Kind::Memory, after(access), NO_TRANSFER, None);
    for record in [&newer as &dyn Fn(_, _), &older] {
        record(TRANSFER, Access::TRANSFER_WRITE | Access::MEMORY_WRITE);
        record(COMPUTE, Access::SHADER_WRITE | Access::INDIRECT_COMMAND_READ);
        record(GENERAL, Access::COLOR_ATTACHMENT_WRITE);
    }
    let message = rig.expect("VkMemoryBarrier2-srcAccessMask-03909", || newer(TRANSFER, Access::SHADER_WRITE));
    assert!(message.text.contains("ALL_COMMANDS on a queue with TRANSFER"), "{}", message.text);
    rig.expect("VkMemoryBarrier2-srcAccessMask-03911", || newer(COMPUTE, Access::COLOR_ATTACHMENT_WRITE));
    rig.expect("vkCmdPipelineBarrier-srcAccessMask-02815", || older(TRANSFER, Access::SHADER_WRITE));
}

#[test]
fn each_queue_ignores_the_other_half_of_a_transfer() {
    let barriers = Barriers::new(Rig::new());
    let copied = Scope(Stages::COPY, Access::TRANSFER_WRITE);
    let sampled = Scope(Stages::FRAGMENT_SHADER, Access::SHADER_READ);
    let nonsense = Scope(Stages::NONE, Access::SHADER_READ);
    for kind in [Kind::Buffer, Kind::Image] {
        for family in [TRANSFER, GENERAL] {
            barriers.newer(family, kind, [copied, sampled], [TRANSFER, GENERAL]);
            barriers.newer(family, kind, [sampled, copied], [GENERAL, TRANSFER]);
        }
        barriers.newer(TRANSFER, kind, [copied, nonsense], [TRANSFER, vk::QUEUE_FAMILY_EXTERNAL]);
        barriers.newer(TRANSFER, kind, [nonsense, copied], [vk::QUEUE_FAMILY_EXTERNAL, TRANSFER]);
        let own_half = || barriers.newer(TRANSFER, kind, [sampled, copied], [TRANSFER, GENERAL]);
        barriers.rig.expect("vkCmdPipelineBarrier2-srcStageMask-09675", own_half);
    }
}

#[test]
fn a_transfer_belongs_on_one_of_its_two_families() {
    let barriers = Barriers::new(Rig::new());
    for kind in [Kind::Buffer, Kind::Image] {
        for families in [[COMPUTE, TRANSFER], [vk::QUEUE_FAMILY_EXTERNAL, COMPUTE]] {
            let older = || barriers.older(GENERAL, kind, [HARMLESS; 2], families, None);
            barriers.rig.expect("vkCmdPipelineBarrier-srcQueueFamilyIndex-10388", older);
            let newer = |family| barriers.newer(family, kind, [HARMLESS; 2], families);
            barriers.rig.expect("vkCmdPipelineBarrier2-srcQueueFamilyIndex-10387", || newer(GENERAL));
            newer(COMPUTE);
        }
    }
}
