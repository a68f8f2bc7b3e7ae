//! Reads `vk.xml`.

use crate::registry::{Command, Condition, Extension, Handle, Kind, Member, Registry, SpirvItem, Structure};
use anyhow::{Context, Result};
use roxmltree::{Document, Node};
use std::collections::{BTreeMap, BTreeSet};

type Aliases = BTreeMap<String, String>;

/// Reads core Vulkan and the named extensions.
pub fn registry(xml: &str, extensions: &[&str]) -> Result<Registry> {
    let document = Document::parse(xml)?;
    let root = document.root_element();
    let types: Vec<_> = children(root, "types").flat_map(|list| children(list, "type")).collect();
    let commands: Vec<_> = children(root, "commands").flat_map(|list| children(list, "command")).collect();
    let alias = |node: &Node| Some((node.attribute("name")?.to_owned(), node.attribute("alias")?.to_owned()));
    let aliases: Aliases = types.iter().chain(&commands).filter_map(alias).collect();
    let all_extensions = children(root, "extensions").flat_map(|list| children(list, "extension"));
    let providers: Vec<_> = children(root, "feature").chain(all_extensions).collect();

    let mut registry = Registry::default();
    read_values(&mut registry, root, &providers, &aliases);
    for node in types.iter().filter(|node| !node.has_attribute("alias")) {
        read_type(&mut registry, *node, &aliases);
    }
    let mut sorted_extensions = extensions.to_vec();
    sorted_extensions.sort_unstable();
    let versions = children(root, "feature").map(|node| attribute(node, "name"));
    for name in versions.chain(sorted_extensions) {
        let provider = providers.iter().find(|node| attribute(**node, "name") == name);
        let provider = *provider.with_context(|| format!("the registry has no extension {name}"))?;
        if provider.has_tag_name("extension") {
            registry.extensions.push(read_extension(&registry, provider, extensions)?);
        }
        for block in children(provider, "require") {
            let mut condition = condition(attribute(block, "depends"), extensions);
            condition.iter_mut().for_each(|needs| needs.insert(0, name.to_owned()));
            if condition.is_empty() {
                continue;
            }
            let types = children(block, "type").map(|node| resolve(&aliases, attribute(node, "name")));
            registry.provided_types.entry(name.to_owned()).or_default().extend(types);
            for name in children(block, "command").map(|node| attribute(node, "name")) {
                let entry = registry.command_names.entry(name.to_owned());
                entry.or_insert_with(|| (resolve(&aliases, name), Vec::new())).1.extend(condition.clone());
            }
        }
    }
    let wanted_commands: BTreeSet<_> = registry.command_names.values().map(|(command, _)| command).collect();
    let commands = commands.iter().filter_map(|node| read_command(*node, &aliases));
    registry.commands = commands
        .filter(|command| wanted_commands.contains(&command.name))
        .map(|command| (command.name.clone(), command))
        .collect();
    keep_reachable_structures(&mut registry);
    let spirv_extensions = children(root, "spirvextensions").flat_map(|list| children(list, "spirvextension"));
    let capabilities = children(root, "spirvcapabilities").flat_map(|list| children(list, "spirvcapability"));
    registry.spirv_items = capabilities.chain(spirv_extensions).map(|node| read_spirv_item(node, extensions)).collect();
    Ok(registry)
}

fn read_spirv_item(node: Node, extensions: &[&str]) -> SpirvItem {
    let values = |name| children(node, "enable").filter_map(move |enable| enable.attribute(name));
    // The properties that are flags concern single instructions, so having their structure is enough here.
    let of_flags = children(node, "enable").filter(|enable| enable.attribute("value") == Some("VK_TRUE"));
    let needs =
        values("version").chain(values("extension")).chain(of_flags.map(|enable| attribute(enable, "requires")));
    let alternatives: BTreeSet<_> =
        needs.flat_map(|text| condition(&text.replace("VK_API_", "VK_"), extensions)).collect();
    SpirvItem {
        name: attribute(node, "name").to_owned(),
        condition: alternatives.into_iter().collect(),
        features: values("feature").map(str::to_owned).collect(),
        subgroup_operation: values("value").find(|value| value.starts_with("VK_SUBGROUP_")).map(str::to_owned),
    }
}

/// Child elements of that name, without those that belong to Vulkan SC alone.
fn children<'a, 'x>(node: Node<'a, 'x>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    let for_vulkan = |node: &Node| {
        let apis = node.attribute("api").or(node.attribute("supported"));
        apis.is_none_or(|apis| apis.split(',').any(|api| api == "vulkan"))
    };
    node.children().filter(move |child| child.has_tag_name(tag) && for_vulkan(child))
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    node.attribute(name).unwrap_or_default()
}

fn list(node: Node, name: &str) -> Vec<String> {
    attribute(node, name).split_terminator(',').map(str::to_owned).collect()
}

fn child_text<'a>(node: Node<'a, '_>, tag: &'static str) -> Option<&'a str> {
    children(node, tag).next()?.text()
}

fn resolve(aliases: &Aliases, name: &str) -> String {
    aliases.get(name).map_or_else(|| name.to_owned(), |target| resolve(aliases, target))
}

fn read_values(registry: &mut Registry, root: Node, providers: &[Node], aliases: &Aliases) {
    let own = children(root, "enums").flat_map(|set| children(set, "enum").map(move |node| (node, set)));
    let added = providers.iter().flat_map(|provider| {
        children(*provider, "require").flat_map(|block| children(block, "enum")).map(|node| (node, *provider))
    });
    for (node, owner) in own.chain(added) {
        let Some(value) = enum_value(node, owner) else { continue };
        registry.constants.insert(attribute(node, "name").to_owned(), value);
        let ty = if owner.has_tag_name("enums") { owner.attribute("name") } else { node.attribute("extends") };
        if let Some(ty) = ty {
            registry.values.entry(resolve(aliases, ty)).or_default().insert(value);
        }
    }
}

fn enum_value(node: Node, owner: Node) -> Option<i128> {
    let number = |text: &str| match text.strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    };
    if let Some(position) = node.attribute("bitpos") {
        return Some(1 << number(position)?);
    }
    let Some(offset) = node.attribute("offset") else { return number(node.attribute("value")?) };
    let extension = number(node.attribute("extnumber").or(owner.attribute("number"))?)?;
    let value = 1_000_000_000 + (extension - 1) * 1000 + number(offset)?;
    Some(if node.has_attribute("dir") { -value } else { value })
}

fn read_type(registry: &mut Registry, node: Node, aliases: &Aliases) {
    let Some(name) = node.attribute("name").or(child_text(node, "name")).map(str::to_owned) else { return };
    let kind = match attribute(node, "category") {
        "handle" => {
            registry.handles.push(Handle {
                name: name.clone(),
                object_type: attribute(node, "objtypeenum").to_owned(),
                parent: node.attribute("parent").map(str::to_owned),
                dispatchable: child_text(node, "type") == Some("VK_DEFINE_HANDLE"),
            });
            Kind::Handle
        }
        "enum" if name.contains("FlagBits") => Kind::FlagBit,
        "enum" => Kind::Enum,
        "bitmask" => {
            Kind::Flags { bits: node.attribute("requires").or(node.attribute("bitvalues")).map(str::to_owned) }
        }
        "funcpointer" => Kind::Callback,
        category @ ("struct" | "union") => {
            let is_in_force = |member: &Node| attribute(*member, "deprecated") != "ignored";
            let structure = Structure {
                name: name.clone(),
                members: children(node, "member")
                    .filter(is_in_force)
                    .map(|member| read_member(member, aliases))
                    .collect(),
                extends: list(node, "structextends").iter().map(|base| resolve(aliases, base)).collect(),
                is_union: category == "union",
                returned_only: attribute(node, "returnedonly") == "true",
                repeatable: attribute(node, "allowduplicate") == "true",
            };
            registry.structures.insert(name.clone(), structure);
            Kind::Structure
        }
        _ => Kind::Plain,
    };
    registry.kinds.insert(name, kind);
}

fn read_member(node: Node, aliases: &Aliases) -> Member {
    let pieces = node.children().filter(|child| !child.has_tag_name("comment"));
    let declaration: String = pieces.filter_map(|child| child.text()).collect();
    let len = node.attribute("altlen").or(node.attribute("len")).and_then(|len| len.split(',').next());
    let optional = list(node, "optional");
    Member {
        name: child_text(node, "name").unwrap_or_default().to_owned(),
        ty: resolve(aliases, child_text(node, "type").unwrap_or_default()),
        pointers: declaration.matches('*').count(),
        is_const: declaration.trim_start().starts_with("const"),
        len: len.filter(|len| *len != "null-terminated").map(str::to_owned),
        fixed_len: declaration.split(['[', ']']).nth(1).map(str::to_owned),
        optional: optional.first().is_some_and(|value| value == "true"),
        elements_optional: optional.get(1).is_some_and(|value| value == "true"),
        conditional: node.has_attribute("noautovalidity"),
        exclusive: attribute(node, "externsync") == "true",
        structure_type: node.attribute("values").map(str::to_owned),
        limit_type: attribute(node, "limittype").to_owned(),
    }
}

fn read_command(node: Node, aliases: &Aliases) -> Option<Command> {
    let prototype = children(node, "proto").next()?;
    Some(Command {
        name: child_text(prototype, "name")?.to_owned(),
        result: child_text(prototype, "type")?.to_owned(),
        parameters: children(node, "param").map(|parameter| read_member(parameter, aliases)).collect(),
        queues: list(node, "queues"),
        render_pass: node.attribute("renderpass").unwrap_or("both").to_owned(),
        primary_only: attribute(node, "cmdbufferlevel") == "primary",
        only_sets_state: attribute(node, "tasks") == "state",
    })
}

fn read_extension(registry: &Registry, node: Node, extensions: &[&str]) -> Result<Extension> {
    let name = attribute(node, "name");
    let constants = children(node, "require").flat_map(|block| children(block, "enum"));
    let mut revisions = constants.map(|node| attribute(node, "name")).filter(|name| name.ends_with("_SPEC_VERSION"));
    let revision = revisions.find_map(|name| registry.constants.get(name)).context("no revision")?;
    let depends = condition(attribute(node, "depends"), extensions);
    anyhow::ensure!(!depends.is_empty(), "{name} needs {}", attribute(node, "depends"));
    Ok(Extension {
        name: name.to_owned(),
        for_instance: attribute(node, "type") == "instance",
        revision: *revision,
        depends,
    })
}

/// Expands a `depends` expression, where `+` and `,` are "and" and "or" of equal precedence.
/// Alternatives that need an extension outside `extensions` are dropped.
fn condition(expression: &str, extensions: &[&str]) -> Condition {
    let mut depth = 0;
    let last_operator = expression.char_indices().rev().find(|(_, symbol)| {
        depth += i32::from(*symbol == ')') - i32::from(*symbol == '(');
        depth == 0 && matches!(symbol, '+' | ',')
    });
    if let Some((position, operator)) = last_operator {
        let left = condition(&expression[..position], extensions);
        let right = condition(&expression[position + 1..], extensions);
        return match operator {
            ',' => [left, right].concat(),
            _ => left.iter().flat_map(|left| right.iter().map(move |right| [&left[..], right].concat())).collect(),
        };
    }
    match expression {
        "" => vec![vec![]],
        _ if expression.starts_with('(') => condition(&expression[1..expression.len() - 1], extensions),
        _ if expression.starts_with("VK_VERSION") || extensions.contains(&expression) => vec![vec![expression.into()]],
        _ => vec![],
    }
}

fn keep_reachable_structures(registry: &mut Registry) {
    let mut unvisited: Vec<_> = registry.provided_types.values().flatten().cloned().collect();
    let parameters = registry.commands.values().flat_map(|command| &command.parameters);
    unvisited.extend(parameters.map(|parameter| parameter.ty.clone()));
    let mut reached = BTreeSet::new();
    while let Some(name) = unvisited.pop() {
        if let Some(structure) = registry.structures.get(&name).filter(|_| reached.insert(name)) {
            unvisited.extend(structure.members.iter().map(|member| member.ty.clone()));
        }
    }
    // The two base types only describe the start of a chained structure.
    registry.structures.retain(|name, _| reached.contains(name) && !name.starts_with("VkBase"));
}
