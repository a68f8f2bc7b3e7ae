//! Times workloads on Mofette and on the peers that are installed, in turn and in one run.
//!
//! Each measurement is a process of its own, which gets its driver from `VK_ICD_FILENAMES`.

mod calls;
mod client;
mod compute;
mod scaling;
mod scene;

use anyhow::{Context, Result, bail};
use ash::vk::Format;
use scene::Scene;
use std::path::{Path, PathBuf};
use std::process::Command;

const USAGE: &str = "usage: mofette-bench MANIFEST [--scaling] [WORKLOAD...]";
const ROUNDS: usize = 3;
/// Drivers may round and filter differently.
const CHECKSUM_TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Measured {
    pub seconds: f64,
    pub checksum: f64,
}

/// The argument multiplies the size of the workloads in [`scaling::GROWING`].
type Workload = fn(u32) -> Result<Measured>;

const WORKLOADS: &[(&str, Workload)] = &[
    ("start", calls::start),
    ("allocations", calls::allocations),
    ("descriptors", calls::descriptors),
    ("addresses", compute::addresses),
    ("submissions", calls::submissions),
    ("transfer", calls::transfer),
    ("long-shader", compute::long_shader),
    ("stream", |_| compute::kernel("stream.comp", [4096, 1])),
    ("stencil", |_| compute::kernel("stencil.comp", [64, 128])),
    ("march", |_| compute::kernel("march.comp", [64, 64])),
    ("histogram", |_| compute::kernel("histogram.comp", [2048, 1])),
    ("sort", |_| compute::kernel("sort.comp", [4096, 1])),
    ("subgroup", |_| compute::kernel("subgroup.comp", [32768, 1])),
    ("layer", |_| compute::kernel("layer.comp", [8, 256])),
    ("pointers", |_| compute::kernel("pointers.comp", [16384, 1])),
    ("particles", |_| compute::kernel("particles.comp", [2700, 1])),
    ("row-sums", |_| compute::kernel("row_sums.comp", [64, 1])),
    ("narrow", |_| compute::kernel("narrow.comp", [1, 1])),
    ("mipmapped", |_| scene::draw(Scene::FLOOR)),
    ("srgb", |_| scene::draw(Scene { texture: Format::R8G8B8A8_SRGB, target: Format::B8G8R8A8_SRGB, ..Scene::FLOOR })),
    ("compressed", |_| scene::draw(Scene { layers: 1, texture: Format::BC1_RGB_UNORM_BLOCK, ..Scene::FLOOR })),
    ("multisampled", |_| scene::draw(Scene { side: 64, layers: 2, samples: 4, ..Scene::FLOOR })),
    ("small-triangles", |_| scene::draw(Scene { side: 320, layers: 1, ..Scene::FLOOR })),
    ("many-draws", |scale| scene::draw(Scene { side: 40, layers: scale, draws: 1600, ..Scene::FLOOR })),
];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--measure", name, scale] => measure_here(name, scale.parse()?),
        [manifest, "--scaling", names @ ..] => scaling::report(&Path::new(manifest).canonicalize()?, names),
        [manifest, names @ ..] if !manifest.starts_with('-') => compare(&Path::new(manifest).canonicalize()?, names),
        _ => bail!(USAGE),
    }
}

fn find(name: &str) -> Result<Workload> {
    let found = WORKLOADS.iter().find(|(known, _)| *known == name);
    let names: Vec<_> = WORKLOADS.iter().map(|(name, _)| name).collect();
    Ok(found.with_context(|| format!("no workload {name:?}; there are {names:?}"))?.1)
}

/// No names choose all workloads.
fn choice(names: &[&str]) -> Result<impl Fn(&str) -> bool> {
    names.iter().try_for_each(|name| find(name).map(drop))?;
    Ok(move |name: &str| names.is_empty() || names.contains(&name))
}

fn measure_here(name: &str, scale: u32) -> Result<()> {
    let Measured { seconds, checksum } = find(name)?(scale)?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).context("no peak memory")?;
    println!("{seconds} {checksum} {}", peak.trim_end_matches("kB").trim());
    Ok(())
}

/// Also gives the peak resident memory in MiB.
fn measure(manifest: &Path, name: &str, scale: u32, threads: Option<u32>) -> Result<(Measured, f64)> {
    let mut command = Command::new(std::env::current_exe()?);
    command
        .args(["--measure", name, &scale.to_string()])
        .env("VK_ICD_FILENAMES", manifest)
        .env_remove("VK_DRIVER_FILES");
    command.envs([
        ("MESA_SHADER_CACHE_DISABLE", "true"),
        ("NODEVICE_SELECT", "1"),
        ("MOFETTE_LOG", "error"),
        ("MOFETTE_ABORT", "1"),
    ]);
    let output = command.envs(threads.map(|threads| ("MOFETTE_THREADS", threads.to_string()))).output()?;
    match String::from_utf8_lossy(&output.stdout).split_whitespace().flat_map(str::parse).collect::<Vec<f64>>()[..] {
        [seconds, checksum, peak] if output.status.success() => Ok((Measured { seconds, checksum }, peak / 1024.0)),
        _ => bail!("{name} failed on {}: {}", manifest.display(), String::from_utf8_lossy(&output.stderr)),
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
            let (ours, _) = measure(manifest, name, 1, None)?;
            best[0] = best[0].min(ours.seconds);
            for ((peer, manifest), best) in peers.iter().zip(&mut best[1..]) {
                match measure(manifest, name, 1, None) {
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
