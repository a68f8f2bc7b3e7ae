//! Mistakes in the description of a render pass, in both of its forms.

use crate::support::passes::{DEPTH_STENCIL, Pass, RGBA, Reference, Subpass, dependency, general, kept};
use crate::support::{Rig, qualified};
use ash::vk::{self, AttachmentLoadOp as Load, DependencyFlags as Flags, Format as F, ImageAspectFlags as Aspects};
use ash::vk::{ImageLayout as L, PipelineStageFlags as Stages, ResolveModeFlags as Mode};

const COLOR: u32 = 0;
const BOTH: u32 = 1;
const COLOR_4X: u32 = 2;
const BOTH_4X: u32 = 3;
const DEPTH: u32 = 4;
const STENCIL: u32 = 5;
const SUBPASS: &str = "VkSubpassDescription";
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

/// As [`pair`], for ids that may leave out the `scope` of the older form, or that with a 2 for the newer.
#[track_caller]
fn pair_in(rig: &Rig, scope: &str, older_ids: &str, newer_ids: &str, change: &dyn Fn(&mut Pass)) {
    pair(rig, &qualified(scope, older_ids).join(" "), &qualified(&format!("{scope}2"), newer_ids).join(" "), change);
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
fn layouts_of_attachments() {
    const SCOPE: &str = "VkAttachmentDescription";
    let same = |rig, id, change: &dyn Fn(&mut Pass)| pair_in(rig, SCOPE, id, id, change);
    let rig = &Rig::new();
    let bare = &Rig::bare();
    pair_in(rig, SCOPE, "format-06698", "format-09332", &|pass| pass.attachments[2].format = F::UNDEFINED);
    same(rig, "format-06699", &starts(COLOR, L::UNDEFINED));
    pair_in(rig, SCOPE, "format-06700", "pNext-06704", &starts(STENCIL, L::UNDEFINED));
    same(rig, "finalLayout-00843", &ends(COLOR, L::PREINITIALIZED));
    for (at_start, at_end, attachment, layout) in [
        ("format-03280", "format-03282", COLOR, L::DEPTH_STENCIL_READ_ONLY_OPTIMAL),
        ("format-06487", "format-06488", COLOR, L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL),
        ("format-03286", "format-03287", COLOR, L::DEPTH_ATTACHMENT_OPTIMAL),
        ("format-03281", "format-03283", BOTH, L::COLOR_ATTACHMENT_OPTIMAL),
        ("format-03290", "format-03291", DEPTH, L::STENCIL_READ_ONLY_OPTIMAL),
        ("format-06906", "format-06907", BOTH, L::STENCIL_ATTACHMENT_OPTIMAL),
    ] {
        same(rig, at_start, &starts(attachment, layout));
        same(rig, at_end, &ends(attachment, layout));
    }
    let depth_only = L::DEPTH_ATTACHMENT_OPTIMAL;
    pair_in(rig, SCOPE, "format-03292", "format-06247", &starts(STENCIL, depth_only));
    pair_in(rig, SCOPE, "format-03293", "format-06248", &ends(STENCIL, depth_only));
    pair_in(rig, SCOPE, "format-06242", "format-06249", &starts(BOTH, depth_only));
    pair_in(rig, SCOPE, "format-06243", "format-06250", &ends(BOTH, depth_only));
    same(bare, "separateDepthStencilLayouts-03284", &starts(DEPTH, depth_only));
    same(bare, "separateDepthStencilLayouts-03285", &ends(DEPTH, depth_only));
    same(bare, "synchronization2-06908", &starts(COLOR, L::ATTACHMENT_OPTIMAL));
    same(bare, "synchronization2-06909", &ends(COLOR, L::READ_ONLY_OPTIMAL));
    let stencil = |id, start, end| {
        newer(rig, id, &|pass| {
            let layouts = vk::AttachmentDescriptionStencilLayout::default()
                .stencil_initial_layout(start)
                .stencil_final_layout(end);
            pass.attachments[1] = pass.attachments[1].push_next(kept(layouts));
        })
    };
    stencil("VkAttachmentDescription2-pNext-06705", L::UNDEFINED, L::GENERAL);
    stencil("VkAttachmentDescriptionStencilLayout-stencilInitialLayout-03308", depth_only, L::GENERAL);
    stencil("VkAttachmentDescriptionStencilLayout-stencilFinalLayout-03309", L::GENERAL, depth_only);
    stencil("VkAttachmentDescriptionStencilLayout-stencilFinalLayout-03310", L::GENERAL, L::UNDEFINED);
}

#[test]
fn clearing_what_is_only_read() {
    let rig = &Rig::new();
    let cleared = |older, newer, [depth, stencil]: [Load; 2], layout| {
        pair_in(rig, "VkRenderPassCreateInfo", older, newer, &|pass| {
            pass.attachments[1] = pass.attachments[1].load_op(depth).stencil_load_op(stencil);
            pass.subpasses[0].depth = Some(general(BOTH).layout(layout));
        })
    };
    let depth = [Load::CLEAR, Load::LOAD];
    let stencil = [Load::LOAD, Load::CLEAR];
    cleared("pAttachments-00836", "pAttachments-02522", depth, L::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
    cleared("pAttachments-01566", "pAttachments-02522", depth, L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL);
    cleared("pAttachments-02511", "pAttachments-02523", stencil, L::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
    cleared("pAttachments-01567", "pAttachments-02523", stencil, L::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL);
    pair(rig, "VkSubpassDescription-loadOp-00846", "VkSubpassDescription2-loadOp-00846", &|pass| {
        pass.attachments[2].load_op = Load::CLEAR;
        pass.subpasses[0].inputs = vec![general(COLOR_4X)];
    });
}

#[test]
fn layouts_in_subpasses() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let color = |layout| subpass(move |it| it.colors[0].layout = layout);
    let input = |layout| subpass(move |it| it.inputs = vec![general(COLOR_4X).layout(layout)]);
    let resolve = |layout| {
        subpass(move |it| {
            it.colors = vec![general(COLOR_4X)];
            it.resolves = vec![general(COLOR).layout(layout)];
        })
    };
    let depth = |reference| subpass(move |it| it.depth = Some(reference));
    both(rig, "VkAttachmentReference-layout-03077", &color(L::UNDEFINED));
    both(
        bare,
        "VkAttachmentReference-separateDepthStencilLayouts-03313",
        &depth(general(DEPTH).layout(L::DEPTH_ATTACHMENT_OPTIMAL)),
    );
    both(bare, "VkAttachmentReference-synchronization2-06910", &color(L::ATTACHMENT_OPTIMAL));
    both(rig, "VkSubpassDescription-attachment-06912", &input(L::COLOR_ATTACHMENT_OPTIMAL));
    both(rig, "VkSubpassDescription-attachment-06918", &input(L::STENCIL_ATTACHMENT_OPTIMAL));
    both(rig, "VkSubpassDescription-attachment-06921", &input(L::ATTACHMENT_OPTIMAL));
    for (of_color, of_resolve, layout) in [
        ("attachment-06913", "attachment-06914", L::SHADER_READ_ONLY_OPTIMAL),
        ("attachment-06916", "attachment-06917", L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL),
        ("attachment-06919", "attachment-06920", L::DEPTH_READ_ONLY_OPTIMAL),
        ("attachment-06922", "attachment-06923", L::READ_ONLY_OPTIMAL),
    ] {
        pair_in(rig, SUBPASS, of_color, of_color, &color(layout));
        pair_in(rig, SUBPASS, of_resolve, of_resolve, &resolve(layout));
    }
    both(rig, "VkSubpassDescription-attachment-06915", &depth(general(BOTH).layout(L::COLOR_ATTACHMENT_OPTIMAL)));
    newer(
        rig,
        "VkAttachmentReferenceStencilLayout-stencilLayout-03318",
        &depth(split(general(BOTH), L::DEPTH_READ_ONLY_OPTIMAL)),
    );
    newer(rig, "VkRenderPassCreateInfo2-attachment-06244", &depth(general(BOTH).layout(L::DEPTH_ATTACHMENT_OPTIMAL)));
    newer(rig, "VkRenderPassCreateInfo2-attachment-06245", &depth(general(BOTH).layout(L::STENCIL_ATTACHMENT_OPTIMAL)));
    newer(
        rig,
        "VkRenderPassCreateInfo2-attachment-06246",
        &depth(general(STENCIL).layout(L::DEPTH_ATTACHMENT_OPTIMAL)),
    );
    newer(
        rig,
        "VkSubpassDescription2-attachment-06251",
        &depth(split(general(STENCIL).layout(L::STENCIL_ATTACHMENT_OPTIMAL), L::GENERAL)),
    );
    pair(
        rig,
        "VkSubpassDescription-layout-02519",
        "VkSubpassDescription2-layout-02528",
        &subpass(|it| it.inputs = vec![general(COLOR).layout(L::SHADER_READ_ONLY_OPTIMAL)]),
    );
}

#[test]
fn depth_may_be_an_input_while_stencil_is_written() {
    let rig = &Rig::new();
    let read_only = general(BOTH).layout(L::DEPTH_READ_ONLY_OPTIMAL);
    let reads = |aspects| {
        subpass(move |it| {
            it.inputs = vec![read_only.aspect_mask(aspects)];
            it.depth = Some(split(read_only, L::STENCIL_ATTACHMENT_OPTIMAL));
        })
    };
    newer(rig, "", &reads(Aspects::DEPTH));
    newer(rig, "VkSubpassDescription2-layout-02528", &reads(Aspects::DEPTH | Aspects::STENCIL));
}

#[test]
fn attachments_of_subpasses() {
    let rig = &Rig::new();
    let wrong = |older, newer, change: fn(&mut Subpass)| pair_in(rig, SUBPASS, older, newer, &subpass(change));
    wrong("colorAttachmentCount-00845", "colorAttachmentCount-00845", |it| {
        it.colors = vec![general(vk::ATTACHMENT_UNUSED); 9]
    });
    wrong("pipelineBindPoint-04952", "pipelineBindPoint-04953", |it| it.bind_point = vk::PipelineBindPoint::COMPUTE);
    wrong("VkRenderPassCreateInfo-attachment-00834", "VkRenderPassCreateInfo2-attachment-03051", |it| {
        it.colors[0].attachment = 6
    });
    wrong("VkRenderPassCreateInfo-attachment-00834", "VkRenderPassCreateInfo2-attachment-03051", |it| {
        it.preserved = vec![1 << 31]
    });
    wrong("attachment-00853", "attachment-03073", |it| it.preserved = vec![vk::ATTACHMENT_UNUSED]);
    wrong("pPreserveAttachments-00854", "pPreserveAttachments-03074", |it| it.preserved = vec![COLOR]);
    wrong("pColorAttachments-02648", "pColorAttachments-02898", |it| it.colors[0].attachment = DEPTH);
    wrong(
        "pDepthStencilAttachment-02650 pDepthStencilAttachment-04438",
        "pDepthStencilAttachment-02900 pDepthStencilAttachment-04440",
        |it| it.depth = Some(general(COLOR)),
    );
    wrong("pColorAttachments-09430", "multisampledRenderToSingleSampled-06869", |it| it.colors.push(general(COLOR_4X)));
    wrong("pDepthStencilAttachment-01418", "multisampledRenderToSingleSampled-06872", |it| {
        it.depth = Some(general(BOTH_4X))
    });
    pair_in(rig, SUBPASS, "pInputAttachments-02647", "pInputAttachments-02897", &|pass| {
        pass.attachments[4].format = F::BC1_RGB_UNORM_BLOCK;
        pass.subpasses[0].inputs = vec![general(4)];
    });
    let resolve = |older, newer, from, to| {
        pair_in(
            rig,
            SUBPASS,
            older,
            newer,
            &subpass(|it| {
                it.colors = vec![general(from)];
                it.resolves = vec![general(to)];
            }),
        )
    };
    resolve("pResolveAttachments-00847", "externalFormatResolve-09335", vk::ATTACHMENT_UNUSED, COLOR);
    resolve("pResolveAttachments-00848", "externalFormatResolve-09338", COLOR, COLOR);
    resolve("pResolveAttachments-00849", "pResolveAttachments-03067", COLOR_4X, COLOR_4X);
    resolve(
        "pResolveAttachments-00850 pResolveAttachments-02649",
        "externalFormatResolve-09339 pResolveAttachments-09343",
        COLOR_4X,
        DEPTH,
    );
}

#[test]
fn aspects_of_inputs() {
    let rig = &Rig::new();
    let reads = |aspects| subpass(move |it| it.inputs = vec![general(COLOR).aspect_mask(aspects)]);
    newer(
        rig,
        "VkSubpassDescription2-attachment-02799 VkRenderPassCreateInfo2-attachment-02525",
        &reads(Aspects::from_raw(1 << 20)),
    );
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
fn resolving_depth_and_stencil() {
    let rig = &Rig::new();
    let first = [Mode::SAMPLE_ZERO; 2];
    let check = |ids, from, to, modes| {
        let pass = changed(&resolves_depth(from, to, modes));
        rig.expect_in("VkSubpassDescriptionDepthStencilResolve", ids, || rig.newer_render_pass(&pass));
    };
    check("VkRenderPassCreateInfo2-pSubpasses-06473", BOTH_4X, 6, first);
    check("pDepthStencilResolveAttachment-02651", BOTH_4X, COLOR, first);
    check("pDepthStencilResolveAttachment-03177", vk::ATTACHMENT_UNUSED, BOTH, first);
    check("pDepthStencilResolveAttachment-03178", BOTH_4X, BOTH, [Mode::NONE; 2]);
    check("pDepthStencilResolveAttachment-03179 pDepthStencilResolveAttachment-03182", DEPTH, STENCIL, first);
    check("pDepthStencilResolveAttachment-03180", BOTH_4X, BOTH_4X, first);
    check("pDepthStencilResolveAttachment-03181", BOTH_4X, DEPTH, first);
    check("depthResolveMode-03183", BOTH_4X, BOTH, [Mode::MIN | Mode::MAX, Mode::MIN]);
    check("stencilResolveMode-03184", BOTH_4X, BOTH, [Mode::AVERAGE; 2]);
    check("", BOTH_4X, STENCIL, [Mode::NONE, Mode::MAX]);
}

#[test]
fn dependencies() {
    let rig = &Rig::new();
    let forward = dependency(0, 1);
    let own = dependency(0, 0);
    let local = Flags::VIEW_LOCAL | Flags::BY_REGION;
    let plain = forward.src_access_mask(vk::AccessFlags::NONE).dst_access_mask(vk::AccessFlags::NONE);

    let check =
        |older, newer, views, given| pair_in(rig, "VkRenderPassCreateInfo", older, newer, &depends(views, given));
    check("pDependencies-06866", "srcSubpass-02526", 0, dependency(2, EXTERNAL));
    check("pDependencies-06867", "dstSubpass-02527", 0, dependency(0, 2));
    check("pDependencies-00837", "pDependencies-03054", 0, plain.src_stage_mask(Stages::TRANSFER));
    check("pDependencies-00838", "pDependencies-03055", 0, plain.dst_stage_mask(Stages::COMPUTE_SHADER));
    check("", "", 0, plain.src_stage_mask(Stages::ALL_COMMANDS).dst_stage_mask(Stages::ALL_COMMANDS));
    check("pNext-01930", "VkSubpassDependency2-viewOffset-02530", 3, own.dependency_flags(local).view_offset(1));
    check("pNext-02512", "VkSubpassDependency2-dependencyFlags-03092", 3, forward.view_offset(1));
    check("pNext-02514", "viewMask-03059", 0, forward.dependency_flags(local));

    let check = |older, newer, views, given| pair_in(rig, "VkSubpassDependency", older, newer, &depends(views, given));
    check("srcSubpass-00864", "srcSubpass-03084", 0, dependency(1, 0));
    check("srcSubpass-00865", "srcSubpass-03085", 0, dependency(EXTERNAL, EXTERNAL));
    check("srcSubpass-06809", "srcSubpass-06810", 0, plain.dst_subpass(0).dst_stage_mask(Stages::VERTEX_SHADER));
    check("srcSubpass-02243", "srcSubpass-02245", 0, own.dependency_flags(Flags::empty()));
    check("srcAccessMask-00868", "srcAccessMask-03088", 0, forward.src_stage_mask(Stages::VERTEX_SHADER));
    check("dstAccessMask-00869", "dstAccessMask-03089", 0, forward.dst_stage_mask(Stages::VERTEX_SHADER));
    check("dependencyFlags-02520", "dependencyFlags-03090", 3, dependency(EXTERNAL, 0).dependency_flags(local));
    check("dependencyFlags-02521", "dependencyFlags-03091", 3, dependency(0, EXTERNAL).dependency_flags(local));
    check("srcSubpass-00872", "VkRenderPassCreateInfo2-pDependencies-03060", 3, own);
}

/// Makes two subpasses with these views, and one dependency.
fn depends(view_mask: u32, given: vk::SubpassDependency2<'static>) -> impl Fn(&mut Pass) {
    move |pass| {
        pass.subpasses = vec![Subpass { view_mask, ..Subpass::to(&[COLOR]) }; 2];
        pass.dependencies = vec![given];
    }
}

#[test]
fn dependencies_on_stages_that_need_a_feature() {
    let rig = &Rig::bare();
    let plain = dependency(0, 1).src_access_mask(vk::AccessFlags::NONE).dst_access_mask(vk::AccessFlags::NONE);
    for (number, stages) in
        [("04090", Stages::GEOMETRY_SHADER), ("04091", Stages::TESSELLATION_CONTROL_SHADER), ("03937", Stages::NONE)]
    {
        both(rig, &format!("VkSubpassDependency-srcStageMask-{number}"), &depends(0, plain.src_stage_mask(stages)));
        both(rig, &format!("VkSubpassDependency-dstStageMask-{number}"), &depends(0, plain.dst_stage_mask(stages)));
    }
}

#[test]
fn view_masks() {
    let rig = &Rig::new();
    let views = |mask| subpass(move |it| it.view_mask = mask);
    pair(
        &Rig::bare(),
        "VkRenderPassMultiviewCreateInfo-multiview-06555",
        "VkSubpassDescription2-multiview-06558",
        &views(1),
    );
    pair(
        rig,
        "VkRenderPassMultiviewCreateInfo-pViewMasks-06697",
        "VkSubpassDescription2-viewMask-06706",
        &views(1 << 31),
    );
    pair(rig, "VkRenderPassCreateInfo-pNext-02513", "VkRenderPassCreateInfo2-viewMask-03058", &|pass| {
        pass.subpasses.push(Subpass { view_mask: 1, ..Subpass::default() })
    });
    pair(rig, "VkRenderPassCreateInfo-pNext-02515", "VkRenderPassCreateInfo2-viewMask-03057", &|pass| {
        pass.correlations = vec![1]
    });
    pair(
        rig,
        "VkRenderPassMultiviewCreateInfo-pCorrelationMasks-00841",
        "VkRenderPassCreateInfo2-pCorrelatedViewMasks-03056",
        &|pass| {
            pass.subpasses[0].view_mask = 7;
            pass.correlations = vec![3, 6];
        },
    );
    rig.expect("VkRenderPassCreateInfo-pNext-01928", || {
        rig.older_render_pass(&Pass::plain(), &[], |it| *it = it.view_masks(&[1, 1]))
    });
    rig.expect("VkRenderPassCreateInfo-pNext-01929", || {
        rig.older_render_pass(&Pass::plain(), &[], |it| *it = it.view_offsets(&[0]))
    });
}
