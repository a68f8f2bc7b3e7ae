//! Pictures as 8-bit RGB, and their differences.

use anyhow::{Context, Result, ensure};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

/// No frame is wider or higher than the greatest `maxImageDimension2D`.
const LONGEST_SIDE: u32 = 16384;
const GIT_LFS_POINTER: &[u8] = b"version https://git-lfs";
const WRONG: Color = [255, 0, 64];
const TOLERATED: Color = [255, 200, 0];

type Color = [u8; 3];

pub struct Picture {
    pub width: u32,
    pub height: u32,
    pixels: Vec<Color>,
}

/// The pixels that are further off than is allowed.
pub struct WrongPixels {
    pub count: u64,
    /// The greatest difference in one channel.
    pub worst: u8,
    /// The column and the row of the first.
    pub first: [u32; 2],
}

impl Picture {
    /// Takes any kind of PNG, since optimisers rewrite committed files with a palette or in grey. Alpha is ignored.
    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(path).with_context(|| format!("cannot read {}", path.display()))
    }

    fn decode(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        ensure!(!file.fill_buf()?.starts_with(GIT_LFS_POINTER), "it is a Git LFS pointer; run `git lfs pull`");
        let mut decoder = png::Decoder::new(file);
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info()?;
        let (width, height) = reader.info().size();
        ensure!(width.max(height) <= LONGEST_SIDE, "it has {width}×{height} pixels, which is more than any frame");
        let mut bytes = vec![0; reader.output_buffer_size().context("it is too large")?];
        let channels = reader.next_frame(&mut bytes)?.color_type.samples();
        let color = |pixel: &[u8]| match *pixel {
            [red, green, blue, ..] => [red, green, blue],
            _ => [pixel[0]; 3],
        };
        Ok(Self { width, height, pixels: bytes.chunks_exact(channels).map(color).collect() })
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(png)
    }

    pub fn size(&self) -> [u32; 2] {
        [self.width, self.height]
    }

    pub fn area(&self) -> u64 {
        self.pixels.len() as u64
    }

    /// For a picture of the same size. `None` if no channel is off by more than `levels`.
    pub fn wrong_pixels(&self, other: &Self, levels: u8) -> Option<WrongPixels> {
        let distances = self.pixels.iter().zip(&other.pixels).map(|(own, other)| distance(*own, *other));
        let mut wrong = (0u32..).zip(distances).filter(|(_, distance)| *distance > levels);
        let (index, worst) = wrong.next()?;
        let mut found = WrongPixels { count: 1, worst, first: [index % self.width, index / self.width] };
        for (_, distance) in wrong {
            found.count += 1;
            found.worst = found.worst.max(distance);
        }
        Some(found)
    }

    /// This picture in pale grey, with the wrong pixels in red and those that are off by up to `levels` in yellow.
    /// What only one of the two covers is wrong.
    pub fn difference(&self, other: &Self, levels: u8) -> Self {
        let width = self.width.max(other.width);
        let height = self.height.max(other.height);
        let mark = |x, y| match self.at(x, y).zip(other.at(x, y)) {
            Some((own, other)) if own == other => pale(own),
            Some((own, other)) if distance(own, other) <= levels => TOLERATED,
            _ => WRONG,
        };
        let pixels = (0..height).flat_map(|y| (0..width).map(move |x| mark(x, y))).collect();
        Self { width, height, pixels }
    }

    fn at(&self, x: u32, y: u32) -> Option<Color> {
        (x < self.width && y < self.height).then(|| self.pixels[(y * self.width + x) as usize])
    }
}

fn distance(first: Color, second: Color) -> u8 {
    let off = |channel: usize| first[channel].abs_diff(second[channel]);
    off(0).max(off(1)).max(off(2))
}

/// A grey in the brightest quarter of the range.
fn pale(color: Color) -> Color {
    let mean = color.map(u32::from).iter().sum::<u32>() / 3;
    [192 + (mean / 4) as u8; 3]
}
