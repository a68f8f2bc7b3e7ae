//! The same work through each draw and dispatch command, as each has its own ids for the rules that they share.

use super::{Kernel, Message, Rig};
use ash::vk::{self, CommandBuffer, PipelineBindPoint as BindPoint};

pub const DRAWS: [&str; 8] = [
    "vkCmdDraw",
    "vkCmdDrawIndexed",
    "vkCmdDrawIndirect",
    "vkCmdDrawIndexedIndirect",
    "vkCmdDrawIndirectCount",
    "vkCmdDrawIndexedIndirectCount",
    "vkCmdDrawMultiEXT",
    "vkCmdDrawMultiIndexedEXT",
];
pub const DISPATCHES: [&str; 3] = ["vkCmdDispatch", "vkCmdDispatchBase", "vkCmdDispatchIndirect"];

/// Three indices, a count of 1, the parameters of a draw, and those of a dispatch.
const WORDS: [u32; 12] = [0, 1, 2, 1, 3, 1, 0, 0, 0, 1, 1, 1];
const COUNT_OFFSET: u64 = 12;
const DRAW_OFFSET: u64 = 16;
const DISPATCH_OFFSET: u64 = 36;

pub struct EveryCommand<'a> {
    rig: &'a Rig,
    words: vk::Buffer,
}

/// One shader both as a kernel and as the fragment stage of a pipeline, with the same layout and set.
#[derive(Clone, Copy)]
pub struct Everywhere {
    pub kernel: Kernel,
    pub graphics: vk::Pipeline,
}

impl Rig {
    pub fn every_command(&self) -> EveryCommand<'_> {
        EveryCommand { rig: self, words: self.buffer_of(&WORDS).handle }
    }

    /// `source` is the kernel's, and comes from [`super::shader`].
    pub fn everywhere(&self, kernel: Kernel, source: &str) -> Everywhere {
        let graphics = self.graphics(|it| {
            it.layout = kernel.layout;
            it.fragment = source.replace("gl_GlobalInvocationID.x", "0");
        });
        Everywhere { kernel, graphics }
    }

    /// As [`Rig::expect_all`]. An id with no scope, such as `None-08600`, is the command's.
    #[track_caller]
    pub fn expect_of<T>(&self, command: &str, ids: &[&str], mistake: impl FnOnce() -> T) -> Vec<Message> {
        let whole = |id: &&str| if id.matches('-').count() == 1 { format!("{command}-{id}") } else { id.to_string() };
        let ids: Vec<_> = ids.iter().map(whole).collect();
        self.expect_all(&ids.iter().map(String::as_str).collect::<Vec<_>>(), mistake)
    }
}

impl EveryCommand<'_> {
    /// Records one triangle, with its indices bound, or one workgroup.
    pub fn record(&self, command: &str, commands: CommandBuffer) {
        if command.contains("Indexed") {
            unsafe { self.rig.cmd_bind_index_buffer(commands, self.words, 0, vk::IndexType::UINT32) };
        }
        self.record_alone(command, commands);
    }

    /// Binds nothing.
    pub fn record_alone(&self, command: &str, commands: CommandBuffer) {
        let Self { rig, words } = *self;
        let multi = ash::ext::multi_draw::Device::new(&rig.instance, rig);
        let plain = vk::MultiDrawInfoEXT::default().vertex_count(3);
        let indexed = vk::MultiDrawIndexedInfoEXT::default().index_count(3);
        unsafe {
            match command {
                "vkCmdDraw" => rig.cmd_draw(commands, 3, 1, 0, 0),
                "vkCmdDrawIndexed" => rig.cmd_draw_indexed(commands, 3, 1, 0, 0, 0),
                "vkCmdDrawIndirect" => rig.cmd_draw_indirect(commands, words, DRAW_OFFSET, 1, 0),
                "vkCmdDrawIndexedIndirect" => rig.cmd_draw_indexed_indirect(commands, words, DRAW_OFFSET, 1, 0),
                "vkCmdDrawIndirectCount" => {
                    rig.cmd_draw_indirect_count(commands, words, DRAW_OFFSET, words, COUNT_OFFSET, 1, 20)
                }
                "vkCmdDrawIndexedIndirectCount" => {
                    rig.cmd_draw_indexed_indirect_count(commands, words, DRAW_OFFSET, words, COUNT_OFFSET, 1, 20)
                }
                "vkCmdDrawMultiEXT" => (multi.fp().cmd_draw_multi_ext)(commands, 1, &plain, 1, 0, 0),
                "vkCmdDrawMultiIndexedEXT" => {
                    (multi.fp().cmd_draw_multi_indexed_ext)(commands, 1, &indexed, 1, 0, 0, std::ptr::null())
                }
                "vkCmdDispatch" => rig.cmd_dispatch(commands, 1, 1, 1),
                "vkCmdDispatchBase" => rig.cmd_dispatch_base(commands, 0, 0, 0, 1, 1, 1),
                "vkCmdDispatchIndirect" => rig.cmd_dispatch_indirect(commands, words, DISPATCH_OFFSET),
                _ => panic!("{command} runs no shader"),
            }
        }
    }

    /// Runs each draw and dispatch after `bind`, which gets the bind point, and expects these ids of each.
    #[track_caller]
    pub fn expect_after(&self, ids: &[&str], bind: impl Fn(CommandBuffer, BindPoint)) {
        let rig = self.rig;
        for command in DISPATCHES {
            rig.expect_of(command, ids, || {
                rig.run(|commands| {
                    bind(commands, BindPoint::COMPUTE);
                    self.record(command, commands);
                })
            });
        }
        let canvas = rig.canvas(vk::Format::R8G8B8A8_UNORM, vk::Format::UNDEFINED);
        for command in DRAWS {
            rig.expect_of(command, ids, || {
                rig.run(|commands| {
                    bind(commands, BindPoint::GRAPHICS);
                    rig.paint(commands, &canvas, || self.record(command, commands));
                })
            });
        }
    }

    /// Likewise, with the shader and its set bound.
    #[track_caller]
    pub fn expect_running(&self, ids: &[&str], shader: Everywhere, push_words: &[u32]) {
        let Kernel { layout, set, .. } = shader.kernel;
        self.expect_after(ids, |commands, bind_point| unsafe {
            self.rig.cmd_bind_pipeline(commands, bind_point, shader.pipeline(bind_point));
            self.rig.cmd_bind_descriptor_sets(commands, bind_point, layout, 0, &[set], &[]);
            if !push_words.is_empty() {
                self.rig.push_words(commands, layout, 0, push_words);
            }
        });
    }
}

impl Everywhere {
    pub fn pipeline(self, bind_point: BindPoint) -> vk::Pipeline {
        if bind_point == BindPoint::COMPUTE { self.kernel.pipeline } else { self.graphics }
    }
}
