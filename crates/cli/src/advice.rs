//! What probably went wrong in a run, where we know a likely reason, and what to try. All texts are printable.

use crate::bench::{is_cpu, is_uncertified};
use crate::text::shortened;
use crate::trace::Summary;
use ash::vk::MemoryPropertyFlags as Flags;
use mofette_profile::{BUILT_IN, Profile};
use mofette_registry::{EXTENSIONS, FEATURES};

const TRY_DESKTOP: &str = "`--profile desktop`";
const LACK_IDS: [&str; 2] = ["MOFETTE-feature-not-present", "MOFETTE-extension-not-present"];
const STALE_READ_ID: &str = "MOFETTE-missing-invalidate";

/// For the end of a run on these GPUs.
pub fn after_run(summary: &Summary, gpus: &[Profile]) -> Vec<String> {
    let of_id = |id: &'static str| summary.messages.iter().filter(move |group| group.id == id);
    let refusals = LACK_IDS.into_iter().flat_map(of_id).flat_map(|group| &group.examples);
    let mut hints: Vec<_> = refusals.map(|message| of_lack(&message.call, &message.text)).collect();
    if hints.is_empty() && summary.processes > 0 && summary.used_devices() == 0 {
        hints.push(of_no_device(gpus));
    }
    if of_id(STALE_READ_ID).next().is_some() {
        hints.push(format!(
            "the device wrote to non-coherent memory that the host never invalidated, so the program has probably read \
             zeros or stale data. Call vkInvalidateMappedMemoryRanges before reading. If a library is at fault, as \
             Taichi and Mesa 22's Zink are, try {TRY_DESKTOP}, whose memory is all coherent"
        ));
    }
    hints
}

/// For `doctor`: what may trouble programs on these GPUs.
pub fn before_run(gpus: &[Profile]) -> Vec<String> {
    let mut hints = Vec::new();
    if let Some(reason) = reason_to_pass_over(gpus) {
        hints.push(format!("if a program creates no device or skips its tests: {reason}; try {TRY_DESKTOP}"));
    }
    let is_non_coherent = |flags: Flags| flags.contains(Flags::HOST_VISIBLE) && !flags.contains(Flags::HOST_COHERENT);
    if gpus.iter().any(|gpu| gpu.memory_types(is_non_coherent) != 0) {
        hints.push(format!(
            "if a program reads zeros: this GPU has non-coherent memory, which Taichi and Mesa 22's Zink take and \
             never invalidate; try {TRY_DESKTOP}"
        ));
    }
    let lacking: Vec<_> = FEATURES.iter().map(|(_, name)| *name).filter(|name| !offers(&gpus[0], name)).collect();
    if let Some(desktop) = built_in("desktop")
        && let [first, others @ ..] = &lacking.into_iter().filter(|name| offers(&desktop, name)).collect::<Vec<_>>()[..]
    {
        let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        hints.push(format!("if a program misses a feature: this GPU lacks {first}{others}, which {TRY_DESKTOP} has"));
    }
    hints
}

fn reason_to_pass_over(gpus: &[Profile]) -> Option<String> {
    let reasons = [
        gpus.iter().all(is_uncertified).then_some("wgpu hides a GPU whose conformance version is 0"),
        gpus.iter().all(is_cpu).then_some("many programs pass over a device of type CPU"),
    ];
    let reasons: Vec<_> = reasons.into_iter().flatten().collect();
    (!reasons.is_empty()).then(|| reasons.join(", and "))
}

fn of_no_device(gpus: &[Profile]) -> String {
    match reason_to_pass_over(gpus) {
        Some(reason) => format!(
            "the program probably saw the GPU and did not accept it: {reason}. Try {TRY_DESKTOP}, which poses as an \
             ordinary graphics card"
        ),
        None => "the program probably skipped its GPU work, or needs an extension, a feature or a limit that the GPU \
                 lacks. Its own log may say which, and `mofette run -- vulkaninfo` lists what is on offer"
            .into(),
    }
}

/// `text` is the driver's, and names a feature or an extension.
fn of_lack(call: &str, text: &str) -> String {
    let words = || text.split(|symbol: char| !symbol.is_ascii_alphanumeric() && symbol != '_');
    let helps = |name: &&str| built_in(name).is_some_and(|gpu| words().any(|word| offers(&gpu, word)));
    let refusal = shortened(&format!("{call} failed, as {text}"), 300);
    match ["desktop"].into_iter().chain(BUILT_IN.iter().map(|profile| profile.name)).find(helps) {
        Some(name) => format!("{refusal}. This profile hides it; try `--profile {name}`"),
        None => format!("{refusal}. No built-in profile has it, so the program has to check for it and do without"),
    }
}

fn built_in(name: &str) -> Option<Profile> {
    mofette_profile::load(Some(name.as_ref())).ok()?.gpus.into_iter().next()
}

/// Whether the GPU has a feature or an extension of this name.
fn offers(gpu: &Profile, name: &str) -> bool {
    FEATURES.iter().any(|(feature, known)| *known == name && gpu.capabilities.has(*feature))
        || EXTENSIONS.iter().any(|info| info.name.to_bytes() == name.as_bytes() && gpu.capabilities.has(info.extension))
}
