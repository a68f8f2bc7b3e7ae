//! Pipeline stages, and the masks that stand for several.

use ash::vk::PipelineStageFlags2 as Stages;

pub const fn union(stages: &[Stages]) -> Stages {
    match stages {
        [] => Stages::NONE,
        [first, rest @ ..] => Stages::from_raw(first.as_raw() | union(rest).as_raw()),
    }
}

pub const TESSELLATION: Stages = union(&[Stages::TESSELLATION_CONTROL_SHADER, Stages::TESSELLATION_EVALUATION_SHADER]);
pub const PRE_RASTERIZATION: Stages = union(&[Stages::VERTEX_SHADER, TESSELLATION, Stages::GEOMETRY_SHADER]);
pub const SHADERS: Stages = union(&[PRE_RASTERIZATION, Stages::FRAGMENT_SHADER, Stages::COMPUTE_SHADER]);
pub const VERTEX_INPUT: Stages = union(&[Stages::INDEX_INPUT, Stages::VERTEX_ATTRIBUTE_INPUT]);
pub const FRAGMENT_TESTS: Stages = union(&[Stages::EARLY_FRAGMENT_TESTS, Stages::LATE_FRAGMENT_TESTS]);
pub const COPIES: Stages = union(&[Stages::COPY, Stages::BLIT, Stages::RESOLVE]);
pub const TRANSFERS: Stages = union(&[COPIES, Stages::CLEAR]);
pub const GRAPHICS_ONLY: Stages =
    union(&[VERTEX_INPUT, PRE_RASTERIZATION, Stages::FRAGMENT_SHADER, FRAGMENT_TESTS, Stages::COLOR_ATTACHMENT_OUTPUT]);

/// The masks that stand for several stages.
const GROUPS: [(Stages, Stages); 5] = [
    (Stages::VERTEX_INPUT, VERTEX_INPUT),
    (Stages::PRE_RASTERIZATION_SHADERS, PRE_RASTERIZATION),
    (Stages::ALL_TRANSFER, TRANSFERS),
    (Stages::ALL_GRAPHICS, union(&[Stages::DRAW_INDIRECT, GRAPHICS_ONLY])),
    (Stages::ALL_COMMANDS, union(&[Stages::DRAW_INDIRECT, GRAPHICS_ONLY, Stages::COMPUTE_SHADER, TRANSFERS])),
];

/// Adds the single stages that the groups in a mask stand for.
pub fn expand(stages: Stages) -> Stages {
    GROUPS.iter().filter(|(group, _)| stages.contains(*group)).fold(stages, |all, (_, members)| all | *members)
}
