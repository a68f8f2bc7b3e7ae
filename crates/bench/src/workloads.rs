//! The table of workloads, and how one is measured in a process of its own.

use crate::client::Measured;
use crate::scene::{self, Scene};
use crate::{calls, compute};
use anyhow::{Context, Result, bail};
use ash::vk::Format;
use std::path::Path;
use std::process::Command;

/// The argument multiplies the size of the workloads in [`crate::scaling::GROWING`].
pub type Workload = fn(u32) -> Result<Measured>;

pub const WORKLOADS: &[(&str, Workload)] = &[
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

pub fn find(name: &str) -> Result<Workload> {
    let found = WORKLOADS.iter().find(|(known, _)| *known == name);
    let names: Vec<_> = WORKLOADS.iter().map(|(name, _)| name).collect();
    Ok(found.with_context(|| format!("no workload {name:?}; there are {names:?}"))?.1)
}

/// No names choose all workloads.
pub fn choice(names: &[&str]) -> Result<impl Fn(&str) -> bool> {
    names.iter().try_for_each(|name| find(name).map(drop))?;
    Ok(move |name: &str| names.is_empty() || names.contains(&name))
}

pub fn measure_here(name: &str, scale: u32) -> Result<()> {
    let Measured { seconds, checksum } = find(name)?(scale)?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).context("no peak memory")?;
    println!("{seconds} {checksum} {}", peak.trim_end_matches("kB").trim());
    Ok(())
}

/// Also gives the peak resident memory in MiB.
pub fn measure(manifest: &Path, name: &str, scale: u32, settings: &[(&str, &str)]) -> Result<(Measured, f64)> {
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
    let output = command.envs(settings.iter().copied()).output()?;
    match String::from_utf8_lossy(&output.stdout).split_whitespace().flat_map(str::parse).collect::<Vec<f64>>()[..] {
        [seconds, checksum, peak] if output.status.success() => Ok((Measured { seconds, checksum }, peak / 1024.0)),
        _ => bail!("{name} failed on {}: {}", manifest.display(), String::from_utf8_lossy(&output.stderr)),
    }
}
