//! The pixels of a presented image, and their way into a PNG file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

pub struct FramePixels {
    pub width: u32,
    pub height: u32,
    /// Blue, green, red and alpha, as most X servers want them.
    pub pixels: Vec<[u8; 4]>,
}

impl FramePixels {
    /// The image has one of the surface formats, which all have four bytes.
    pub fn read(image: &mofette_format::Surface, is_opaque: bool) -> Self {
        let [width, height, _] = image.extent();
        let mut pixels = vec![[0; 4]; width as usize * height as usize];
        let starts_with_red = image.format().channels[0].offset == 0;
        let least_alpha = if is_opaque { 0xff } else { 0 };
        for (y, row) in pixels.chunks_mut(width as usize).enumerate() {
            image.memory().read(y * image.row_pitch(), row.as_flattened_mut());
            if starts_with_red {
                row.iter_mut().for_each(|pixel| pixel.swap(0, 2));
            }
            row.iter_mut().for_each(|pixel| pixel[3] |= least_alpha);
        }
        Self { width, height, pixels }
    }

    /// Writes the file of the first free number after `number`, and moves that on. No file is ever
    /// replaced, so swapchains and processes can share a folder.
    pub fn save(&self, folder: &Path, number: &mut u64) -> io::Result<()> {
        let png = self.to_png()?;
        fs::create_dir_all(folder)?;
        loop {
            *number += 1;
            match File::create_new(folder.join(format!("frame-{number:06}.png"))) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => return file?.write_all(&png),
            }
        }
    }

    fn to_png(&self) -> io::Result<Vec<u8>> {
        let colors: Vec<_> = self.pixels.iter().map(|[blue, green, red, _]| [*red, *green, *blue]).collect();
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(colors.as_flattened())?;
        writer.finish()?;
        Ok(png)
    }
}
