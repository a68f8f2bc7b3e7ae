//! What the registry says of each command.

use super::{condition, joined};
use crate::names;
use crate::registry::{Command, Condition, Registry, Spelling};
use std::collections::VecDeque;

pub fn source(registry: &Registry) -> String {
    let spelling =
        |(name, spelling): (&String, &Spelling)| format!("({name:?}, &{})", names::constant(&spelling.command));
    format!(
        "//! What the registry says of each command.

        use crate::{{CommandInfo, Condition, Extension, Level, Need, Placement}};
        use ash::vk;

        /// Each name of each command.
        pub static SPELLINGS: &[(&str, &CommandInfo)] = &[{}];

        {}",
        joined(registry.spellings.iter().map(spelling), ","),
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
    let spellings = registry.spellings.values().filter(|spelling| spelling.command == command.name);
    let needs = condition(&spellings.fold(Condition::NEVER, |any, spelling| any.or(spelling.needs.clone())));
    format!(
        "pub static {}: CommandInfo = CommandInfo {{
            name: {:?}, subject: {:?}, level: Level::{level}, needs: {needs}, structures: &{:?},
            queues: vk::QueueFlags::from_raw({:#x}), placement: Placement::{:?}, primary_only: {}, only_sets_state: {},
        }};",
        names::constant(&command.name),
        command.current_name,
        subject.name,
        structures(registry, command),
        command.queues,
        command.placement,
        command.primary_only,
        command.only_sets_state,
    )
}

/// Every structure that the command can be given, nearest first.
fn structures<'a>(registry: &'a Registry, command: &'a Command) -> Vec<&'a str> {
    let mut found = Vec::new();
    let mut unvisited: VecDeque<_> = command.parameters.iter().map(|it| &*it.ty).collect();
    while let Some(ty) = unvisited.pop_front() {
        if let Some(structure) = registry.structures.get(ty).filter(|it| !it.returned_only && !found.contains(&ty)) {
            found.push(ty);
            unvisited.extend(structure.members.iter().map(|member| &*member.ty));
            unvisited.extend(registry.extensions_of(ty).map(|extension| &*extension.name));
        }
    }
    found.into_iter().map(|ty| &*registry.structures[ty].current_name).collect()
}
