//! The objects that outlive their device or instance.

use crate::handle::Object;
use crate::memory::ObjectStore;
use crate::report::Reporter;
use std::sync::Arc;

pub fn report(reporter: &Reporter, store: &ObjectStore, alive: &[Arc<dyn Object>]) {
    alive.iter().filter(|object| !object.is_owned()).for_each(|object| leak(reporter, store, &**object));
}

/// Each one counts, so the limit on repeats does not apply.
fn leak(reporter: &Reporter, store: &ObjectStore, object: &dyn Object) {
    let base = object.base();
    let charged = base.charged_size() + object.parts().iter().map(|part| part.base().charged_size()).sum::<u64>();
    let size = match object.memory_requirements().map_or(charged, |requirements| requirements.size) {
        0 => String::new(),
        size => format!(" of {size} bytes"),
    };
    // An instance that ends takes its leaked devices with it, so the command does not tell whose object this is.
    let owner = if base.kind().of_instance { "vkDestroyInstance" } else { "vkDestroyDevice" };
    rules! { reporter.within(owner), [], [base];
        insist "vkDestroyInstance-instance-00629 | vkDestroyDevice-device-05137" if true
            => "{base}{size} was never destroyed";
    }
    if let Some(journal) = &store.journal {
        reporter.context.blame_last_message_on(journal.creation_of(base));
    }
}
