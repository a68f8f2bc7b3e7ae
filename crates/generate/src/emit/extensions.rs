//! The driver's extensions.

use super::{condition, joined};
use crate::names;
use crate::registry::{Extension, Registry};

pub fn source(registry: &Registry) -> String {
    let variants = joined(registry.extensions.iter().map(|extension| names::extension(&extension.name)), ",");
    let row = |extension: &Extension| {
        format!(
            "ExtensionInfo {{ extension: Extension::{}, name: c{:?}, revision: {}, for_instance: {}, needs: {} }}",
            names::extension(&extension.name),
            extension.name,
            extension.revision,
            extension.for_instance,
            condition(&extension.needs)
        )
    };
    format!(
        "//! The extensions that the driver implements.

        use crate::{{Condition, ExtensionInfo, Need}};
        use ash::vk;

        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Extension {{ {variants} }}

        /// In the order of [`Extension`].
        pub static EXTENSIONS: [ExtensionInfo; {}] = [{}];",
        registry.extensions.len(),
        joined(registry.extensions.iter().map(row), ",")
    )
}
