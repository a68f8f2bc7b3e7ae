//! How time changes with a second thread, and with ten times the size.
//!
//! On a shared machine, each core is now and then much slower. So every figure comes twice: from the
//! best times, which are the least disturbed, and as the median over rounds.

use crate::workloads::{choice, measure};
use anyhow::Result;
use std::path::Path;

pub const GROWING: [&str; 5] = ["allocations", "descriptors", "addresses", "long-shader", "many-draws"];
const PARALLEL: [&str; 5] = ["march", "sort", "layer", "mipmapped", "multisampled"];
const ROUNDS: usize = 21;

pub fn report(manifest: &Path, names: &[&str]) -> Result<()> {
    let is_chosen = choice(names)?;
    println!("| Workload | Two threads over one: best | Median | Two processes over one: best | Median |");
    println!("|---|--:|--:|--:|--:|");
    for name in PARALLEL.into_iter().filter(|name| is_chosen(name)) {
        let time = |threads| Ok(measure(manifest, name, 1, &[("MOFETTE_THREADS", threads)])?.0.seconds);
        let rounds = (0..ROUNDS)
            .map(|_| Ok([time("1")?, time("2")?, side_by_side(|| time("1"))?]))
            .collect::<Result<Vec<_>>>()?;
        println!("| {name} | {} | {} |", ratios(&rounds, 0, 1), ratios(&rounds, 0, 2));
    }
    println!("\n| Workload | Time at ten times the size: best | Median | Peak memory, MiB |\n|---|--:|--:|--:|");
    for name in GROWING.into_iter().filter(|name| is_chosen(name)) {
        let mut peaks = [0.0; 2];
        let round = |_| {
            let small = measure(manifest, name, 1, &[])?;
            let large = measure(manifest, name, 10, &[])?;
            peaks = [small.1, large.1];
            Ok([small.0.seconds, large.0.seconds])
        };
        let rounds = (0..ROUNDS).map(round).collect::<Result<Vec<_>>>()?;
        println!("| {name} | {} | {:.0} to {:.0} |", ratios(&rounds, 1, 0), peaks[0], peaks[1]);
    }
    Ok(())
}

/// The seconds for each result while two processes run at once. They share nothing but the machine.
fn side_by_side(time: impl Fn() -> Result<f64> + Sync) -> Result<f64> {
    std::thread::scope(|scope| {
        let other = scope.spawn(&time);
        let ours = time()?;
        let theirs = other.join().expect("measuring does not panic")?;
        Ok(1.0 / (1.0 / ours + 1.0 / theirs))
    })
}

/// Two cells, for one column of the rounds over another.
fn ratios<const N: usize>(rounds: &[[f64; N]], over: usize, under: usize) -> String {
    let best = |column: usize| rounds.iter().map(|round| round[column]).fold(f64::INFINITY, f64::min);
    let mut each: Vec<_> = rounds.iter().map(|round| round[over] / round[under]).collect();
    each.sort_by(f64::total_cmp);
    format!("{:.2}x | {:.2}x", best(over) / best(under), each[each.len() / 2])
}
