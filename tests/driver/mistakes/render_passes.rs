//! Mistakes in the description of a render pass, in both of its forms.

use crate::support::Rig;
use crate::support::passes::{DEPTH_STENCIL, Pass, RGBA, Reference, Subpass, dependency, general, kept};
use ash::vk::{self, AttachmentLoadOp as Load, DependencyFlags as Flags, Format as F, ImageAspectFlags as Aspects};
use ash::vk::{ImageLayout as L, PipelineStageFlags as Stages, ResolveModeFlags as Mode};

const COLOR: u32 = 0;
const BOTH: u32 = 1;
const COLOR_4X: u32 = 2;
const BOTH_4X: u32 = 3;
const DEPTH: u32 = 4;
const STENCIL: u32 = 5;
const EXTERNAL: u32 = vk::SUBPASS_EXTERNAL;

/// It has an attachment for each constant above.
fn changed(change: &dyn Fn(&mut Pass)) -> Pass {
    Pass::of(&[(RGBA, 1), (DEPTH_STENCIL, 1), (RGBA, 4), (DEPTH_STENCIL, 4), (F::D16_UNORM, 1), (F::S8_UINT, 1)])
        .with(change)
}

#[track_caller]
fn newer(rig: &Rig, ids: &str, change: &dyn Fn(&mut Pass)) {
    rig.expect_each(ids, || rig.newer_render_pass(&changed(change)));
}

#[track_caller]
fn pair(rig: &Rig, older_ids: &str, newer_ids: &str, change: &dyn Fn(&mut Pass)) {
    rig.expect_each(older_ids, || rig.older_render_pass(&changed(change), &[], |_| {}));
    newer(rig, newer_ids, change);
}

/// For rules that have the same number in both forms.
#[track_caller]
fn both(rig: &Rig, ids: &str, change: &dyn Fn(&mut Pass)) {
    pair(rig, ids, &ids.split(' ').map(|id| id.replacen('-', "2-", 1)).collect::<Vec<_>>().join(" "), change);
}

fn starts(attachment: u32, layout: L) -> impl Fn(&mut Pass) {
    move |pass| pass.attachments[attachment as usize].initial_layout = layout
}

fn ends(attachment: u32, layout: L) -> impl Fn(&mut Pass) {
    move |pass| pass.attachments[attachment as usize].final_layout = layout
}

fn subpass(change: impl Fn(&mut Subpass)) -> impl Fn(&mut Pass) {
    move |pass| change(&mut pass.subpasses[0])
}

fn split(reference: Reference, stencil: L) -> Reference {
    reference.push_next(kept(vk::AttachmentReferenceStencilLayout::default().stencil_layout(stencil)))
}

#[test]
#[rustfmt::skip]
fn layouts_of_attachments() {
    let (rig, bare) = (&Rig::new(), &Rig::bare());
    both(rig, "VkAttachmentDescription-format-06698", &|pass| pass.attachments[2].format = F::UNDEFINED);
    both(rig, "VkAttachmentDescription-format-06699", &starts(COLOR, L::UNDEFINED));
    pair(rig, "VkAttachmentDescription-format-06700", "VkAttachmentDescription2-pNext-06704", &starts(STENCIL, L::UNDEFINED));
    both(rig, "VkAttachmentDescription-finalLayout-00843", &ends(COLOR, L::PREINITIALIZED));
    for (at_start, at_end, attachment, layout) in [
        ("VkAttachmentDescription-format-03280", "VkAttachmentDescription-format-03282", COLOR, L::DEPTH_STENCIL_READ_ONLY_OPTIMAL),
        ("VkAttachmentDescription-format-06487", "VkAttachmentDescription-format-06488", COLOR, L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL),
        ("VkAttachmentDescription-format-03286", "VkAttachmentDescription-format-03287", COLOR, L::DEPTH_ATTACHMENT_OPTIMAL),
        ("VkAttachmentDescription-format-03281", "VkAttachmentDescription-format-03283", BOTH, L::COLOR_ATTACHMENT_OPTIMAL),
        ("VkAttachmentDescription-format-03290", "VkAttachmentDescription-format-03291", DEPTH, L::STENCIL_READ_ONLY_OPTIMAL),
        ("VkAttachmentDescription-format-06906", "VkAttachmentDescription-format-06907", BOTH, L::STENCIL_ATTACHMENT_OPTIMAL),
    ] {
        both(rig, at_start, &starts(attachment, layout));
        both(rig, at_end, &ends(attachment, layout));
    }
    let depth_only = L::DEPTH_ATTACHMENT_OPTIMAL;
    pair(rig, "VkAttachmentDescription-format-03292", "VkAttachmentDescription2-format-06247", &starts(STENCIL, depth_only));
    pair(rig, "VkAttachmentDescription-format-03293", "VkAttachmentDescription2-format-06248", &ends(STENCIL, depth_only));
    pair(rig, "VkAttachmentDescription-format-06242", "VkAttachmentDescription2-format-06249", &starts(BOTH, depth_only));
    pair(rig, "VkAttachmentDescription-format-06243", "VkAttachmentDescription2-format-06250", &ends(BOTH, depth_only));
    both(bare, "VkAttachmentDescription-separateDepthStencilLayouts-03284", &starts(DEPTH, depth_only));
    both(bare, "VkAttachmentDescription-separateDepthStencilLayouts-03285", &ends(DEPTH, depth_only));
    both(bare, "VkAttachmentDescription-synchronization2-06908", &starts(COLOR, L::ATTACHMENT_OPTIMAL));
    both(bare, "VkAttachmentDescription-synchronization2-06909", &ends(COLOR, L::READ_ONLY_OPTIMAL));
    let stencil = |id, start, end| newer(rig, id, &|pass| {
        let layouts = vk::AttachmentDescriptionStencilLayout::default().stencil_initial_layout(start).stencil_final_layout(end);
        pass.attachments[1] = pass.attachments[1].push_next(kept(layouts));
    });
    stencil("VkAttachmentDescription2-pNext-06705", L::UNDEFINED, L::GENERAL);
    stencil("VkAttachmentDescriptionStencilLayout-stencilInitialLayout-03308", depth_only, L::GENERAL);
    stencil("VkAttachmentDescriptionStencilLayout-stencilFinalLayout-03309", L::GENERAL, depth_only);
    stencil("VkAttachmentDescriptionStencilLayout-stencilFinalLayout-03310", L::GENERAL, L::UNDEFINED);
}

#[test]
#[rustfmt::skip]
fn clearing_what_is_only_read() {
    let rig = &Rig::new();
    let cleared = |older, newer, [depth, stencil]: [Load; 2], layout| pair(rig, older, newer, &|pass| {
        pass.attachments[1] = pass.attachments[1].load_op(depth).stencil_load_op(stencil);
        pass.subpasses[0].depth = Some(general(BOTH).layout(layout));
    });
    let (depth, stencil) = ([Load::CLEAR, Load::LOAD], [Load::LOAD, Load::CLEAR]);
    cleared("VkRenderPassCreateInfo-pAttachments-00836", "VkRenderPassCreateInfo2-pAttachments-02522", depth, L::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
    cleared("VkRenderPassCreateInfo-pAttachments-01566", "VkRenderPassCreateInfo2-pAttachments-02522", depth, L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL);
    cleared("VkRenderPassCreateInfo-pAttachments-02511", "VkRenderPassCreateInfo2-pAttachments-02523", stencil, L::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
    cleared("VkRenderPassCreateInfo-pAttachments-01567", "VkRenderPassCreateInfo2-pAttachments-02523", stencil, L::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL);
    pair(rig, "VkSubpassDescription-loadOp-00846", "VkSubpassDescription2-loadOp-03064", &|pass| {
        pass.attachments[2].load_op = Load::CLEAR;
        pass.subpasses[0].inputs = vec![general(COLOR_4X)];
    });
}

#[test]
#[rustfmt::skip]
fn layouts_in_subpasses() {
    let (rig, bare) = (&Rig::new(), &Rig::bare());
    let color = |layout| subpass(move |it| it.colors[0].layout = layout);
    let input = |layout| subpass(move |it| it.inputs = vec![general(COLOR_4X).layout(layout)]);
    let resolve = |layout| subpass(move |it| (it.colors, it.resolves) = (vec![general(COLOR_4X)], vec![general(COLOR).layout(layout)]));
    let depth = |reference| subpass(move |it| it.depth = Some(reference));
    both(rig, "VkAttachmentReference-layout-03077", &color(L::UNDEFINED));
    both(bare, "VkAttachmentReference-separateDepthStencilLayouts-03313", &depth(general(DEPTH).layout(L::DEPTH_ATTACHMENT_OPTIMAL)));
    both(bare, "VkAttachmentReference-synchronization2-06910", &color(L::ATTACHMENT_OPTIMAL));
    both(rig, "VkSubpassDescription-attachment-06912", &input(L::COLOR_ATTACHMENT_OPTIMAL));
    both(rig, "VkSubpassDescription-attachment-06918", &input(L::STENCIL_ATTACHMENT_OPTIMAL));
    both(rig, "VkSubpassDescription-attachment-06921", &input(L::ATTACHMENT_OPTIMAL));
    for (of_color, of_resolve, layout) in [
        ("VkSubpassDescription-attachment-06913", "VkSubpassDescription-attachment-06914", L::SHADER_READ_ONLY_OPTIMAL),
        ("VkSubpassDescription-attachment-06916", "VkSubpassDescription-attachment-06917", L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL),
        ("VkSubpassDescription-attachment-06919", "VkSubpassDescription-attachment-06920", L::DEPTH_READ_ONLY_OPTIMAL),
        ("VkSubpassDescription-attachment-06922", "VkSubpassDescription-attachment-06923", L::READ_ONLY_OPTIMAL),
    ] {
        both(rig, of_color, &color(layout));
        both(rig, of_resolve, &resolve(layout));
    }
    both(rig, "VkSubpassDescription-attachment-06915", &depth(general(BOTH).layout(L::COLOR_ATTACHMENT_OPTIMAL)));
    newer(rig, "VkAttachmentReferenceStencilLayout-stencilLayout-03318", &depth(split(general(BOTH), L::DEPTH_READ_ONLY_OPTIMAL)));
    newer(rig, "VkRenderPassCreateInfo2-attachment-06244", &depth(general(BOTH).layout(L::DEPTH_ATTACHMENT_OPTIMAL)));
    newer(rig, "VkRenderPassCreateInfo2-attachment-06245", &depth(general(BOTH).layout(L::STENCIL_ATTACHMENT_OPTIMAL)));
    newer(rig, "VkRenderPassCreateInfo2-attachment-06246", &depth(general(STENCIL).layout(L::DEPTH_ATTACHMENT_OPTIMAL)));
    newer(rig, "VkSubpassDescription2-attachment-06251", &depth(split(general(STENCIL).layout(L::STENCIL_ATTACHMENT_OPTIMAL), L::GENERAL)));
    pair(rig, "VkSubpassDescription-layout-02519", "VkSubpassDescription2-layout-02528", &subpass(|it| it.inputs = vec![general(COLOR).layout(L::SHADER_READ_ONLY_OPTIMAL)]));
}

#[test]
#[rustfmt::skip]
fn attachments_of_subpasses() {
    let rig = &Rig::new();
    let wrong = |older, newer, change: fn(&mut Subpass)| pair(rig, older, newer, &subpass(change));
    wrong("VkSubpassDescription-colorAttachmentCount-00845", "VkSubpassDescription2-colorAttachmentCount-03063", |it| it.colors = vec![general(vk::ATTACHMENT_UNUSED); 9]);
    wrong("VkSubpassDescription-pipelineBindPoint-00844", "VkSubpassDescription2-pipelineBindPoint-03062", |it| it.bind_point = vk::PipelineBindPoint::COMPUTE);
    wrong("VkRenderPassCreateInfo-attachment-00834", "VkRenderPassCreateInfo2-attachment-03051", |it| it.colors[0].attachment = 6);
    wrong("VkRenderPassCreateInfo-attachment-00834", "VkRenderPassCreateInfo2-attachment-03051", |it| it.preserved = vec![1 << 31]);
    wrong("VkSubpassDescription-attachment-00853", "VkSubpassDescription2-attachment-03073", |it| it.preserved = vec![vk::ATTACHMENT_UNUSED]);
    wrong("VkSubpassDescription-pPreserveAttachments-00854", "VkSubpassDescription2-pPreserveAttachments-03074", |it| it.preserved = vec![COLOR]);
    wrong("VkSubpassDescription-pColorAttachments-02648", "VkSubpassDescription2-pColorAttachments-02898", |it| it.colors[0].attachment = DEPTH);
    wrong("VkSubpassDescription-pDepthStencilAttachment-02650 VkSubpassDescription-pDepthStencilAttachment-04438",
          "VkSubpassDescription2-pDepthStencilAttachment-02900 VkSubpassDescription2-pDepthStencilAttachment-04440", |it| it.depth = Some(general(COLOR)));
    wrong("VkSubpassDescription-pColorAttachments-06868", "VkSubpassDescription2-multisampledRenderToSingleSampled-06869", |it| it.colors.push(general(COLOR_4X)));
    wrong("VkSubpassDescription-pDepthStencilAttachment-01418", "VkSubpassDescription2-multisampledRenderToSingleSampled-06872", |it| it.depth = Some(general(BOTH_4X)));
    pair(rig, "VkSubpassDescription-pInputAttachments-02647", "VkSubpassDescription2-pInputAttachments-02897", &|pass| {
        pass.attachments[4].format = F::BC1_RGB_UNORM_BLOCK;
        pass.subpasses[0].inputs = vec![general(4)];
    });
    let resolve = |older, newer, from, to| pair(rig, older, newer, &subpass(|it| (it.colors, it.resolves) = (vec![general(from)], vec![general(to)])));
    resolve("VkSubpassDescription-pResolveAttachments-00847", "VkSubpassDescription2-pResolveAttachments-03065", vk::ATTACHMENT_UNUSED, COLOR);
    resolve("VkSubpassDescription-pResolveAttachments-00848", "VkSubpassDescription2-pResolveAttachments-03066", COLOR, COLOR);
    resolve("VkSubpassDescription-pResolveAttachments-00849", "VkSubpassDescription2-pResolveAttachments-03067", COLOR_4X, COLOR_4X);
    resolve("VkSubpassDescription-pResolveAttachments-00850 VkSubpassDescription-pResolveAttachments-02649",
            "VkSubpassDescription2-pResolveAttachments-03068 VkSubpassDescription2-pResolveAttachments-02899", COLOR_4X, DEPTH);
}

#[test]
#[rustfmt::skip]
fn aspects_of_inputs() {
    let rig = &Rig::new();
    let reads = |aspects| subpass(move |it| it.inputs = vec![general(COLOR).aspect_mask(aspects)]);
    newer(rig, "VkSubpassDescription2-attachment-02799 VkRenderPassCreateInfo2-attachment-02525", &reads(Aspects::from_raw(1 << 20)));
    newer(rig, "VkSubpassDescription2-attachment-02800", &reads(Aspects::empty()));
    newer(rig, "VkSubpassDescription2-attachment-02801", &reads(Aspects::METADATA));
    let older = |id, subpass, input_attachment_index, aspect_mask| {
        let aspects = vk::InputAttachmentAspectReference { subpass, input_attachment_index, aspect_mask };
        rig.expect(id, || rig.older_render_pass(&changed(&reads(Aspects::COLOR)), &[aspects], |_| {}));
    };
    older("VkRenderPassCreateInfo-pNext-01926", 1, 0, Aspects::COLOR);
    older("VkRenderPassCreateInfo-pNext-01927", 0, 1, Aspects::COLOR);
    older("VkRenderPassCreateInfo-pNext-01963", 0, 0, Aspects::DEPTH);
    older("VkInputAttachmentAspectReference-aspectMask-01964", 0, 0, Aspects::METADATA);
}

fn resolves_depth(from: u32, to: u32, modes: [Mode; 2]) -> impl Fn(&mut Pass) {
    subpass(move |it| {
        *it = Subpass { depth: Some(general(from)), depth_resolve: Some((general(to), modes)), ..Subpass::default() }
    })
}

#[test]
#[rustfmt::skip]
fn resolving_depth_and_stencil() {
    let (rig, first) = (&Rig::new(), [Mode::SAMPLE_ZERO; 2]);
    newer(rig, "VkRenderPassCreateInfo2-pSubpasses-06473", &resolves_depth(BOTH_4X, 6, first));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-02651", &resolves_depth(BOTH_4X, COLOR, first));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-03177", &resolves_depth(vk::ATTACHMENT_UNUSED, BOTH, first));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-03178", &resolves_depth(BOTH_4X, BOTH, [Mode::NONE; 2]));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-03179 VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-03182", &resolves_depth(DEPTH, STENCIL, first));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-03180", &resolves_depth(BOTH_4X, BOTH_4X, first));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-03181", &resolves_depth(BOTH_4X, DEPTH, first));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-depthResolveMode-03183", &resolves_depth(BOTH_4X, BOTH, [Mode::MIN | Mode::MAX, Mode::MIN]));
    newer(rig, "VkSubpassDescriptionDepthStencilResolve-stencilResolveMode-03184", &resolves_depth(BOTH_4X, BOTH, [Mode::AVERAGE; 2]));
}

#[test]
#[rustfmt::skip]
fn dependencies() {
    let (rig, bare) = (&Rig::new(), &Rig::bare());
    let with = |view_mask, given: vk::SubpassDependency2<'static>| move |pass: &mut Pass| {
        (pass.subpasses, pass.dependencies) = (vec![Subpass { view_mask, ..Subpass::to(&[COLOR]) }; 2], vec![given]);
    };
    let (forward, own, local) = (dependency(0, 1), dependency(0, 0), Flags::VIEW_LOCAL | Flags::BY_REGION);
    let plain = forward.src_access_mask(vk::AccessFlags::NONE).dst_access_mask(vk::AccessFlags::NONE);
    for (older, newer, views, given) in [
        ("VkRenderPassCreateInfo-pDependencies-06866", "VkRenderPassCreateInfo2-srcSubpass-02526", 0, dependency(2, EXTERNAL)),
        ("VkRenderPassCreateInfo-pDependencies-06867", "VkRenderPassCreateInfo2-dstSubpass-02527", 0, dependency(0, 2)),
        ("VkRenderPassCreateInfo-pDependencies-00837", "VkRenderPassCreateInfo2-pDependencies-03054", 0, plain.src_stage_mask(Stages::TRANSFER)),
        ("VkRenderPassCreateInfo-pDependencies-00838", "VkRenderPassCreateInfo2-pDependencies-03055", 0, plain.dst_stage_mask(Stages::COMPUTE_SHADER)),
        ("VkRenderPassCreateInfo-pNext-01930", "VkSubpassDependency2-viewOffset-02530", 3, own.dependency_flags(local).view_offset(1)),
        ("VkRenderPassCreateInfo-pNext-02512", "VkSubpassDependency2-dependencyFlags-03092", 3, forward.view_offset(1)),
        ("VkRenderPassCreateInfo-pNext-02514", "VkRenderPassCreateInfo2-viewMask-03059", 0, forward.dependency_flags(local)),
        ("VkSubpassDependency-srcSubpass-00864", "VkSubpassDependency2-srcSubpass-03084", 0, dependency(1, 0)),
        ("VkSubpassDependency-srcSubpass-00865", "VkSubpassDependency2-srcSubpass-03085", 0, dependency(EXTERNAL, EXTERNAL)),
        ("VkSubpassDependency-srcSubpass-06809", "VkSubpassDependency2-srcSubpass-06810", 0, plain.dst_subpass(0).dst_stage_mask(Stages::VERTEX_SHADER)),
        ("VkSubpassDependency-srcSubpass-02243", "VkSubpassDependency2-srcSubpass-02245", 0, own.dependency_flags(Flags::empty())),
        ("VkSubpassDependency-srcAccessMask-00868", "VkSubpassDependency2-srcAccessMask-03088", 0, forward.src_stage_mask(Stages::VERTEX_SHADER)),
        ("VkSubpassDependency-dstAccessMask-00869", "VkSubpassDependency2-dstAccessMask-03089", 0, forward.dst_stage_mask(Stages::VERTEX_SHADER)),
        ("VkSubpassDependency-dependencyFlags-02520", "VkSubpassDependency2-dependencyFlags-03090", 3, dependency(EXTERNAL, 0).dependency_flags(local)),
        ("VkSubpassDependency-dependencyFlags-02521", "VkSubpassDependency2-dependencyFlags-03091", 3, dependency(0, EXTERNAL).dependency_flags(local)),
        ("VkSubpassDependency-srcSubpass-00872", "VkRenderPassCreateInfo2-pDependencies-03060", 3, own),
    ] {
        pair(rig, older, newer, &with(views, given));
    }
    both(bare, "VkSubpassDependency-srcStageMask-04090", &with(0, plain.src_stage_mask(Stages::GEOMETRY_SHADER)));
    both(bare, "VkSubpassDependency-dstStageMask-04091", &with(0, plain.dst_stage_mask(Stages::TESSELLATION_CONTROL_SHADER)));
    both(bare, "VkSubpassDependency-dstStageMask-03937", &with(0, plain.dst_stage_mask(Stages::NONE)));
}

#[test]
#[rustfmt::skip]
fn view_masks() {
    let rig = &Rig::new();
    let views = |mask| subpass(move |it| it.view_mask = mask);
    pair(&Rig::bare(), "VkRenderPassMultiviewCreateInfo-multiview-06555", "VkSubpassDescription2-multiview-06558", &views(1));
    pair(rig, "VkRenderPassMultiviewCreateInfo-pViewMasks-06697", "VkSubpassDescription2-viewMask-06706", &views(1 << 31));
    pair(rig, "VkRenderPassCreateInfo-pNext-02513", "VkRenderPassCreateInfo2-viewMask-03058", &|pass| pass.subpasses.push(Subpass { view_mask: 1, ..Subpass::default() }));
    pair(rig, "VkRenderPassCreateInfo-pNext-02515", "VkRenderPassCreateInfo2-viewMask-03057", &|pass| pass.correlations = vec![1]);
    pair(rig, "VkRenderPassMultiviewCreateInfo-pCorrelationMasks-00841", "VkRenderPassCreateInfo2-pCorrelatedViewMasks-03056",
         &|pass| (pass.subpasses[0].view_mask, pass.correlations) = (7, vec![3, 6]));
    rig.expect("VkRenderPassCreateInfo-pNext-01928", || rig.older_render_pass(&Pass::plain(), &[], |it| *it = it.view_masks(&[1, 1])));
    rig.expect("VkRenderPassCreateInfo-pNext-01929", || rig.older_render_pass(&Pass::plain(), &[], |it| *it = it.view_offsets(&[0])));
}
