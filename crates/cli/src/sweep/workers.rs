//! Tries points side by side, with a bar that shows how far that is.

use super::point::Point;
use crate::os;
use crate::text::count;
use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

/// Gives the points in the order of their targets. An interruption leaves some out, and an error ends it all.
pub fn try_each<T: Sync>(
    targets: &[T],
    jobs: usize,
    try_one: impl Fn(&T) -> Result<Point> + Sync,
) -> Result<Vec<Point>> {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} points, {eta} left{msg}")?;
    let bar = ProgressBar::new(targets.len() as u64).with_style(style);
    bar.tick();
    let next = AtomicUsize::new(0);
    let failures = AtomicU64::new(0);
    let work = || {
        let mut points = Vec::new();
        loop {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(target) = targets.get(position) else { return Ok(points) };
            let point = try_one(target).inspect_err(|_| next.store(targets.len(), Ordering::Relaxed))?;
            if os::interruption().is_some() {
                return Ok(points);
            }
            if point.has_failed() {
                bar.set_message(format!(", {}", count(failures.fetch_add(1, Ordering::Relaxed) + 1, "failure")));
            }
            bar.inc(1);
            points.push((position, point));
        }
    };
    let parts: Result<Vec<_>> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs.min(targets.len())).map(|_| scope.spawn(work)).collect();
        let results = workers.into_iter().map(|worker| worker.join());
        results.map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    });
    bar.finish_and_clear();
    let mut points: Vec<_> = parts?.into_iter().flatten().collect();
    points.sort_by_key(|(position, _)| *position);
    Ok(points.into_iter().map(|(_, point)| point).collect())
}
