//! The pixels of a presented image, and their way into a PNG file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// Where the frames of one surface are saved.
pub struct FrameFolder {
    /// As the user named it.
    pub root: PathBuf,
    /// The surface's number, if it has a folder of its own inside one for the process.
    pub surface: Option<u64>,
}

impl FrameFolder {
    fn create(&self) -> io::Result<PathBuf> {
        let folder = match self.surface {
            Some(surface) => self.root.join(process_number(&self.root)?.to_string()).join(surface.to_string()),
            None => self.root.clone(),
        };
        fs::create_dir_all(&folder).map(|()| folder)
    }
}

/// A process takes the first number that has no folder yet. Process ids would be reused, and are in no order.
fn process_number(root: &Path) -> io::Result<u32> {
    /// The number, below the id of the process that took it: the child of a `fork` needs its own.
    static CLAIM: AtomicU64 = AtomicU64::new(0);
    let owner = u64::from(std::process::id());
    let claim = CLAIM.load(Ordering::Relaxed);
    if claim >> u32::BITS == owner {
        return Ok(claim as u32);
    }
    fs::create_dir_all(root)?;
    let mut number = 1u32;
    while let Err(error) = fs::create_dir(root.join(number.to_string())) {
        if error.kind() != io::ErrorKind::AlreadyExists {
            return Err(error);
        }
        number += 1;
    }
    let own = owner << u32::BITS | u64::from(number);
    match CLAIM.compare_exchange(claim, own, Ordering::Relaxed, Ordering::Relaxed) {
        Ok(_) => Ok(number),
        // Another thread was faster.
        Err(theirs) => fs::remove_dir(root.join(number.to_string())).map(|()| theirs as u32),
    }
}

pub struct FramePixels {
    pub width: u32,
    pub height: u32,
    /// Blue, green, red and alpha, as most X servers want them.
    pub pixels: Vec<[u8; 4]>,
}

impl FramePixels {
    /// A bound on the memory that a frame takes on its way out, with its copies for a window or a file.
    pub const BYTES_FOR_A_PIXEL: usize = 16;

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
    pub fn save(&self, folder: &FrameFolder, number: &mut u64) -> io::Result<()> {
        let png = self.to_png()?;
        let folder = folder.create()?;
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
