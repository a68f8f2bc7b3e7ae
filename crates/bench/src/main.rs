//! Times workloads on Mofette and on the peers that are installed, in turn and in one run.
//!
//! Each measurement is a process of its own, which gets its driver from `VK_ICD_FILENAMES`.

mod calls;
mod checks;
mod client;
mod compute;
mod scaling;
mod scene;
mod workloads;

use anyhow::{Result, bail};
use std::path::{Path, PathBuf};
use workloads::{WORKLOADS, choice, measure, measure_here};

const USAGE: &str = "usage: mofette-bench MANIFEST [--scaling | --checks PREFIX] [WORKLOAD...]";
const ROUNDS: usize = 3;
/// Drivers may round and filter differently.
const CHECKSUM_TOLERANCE: f64 = 0.02;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--measure", name, scale] => measure_here(name, scale.parse()?),
        [manifest, "--scaling", names @ ..] => scaling::report(&Path::new(manifest).canonicalize()?, names),
        [manifest, "--checks", prefix, names @ ..] => {
            checks::report(&Path::new(manifest).canonicalize()?, prefix, names)
        }
        [manifest, names @ ..] if !manifest.starts_with('-') => compare(&Path::new(manifest).canonicalize()?, names),
        _ => bail!(USAGE),
    }
}

fn installed_peers() -> Vec<(&'static str, PathBuf)> {
    let manifests = std::fs::read_dir("/usr/share/vulkan/icd.d").into_iter().flatten().flatten();
    let lavapipe = manifests.map(|entry| entry.path()).find(|path| path.to_string_lossy().contains("lvp_icd"));
    let swiftshader = Some(PathBuf::from("/usr/lib/chromium/vk_swiftshader_icd.json")).filter(|path| path.exists());
    [("lavapipe", lavapipe), ("SwiftShader", swiftshader)]
        .into_iter()
        .filter_map(|(name, path)| Some((name, path?)))
        .collect()
}

fn compare(manifest: &Path, names: &[&str]) -> Result<()> {
    let peers = installed_peers();
    let is_chosen = choice(names)?;
    let titles: String = peers.iter().map(|(name, _)| format!(" {name}, ms |")).collect();
    println!(
        "| Workload | Mofette, ms |{titles} Speed-up over the faster peer |\n|---|--:|{}--:|",
        "--:|".repeat(peers.len())
    );
    for (name, _) in WORKLOADS.iter().filter(|(name, _)| is_chosen(name)) {
        let mut best = vec![f64::INFINITY; 1 + peers.len()];
        for _ in 0..ROUNDS {
            let (ours, _) = measure(manifest, name, 1, &[])?;
            best[0] = best[0].min(ours.seconds);
            for ((peer, manifest), best) in peers.iter().zip(&mut best[1..]) {
                match measure(manifest, name, 1, &[]) {
                    Ok((theirs, _)) if (theirs.checksum / ours.checksum - 1.0).abs() <= CHECKSUM_TOLERANCE => {
                        *best = best.min(theirs.seconds)
                    }
                    Ok((theirs, _)) => {
                        bail!("{name} gives {} on Mofette and {} on {peer}", ours.checksum, theirs.checksum)
                    }
                    Err(error) => eprintln!("{error}"),
                }
            }
        }
        let cells: String = best.iter().map(|seconds| format!(" {:.1} |", seconds * 1e3)).collect();
        let fastest_peer = best[1..].iter().copied().filter(|seconds| seconds.is_finite()).reduce(f64::min);
        println!(
            "| {name} |{cells} {} |",
            fastest_peer.map_or("no peer".into(), |seconds| format!("{:.2}x", seconds / best[0]))
        );
    }
    Ok(())
}
