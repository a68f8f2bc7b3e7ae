//! Rules for suspended render pass instances, which span the command buffers of a batch.
//!
//! They are checked at submission, on the [`PassMark`]s that each recording has left.

use crate::call::Call;
use crate::execute::Work;
use crate::objects::pass::PassMark;

pub fn batch(call: &Call, work: &[Work]) {
    let mut is_suspended = false;
    let mut intruder = None;
    for &mark in work.iter().flat_map(|work| work.recording.outline.marks()) {
        let resumes = mark == PassMark::Resume;
        rules! { call, ["VkSubmitInfo"], [];
            report "pCommandBuffers-06193 | VkSubmitInfo2-commandBuffer-06192" if resumes && !is_suspended
                => "a render pass instance is resumed that nothing earlier in the batch has suspended";
            report "pCommandBuffers-06015 | VkSubmitInfo2-commandBuffer-06011"
                if resumes && intruder == Some(PassMark::Work)
                => "a command does work or synchronises between a suspended render pass instance and its resumption";
            report "pCommandBuffers-06016 | VkSubmitInfo2-commandBuffer-06012"
                if resumes && intruder == Some(PassMark::Begin)
                => "another render pass instance lies between a suspended one and its resumption";
        }
        match mark {
            PassMark::Suspend | PassMark::Resume => {
                is_suspended = !resumes;
                intruder = None;
            }
            _ => intruder = intruder.or(Some(mark).filter(|_| is_suspended)),
        }
    }
    rules! { call, ["VkSubmitInfo"], [];
        report "pCommandBuffers-06014 | VkSubmitInfo2-commandBuffer-06010" if is_suspended
            => "a render pass instance is suspended, and nothing later in the batch resumes it";
    }
}
