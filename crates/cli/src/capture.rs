//! `--frames`, `--golden` and `--update-golden`: the frames of one run, from its start to their verdict.

use crate::ci::Case;
use crate::golden::{self, FrameSet, PAGE_NAME, Picture, PixelTolerance, Review};
use crate::report::html;
use crate::text::{BAD, count, printable, styled};
use crate::trace::Summary;
use crate::{files, text};
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

const CHECK: &str = "golden";
const NOT_SAVED_ID: &str = "MOFETTE-frame-not-saved";
const MOST_DETAILS: usize = 20;

#[derive(clap::Args)]
#[group(id = "capture")]
pub struct CaptureFlags {
    /// Keep the presented frames in this folder as PNG files, in place of those of an earlier run
    #[arg(long = "frames", value_name = "DIR")]
    frame_folder: Option<PathBuf>,
    /// Fail unless the presented frames are those in this folder
    #[arg(long, value_name = "DIR")]
    golden: Option<PathBuf>,
    /// Make this run's frames the golden ones instead
    #[arg(long, requires = "golden")]
    update_golden: bool,
    #[command(flatten)]
    tolerance: PixelTolerance,
}

pub struct Capture<'a> {
    options: &'a CaptureFlags,
    golden: FrameSet,
    /// Where the driver saves frames until the run has ended and they can be named.
    staging: TempDir,
}

impl CaptureFlags {
    /// Comes before the run, so that a bad folder wastes none and no stale frame survives.
    pub fn prepare(&self) -> Result<Option<Capture<'_>>> {
        let Some(results) = self.results() else { return Ok(None) };
        let golden = self.load_golden(&results)?;
        golden::remove_results(&results)?;
        let staging = if self.frame_folder.is_some() {
            let stage = || fs::create_dir_all(&results).and_then(|()| TempDir::with_prefix_in(".mofette-", &results));
            stage().with_context(|| format!("cannot write to {}", results.display()))?
        } else {
            // This fails, as it should, if the folder has other files or does not exist.
            let _ = fs::remove_dir(&results);
            TempDir::with_prefix("mofette-frames-").context("cannot make a temporary folder; check TMPDIR")?
        };
        Ok(Some(Capture { options: self, golden, staging }))
    }

    /// The folder for this run's frames and their differences.
    fn results(&self) -> Option<PathBuf> {
        self.frame_folder.clone().or_else(|| self.golden.as_deref().map(golden::failure_folder))
    }

    fn load_golden(&self, results: &Path) -> Result<FrameSet> {
        let Some(folder) = &self.golden else { return Ok(FrameSet::default()) };
        if self.update_golden {
            fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
        }
        let frames = FrameSet::in_folder(folder)?;
        let name = folder.display();
        ensure!(self.update_golden || !frames.is_empty(), "{name} has no frames; add --update-golden to write them");
        ensure!(
            folder.canonicalize().ok() != results.canonicalize().ok(),
            "{name} cannot hold both the golden frames and this run's; give --frames another folder"
        );
        Ok(frames)
    }
}

impl Capture<'_> {
    pub fn apply(&self, command: &mut Command) {
        command.env("MOFETTE_FRAMES", self.staging.path()).env("MOFETTE_FRAMES_APART", "1");
    }

    /// Gives the check's verdict, if there are golden frames.
    pub fn finish(self, has_succeeded: bool, summary: &Summary) -> Result<Option<Case>> {
        let CaptureFlags { frame_folder, golden, update_golden, tolerance } = self.options;
        let mut frames = golden::align(&FrameSet::as_saved(self.staging.path())?, &self.golden, tolerance);
        if let Some(folder) = frame_folder {
            frames.move_to(folder)?;
        }
        let Some(golden) = golden else { return Ok(None) };
        let is_whole = !summary.messages.iter().any(|group| &*group.id == NOT_SAVED_ID);
        let obstacles = [
            (!is_whole, "a frame could not be saved"),
            // A run that stopped short must not become the measure of later ones.
            (*update_golden && !has_succeeded, "the program failed"),
            (*update_golden && frames.is_empty(), "the program presented no frame"),
        ];
        let obstacle = obstacles.into_iter().find_map(|(applies, obstacle)| applies.then_some(obstacle));
        let case = match obstacle {
            Some(obstacle) => {
                let outcome = if *update_golden { "written" } else { "compared" };
                Case::new(CHECK.into(), Some(format!("the golden frames are not {outcome}, as {obstacle}")), Vec::new())
            }
            None if *update_golden => self.accept(&frames, golden)?,
            None => self.compare(frames, golden)?,
        };
        Ok(Some(case))
    }

    /// A golden file whose pixels are right stays as it is, so that a commit shows only what has changed.
    fn accept(&self, frames: &FrameSet, folder: &Path) -> Result<Case> {
        let review = Review::new(&self.golden, frames, &PixelTolerance::default());
        let fresh = review.mismatches.iter().filter_map(|mismatch| mismatch.actual.as_deref());
        // A process that was killed may have left half a file.
        fresh.clone().try_for_each(|path| Picture::read(path).map(drop))?;
        for mismatch in &review.mismatches {
            let target = folder.join(mismatch.name.to_string());
            let change = || match &mismatch.actual {
                Some(source) => {
                    let draft = tempfile::NamedTempFile::new_in(folder)?;
                    fs::copy(source, &draft)?;
                    draft.persist(&target).map(drop).map_err(|failure| failure.error)
                }
                None => fs::remove_file(&target),
            };
            change().with_context(|| format!("cannot update {}", target.display()))?;
        }
        let written = fresh.count();
        let removed = review.mismatches.len() - written;
        let all = count(frames.0.len() as u64, "golden frame");
        text::note(&format!("{} has {all}: {written} written, {removed} removed", folder.display()));
        Ok(Case::new(CHECK.into(), None, Vec::new()))
    }

    fn compare(&self, mut frames: FrameSet, golden: &Path) -> Result<Case> {
        let mut review = Review::new(&self.golden, &frames, &self.options.tolerance);
        let Some(failure) = review.failure() else { return Ok(Case::new(CHECK.into(), None, Vec::new())) };
        let lines = review.mismatches.iter().map(|it| format!("{}: {}", it.name, it.flaw.describe()));
        let mut details = Vec::from_iter(lines.take(MOST_DETAILS));
        if let more @ 1.. = review.mismatches.len().saturating_sub(MOST_DETAILS) {
            details.push(format!("and {}", count(more as u64, "more frame")));
        }
        let results = self.options.results().unwrap_or_default();
        match write_results(&mut frames, &mut review, golden, &results) {
            Ok(page) => details.push(printable(&format!("see {}; --update-golden accepts them", page.display()))),
            // The verdict stands, as it has to in a checkout that cannot be written.
            Err(error) => text::warn(&format!("{error:#}")),
        }
        Ok(Case::new(CHECK.into(), Some(failure), details))
    }
}

/// The frames that fail, as a part of a run's summary.
pub fn to_text(checks: &[Case]) -> String {
    let details = checks.iter().filter(|case| case.name == CHECK).flat_map(|case| &case.details);
    text::section(&styled(BAD, "Golden frames"), &String::from_iter(details.map(|line| format!("  {line}\n"))))
}

/// Gives the path of the page.
fn write_results(frames: &mut FrameSet, review: &mut Review, golden: &Path, folder: &Path) -> Result<PathBuf> {
    frames.move_to(folder)?;
    for mismatch in &mut review.mismatches {
        mismatch.actual = frames.0.get(&mismatch.name).cloned();
    }
    for mismatch in &review.mismatches {
        if let Some(difference) = review.difference(mismatch) {
            files::write(&folder.join(mismatch.name.of_difference()), &difference.to_png()?)?;
        }
    }
    let page = folder.join(PAGE_NAME);
    files::write(&page, html::golden_page(&golden.to_string_lossy(), review).as_bytes())?;
    Ok(page)
}
