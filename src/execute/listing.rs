//! `MOFETTE_LIST_COMMANDS`: a batch in words, with what each command reads, writes and orders.

use super::commands::barrier::Barrier;
use super::recording::{Cursor, Step};
use super::{Batch, Command};
use crate::report::{Severity, print};

pub(super) fn print_batch(batch: &Batch) {
    let mut lines = vec![format!("{} to {}", batch.provenance.call.name, batch.queue.base)];
    lines.extend(batch.waits.iter().map(|wait| format!("  waits for {wait}")));
    for work in &batch.work {
        lines.extend(work.command_buffer.iter().map(|buffer| format!("  {}", buffer.base())));
        let mut cursor = Cursor::default();
        while let Some(reached) = work.recording.next_step(&mut cursor) {
            let source = reached.secondary.map(|secondary| format!(", from {}", secondary.command_buffer.base()));
            lines.push(format!("    {}{}", reached.step.provenance.call.name, source.unwrap_or_default()));
            lines.extend(details(reached.step).iter().map(|detail| format!("      {detail}")));
        }
    }
    lines.extend(batch.signals.iter().map(|signal| format!("  signals {signal}")));
    lines.iter().for_each(|line| print(Severity::Info, line));
}

fn details(step: &Step) -> Vec<String> {
    let mut lines = Vec::new();
    step.command.work().accesses(&mut |access| lines.push(format!("{}: {}", access.scope, access.part)));
    match &step.command {
        Command::Barrier(barrier) => lines.extend(dependencies(barrier)),
        Command::SetEvent(set) => lines.extend(set.barrier.iter().flat_map(dependencies)),
        Command::WaitEvents(wait) => lines.extend(wait.barriers.iter().flat_map(dependencies)),
        Command::WriteTimestamp(write) => lines.push(format!("after {:?}", write.stage)),
        _ => {}
    }
    lines
}

fn dependencies(barrier: &Barrier) -> Vec<String> {
    let memory = barrier.memory.iter().map(|scopes| format!("{scopes}: all memory"));
    let buffers = barrier.buffers.iter().map(|buffer| format!("{}: {}", buffer.scopes, buffer.part()));
    let images = barrier.images.iter().map(|image| {
        format!("{}: {}, from {:?} to {:?}", image.scopes, image.part(), image.old_layout, image.new_layout)
    });
    let flags = (!barrier.flags.is_empty()).then(|| format!("{:?}", barrier.flags));
    flags.into_iter().chain(memory).chain(buffers).chain(images).collect()
}
