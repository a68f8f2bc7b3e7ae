//! Connects the inputs and outputs of compiled programs to each other and to the fixed functions.
//!
//! Linking never fails: an input that nothing writes reads as zero. Whether the stages match is for the
//! driver's rules to say.

use crate::{
    FragmentInput, FragmentInterface, Interface, Location, MAX_COLORS, PerStage, RasterizerInterface, Row, Slope,
    VertexInput, VertexInterface,
};
use mofette_format::shadow::Tag;
use mofette_shader::spirv::BuiltIn;
use mofette_shader::{DescriptorKind, Interpolation, Program, Reflection, Sampling, Slot, Varying};
use std::sync::Arc;

/// The rows for each input of a program that interpolates by itself: the value at the centroid, then
/// the three parts of the input's plane, then those of the plane that divides it.
pub(crate) const INTERPOLANT_ROWS: usize = 7;

/// The outcome of linking.
pub struct Link {
    /// For the state of draws.
    pub interface: Arc<Interface>,
    /// For a [`Bound`](crate::Bound).
    pub programs: PerStage<Option<LinkedProgram>>,
}

/// A program, and where its outputs go.
#[derive(Clone)]
pub struct LinkedProgram {
    /// The program that was linked.
    pub program: Arc<Program>,
    pub(crate) rows: OutputRows,
}

/// Which output register of a program each row takes. Rows without one are zero.
pub(crate) type OutputRows = Vec<Option<usize>>;

/// Gives rows to the outputs that something reads.
struct Outputs<'a> {
    written: &'a [Varying],
    rows: OutputRows,
}

impl Outputs<'_> {
    fn register(&self, slot: Slot) -> Option<usize> {
        self.written.iter().position(|output| output.slot == slot)
    }

    fn row(&mut self, slot: Slot) -> Option<Row> {
        let register = Some(self.register(slot)?);
        let rows = &mut self.rows;
        let row = rows.iter().position(|&known| known == register).unwrap_or(rows.len());
        if row == rows.len() {
            rows.push(register);
        }
        Some(row as Row)
    }

    fn built_in(&mut self, built_in: BuiltIn) -> Option<Row> {
        self.row(Slot::BuiltIn(built_in, 0))
    }

    fn distances(&mut self, built_in: BuiltIn) -> Vec<Row> {
        (0..crate::MAX_DISTANCES as u32).filter_map(|index| self.row(Slot::BuiltIn(built_in, index))).collect()
    }

    fn color(&mut self, location: u32, index: u32) -> [Option<Row>; 4] {
        [0, 1, 2, 3].map(|component| self.row(Slot::Location { location, component, index }))
    }

    fn color_tags(&mut self, location: u32, index: u32) -> [Option<Row>; 4] {
        [0, 1, 2, 3].map(|component| self.row(Slot::Location { location, component, index }.for_tag()?))
    }
}

impl Link {
    /// Links from the last stage back, since an output gets a row only if something reads it.
    pub fn new(programs: &PerStage<Option<Arc<Program>>>) -> Self {
        let absent = Reflection::default();
        let PerStage { vertex, fragment } =
            PerStage::from_fn(|stage| programs[stage].as_deref().map_or(&absent, Program::reflection));

        let mut varyings = Outputs { written: &vertex.outputs, rows: OutputRows::new() };
        varyings.rows = (0..4).map(|axis| varyings.register(Slot::BuiltIn(BuiltIn::Position, axis))).collect();
        let (fragment, fragment_rows) = link_fragment(fragment, &mut varyings);
        let rasterizer = RasterizerInterface {
            point_size: varyings.built_in(BuiltIn::PointSize),
            clip_distances: varyings.distances(BuiltIn::ClipDistance),
            cull_distances: varyings.distances(BuiltIn::CullDistance),
            layer: varyings.built_in(BuiltIn::Layer),
            viewport: varyings.built_in(BuiltIn::ViewportIndex),
        };
        let vertex = VertexInterface {
            inputs: vertex.inputs.iter().map(vertex_input).collect(),
            extra_outputs: varyings.rows.len() as Row - 4,
        };

        let mut rows = PerStage { vertex: varyings.rows, fragment: fragment_rows };
        let programs = PerStage::from_fn(|stage| {
            Some(LinkedProgram { program: programs[stage].clone()?, rows: std::mem::take(&mut rows[stage]) })
        });
        Self { interface: Arc::new(Interface { vertex, rasterizer, fragment }), programs }
    }
}

fn vertex_input(input: &Varying) -> VertexInput {
    match input.slot {
        Slot::Location { location, component, .. } if input.slot.tagged().is_some() => {
            VertexInput::AttributeTag { location, component: component as u8 }
        }
        Slot::Location { location, component, .. } => VertexInput::Attribute { location, component: component as u8 },
        Slot::BuiltIn(BuiltIn::VertexIndex, _) => VertexInput::VertexIndex,
        Slot::BuiltIn(BuiltIn::InstanceIndex, _) => VertexInput::InstanceIndex,
        Slot::BuiltIn(BuiltIn::BaseVertex, _) => VertexInput::BaseVertex,
        Slot::BuiltIn(BuiltIn::BaseInstance, _) => VertexInput::BaseInstance,
        Slot::BuiltIn(BuiltIn::DrawIndex, _) => VertexInput::DrawIndex,
        Slot::BuiltIn(BuiltIn::ViewIndex, _) => VertexInput::ViewIndex,
        Slot::BuiltIn(..) => VertexInput::Zero,
    }
}

fn link_fragment(program: &Reflection, varyings: &mut Outputs<'_>) -> (FragmentInterface, OutputRows) {
    let mut inputs: Vec<_> = program.inputs.iter().map(|input| fragment_input(input, varyings)).collect();
    if program.interpolates {
        inputs.extend(inputs.iter().flat_map(|&input| interpolant(input)).collect::<Vec<_>>());
    }
    // Each row has the number of its register.
    let mut outputs = Outputs { written: &program.outputs, rows: (0..program.outputs.len()).map(Some).collect() };
    let interface = FragmentInterface {
        inputs,
        colors: std::array::from_fn::<_, MAX_COLORS, _>(|location| outputs.color(location as u32, 0)),
        second_color: outputs.color(0, 1),
        color_tags: std::array::from_fn(|location| outputs.color_tags(location as u32, 0)),
        second_color_tags: outputs.color_tags(0, 1),
        depth: outputs.built_in(BuiltIn::FragDepth),
        sample_mask: outputs.built_in(BuiltIn::SampleMask),
        outputs: outputs.rows.len() as Row,
        discards: program.discards,
        has_side_effects: program.has_side_effects,
        reads_attachments: program
            .descriptors
            .iter()
            .any(|it| matches!(it.kind, DescriptorKind::InputAttachment { .. })),
        early_tests: program.early_fragment_tests,
        per_sample: program.per_sample,
    };
    (interface, outputs.rows)
}

fn fragment_input(input: &Varying, varyings: &mut Outputs<'_>) -> FragmentInput {
    match input.slot {
        Slot::BuiltIn(BuiltIn::FragCoord, axis) => return FragmentInput::Coordinate(axis as u8),
        Slot::BuiltIn(BuiltIn::PointCoord, axis) => return FragmentInput::PointCoordinate(axis as u8),
        Slot::BuiltIn(BuiltIn::SamplePosition, axis) => return FragmentInput::SamplePosition(axis as u8),
        Slot::BuiltIn(BuiltIn::FrontFacing, _) => return FragmentInput::FrontFacing,
        Slot::BuiltIn(BuiltIn::PrimitiveId, _) => return FragmentInput::PrimitiveId,
        Slot::BuiltIn(BuiltIn::SampleId, _) => return FragmentInput::SampleId,
        Slot::BuiltIn(BuiltIn::SampleMask, 0) => return FragmentInput::SampleMask,
        Slot::BuiltIn(BuiltIn::ViewIndex, _) => return FragmentInput::ViewIndex,
        Slot::BuiltIn(BuiltIn::Layer, _) => return FragmentInput::Layer,
        _ => {}
    }
    if input.slot.tagged().is_some_and(|tagged| varyings.register(tagged).is_none()) {
        return FragmentInput::Constant(Tag::UNSET.0);
    }
    let Some(row) = varyings.row(input.slot) else { return FragmentInput::Constant(0) };
    if input.interpolation == Interpolation::Flat || matches!(input.slot, Slot::BuiltIn(BuiltIn::ViewportIndex, _)) {
        return FragmentInput::Flat(row);
    }
    if input.slot.tagged().is_some() {
        return FragmentInput::Tag(row);
    }
    let location = match input.sampling {
        Sampling::Center => Location::Center,
        Sampling::Centroid => Location::Centroid,
        Sampling::Sample => Location::Sample,
    };
    FragmentInput::Smooth { row, perspective: input.interpolation == Interpolation::Perspective, location }
}

/// The rows of an input that is the same everywhere are zero, which marks them as such.
fn interpolant(input: FragmentInput) -> [FragmentInput; INTERPOLANT_ROWS] {
    let FragmentInput::Smooth { row, perspective, .. } = input else {
        return [FragmentInput::Constant(0); INTERPOLANT_ROWS];
    };
    std::array::from_fn(|index| match index {
        0 => FragmentInput::Smooth { row, perspective, location: Location::Centroid },
        _ => FragmentInput::Plane {
            row: Some(row).filter(|_| index <= 3),
            perspective,
            slope: [Slope::None, Slope::X, Slope::Y][(index - 1) % 3],
        },
    })
}
