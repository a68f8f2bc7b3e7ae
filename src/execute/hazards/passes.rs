//! What a render pass instance does to its attachments, and the dependencies between its subpasses.

use super::BatchWatch;
use super::barriers::{Change, Synchronisation};
use super::batch::Manner;
use super::log::Covered;
use crate::call::Call;
use crate::execute::access::{Part, SyncScope, TexelBox};
use crate::execute::commands::pass::ClearAttachments;
use crate::objects::pass::{Dependency, Layouts, Reference, Rendering, Role, Subpass, is_read_only};
use ash::vk::{self, AccessFlags2 as Accesses, ImageAspectFlags as Aspects, PipelineStageFlags2 as Stages};
use mofette_hazard::{FirstScope, Rank, Scope, Source, Tick, Usage};
use mofette_raster::{DrawState, Rect};
use std::ops::Range;
use std::sync::Arc;

const EXTERNAL: u32 = vk::SUBPASS_EXTERNAL;
const PLANES: [Aspects; 2] = [Aspects::DEPTH, Aspects::STENCIL];

pub(super) struct PassWatch {
    rendering: Arc<Rendering>,
    subpass: usize,
    attachments: Vec<AttachmentState>,
    /// That of the last draw, if another like it would tell the model nothing new.
    repeatable: Option<Arc<DrawState>>,
}

#[derive(Clone)]
struct AttachmentState {
    layouts: Layouts,
    last_user: Option<u32>,
    /// 0 without a load operation.
    loaded_at: Tick,
    is_written: [bool; 2],
}

/// Some layers of one aspect of an attachment, within a rectangle.
struct AttachmentPart {
    attachment: usize,
    aspect: Aspects,
    layers: Range<u32>,
    area: Rect,
}

/// Depth and stencil are tested early or late, so a barrier may name either stage for what comes after it.
fn attachment_usage(aspect: Aspects, writes: bool) -> Option<Usage> {
    let tests = Stages::EARLY_FRAGMENT_TESTS | Stages::LATE_FRAGMENT_TESTS;
    match (aspect, writes) {
        (Aspects::COLOR, false) => Usage::new(Stages::COLOR_ATTACHMENT_OUTPUT, Accesses::COLOR_ATTACHMENT_READ),
        (Aspects::COLOR, true) => Usage::new(Stages::COLOR_ATTACHMENT_OUTPUT, Accesses::COLOR_ATTACHMENT_WRITE),
        (_, false) => Usage::new(tests, Accesses::DEPTH_STENCIL_ATTACHMENT_READ),
        (_, true) => Usage::new(tests, Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE),
    }
}

/// "Render Pass Load Operations"
fn load_usage(aspect: Aspects, operation: vk::AttachmentLoadOp) -> Option<Usage> {
    let writes = match operation {
        vk::AttachmentLoadOp::LOAD => false,
        vk::AttachmentLoadOp::CLEAR | vk::AttachmentLoadOp::DONT_CARE => true,
        _ => return None,
    };
    let usage = attachment_usage(aspect, writes)?;
    if aspect == Aspects::COLOR { Some(usage) } else { Usage::new(Stages::EARLY_FRAGMENT_TESTS, usage.access()) }
}

fn is_only(subpass: &Subpass, attachment: usize, roles: &[Role]) -> bool {
    subpass.references().filter(|(_, _, it)| it.attachment as usize == attachment).all(|it| roles.contains(&it.0))
}

/// The resolve replaces all that its target's own load and store would touch.
fn is_resolve_target(subpass: &Subpass, attachment: usize) -> bool {
    is_only(subpass, attachment, &[Role::Resolve, Role::DepthStencilResolve])
}

fn sides(dependency: &Dependency) -> [SyncScope; 2] {
    [0, 1].map(|side| SyncScope::new(dependency.stages[side], dependency.accesses[side]))
}

fn first_scope(all: &Synchronisation, subpass: u32, scope: SyncScope) -> FirstScope {
    let source = if subpass == EXTERNAL { Source::BeforePass } else { Source::Subpass(subpass as usize) };
    all.books.model.order.first_scope(all.watch.line, source, scope.scope())
}

impl PassWatch {
    /// Gives the tick of the load that an input attachment's read comes after.
    pub fn note_shader_access(&mut self, part: &Part, rank: Rank) -> Tick {
        let Part::Image { image, .. } = part else { return 0 };
        let memory = image.binding.get().map(|binding| binding.memory.base.key);
        let mut loaded_at = 0;
        for (view, state) in self.rendering.views.iter().zip(&self.attachments) {
            if view.image.binding.get().map(|binding| binding.memory.base.key) == memory {
                self.repeatable = None;
            }
            if rank == Rank::Input && view.image.base.key == image.base.key {
                loaded_at = loaded_at.max(state.loaded_at);
            }
        }
        loaded_at
    }

    pub fn note_barrier(&mut self) {
        self.repeatable = None;
    }

    fn subpass(&self) -> &Subpass {
        &self.rendering.description.subpasses[self.subpass]
    }

    fn between_subpasses(&self) -> impl Iterator<Item = &Dependency> + Clone {
        self.rendering.description.dependencies.iter().filter(|it| it.subpasses[0] != it.subpasses[1])
    }

    fn uses(&self, subpass: u32, attachment: usize) -> bool {
        let description = &self.rendering.description;
        let may_alias = description.attachments[attachment].flags.contains(vk::AttachmentDescriptionFlags::MAY_ALIAS);
        let plan = description.plans.get(subpass as usize);
        may_alias || plan.is_some_and(|plan| plan.uses.iter().any(|used| used.attachment == attachment))
    }

    /// The dependencies that end at a subpass or outside, and the transitions that they frame ("Render Pass Creation").
    fn depend(&self, all: &mut Synchronisation, to: u32, layouts: &[(usize, Layouts)]) {
        for dependency in self.between_subpasses().filter(|it| it.subpasses[1] == to) {
            let first = first_scope(all, dependency.subpasses[0], sides(dependency)[0]);
            all.depend(first, sides(dependency), Covered::AllMemory);
        }
        for &(attachment, new) in layouts {
            let AttachmentState { layouts: old, last_user, .. } = self.attachments[attachment];
            let from = last_user.unwrap_or(EXTERNAL);
            let changes = |plane: usize| {
                let are_read_only = [old, new].iter().all(|layouts| is_only_read(PLANES[plane], layouts[plane]));
                old[plane] != new[plane] && !(are_read_only && from != EXTERNAL && to != EXTERNAL)
            };
            let mut parts = self.rendering.subresources(attachment).filter(|(plane, _)| changes(*plane)).peekable();
            if parts.peek().is_none() {
                continue;
            }
            let (first, second) = self.frame_of_transition(all, attachment, [from, to]);
            for (plane, range) in parts {
                let part = Part::Image { image: &self.rendering.views[attachment].image, range, texels: None };
                let preserves = old[plane] != vk::ImageLayout::UNDEFINED;
                all.change(&part, &first, second, Change { transitions: true, preserves, half: None });
            }
        }
    }

    fn frame_of_transition(&self, all: &Synchronisation, attachment: usize, ends: [u32; 2]) -> (FirstScope, Scope) {
        let [from, to] = ends;
        let concerns = |subpass| subpass == EXTERNAL || self.uses(subpass, attachment);
        let leaves = |it: &&Dependency| it.subpasses[0] == from && (from != EXTERNAL || concerns(it.subpasses[1]));
        let arrives = |it: &&Dependency| it.subpasses[1] == to && (to != EXTERNAL || concerns(it.subpasses[0]));
        let mut first = first_scope(all, EXTERNAL, SyncScope::NONE);
        for dependency in self.between_subpasses().filter(|it| leaves(it) || arrives(it)) {
            first = first.union(&first_scope(all, dependency.subpasses[0], sides(dependency)[0]));
        }
        let targets = self.between_subpasses().filter(arrives).map(|it| sides(it)[1].scope());
        let mut second = targets.fold(SyncScope::NONE.scope(), Scope::union);
        let is_implicit = self.between_subpasses().all(|it| it.subpasses != ends);
        let writes = Accesses::COLOR_ATTACHMENT_WRITE | Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE;
        let reads =
            Accesses::COLOR_ATTACHMENT_READ | Accesses::DEPTH_STENCIL_ATTACHMENT_READ | Accesses::INPUT_ATTACHMENT_READ;
        if is_implicit && from == EXTERNAL {
            second = second.union(Scope::new(Stages::ALL_COMMANDS, reads | writes));
        } else if is_implicit && to == EXTERNAL {
            first = first.union(&first_scope(all, from, SyncScope::new(Stages::ALL_COMMANDS, writes)));
        }
        (first, second)
    }

    /// The whole render area of an aspect, in the layers of some views.
    fn targets(&self, attachment: usize, aspect: Aspects, views: u32) -> impl Iterator<Item = AttachmentPart> + use<> {
        let area = self.rendering.area;
        self.rendering.layer_runs(self.subpass(), views).map(move |layers| AttachmentPart {
            attachment,
            aspect,
            layers,
            area,
        })
    }

    /// All that the subpass renders to through a reference, if that has the aspect.
    fn rendered(&self, reference: &Reference, aspect: Aspects) -> impl Iterator<Item = AttachmentPart> + use<> {
        let has_aspect = self.rendering.description.attachment(reference).is_some_and(|it| it.aspects.contains(aspect));
        let views = if has_aspect { self.subpass().view_mask.max(1) } else { 0 };
        self.targets(reference.attachment as usize, aspect, views)
    }
}

fn is_only_read(aspect: Aspects, layout: vk::ImageLayout) -> bool {
    layout == vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL || is_read_only(aspect, layout)
}

impl BatchWatch {
    pub(super) fn begin_pass(&mut self, call: &Call, rendering: &Arc<Rendering>) {
        // An instance that resumes another is a part of it.
        if let Some(pass) = self.pass.as_mut().filter(|_| rendering.has(vk::RenderingFlags::RESUMING))
            && pass.attachments.len() == rendering.views.len()
        {
            pass.rendering = rendering.clone();
            return;
        }
        self.device.books.lock().model.order.leave_pass(self.line);
        let state = |layouts| AttachmentState { layouts, last_user: None, loaded_at: 0, is_written: [false; 2] };
        let attachments = rendering.description.attachments.iter().map(|it| state(it.initial)).collect();
        let mut pass = PassWatch { rendering: rendering.clone(), subpass: 0, attachments, repeatable: None };
        self.enter_subpass(call, &mut pass);
        self.pass = Some(pass);
    }

    pub(super) fn next_subpass(&mut self, call: &Call) {
        self.with_pass(|watch, pass| {
            watch.finish_subpass(call, pass);
            pass.subpass += 1;
            watch.enter_subpass(call, pass);
        });
    }

    pub(super) fn end_pass(&mut self, call: &Call) {
        let Some(mut pass) = self.pass.take_if(|pass| !pass.rendering.has(vk::RenderingFlags::SUSPENDING)) else {
            return;
        };
        self.finish_subpass(call, &mut pass);
        let description = &pass.rendering.description;
        let used = (0..description.attachments.len()).filter(|index| pass.attachments[*index].last_user.is_some());
        let layouts = Vec::from_iter(used.map(|index| (index, description.attachments[index].last)));
        self.synchronise(call, false, |all| {
            pass.depend(all, EXTERNAL, &layouts);
            all.books.model.order.leave_pass(self.line);
        });
    }

    /// After the accesses of the draw's shaders.
    pub fn end_draw(&mut self, call: &Call, state: &Arc<DrawState>) {
        self.check_touches(call);
        self.with_pass(|watch, pass| {
            if state.rasterization.discard || pass.repeatable.as_ref().is_some_and(|last| Arc::ptr_eq(last, state)) {
                return;
            }
            pass.repeatable = Some(state.clone());
            watch.render(pass, state);
            watch.check_touches(call);
        });
    }

    pub(super) fn clear_attachments(&mut self, call: &Call, clear: &ClearAttachments) {
        self.with_pass(|watch, pass| {
            for &(aspect, location, _) in &clear.values {
                let subpass = pass.subpass();
                let Some(reference) = subpass.cleared(aspect, location) else { continue };
                let is_multiview = subpass.view_mask != 0;
                for target in pass.rendered(reference, aspect) {
                    for rect in &clear.rects {
                        let own = rect.base_array_layer..rect.base_array_layer.saturating_add(rect.layer_count);
                        let layers = if is_multiview { target.layers.clone() } else { own };
                        let area = target.area.intersect(rect.rect.into());
                        watch.attach(pass, AttachmentPart { layers, area, ..target }, attachment_usage(aspect, true));
                    }
                }
            }
            watch.check_touches(call);
        });
    }

    fn with_pass(&mut self, work: impl FnOnce(&mut Self, &mut PassWatch)) {
        if let Some(mut pass) = self.pass.take() {
            work(self, &mut pass);
            self.pass = Some(pass);
        }
    }

    fn enter_subpass(&mut self, call: &Call, pass: &mut PassWatch) {
        let description = pass.rendering.description.clone();
        let uses = &description.plans[pass.subpass].uses;
        let layouts = Vec::from_iter(uses.iter().map(|used| (used.attachment, used.layouts)));
        self.synchronise(call, false, |all| {
            all.books.model.order.enter_subpass(self.line);
            pass.depend(all, pass.subpass as u32, &layouts);
        });
        pass.repeatable = None;
        let mut loaded = Vec::new();
        for used in uses {
            let state = &mut pass.attachments[used.attachment];
            state.layouts = used.layouts;
            state.last_user = Some(pass.subpass as u32);
            if is_resolve_target(pass.subpass(), used.attachment) {
                continue;
            }
            let attachment = &description.attachments[used.attachment];
            for (plane, aspect) in attachment.planes().filter(|_| used.loaded_views != 0) {
                let Some(mut usage) = load_usage(aspect, attachment.load[plane]) else { continue };
                // Programs prepare what is only an input for the shader that reads it.
                if !usage.writes() && is_only(pass.subpass(), used.attachment, &[Role::Input]) {
                    usage = Usage::new(Stages::FRAGMENT_SHADER, Accesses::INPUT_ATTACHMENT_READ)
                        .map_or(usage, |input| input.or(usage));
                }
                pass.attachments[used.attachment].loaded_at = 0;
                for target in pass.targets(used.attachment, aspect, used.loaded_views) {
                    self.attach(pass, target, Some(usage));
                }
                loaded.push(used.attachment);
            }
        }
        let tick = self.check_touches(call).unwrap_or(0);
        loaded.into_iter().for_each(|attachment| pass.attachments[attachment].loaded_at = tick);
    }

    /// "Render Pass Multisample Resolve Operations", and then "Render Pass Store Operations".
    fn finish_subpass(&mut self, call: &Call, pass: &mut PassWatch) {
        let description = pass.rendering.description.clone();
        let subpass = &description.subpasses[pass.subpass];
        for resolve in subpass.resolve_operations() {
            for (reference, writes) in [(resolve.source, false), (resolve.target, true)] {
                for target in pass.rendered(reference, resolve.aspect) {
                    self.attach(pass, target, attachment_usage(Aspects::COLOR, writes));
                }
            }
        }
        self.check_touches(call);
        for used in description.plans[pass.subpass].uses.iter().filter(|it| !is_resolve_target(subpass, it.attachment))
        {
            let attachment = &description.attachments[used.attachment];
            for (plane, aspect) in attachment.planes() {
                let is_written = pass.attachments[used.attachment].is_written[plane];
                let usage = attachment_usage(aspect, true);
                let stores = is_written || attachment.store[plane] != vk::AttachmentStoreOp::NONE;
                let Some(usage) = usage.filter(|_| stores) else { continue };
                // A GPU need not write back what the pass could not change.
                let is_exact = is_written || !is_only_read(aspect, used.layouts[plane]);
                let loaded_at = pass.attachments[used.attachment].loaded_at;
                for target in pass.targets(used.attachment, aspect, used.stored_views) {
                    self.add_target(pass, target, Manner { usage, rank: Rank::Store, is_exact, loaded_at });
                }
            }
        }
        self.check_touches(call);
    }

    fn render(&mut self, pass: &mut PassWatch, state: &DrawState) {
        let description = pass.rendering.description.clone();
        let subpass = &description.subpasses[pass.subpass];
        // Where a draw lands matters only to the shaders that read the attachments.
        let scissor = match state.scissors[..] {
            [only] if !subpass.inputs.is_empty() => only.into(),
            _ => pass.rendering.area,
        };
        let read_only = description.plans[pass.subpass].signature.read_only;
        let colors = subpass.colors.iter().enumerate().map(|(at, it)| (it, Aspects::COLOR, state.color_use(at)));
        let planes = subpass.depth_stencil.iter().zip(PLANES).zip([state.depth_use(), state.stencil_use()]);
        for (reference, aspect, used) in colors.chain(planes.map(|((it, aspect), used)| (it, aspect, used))) {
            let writes = (used.writes && !read_only.contains(aspect)).then_some(true);
            for writes in used.reads.then_some(false).into_iter().chain(writes) {
                for target in pass.rendered(reference, aspect) {
                    let area = target.area.intersect(scissor);
                    self.attach(pass, AttachmentPart { area, ..target }, attachment_usage(aspect, writes));
                }
            }
        }
    }

    fn attach(&mut self, pass: &mut PassWatch, target: AttachmentPart, usage: Option<Usage>) {
        let Some(usage) = usage else { return };
        let state = &mut pass.attachments[target.attachment];
        state.is_written[usize::from(target.aspect == Aspects::STENCIL)] |= usage.writes();
        let manner = Manner { usage, rank: Rank::Attachment, is_exact: true, loaded_at: state.loaded_at };
        self.add_target(pass, target, manner);
    }

    fn add_target(&mut self, pass: &PassWatch, target: AttachmentPart, manner: Manner) {
        let view = &pass.rendering.views[target.attachment];
        let mut range = view.attachment_range().only(target.aspect);
        let Range { start, end } = range.layers;
        range.layers =
            start.saturating_add(target.layers.start).min(end)..start.saturating_add(target.layers.end).min(end);
        // A texel of the view is a block of a compressed image.
        let block = view.image.format().block;
        let corner = |at: [u32; 2], slice| [at[0].saturating_mul(block[0]), at[1].saturating_mul(block[1]), slice];
        let min = corner(target.area.min, range.layers.start);
        let max = corner(target.area.max, range.layers.end);
        self.add(&Part::Image { image: &view.image, range, texels: Some(TexelBox { min, max }) }, manner);
    }
}
