//! Sets of execution models, in which rules say where something may be used.

use spirv::ExecutionModel;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Models(u16);

/// The models of one stage, with its name in messages. A model that is not here is in no set.
const STAGES: [(Models, &str, &[ExecutionModel]); 13] = {
    use ExecutionModel::*;
    [
        (Models::VERTEX, "vertex", &[Vertex]),
        (Models::CONTROL, "tessellation control", &[TessellationControl]),
        (Models::EVALUATION, "tessellation evaluation", &[TessellationEvaluation]),
        (Models::GEOMETRY, "geometry", &[Geometry]),
        (Models::FRAGMENT, "fragment", &[Fragment]),
        (Models::COMPUTE, "compute", &[GLCompute]),
        (Models::TASK, "task", &[TaskEXT, TaskNV]),
        (Models::MESH, "mesh", &[MeshEXT, MeshNV]),
        (Models(1 << 8), "ray generation", &[RayGenerationKHR]),
        (Models(1 << 9), "miss", &[MissKHR]),
        (Models(1 << 10), "callable", &[CallableKHR]),
        (Models(1 << 11), "intersection", &[IntersectionKHR]),
        (Models(1 << 12), "hit", &[AnyHitKHR, ClosestHitKHR]),
    ]
};

impl Models {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u16::MAX);
    pub const VERTEX: Self = Self(1);
    pub const CONTROL: Self = Self(1 << 1);
    pub const EVALUATION: Self = Self(1 << 2);
    pub const GEOMETRY: Self = Self(1 << 3);
    pub const FRAGMENT: Self = Self(1 << 4);
    pub const COMPUTE: Self = Self(1 << 5);
    pub const TASK: Self = Self(1 << 6);
    pub const MESH: Self = Self(1 << 7);
    pub const RAYS: Self = Self(0b11111 << 8);
    /// The ray stages that run for one primitive.
    pub const HITS: Self = Self(0b11 << 11);
    pub const TESSELLATION: Self = Self::CONTROL.or(Self::EVALUATION);
    /// The stages that take the vertices of a whole primitive.
    pub const PRIMITIVES: Self = Self::TESSELLATION.or(Self::GEOMETRY);
    pub const WORKGROUPS: Self = Self::COMPUTE.or(Self::TASK).or(Self::MESH);

    pub fn of(model: u32) -> Self {
        let stage = STAGES.iter().find(|(_, _, models)| models.iter().any(|it| *it as u32 == model));
        stage.map_or(Self::NONE, |(set, ..)| *set)
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.without(other) == Self::NONE
    }

    /// The name of the first stage in the set.
    pub fn name(self) -> &'static str {
        STAGES.iter().find(|(set, ..)| set.meets(self)).map_or("unknown", |(_, name, _)| name)
    }
}
