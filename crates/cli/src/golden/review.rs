//! The frames of a run held against the golden ones of the same names.

use super::picture::{Picture, WrongPixels};
use super::set::{FrameName, FrameSet};
use super::tolerance::PixelTolerance;
use crate::text::{count, number, percent, printable};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub struct Review {
    /// How many names are on either side.
    pub frames: u64,
    pub mismatches: Vec<Mismatch>,
    levels: u8,
}

pub struct Mismatch {
    pub name: FrameName,
    pub flaw: Flaw,
    pub golden: Option<PathBuf>,
    pub actual: Option<PathBuf>,
}

pub enum Flaw {
    Missing,
    Extra,
    Unreadable(anyhow::Error),
    Size { golden: [u32; 2], actual: [u32; 2] },
    Pixels { wrong: WrongPixels, area: u64 },
}

impl Flaw {
    /// `None` if the frame passes.
    pub fn between(golden: &Path, actual: &Path, tolerance: &PixelTolerance) -> Option<Self> {
        let compare = || -> Result<Option<Self>> {
            let golden = Picture::read(golden)?;
            let actual = Picture::read(actual)?;
            if golden.size() != actual.size() {
                return Ok(Some(Self::Size { golden: golden.size(), actual: actual.size() }));
            }
            let area = golden.area();
            let wrong = golden.wrong_pixels(&actual, tolerance.levels());
            Ok(wrong.filter(|it| it.count > tolerance.wrong_pixels(area)).map(|wrong| Self::Pixels { wrong, area }))
        };
        compare().unwrap_or_else(|error| Some(Self::Unreadable(error)))
    }

    /// Printable.
    pub fn describe(&self) -> String {
        match self {
            Self::Missing => "the run did not present it".into(),
            Self::Extra => "there is no such golden frame".into(),
            Self::Unreadable(error) => printable(&format!("{error:#}")),
            Self::Size { golden: [golden_width, golden_height], actual: [width, height] } => {
                format!("it has {width}×{height} pixels, and the golden one {golden_width}×{golden_height}")
            }
            Self::Pixels { wrong: WrongPixels { count: wrong, worst, first: [x, y] }, area } => {
                let pixels = format!("{} ({})", count(*wrong, "pixel"), percent(*wrong, *area));
                format!("{pixels} off by up to {worst} of 255, the first at x={x}, y={y}")
            }
        }
    }

    fn word(&self) -> &'static str {
        match self {
            Self::Missing => "missing",
            Self::Extra => "extra",
            Self::Unreadable(_) => "unreadable",
            Self::Size { .. } | Self::Pixels { .. } => "different",
        }
    }
}

impl Review {
    pub fn new(golden: &FrameSet, actual: &FrameSet, tolerance: &PixelTolerance) -> Self {
        let names = BTreeSet::from_iter(golden.0.keys().chain(actual.0.keys()).copied());
        let mismatch = |name: &FrameName| {
            let golden = golden.0.get(name).cloned();
            let actual = actual.0.get(name).cloned();
            let flaw = match (&golden, &actual) {
                (Some(golden), Some(actual)) => Flaw::between(golden, actual, tolerance)?,
                (Some(_), None) => Flaw::Missing,
                (None, _) => Flaw::Extra,
            };
            Some(Mismatch { name: *name, flaw, golden, actual })
        };
        let mismatches = names.iter().filter_map(mismatch).collect();
        Self { frames: names.len() as u64, mismatches, levels: tolerance.levels() }
    }

    /// One line, unless all frames pass.
    pub fn failure(&self) -> Option<String> {
        let words = Vec::from_iter(self.mismatches.iter().map(|mismatch| mismatch.flaw.word()));
        let tally = |word: &&str| {
            let frames = words.iter().filter(|other| *other == word).count();
            format!("{} {word}", number(frames as u64))
        };
        let tallies = Vec::from_iter(BTreeSet::from_iter(&words).into_iter().map(tally));
        (!tallies.is_empty()).then(|| format!("{} of {}", tallies.join(" and "), count(self.frames, "frame")))
    }

    /// `None` unless both of its sides can be read.
    pub fn difference(&self, mismatch: &Mismatch) -> Option<Picture> {
        let golden = Picture::read(mismatch.golden.as_ref()?).ok()?;
        let actual = Picture::read(mismatch.actual.as_ref()?).ok()?;
        Some(golden.difference(&actual, self.levels))
    }
}
