//! Barriers and waits inside a render pass.

use crate::call::Call;
use crate::command::Recorder;
use crate::pass::Flush;

/// Draws are queued, so inside a pass a dependency has something to wait for.
pub(in crate::api) fn order(call: &Call, recorder: &mut Recorder) {
    if recorder.state.pass.is_some() {
        recorder.push(call, Flush);
    }
}
