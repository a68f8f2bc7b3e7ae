//! What the registry says of each command.

use super::{condition, joined};
use crate::names;
use crate::registry::{Command, Registry};
use heck::ToUpperCamelCase;

pub fn source(registry: &Registry) -> String {
    let spelling = |(name, (command, _)): (&String, &(String, _))| format!("({name:?}, &{})", names::constant(command));
    format!(
        "//! What the registry says of each command.

        use super::{{CommandInfo, Condition, Extension, Level, Need, Placement}};
        use ash::vk;

        /// Each name of each command.
        pub static SPELLINGS: &[(&str, &CommandInfo)] = &[{}];

        {}",
        joined(registry.command_names.iter().map(spelling), ","),
        joined(registry.commands.values().map(|command| info(registry, command)), "\n")
    )
}

fn info(registry: &Registry, command: &Command) -> String {
    let subject = &command.parameters[0];
    let level = match &*subject.ty {
        "VkInstance" => "Instance",
        "VkPhysicalDevice" => "PhysicalDevice",
        "VkDevice" | "VkQueue" | "VkCommandBuffer" => "Device",
        _ => "Global",
    };
    let queue_bit = |queue: &String| ["graphics", "compute", "transfer"].iter().position(|known| known == queue);
    let queues: u32 = command.queues.iter().filter_map(queue_bit).map(|bit| 1 << bit).sum();
    let spellings = registry.command_names.values().filter(|(target, _)| *target == command.name);
    let needs = condition(&spellings.flat_map(|(_, needs)| needs.clone()).collect());
    format!(
        "pub static {}: CommandInfo = CommandInfo {{
            name: {:?}, subject: {:?}, level: Level::{level}, needs: {needs}, structures: &{:?},
            queues: vk::QueueFlags::from_raw({queues}), placement: Placement::{}, primary_only: {}, only_sets_state: {},
        }};",
        names::constant(&command.name),
        command.name,
        subject.name,
        structures(registry, command),
        command.render_pass.to_upper_camel_case(),
        command.primary_only,
        command.only_sets_state,
    )
}

/// Every structure that the command can be given, nearest first.
fn structures<'a>(registry: &'a Registry, command: &'a Command) -> Vec<&'a str> {
    let mut found = Vec::new();
    let mut unvisited: std::collections::VecDeque<_> = command.parameters.iter().map(|it| &*it.ty).collect();
    while let Some(ty) = unvisited.pop_front() {
        if let Some(structure) = registry.structures.get(ty).filter(|it| !it.returned_only && !found.contains(&ty)) {
            found.push(ty);
            unvisited.extend(structure.members.iter().map(|member| &*member.ty));
            unvisited.extend(registry.extensions_of(ty).map(|extension| &*extension.name));
        }
    }
    found
}
