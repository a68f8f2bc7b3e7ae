//! The names of frames, and the folders that hold them.

use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

/// The page of a failed comparison, beside the frames.
pub const PAGE_NAME: &str = "frame-differences.html";
const DIFFERENCE_ENDING: &str = ".diff.png";

/// Each part counts from 1. The first process and the first window are not spelled out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct FrameName {
    pub process: u64,
    pub window: u64,
    pub number: u64,
}

/// Where the file of each frame is.
#[derive(Default)]
pub struct FrameSet(pub BTreeMap<FrameName, PathBuf>);

impl FrameName {
    fn parse(file_name: &str) -> Option<Self> {
        let mut name = Self { process: 1, window: 1, number: 0 };
        for part in file_name.strip_prefix("frame-")?.strip_suffix(".png")?.split('-') {
            if let Some(digits) = part.strip_prefix("process") {
                name.process = digits.parse().ok()?;
            } else if let Some(digits) = part.strip_prefix("window") {
                name.window = digits.parse().ok()?;
            } else {
                name.number = part.parse().ok()?;
            }
        }
        // Any other spelling, such as `frame-1.png`, is somebody else's file.
        Some(name).filter(|name| name.to_string() == file_name)
    }

    /// The name of the picture that shows where this frame differs.
    pub fn of_difference(self) -> String {
        self.to_string().replace(".png", DIFFERENCE_ENDING)
    }
}

impl fmt::Display for FrameName {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("frame-")?;
        if self.process != 1 {
            write!(formatter, "process{}-", self.process)?;
        }
        if self.window != 1 {
            write!(formatter, "window{}-", self.window)?;
        }
        write!(formatter, "{:06}.png", self.number)
    }
}

impl FrameSet {
    /// The frames in a user's folder. One that does not exist has none.
    pub fn in_folder(folder: &Path) -> Result<Self> {
        let named = entries(folder)?.into_iter().filter_map(|(name, path)| Some((FrameName::parse(&name)?, path)));
        Ok(Self(named.collect()))
    }

    /// The frames as the driver leaves them with `MOFETTE_FRAMES_APART`. Surfaces that showed nothing take no number.
    pub fn as_saved(folder: &Path) -> Result<Self> {
        let mut set = Self::default();
        for (process, process_folder) in (1..).zip(numbered_folders(folder)?) {
            for (window, window_folder) in (1..).zip(numbered_folders(&process_folder)?) {
                let frames = Self::in_folder(&window_folder)?.0.into_iter();
                set.0.extend(frames.map(|(name, path)| (FrameName { process, window, ..name }, path)));
            }
        }
        Ok(set)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Moves the files into a folder, under their names.
    pub fn move_to(&mut self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
        for (name, path) in &mut self.0 {
            let target = folder.join(name.to_string());
            // A file cannot be renamed into another file system.
            let moved = fs::rename(&*path, &target).or_else(|_| fs::copy(&*path, &target).map(drop));
            moved.with_context(|| format!("cannot write {}", target.display()))?;
            *path = target;
        }
        Ok(())
    }
}

/// Where a run that fails keeps its frames if it was given no folder: beside the golden one.
pub fn failure_folder(golden: &Path) -> PathBuf {
    // A path such as `.` does not show its folder's name.
    let whole = golden.file_name().is_none().then(|| golden.canonicalize().ok()).flatten();
    let golden = whole.as_deref().unwrap_or(golden);
    let mut name = golden.file_name().unwrap_or_default().to_owned();
    name.push("-failed");
    golden.with_file_name(name)
}

/// Removes the frames, the difference pictures and the page of an earlier run.
pub fn remove_results(folder: &Path) -> Result<()> {
    for (name, path) in entries(folder)? {
        let frame = name.strip_suffix(DIFFERENCE_ENDING).map_or(name.clone(), |stem| format!("{stem}.png"));
        if name == PAGE_NAME || FrameName::parse(&frame).is_some() {
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
    }
    Ok(())
}

fn entries(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let named = |entry: fs::DirEntry| (entry.file_name().to_string_lossy().into_owned(), entry.path());
    match fs::read_dir(folder).and_then(|entries| entries.map(|entry| entry.map(named)).collect()) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        listed => listed.with_context(|| format!("cannot list {}", folder.display())),
    }
}

/// In the order of their numbers.
fn numbered_folders(folder: &Path) -> Result<Vec<PathBuf>> {
    let numbered = entries(folder)?.into_iter().filter_map(|(name, path)| Some((name.parse::<u64>().ok()?, path)));
    Ok(BTreeMap::from_iter(numbered).into_values().collect())
}
