//! Waits that do not fit the way in which their event was set.

use crate::support::Rig;
use crate::support::passes::rendering;
use ash::vk::{self, PipelineStageFlags as Stages, PipelineStageFlags2 as Stages2};

fn set_by_host(rig: &Rig) -> vk::Event {
    let event = rig.event();
    unsafe { rig.set_event(event) }.unwrap();
    event
}

#[test]
fn the_older_form() {
    let rig = &Rig::new();
    let by_device = rig.event();
    let by_host = set_by_host(rig);
    rig.run(|it| unsafe { rig.cmd_set_event(it, by_device, Stages::FRAGMENT_SHADER) });
    let record = |it, events: &[_], source| unsafe {
        rig.cmd_wait_events(it, events, source, Stages::FRAGMENT_SHADER, &[], &[], &[])
    };
    let wait = |events: &[_], source| rig.run(|it| record(it, events, source));
    wait(&[by_device, by_host], Stages::FRAGMENT_SHADER | Stages::HOST);
    wait(&[by_device], Stages::ALL_GRAPHICS);
    rig.expect("vkCmdWaitEvents-srcStageMask-01158", || wait(&[by_device], Stages::VERTEX_SHADER));
    rig.expect("vkCmdWaitEvents-srcStageMask-01158", || wait(&[by_device, by_host], Stages::FRAGMENT_SHADER));
    rig.expect("vkCmdWaitEvents-srcStageMask-07308", || {
        rig.record(|it| rig.in_rendering(it, &rendering(&[]), || record(it, &[by_host], Stages::HOST)))
    });
}

#[test]
fn the_newer_form() {
    let rig = &Rig::new();
    let after = |stages: &[Stages2]| {
        let barriers = Vec::from_iter(stages.iter().map(|it| vk::MemoryBarrier2::default().src_stage_mask(*it)));
        vk::DependencyInfo::default().memory_barriers(barriers.leak())
    };
    let by_device = rig.event();
    let by_host = set_by_host(rig);
    rig.run(|it| unsafe { rig.cmd_set_event2(it, by_device, &after(&[Stages2::COPY])) });
    let wait = |event, stages: &[_]| rig.run(|it| unsafe { rig.cmd_wait_events2(it, &[event], &[after(stages)]) });
    wait(by_device, &[Stages2::COPY]);
    wait(by_host, &[Stages2::HOST]);
    rig.expect("vkCmdWaitEvents2-pEvents-10788", || wait(by_device, &[Stages2::BLIT]));
    rig.expect("vkCmdWaitEvents2-pEvents-10788", || wait(by_device, &[Stages2::COPY; 2]));
    rig.expect("vkCmdWaitEvents2-pEvents-03839", || wait(by_host, &[Stages2::COPY]));
}
