//! How a draw changes one colour attachment.

use crate::blend::{AlphaBlend, Equations};
use crate::{DrawState, Row};
use ash::vk;
use mofette_format::{HeldSurface, Numeric, Surface};

pub struct ColorWriter {
    surface: HeldSurface,
    pub location: usize,
    /// A missing component is 0, or 1 for alpha.
    pub source: [Option<Row>; 4],
    pub second: [Option<Row>; 4],
    /// The raw bits that change.
    pub written: [u32; 4],
    pub combine: Combine,
}

pub enum Combine {
    /// Four normalised bytes, replaced or blended without unpacking them to the range of 0 to 1.
    Bytes(Option<AlphaBlend>),
    Replace,
    Logic(vk::LogicOp),
    Blend {
        equations: Box<Equations>,
        range: Option<[f32; 2]>,
    },
}

impl ColorWriter {
    /// Nothing if the attachment never changes.
    pub fn new(state: &DrawState, location: usize, surface: &HeldSurface) -> Option<Self> {
        let format = surface.get().format();
        let blend = state.blend[location];
        let interface = &state.interface.fragment;
        let mut source = interface.colors[location];
        let mut second = interface.second_color;
        let written = format.channel_mask(blend.color_write_mask);
        if written == [0; 4] || source == [None; 4] {
            return None;
        }
        if state.multisample.alpha_to_one && !format.numeric.is_integer() {
            source[3] = None;
            second[3] = None;
        }
        // Vulkan spec, "Logical Operations": they turn blending off, also for the formats that they do not apply
        // to.
        let blends = blend.blend_enable != vk::FALSE && state.logic_op.is_none() && !format.numeric.is_integer();
        let is_bytes = format.numeric == Numeric::Unorm && format.channels.iter().all(|channel| channel.bits == 8);
        let has_logic = !matches!(format.numeric, Numeric::Sfloat | Numeric::Ufloat | Numeric::Srgb);
        let combine = match (state.logic_op.filter(|_| has_logic), AlphaBlend::new(&blend)) {
            (Some(op), _) => Combine::Logic(op),
            _ if !blends && is_bytes => Combine::Bytes(None),
            _ if !blends => Combine::Replace,
            (_, Some(blend)) if is_bytes => Combine::Bytes(Some(blend)),
            _ => {
                // Vulkan spec, "Blend Operations": only normalised formats clamp the operands.
                let range = match format.numeric {
                    Numeric::Unorm | Numeric::Srgb => Some([0.0, 1.0]),
                    Numeric::Snorm => Some([-1.0, 1.0]),
                    _ => None,
                };
                let constant =
                    state.blend_constants.map(|value| range.map_or(value, |[low, high]| value.clamp(low, high)));
                Combine::Blend { equations: Equations::new(&blend, constant).into(), range }
            }
        };

        Some(Self { surface: surface.clone(), location, source, second, written, combine })
    }

    #[inline(always)]
    pub fn surface(&self) -> &Surface<'_> {
        self.surface.get()
    }

    /// The row of the source's alpha, if that is a float.
    pub fn float_alpha(&self) -> Option<Row> {
        self.source[3].filter(|_| !self.surface().format().numeric.is_integer())
    }
}
