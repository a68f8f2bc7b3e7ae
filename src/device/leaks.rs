//! The objects that outlive their device or instance.

use crate::handle::Object;
use crate::report::{Finding, Reporter};
use std::sync::Arc;

pub fn report(reporter: &Reporter, alive: &[Arc<dyn Object>]) {
    alive.iter().filter(|object| !object.is_owned()).for_each(|object| leak(reporter, &**object));
}

/// Each one counts, so the limit on repeats does not apply.
fn leak(reporter: &Reporter, object: &dyn Object) {
    let base = object.base();
    let charged = base.charged_size() + object.parts().iter().map(|part| part.base().charged_size()).sum::<u64>();
    let size = match object.memory_requirements().map_or(charged, |requirements| requirements.size) {
        0 => String::new(),
        size => format!(" of {size} bytes"),
    };
    let id = if base.kind().of_instance {
        "VUID-vkDestroyInstance-instance-00629"
    } else {
        "VUID-vkDestroyDevice-device-00378"
    };
    reporter.report(Finding::error(id).uncapped(), &[base], format_args!("{base}{size} was never destroyed"));
}
