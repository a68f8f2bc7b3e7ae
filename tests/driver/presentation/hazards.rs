//! What has to wait for the presentation engine, and what that has to wait for.

use super::*;
use crate::hazards::{EVERYTHING, NOTHING, Side, TRANSFER_WRITE, checked, sided, staged};
use ash::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};

/// A frame that is right, until a test changes it.
#[derive(Clone, Copy)]
struct Frames {
    /// The stages that wait for the acquisition's semaphore. With none, the host waits for its fence or does not.
    waiting: Option<Stage>,
    waits_for_fence: bool,
    before_transition: Stage,
    signals_after: Stage,
    /// How many semaphores the presentations take turns with.
    semaphores: usize,
    /// The host waits for the work of the frame so many before.
    in_flight: usize,
}

const RIGHT: Frames = Frames {
    waiting: Some(Stage::TRANSFER),
    waits_for_fence: false,
    before_transition: Stage::TRANSFER,
    signals_after: Stage::ALL_COMMANDS,
    semaphores: 3,
    in_flight: 2,
};

impl Frames {
    fn run(self) -> Screen {
        let screen = Screen::headless();
        let chain = screen.chain();
        let painted = Vec::from_iter((0..self.semaphores).map(|_| screen.semaphore()));
        let done = screen.timeline(0);
        for frame in 0..8usize {
            let earlier = [(frame + 1).saturating_sub(self.in_flight) as u64];
            let semaphores = [done];
            let wait = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&earlier);
            unsafe { screen.wait_semaphores(&wait, FOR_EVER) }.unwrap();
            let acquired = screen.semaphore();
            let fence = screen.fence();
            let (index, _) = screen.acquire_with(&chain, FOR_EVER, acquired, fence).unwrap();
            self.waits_for_fence.then(|| unsafe { screen.wait_for_fences(&[fence], true, FOR_EVER) }.unwrap());
            let ready = painted[frame % painted.len()];
            let signals =
                [staged(ready, self.signals_after), staged(done, Stage::ALL_COMMANDS).value(frame as u64 + 1)];
            let waits = self.waiting.map(|stages| staged(acquired, stages));
            screen.submit_staged(0, waits.as_slice(), &signals, |it| {
                self.paint(&screen, it, &chain.images[index as usize])
            });
            screen.present(&chain, index, &[ready]).unwrap();
        }
        screen.wait_idle();
        screen
    }

    fn paint(self, rig: &Rig, commands: vk::CommandBuffer, image: &Image) {
        let to_general = image.barrier(ImageLayout::UNDEFINED, ImageLayout::GENERAL);
        rig.barrier_on_image(commands, sided!(to_general, Side(self.before_transition, Access::NONE), EVERYTHING));
        rig.clear_all(commands, image);
        let to_present = image.barrier(ImageLayout::GENERAL, ImageLayout::PRESENT_SRC_KHR);
        rig.barrier_on_image(commands, sided!(to_present, TRANSFER_WRITE, NOTHING));
    }
}

#[test]
fn an_image_is_written_only_after_its_acquisition() {
    checked(|| {
        RIGHT.run().assert_no_errors();
        Frames { waiting: None, waits_for_fence: true, ..RIGHT }.run().assert_no_errors();
        Frames { waiting: Some(Stage::ALL_COMMANDS), before_transition: Stage::NONE, ..RIGHT }.run().assert_no_errors();
        for faulty in [Frames { waiting: None, ..RIGHT }, Frames { before_transition: Stage::NONE, ..RIGHT }] {
            faulty.run().expect_heard(&["MOFETTE-hazard-acquisition"]);
        }
    });
}

#[test]
fn an_image_is_presented_only_after_its_acquisition() {
    checked(|| {
        let screen = Screen::headless();
        let chain = screen.chain();
        // Each image gets its layout, and is then presented as it is.
        for round in 0..chain.images.len() + 2 {
            let acquired = [screen.semaphore()];
            let (index, _) = screen.acquire_with(&chain, FOR_EVER, acquired[0], vk::Fence::null()).unwrap();
            let present = |waits| screen.present(&chain, index, waits).map(|_| screen.wait_idle()).unwrap();
            if let Some(image) = chain.images.get(round) {
                let waits = [staged(acquired[0], Stage::ALL_COMMANDS)];
                screen.submit_staged(0, &waits, &[], |commands| RIGHT.paint(&screen, commands, image));
                screen.wait_idle();
                present(&[]);
            } else if round == chain.images.len() {
                present(&acquired);
            } else {
                screen.expect("MOFETTE-hazard-acquisition", || present(&[]));
            }
        }
    });
}

#[test]
fn a_presentation_waits_for_the_last_transition() {
    checked(|| {
        RIGHT.run().assert_no_errors();
        Frames { signals_after: Stage::TRANSFER, ..RIGHT }.run().expect_heard(&["MOFETTE-hazard-presentation"]);
    });
}

#[test]
fn a_presentation_keeps_its_semaphore_until_its_image_returns() {
    use vk::DebugUtilsMessageSeverityFlagsEXT as Severity;
    checked(|| {
        RIGHT.run().assert_no_errors();
        for (in_flight, severity) in [(2, Severity::ERROR), (1, Severity::WARNING)] {
            let screen = Frames { semaphores: 2, in_flight, ..RIGHT }.run();
            let messages = screen.expect_heard(&["MOFETTE-present-semaphore-reused"]);
            assert!(messages.iter().any(|message| message.severity == severity));
        }
    });
}
