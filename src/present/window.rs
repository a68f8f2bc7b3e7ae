//! X windows, and the way that they store pixels.

use super::Connection;
use super::frame::FramePixels;

const TRUE_COLOR: u8 = 4;
const DIRECT_COLOR: u8 = 5;

pub struct Window {
    pub connection: Connection,
    pub id: u32,
    /// `None` for a window that frames cannot be shown in, such as one with a palette.
    pub visual: Option<Visual>,
}

/// A pixel layout of 16 or 32 bits, with a field for each colour.
#[derive(Clone, Copy)]
pub struct Visual {
    depth: u8,
    pixel_size: usize,
    /// Rows are padded to a multiple of so many bytes.
    row_unit: usize,
    is_big_endian: bool,
    /// The bits of blue, green, red and alpha.
    masks: [u32; 4],
}

impl Window {
    /// `None` if there is no such window.
    pub fn new(connection: Connection, id: u32) -> Option<Self> {
        let visual = Visual::find(&connection, connection.visual_of(id)?);
        Some(Self { connection, id, visual })
    }

    /// `None` once the window or the connection is gone.
    pub fn size(&self) -> Option<[u32; 2]> {
        self.connection.size_of(self.id)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.id == other.id && self.connection.is_same(&other.connection)
    }

    pub(super) fn show(&self, frame: &FramePixels) {
        let Some(visual) = self.visual else { return };
        let row_size = (frame.width as usize * visual.pixel_size).next_multiple_of(visual.row_unit);
        let put =
            |pixels: &[u8]| self.connection.put_image(self.id, visual.depth, frame.width as u16, row_size, pixels);
        if visual.pixel_size == 4 && !visual.is_big_endian && visual.masks[..3] == [0xff, 0xff00, 0xff_0000] {
            return put(frame.pixels.as_flattened());
        }
        let mut packed = vec![0; row_size * frame.height as usize];
        for (target, source) in packed.chunks_mut(row_size).zip(frame.pixels.chunks(frame.width as usize)) {
            target.chunks_mut(visual.pixel_size).zip(source).for_each(|(target, pixel)| visual.pack(*pixel, target));
        }
        put(&packed);
    }
}

impl Visual {
    /// Looks the id up in the server's list of screens, their depths and those depths' visuals.
    pub fn find(connection: &Connection, id: u32) -> Option<Self> {
        let mut rest = connection.setup();
        let mut next = |size: usize| rest.split_off(..size);
        let half = |bytes: &[u8], at: usize| usize::from(u16::from_ne_bytes([bytes[at], bytes[at + 1]]));
        let word = |bytes: &[u8], at: usize| u32::from_ne_bytes(std::array::from_fn(|index| bytes[at + index]));
        let header = next(40)?;
        let vendor_size = half(header, 24);
        let screens = header[28];
        let formats = header[29];
        let is_big_endian = header[30] != 0;
        next(vendor_size.next_multiple_of(4))?;
        let formats = next(8 * usize::from(formats))?;
        for _ in 0..screens {
            for _ in 0..next(40)?[39] {
                let (depth, visuals) = next(8).map(|entry| (entry[0], half(entry, 2)))?;
                let Some(visual) = next(24 * visuals)?.chunks(24).find(|visual| word(visual, 0) == id) else {
                    continue;
                };
                let [red, green, blue] = [8, 12, 16].map(|at| word(visual, at));
                let masks = [blue, green, red, if depth == 32 { !(red | green | blue) } else { 0 }];
                let format = formats.chunks(8).find(|format| format[0] == depth)?;
                let [pixel_size, row_unit] = [format[1], format[2]].map(|bits| usize::from(bits).div_ceil(8).max(1));
                let is_usable = matches!(visual[4], TRUE_COLOR | DIRECT_COLOR) && matches!(pixel_size, 2 | 4);
                return is_usable.then_some(Self { depth, pixel_size, row_unit, is_big_endian, masks });
            }
        }
        None
    }

    pub fn has_alpha(&self) -> bool {
        self.masks[3] != 0
    }

    fn pack(&self, pixel: [u8; 4], target: &mut [u8]) {
        let field = |(mask, value): (&u32, u8)| {
            let shift = mask.trailing_zeros();
            let mask = u64::from(*mask);
            ((u64::from(value) * (mask >> shift) + 127) / 255) << shift
        };
        let bits = self.masks.iter().zip(pixel).map(field).fold(0, |bits, field| bits | field);
        target.copy_from_slice(&bits.to_le_bytes()[..target.len()]);
        if self.is_big_endian {
            target.reverse();
        }
    }
}
