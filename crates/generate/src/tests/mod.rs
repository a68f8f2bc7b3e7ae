//! The generator on the real registry, and on copies of it with one thing changed.

mod implicit_ids;

use crate::inputs::{Inputs, project_root};
use crate::registry::{Condition, Need, Registry};
use crate::{emit, handlers, parse};
use std::sync::LazyLock;

static INPUTS: LazyLock<Inputs> = LazyLock::new(|| Inputs::read(&project_root()).unwrap());
static REGISTRY: LazyLock<Registry> = LazyLock::new(|| INPUTS.registry().unwrap());

fn handlers() -> handlers::Handlers {
    handlers::find(&project_root().join("src/api")).unwrap()
}

fn refusal(xml: &str, more_extensions: &[&str]) -> String {
    let extensions: Vec<_> = INPUTS.extensions.iter().map(String::as_str).chain(more_extensions.to_vec()).collect();
    let files = parse::registry(xml, &extensions, &INPUTS.ash).and_then(|it| emit::files(&it, &handlers()));
    format!("{:#}", files.map(drop).expect_err("the generator refuses"))
}

fn extension(name: &str) -> Condition {
    Condition::on(Need::Extension(name.to_owned()))
}

fn version(minor: u32) -> Condition {
    Condition::on(Need::Version(minor))
}

#[test]
fn a_command_with_no_handler_is_an_error() {
    let mut handlers = handlers();
    handlers.remove("cmd_draw");
    let error = emit::files(&REGISTRY, &handlers).unwrap_err();
    assert!(error.to_string().starts_with("vkCmdDraw has no handler"), "{error}");
}

#[test]
fn a_name_that_is_not_understood_is_an_error() {
    for (known, strange, name) in [
        ("queues=\"VK_QUEUE_COMPUTE_BIT\"", "queues=\"VK_QUEUE_ODD_BIT\"", "VK_QUEUE_ODD_BIT"),
        ("depends=\"VK_KHR_surface\"", "depends=\"VK_KHR_odd\"", "VK_KHR_odd"),
        ("<member optional=\"true\">", "<member odd=\"true\">", "attribute odd"),
        ("<type>VkDeviceSize</type>", "<type>VkOdd</type>", "VkOdd"),
        ("limittype=\"range\"", "limittype=\"odd\"", "limit type \"odd\""),
    ] {
        let error = refusal(&INPUTS.xml.replace(known, strange), &[]);
        assert!(error.contains(name), "{error}");
    }
    assert_eq!(refusal(&INPUTS.xml, &["VK_KHR_odd"]), "the registry has no extension VK_KHR_odd");
}

#[test]
fn a_dependency_is_met_by_the_version_that_it_was_promoted_to() {
    let needs = |name| &REGISTRY.extensions.iter().find(|extension| extension.name == name).unwrap().needs;
    assert_eq!(*needs("VK_KHR_external_fence"), extension("VK_KHR_external_fence_capabilities").or(version(1)));
    assert_eq!(*needs("VK_KHR_spirv_1_4"), version(1).and(&extension("VK_KHR_shader_float_controls")).or(version(2)));
}

#[test]
fn a_promotion_does_not_bring_the_old_name_of_a_command() {
    assert_eq!(REGISTRY.spellings["vkTrimCommandPool"].needs, version(1));
    assert_eq!(REGISTRY.spellings["vkTrimCommandPoolKHR"].needs, extension("VK_KHR_maintenance1"));
    assert!(!REGISTRY.spellings.contains_key("vkCmdPushDescriptorSet"), "that name belongs to Vulkan 1.4");
}

#[test]
fn a_condition_is_kept_in_its_shortest_form() {
    assert_eq!(version(1).and(&version(2)), version(2));
    assert_eq!(version(1).or(version(2)), version(1));
    assert_eq!(extension("A").or(extension("A").and(&extension("B"))), extension("A"));
    assert_eq!(extension("A").or(version(0)), Condition::always());
    assert_eq!(extension("A").and(&Condition::NEVER), Condition::NEVER);
}

#[test]
fn a_type_that_ash_lacks_is_generated() {
    let extensions: Vec<_> = INPUTS.extensions.iter().map(String::as_str).chain(["VK_KHR_maintenance8"]).collect();
    let registry = parse::registry(&INPUTS.xml, &extensions, &INPUTS.ash).unwrap();
    let files = emit::files(&registry, &handlers()).unwrap();
    let (_, source) = files.iter().find(|(path, _)| path.ends_with("/vk.rs")).unwrap();
    syn::parse_file(source).unwrap();
    assert!(source.contains("pub struct AccessFlags3KHR(u64);"), "{source}");
    assert!(source.contains("pub p_next: *const std::ffi::c_void,pub src_access_mask3: AccessFlags3KHR"), "{source}");
    assert!(source.contains("TaggedStructure for PhysicalDeviceMaintenance8FeaturesKHR<'_>"), "{source}");
    assert!(!source.contains("Maintenance5"), "ash has these under their earlier names");
}
