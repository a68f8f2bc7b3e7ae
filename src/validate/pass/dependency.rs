//! Rules for the dependencies of a render pass.
//!
//! None of them refuses the pass: subpasses run in order, whatever the dependencies say.

use crate::call::Call;
use crate::objects::pass::{Dependency, Description};
use crate::objects::stages::expand;
use crate::validate::stages::stray_accesses;
use ash::vk::{self, DependencyFlags as Flags, PipelineStageFlags2 as Stages};
use mofette_registry::Feature;

const BOTH: [&str; 2] = ["VkSubpassDependency", "VkSubpassDependency2"];

pub fn check(call: &Call, description: &Description, dependency: &Dependency) {
    let Dependency { subpasses: [from, to], stages: [source, target], accesses, flags, view_offset } = *dependency;
    let [from_outside, to_outside] = [from, to].map(|subpass| subpass == vk::SUBPASS_EXTERNAL);
    let count = description.subpasses.len();
    let is_local = flags.contains(Flags::VIEW_LOCAL);
    let is_own = from == to && !to_outside;
    let views = description.subpasses.get(from as usize).map_or(0, |subpass| subpass.view_mask.count_ones());
    let is_foreign = |stages: Stages| !(expand(stages & !Stages::ALL_COMMANDS) & !graphics_stages()).is_empty();
    rules! { call, ["VkRenderPassCreateInfo"], [];
        report "pDependencies-06866|VkRenderPassCreateInfo2-srcSubpass-02526" if !from_outside && from as usize >= count
            => "srcSubpass is {from}, but there are {count} subpasses";
        report "pDependencies-06867|VkRenderPassCreateInfo2-dstSubpass-02527" if !to_outside && to as usize >= count
            => "dstSubpass is {to}, but there are {count} subpasses";
        report "pDependencies-00837|VkRenderPassCreateInfo2-pDependencies-03054" if !from_outside && is_foreign(source)
            => "srcStageMask is {source:?}, but a subpass has only graphics stages";
        report "pDependencies-00838|VkRenderPassCreateInfo2-pDependencies-03055" if !to_outside && is_foreign(target)
            => "dstStageMask is {target:?}, but a subpass has only graphics stages";
        report "pNext-01930|VkSubpassDependency2-viewOffset-02530" if view_offset != 0 && from == to
            => "the view offset is {view_offset} within one subpass";
        report "pNext-02512|VkSubpassDependency2-dependencyFlags-03092" if view_offset != 0 && !is_local
            => "the view offset is {view_offset} without VIEW_LOCAL";
        report "pNext-02514|VkRenderPassCreateInfo2-viewMask-03059" if is_local && description.view_mask() == 0
            => "dependencyFlags has VIEW_LOCAL, but no subpass has a view mask";
    }
    // The framebuffer-space stages of "Framebuffer Region Dependencies" in the specification.
    let in_framebuffer = Stages::EARLY_FRAGMENT_TESTS
        | Stages::FRAGMENT_SHADER
        | Stages::LATE_FRAGMENT_TESTS
        | Stages::COLOR_ATTACHMENT_OUTPUT;
    let is_per_pixel = is_own && source.intersects(in_framebuffer);
    let stray_source = stray_accesses(source, accesses[0]);
    let stray_target = stray_accesses(target, accesses[1]);
    rules! { call, ["VkSubpassDependency"], [];
        report "srcSubpass-00864|VkSubpassDependency2-srcSubpass-03084" if from > to && !from_outside
            => "subpass {to} cannot wait for the later subpass {from}";
        report "srcSubpass-00865|VkSubpassDependency2-srcSubpass-03085" if from_outside && to_outside
            => "srcSubpass and dstSubpass are both SUBPASS_EXTERNAL";
        report "srcSubpass-06809|VkSubpassDependency2-srcSubpass-06810"
            if is_per_pixel && !(in_framebuffer | Stages::BOTTOM_OF_PIPE).contains(target)
            => "within one subpass, only stages that work on pixels can wait for {source:?}, but dstStageMask is \
                {target:?}";
        report "srcSubpass-02243|VkSubpassDependency2-srcSubpass-02245"
            if is_per_pixel && target.intersects(in_framebuffer) && !flags.contains(Flags::BY_REGION)
            => "within one subpass, a dependency between stages that work on pixels needs BY_REGION";
        report "srcAccessMask-00868|VkSubpassDependency2-srcAccessMask-03088" if !stray_source.is_empty()
            => "srcAccessMask has {stray_source:?}, which none of the stages {source:?} makes";
        report "dstAccessMask-00869|VkSubpassDependency2-dstAccessMask-03089" if !stray_target.is_empty()
            => "dstAccessMask has {stray_target:?}, which none of the stages {target:?} makes";
        report "dependencyFlags-02520|VkSubpassDependency2-dependencyFlags-03090" if is_local && from_outside
            => "dependencyFlags has VIEW_LOCAL, but srcSubpass is SUBPASS_EXTERNAL";
        report "dependencyFlags-02521|VkSubpassDependency2-dependencyFlags-03091" if is_local && to_outside
            => "dependencyFlags has VIEW_LOCAL, but dstSubpass is SUBPASS_EXTERNAL";
        report "srcSubpass-00872|VkRenderPassCreateInfo2-pDependencies-03060" if is_own && views > 1 && !is_local
            => "within a subpass of {views} views, a dependency needs VIEW_LOCAL";
    }
    stage_features(&call.field("srcStageMask"), source);
    stage_features(&call.field("dstStageMask"), target);
}

fn graphics_stages() -> Stages {
    expand(Stages::ALL_GRAPHICS)
        | Stages::VERTEX_INPUT
        | Stages::PRE_RASTERIZATION_SHADERS
        | Stages::TOP_OF_PIPE
        | Stages::BOTTOM_OF_PIPE
}

fn stage_features(call: &Call, stages: Stages) {
    let tessellation = Stages::TESSELLATION_CONTROL_SHADER | Stages::TESSELLATION_EVALUATION_SHADER;
    rules! { call, BOTH, [];
        report "srcStageMask-04090|dstStageMask-04090"
            if stages.contains(Stages::GEOMETRY_SHADER) && !call.has(Feature::GeometryShader)
            => "a dependency on GEOMETRY_SHADER needs the feature geometryShader";
        report "srcStageMask-04091|dstStageMask-04091"
            if stages.intersects(tessellation) && !call.has(Feature::TessellationShader)
            => "a dependency on a tessellation stage needs the feature tessellationShader";
        report "srcStageMask-03937|dstStageMask-03937" if stages.is_empty() && !call.has(Feature::Synchronization2)
            => "a dependency on no stage needs the feature synchronization2";
    }
}
