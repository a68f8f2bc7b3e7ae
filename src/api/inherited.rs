//! What a forked child is told when it uses a device of its parent.

use crate::device::Device;
use crate::report::{Error, Finding, MessageKind, Reporter, Severity, print};
use ash::vk;
use mofette_registry::{CommandInfo, Level};
use mofette_trace::RunFolder;
use std::sync::atomic::{AtomicBool, Ordering};

const ID: &str = "MOFETTE-device-inherited";
const ADVICE: &str = "a child process has to make an instance and a device of its own";
/// How the commands begin that hand work to a queue.
const SUBMITTING: [&str; 2] = ["vkQueueSubmit", "vkQueuePresent"];
const POLLING: [&str; 1] = ["vkGet"];
/// How the commands begin whose effect nobody can see on a lost device.
const DISPENSABLE: [&str; 8] = ["vkDestroy", "vkFree", "vkUnmap", "vkReset", "vkTrim", "vkBegin", "vkCmd", "vkEnd"];

/// Says why a call has found the device lost. Only work that is dropped is an error: a child that just cleans up
/// waits first, and wgpu polls every device that it knows.
#[cold]
pub fn explain(reporter: &Reporter, device: &Device, error: Error) {
    let severity = match reporter.context.command {
        command if begins_with_any(command, &SUBMITTING) => Severity::Error,
        command if begins_with_any(command, &POLLING) => Severity::Info,
        _ => Severity::Warning,
    };
    if error != Error::DEVICE_LOST || !(device.note_loss_explained(severity) || severity == Severity::Error) {
        return;
    }
    let text = format_args!("{} was made before this process was forked, and is lost here; {ADVICE}", device.base);
    reporter.report(Finding::new(ID, severity, MessageKind::General), &[], text);
}

/// The result of a call on a torn object. Not even its callbacks can be reached.
#[cold]
pub fn answer_untouched(command: &CommandInfo) -> vk::Result {
    static HAS_EXPLAINED: AtomicBool = AtomicBool::new(false);
    if begins_with_any(command, &DISPENSABLE) {
        return vk::Result::SUCCESS;
    }
    if !HAS_EXPLAINED.swap(true, Ordering::Relaxed) {
        let cause = "this process was forked while the driver was at work, so what it inherited can only be destroyed";
        print(Severity::Error, &format_args!("{}: {cause}; {ADVICE} [{ID}]", command.name));
        // The trace is out of reach too, and a run must not pass over what the child meant to do.
        RunFolder::of_this_process().inspect(|run| run.note_loss(&format!("{} was refused [{ID}]", command.name)));
    }
    match command.level {
        Level::Device => vk::Result::ERROR_DEVICE_LOST,
        _ => vk::Result::ERROR_INITIALIZATION_FAILED,
    }
}

fn begins_with_any(command: &CommandInfo, beginnings: &[&str]) -> bool {
    beginnings.iter().any(|beginning| command.name.starts_with(beginning))
}
