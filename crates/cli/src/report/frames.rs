//! The flags that add a run's frames to its page.

use crate::golden::{self, FrameSet, PixelTolerance, Review};
use crate::text;
use anyhow::{Result, ensure};
use std::path::PathBuf;

#[derive(clap::Args)]
#[group(id = "golden-frames")]
pub struct ReviewFlags {
    /// On a page, also show the run's frames that differ from those in this folder
    #[arg(long, value_name = "DIR")]
    golden: Option<PathBuf>,
    /// Where the run kept its frames [default: where `run --golden` leaves them when they differ]
    #[arg(long = "frames", value_name = "DIR", requires = "golden")]
    frame_folder: Option<PathBuf>,
    #[command(flatten)]
    tolerance: PixelTolerance,
}

impl ReviewFlags {
    pub fn review(&self) -> Result<Option<Review>> {
        let Some(folder) = &self.golden else { return Ok(None) };
        let golden = FrameSet::in_folder(folder)?;
        ensure!(!golden.is_empty(), "{} has no frames", folder.display());
        let kept = self.frame_folder.clone().unwrap_or_else(|| golden::failure_folder(folder));
        if self.frame_folder.is_none() && !kept.exists() {
            text::note(&format!("the page has no frames, as no failed run has left any in {}", kept.display()));
            return Ok(None);
        }
        ensure!(kept.exists(), "there is no folder {}", kept.display());
        Ok(Some(Review::new(&golden, &FrameSet::in_folder(&kept)?, &self.tolerance)))
    }
}
