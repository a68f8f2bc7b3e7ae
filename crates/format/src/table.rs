//! The table of formats. A format's name states its layout, so the table lists only names.
//!
//! Names are read as in the Vulkan spec, "Identification of Formats".

use ash::vk::{self, ImageAspectFlags as Aspects};
use std::fmt;
use std::sync::LazyLock;

macro_rules! names {
    ($($name:ident)*) => { [$((vk::Format::$name, stringify!($name))),*] };
}

/// In the order of their values.
const NAMES: [(vk::Format, &str); 188] = names! {
    R4G4_UNORM_PACK8 R4G4B4A4_UNORM_PACK16 B4G4R4A4_UNORM_PACK16 R5G6B5_UNORM_PACK16 B5G6R5_UNORM_PACK16
    R5G5B5A1_UNORM_PACK16 B5G5R5A1_UNORM_PACK16 A1R5G5B5_UNORM_PACK16 R8_UNORM R8_SNORM R8_USCALED R8_SSCALED R8_UINT
    R8_SINT R8_SRGB R8G8_UNORM R8G8_SNORM R8G8_USCALED R8G8_SSCALED R8G8_UINT R8G8_SINT R8G8_SRGB R8G8B8_UNORM
    R8G8B8_SNORM R8G8B8_USCALED R8G8B8_SSCALED R8G8B8_UINT R8G8B8_SINT R8G8B8_SRGB B8G8R8_UNORM B8G8R8_SNORM
    B8G8R8_USCALED B8G8R8_SSCALED B8G8R8_UINT B8G8R8_SINT B8G8R8_SRGB R8G8B8A8_UNORM R8G8B8A8_SNORM R8G8B8A8_USCALED
    R8G8B8A8_SSCALED R8G8B8A8_UINT R8G8B8A8_SINT R8G8B8A8_SRGB B8G8R8A8_UNORM B8G8R8A8_SNORM B8G8R8A8_USCALED
    B8G8R8A8_SSCALED B8G8R8A8_UINT B8G8R8A8_SINT B8G8R8A8_SRGB A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32
    A8B8G8R8_USCALED_PACK32 A8B8G8R8_SSCALED_PACK32 A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A8B8G8R8_SRGB_PACK32
    A2R10G10B10_UNORM_PACK32 A2R10G10B10_SNORM_PACK32 A2R10G10B10_USCALED_PACK32 A2R10G10B10_SSCALED_PACK32
    A2R10G10B10_UINT_PACK32 A2R10G10B10_SINT_PACK32 A2B10G10R10_UNORM_PACK32 A2B10G10R10_SNORM_PACK32
    A2B10G10R10_USCALED_PACK32 A2B10G10R10_SSCALED_PACK32 A2B10G10R10_UINT_PACK32 A2B10G10R10_SINT_PACK32 R16_UNORM
    R16_SNORM R16_USCALED R16_SSCALED R16_UINT R16_SINT R16_SFLOAT R16G16_UNORM R16G16_SNORM R16G16_USCALED
    R16G16_SSCALED R16G16_UINT R16G16_SINT R16G16_SFLOAT R16G16B16_UNORM R16G16B16_SNORM R16G16B16_USCALED
    R16G16B16_SSCALED R16G16B16_UINT R16G16B16_SINT R16G16B16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM
    R16G16B16A16_USCALED R16G16B16A16_SSCALED R16G16B16A16_UINT R16G16B16A16_SINT R16G16B16A16_SFLOAT R32_UINT
    R32_SINT R32_SFLOAT R32G32_UINT R32G32_SINT R32G32_SFLOAT R32G32B32_UINT R32G32B32_SINT R32G32B32_SFLOAT
    R32G32B32A32_UINT R32G32B32A32_SINT R32G32B32A32_SFLOAT R64_UINT R64_SINT R64_SFLOAT R64G64_UINT R64G64_SINT
    R64G64_SFLOAT R64G64B64_UINT R64G64B64_SINT R64G64B64_SFLOAT R64G64B64A64_UINT R64G64B64A64_SINT
    R64G64B64A64_SFLOAT B10G11R11_UFLOAT_PACK32 E5B9G9R9_UFLOAT_PACK32 D16_UNORM X8_D24_UNORM_PACK32 D32_SFLOAT
    S8_UINT D16_UNORM_S8_UINT D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT BC1_RGB_UNORM_BLOCK BC1_RGB_SRGB_BLOCK
    BC1_RGBA_UNORM_BLOCK BC1_RGBA_SRGB_BLOCK BC2_UNORM_BLOCK BC2_SRGB_BLOCK BC3_UNORM_BLOCK BC3_SRGB_BLOCK
    BC4_UNORM_BLOCK BC4_SNORM_BLOCK BC5_UNORM_BLOCK BC5_SNORM_BLOCK BC6H_UFLOAT_BLOCK BC6H_SFLOAT_BLOCK
    BC7_UNORM_BLOCK BC7_SRGB_BLOCK ETC2_R8G8B8_UNORM_BLOCK ETC2_R8G8B8_SRGB_BLOCK ETC2_R8G8B8A1_UNORM_BLOCK
    ETC2_R8G8B8A1_SRGB_BLOCK ETC2_R8G8B8A8_UNORM_BLOCK ETC2_R8G8B8A8_SRGB_BLOCK EAC_R11_UNORM_BLOCK
    EAC_R11_SNORM_BLOCK EAC_R11G11_UNORM_BLOCK EAC_R11G11_SNORM_BLOCK ASTC_4X4_UNORM_BLOCK ASTC_4X4_SRGB_BLOCK
    ASTC_5X4_UNORM_BLOCK ASTC_5X4_SRGB_BLOCK ASTC_5X5_UNORM_BLOCK ASTC_5X5_SRGB_BLOCK ASTC_6X5_UNORM_BLOCK
    ASTC_6X5_SRGB_BLOCK ASTC_6X6_UNORM_BLOCK ASTC_6X6_SRGB_BLOCK ASTC_8X5_UNORM_BLOCK ASTC_8X5_SRGB_BLOCK
    ASTC_8X6_UNORM_BLOCK ASTC_8X6_SRGB_BLOCK ASTC_8X8_UNORM_BLOCK ASTC_8X8_SRGB_BLOCK ASTC_10X5_UNORM_BLOCK
    ASTC_10X5_SRGB_BLOCK ASTC_10X6_UNORM_BLOCK ASTC_10X6_SRGB_BLOCK ASTC_10X8_UNORM_BLOCK ASTC_10X8_SRGB_BLOCK
    ASTC_10X10_UNORM_BLOCK ASTC_10X10_SRGB_BLOCK ASTC_12X10_UNORM_BLOCK ASTC_12X10_SRGB_BLOCK ASTC_12X12_UNORM_BLOCK
    ASTC_12X12_SRGB_BLOCK A4R4G4B4_UNORM_PACK16 A4B4G4R4_UNORM_PACK16 A1B5G5R5_UNORM_PACK16_KHR A8_UNORM_KHR
};

static TABLE: LazyLock<[Format; NAMES.len()]> = LazyLock::new(|| NAMES.map(|(vk, name)| Format::from_name(vk, name)));

/// How the bits of a channel stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numeric {
    /// 0 to 1.
    Unorm,
    /// -1 to 1.
    Snorm,
    /// An unsigned integer that is read as a float.
    Uscaled,
    /// A signed integer that is read as a float.
    Sscaled,
    /// An unsigned integer.
    Uint,
    /// A signed integer.
    Sint,
    /// A float without a sign.
    Ufloat,
    /// A float.
    Sfloat,
    /// 0 to 1, on the sRGB curve except for alpha.
    Srgb,
}

impl Numeric {
    /// Whether shaders see integers.
    #[inline]
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Uint | Self::Sint)
    }

    fn from_name(word: &str) -> Option<Self> {
        Some(match word {
            "UNORM" => Self::Unorm,
            "SNORM" => Self::Snorm,
            "USCALED" => Self::Uscaled,
            "SSCALED" => Self::Sscaled,
            "UINT" => Self::Uint,
            "SINT" => Self::Sint,
            "UFLOAT" => Self::Ufloat,
            "SFLOAT" => Self::Sfloat,
            "SRGB" => Self::Srgb,
            _ => return None,
        })
    }
}

/// Where a channel lies in a little-endian texel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Channel {
    /// The position of its lowest bit.
    pub offset: u8,
    /// Its width, or 0 if the format lacks it.
    pub bits: u8,
}

impl Channel {
    /// Which of a raw texel's words holds it.
    #[inline(always)]
    pub fn word(self) -> usize {
        usize::from(self.offset / 32 % 4)
    }
}

/// A family of block-compressed formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    /// BC1 to BC7, by number.
    Bc(u8),
    /// ETC2 colour, with 0, 1 or 8 bits of alpha.
    Etc2,
    /// One or two channels of 11 bits.
    Eac,
    /// ASTC in its LDR profile.
    Astc,
}

/// One row of the table.
pub struct Format {
    /// The Vulkan value.
    pub vk: vk::Format,
    /// The size of a texel, or of a block if compressed. For depth with stencil, of both planes.
    pub bytes: u32,
    /// The width and height of a block in texels.
    pub block: [u32; 2],
    /// For depth with stencil, that of the depth.
    pub numeric: Numeric,
    /// Red, green, blue and alpha. For a compressed format only their presence has a meaning.
    pub channels: [Channel; 4],
    /// Colour, or depth and stencil.
    pub aspects: Aspects,
    /// The scheme, if it is compressed.
    pub compression: Option<Compression>,
    name: &'static str,
    /// The part of the name in front of the numeric type.
    stem: &'static str,
}

impl Format {
    /// The row of `format`, for every format of Vulkan 1.0 and the later ones that Mofette supports.
    pub fn of(format: vk::Format) -> Option<&'static Self> {
        let table = &*TABLE;
        let by_value = table.get((format.as_raw() as usize).wrapping_sub(1));
        by_value.filter(|row| row.vk == format).or_else(|| table.iter().rfind(|row| row.vk == format))
    }

    /// Every row, including those of formats that have no features.
    pub fn all() -> &'static [Self] {
        &*TABLE
    }

    pub(crate) fn listed(format: vk::Format) -> &'static Self {
        Self::of(format).expect("the table lists the formats that this crate names")
    }

    /// The format in which one aspect is stored. Depth and stencil lie in separate planes.
    pub fn plane(&'static self, aspect: Aspects) -> Option<&'static Self> {
        if !self.aspects.contains(aspect) || !aspect.as_raw().is_power_of_two() {
            return None;
        }
        Some(match (aspect, self.channels[0].bits) {
            (Aspects::COLOR, _) => self,
            (Aspects::STENCIL, _) => Self::listed(vk::Format::S8_UINT),
            (_, 16) => Self::listed(vk::Format::D16_UNORM),
            (_, 24) => Self::listed(vk::Format::X8_D24_UNORM_PACK32),
            _ => Self::listed(vk::Format::D32_SFLOAT),
        })
    }

    /// Whether it has neither depth nor stencil.
    pub fn is_color(&self) -> bool {
        self.aspects == Aspects::COLOR
    }

    /// Whether it has a depth aspect.
    pub fn has_depth(&self) -> bool {
        self.aspects.contains(Aspects::DEPTH)
    }

    /// Whether it has a stencil aspect.
    pub fn has_stencil(&self) -> bool {
        self.aspects.contains(Aspects::STENCIL)
    }

    /// Whether it is stored in blocks.
    #[inline]
    pub fn is_compressed(&self) -> bool {
        self.compression.is_some()
    }

    /// The number of channels.
    pub fn components(&self) -> usize {
        self.channels.iter().filter(|channel| channel.bits > 0).count()
    }

    /// Whether both are of one compatibility class, so that a mutable image of one has views of the other.
    pub fn is_compatible(&self, other: &Self) -> bool {
        let by_size = |format: &Self| format.is_color() && !format.is_compressed() && format.stem != "A8";
        match by_size(self) && by_size(other) {
            true => self.bytes == other.bytes,
            false => self.stem == other.stem && self.aspects == other.aspects,
        }
    }

    /// Whether a texel is four bytes, one for each channel, in any order.
    #[inline]
    pub fn is_byte_quad(&self) -> bool {
        self.bytes == 4 && self.channels[3].bits == 8
    }

    /// Whether it has `count` channels of `bits` bits each, in the order of their names unless they are four bytes.
    #[inline]
    pub fn is_plain(&self, numeric: Numeric, bits: u8, count: u8) -> bool {
        let plain = self.as_plain(numeric, bits, count);
        (self.numeric, self.bytes, self.compression) == (numeric, plain.bytes, None) && self.channels == plain.channels
    }

    /// The same format, given [`Format::is_plain`]. With constant arguments, its conversions compile to direct code.
    #[inline(always)]
    pub fn as_plain(&self, numeric: Numeric, bits: u8, count: u8) -> Self {
        let channel = |index: u8| match (bits, count) {
            (8, 4) => Channel { offset: self.channels[usize::from(index)].offset % 32, bits },
            _ if index < count => Channel { offset: index * bits, bits },
            _ => Channel::default(),
        };
        let bytes = u32::from(bits / 8 * count);
        let channels = [channel(0), channel(1), channel(2), channel(3)];
        Self { vk: vk::Format::UNDEFINED, bytes, numeric, channels, compression: None, ..*self }
    }

    /// Whether its three channels have one exponent between them.
    #[inline]
    pub fn has_shared_exponent(&self) -> bool {
        self.vk == vk::Format::E5B9G9R9_UFLOAT_PACK32
    }

    /// The bits of a raw texel that belong to `components`.
    pub fn channel_mask(&self, components: vk::ColorComponentFlags) -> [u32; 4] {
        let mut words = [0; 4];
        for (index, channel) in self.channels.iter().enumerate() {
            if components.as_raw() >> index & 1 == 1 && (1..=32).contains(&channel.bits) {
                words[usize::from(channel.offset / 32)] |= u32::MAX >> (32 - channel.bits) << (channel.offset % 32);
            }
        }
        words
    }

    fn from_name(vk: vk::Format, name: &'static str) -> Self {
        let (word, numeric) = name
            .split('_')
            .find_map(|word| Some((word, Numeric::from_name(word)?)))
            .expect("every name has a numeric type");
        let stem = &name[..name.find(word).unwrap_or(1) - 1];
        let (channels, aspects) = Default::default();
        let mut format =
            Self { vk, bytes: 0, block: [1, 1], numeric, channels, aspects, compression: None, name, stem };
        match name.ends_with("_BLOCK") {
            true => format.read_block_name(),
            false => format.read_channel_names(),
        }
        format
    }

    /// A packed name starts at the highest bit, any other at the lowest.
    fn read_channel_names(&mut self) {
        let mut used = 0u32;
        for (at, letter) in self.stem.match_indices(|c: char| c.is_ascii_alphabetic()) {
            let bits = leading_number(&self.stem[at + 1..]);
            if let Some(index) = "RGBA".find(letter).or("DS".contains(letter).then_some(0)) {
                self.channels[index] = Channel { offset: used as u8, bits };
            }
            used += u32::from(bits);
        }
        if self.name.contains("_PACK") {
            for channel in self.channels.iter_mut().filter(|channel| channel.bits > 0) {
                channel.offset = used as u8 - channel.offset - channel.bits;
            }
        }
        let depth = self.stem.contains('D');
        let stencil = self.name.ends_with("S8_UINT");
        self.bytes = used / 8 + u32::from(depth && stencil);
        self.aspects = match (depth, stencil) {
            (true, true) => Aspects::DEPTH | Aspects::STENCIL,
            (true, false) => Aspects::DEPTH,
            (false, true) => Aspects::STENCIL,
            (false, false) => Aspects::COLOR,
        };
    }

    fn read_block_name(&mut self) {
        self.block = [4, 4];
        self.aspects = Aspects::COLOR;
        let (compression, bytes, components) = match self.stem {
            "BC1_RGB" => (Compression::Bc(1), 8, 3),
            "BC1_RGBA" => (Compression::Bc(1), 8, 4),
            "BC4" => (Compression::Bc(4), 8, 1),
            "BC5" => (Compression::Bc(5), 16, 2),
            "BC6H" => (Compression::Bc(6), 16, 3),
            "BC2" | "BC3" | "BC7" => (Compression::Bc(leading_number(&self.stem[2..])), 16, 4),
            "ETC2_R8G8B8" => (Compression::Etc2, 8, 3),
            "ETC2_R8G8B8A1" => (Compression::Etc2, 8, 4),
            "ETC2_R8G8B8A8" => (Compression::Etc2, 16, 4),
            "EAC_R11" => (Compression::Eac, 8, 1),
            "EAC_R11G11" => (Compression::Eac, 16, 2),
            astc => {
                let (width, height) = astc["ASTC_".len()..].split_once('X').expect("ASTC names state the block");
                self.block = [width, height].map(|side| leading_number(side).into());
                (Compression::Astc, 16, 4)
            }
        };
        self.compression = Some(compression);
        self.bytes = bytes;
        self.channels[..components].fill(Channel { offset: 0, bits: 8 });
    }
}

fn leading_number(text: &str) -> u8 {
    text.bytes().take_while(u8::is_ascii_digit).fold(0, |number, digit| number * 10 + (digit - b'0'))
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.vk == other.vk
    }
}

impl Eq for Format {}

impl fmt::Debug for Format {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name)
    }
}

/// The name as it stands in the Vulkan headers.
impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.compression {
            Some(Compression::Astc) => write!(out, "VK_FORMAT_{}", self.name.replace('X', "x")),
            _ => write!(out, "VK_FORMAT_{}", self.name),
        }
    }
}
