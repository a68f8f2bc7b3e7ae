//! What the strict checks cost, beside lavapipe under the synchronisation validation of the Khronos layer.

use crate::workloads::{WORKLOADS, choice, measure};
use anyhow::{Result, ensure};
use std::path::Path;

const ROUNDS: usize = 5;
const LAYER: [(&str, &str); 3] = [
    ("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"),
    ("VK_LAYER_VALIDATE_SYNC", "1"),
    ("VK_LAYER_SYNCVAL_SHADER_ACCESSES_HEURISTIC", "1"),
];

/// The best time of a workload in seconds, and its peak memory in MiB.
#[derive(Clone, Copy)]
struct Best {
    seconds: f64,
    peak: f64,
}

/// Findings change nothing here but the time, which is part of the cost.
fn checked(list: &'static str) -> Vec<(&'static str, &'static str)> {
    vec![("MOFETTE_CHECKS", list), ("MOFETTE_ABORT", "0"), ("MOFETTE_LOG", "off")]
}

/// `prefix` is a conda environment with both peers.
pub fn report(manifest: &Path, prefix: &str, names: &[&str]) -> Result<()> {
    let lavapipe = format!("{prefix}/share/vulkan/icd.d/lvp_icd.{}.json", std::env::consts::ARCH);
    let layers = format!("{prefix}/share/vulkan/explicit_layer.d");
    let libraries = format!("{prefix}/lib");
    // The loader would go on without a layer that it cannot find.
    for file in [&lavapipe, &format!("{layers}/VkLayer_khronos_validation.json")] {
        ensure!(Path::new(file).exists(), "there is no {file}");
    }
    let paths = [("VK_LAYER_PATH", layers.as_str()), ("LD_LIBRARY_PATH", &libraries)];
    let is_chosen = choice(names)?;
    let setups = [
        (manifest, checked("none")),
        (manifest, checked("hazards,ownership,host-writes")),
        (manifest, checked("races,undefined-values,undefined-results")),
        (Path::new(&lavapipe), [&LAYER[..], &paths].concat()),
    ];
    println!("| Workload | No check, ms | Ordering | Sanitizer | lavapipe with the layer | Sanitizer's peak, MiB |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (name, _) in WORKLOADS.iter().filter(|(name, _)| is_chosen(name)) {
        let mut best = setups.each_ref().map(|_| Best { seconds: f64::INFINITY, peak: 0.0 });
        for _ in 0..ROUNDS {
            for ((manifest, settings), best) in setups.iter().zip(&mut best) {
                let (measured, peak) = measure(manifest, name, 1, settings)?;
                *best = Best { seconds: best.seconds.min(measured.seconds), peak };
            }
        }
        let [plain, _, sanitized, _] = best;
        let ratios: String = best[1..].iter().map(|it| format!(" {:.2}x |", it.seconds / plain.seconds)).collect();
        println!("| {name} | {:.1} |{ratios} {:.0} to {:.0} |", plain.seconds * 1e3, plain.peak, sanitized.peak);
    }
    Ok(())
}
