//! Types and commands, and their members and parameters.

use super::aliases::Definitions;
use super::xml::{self, attribute, child_text, children, expect_attributes, list};
use crate::registry::{Command, Handle, Kind, Member, Placement, Registry, Structure};
use anyhow::{Context, Result, bail, ensure};
use roxmltree::Node;

// The registry leaves the next few things to explicit rules, because some extension relaxes them. The driver has none
// of those extensions, so the plain rule still holds. Each comes with the extension that ends its place here.

/// Members that may not be null or zero.
const STILL_REQUIRED: [(&str, &str); 2] = [
    ("VkComputePipelineCreateInfo::layout", "VK_EXT_descriptor_heap"),
    ("VkDeviceCreateInfo::queueCreateInfoCount", "VK_KHR_maintenance9"),
];

/// Parameters that only one thread may use at a time.
const STILL_EXCLUSIVE: [(&str, &str); 2] =
    [("queue", "VK_KHR_internally_synchronized_queues"), ("dstCache", "VK_KHR_maintenance8")];

/// Commands that belong outside a render pass.
const STILL_OUTSIDE: [(&str, &str); 3] = [
    ("vkCmdDispatch", "VK_QCOM_tile_shading"),
    ("vkCmdDispatchBase", "VK_QCOM_tile_shading"),
    ("vkCmdDispatchIndirect", "VK_QCOM_tile_shading"),
];

/// Parameters that threads may share, or not, by how the object was created.
const SOMETIMES_SHARED: [&str; 5] = ["descriptorSet", "dstCache", "dstSet", "pipelineCache", "queue"];

pub struct Reader<'a> {
    pub types: &'a Definitions<'a>,
    pub extensions: &'a [&'a str],
}

impl Reader<'_> {
    pub fn kind(&self, name: &str, node: Node) -> Result<Kind> {
        Ok(match attribute(node, "category") {
            "handle" => Kind::Handle,
            "enum" if name.contains("FlagBits") => Kind::FlagBit,
            "enum" => Kind::Enum,
            "bitmask" => {
                let bits = node.attribute("requires").or(node.attribute("bitvalues"));
                Kind::Flags { bits: bits.map(|bits| self.types.resolve(bits)).transpose()?.map(str::to_owned) }
            }
            "funcpointer" => Kind::Callback,
            "struct" | "union" => Kind::Structure,
            "" | "basetype" | "define" | "include" => Kind::Plain,
            other => bail!("the category {other} is not understood"),
        })
    }

    pub fn structure(&self, name: &str, node: Node) -> Result<Structure> {
        expect_attributes(node, &["allowduplicate", "category", "requiredlimittype", "returnedonly", "structextends"])?;
        let current_name = xml::name(node)?;
        let in_force = children(node, "member").filter(|member| attribute(*member, "deprecated") != "ignored");
        let base = |name| self.types.resolve(name).map(str::to_owned);
        Ok(Structure {
            name: name.to_owned(),
            current_name: current_name.to_owned(),
            members: in_force.map(|member| self.member(current_name, member)).collect::<Result<_>>()?,
            extends: list(node, "structextends").map(base).collect::<Result<_>>()?,
            is_union: attribute(node, "category") == "union",
            returned_only: attribute(node, "returnedonly") == "true",
            repeatable: attribute(node, "allowduplicate") == "true",
        })
    }

    pub fn command(&self, registry: &Registry, name: &str, node: Node) -> Result<Command> {
        const USED: [&str; 4] = ["cmdbufferlevel", "queues", "renderpass", "tasks"];
        const UNUSED: [&str; 6] =
            ["allownoqueues", "conditionalrendering", "errorcodes", "export", "successcodes", "videocoding"];
        expect_attributes(node, &[&USED[..], &UNUSED].concat())?;
        let current_name = xml::name(node)?;
        let result = children(node, "proto").find_map(|prototype| child_text(prototype, "type"));
        let placement = match attribute(node, "renderpass") {
            _ if self.still(&STILL_OUTSIDE, current_name) => Placement::Outside,
            "inside" => Placement::Inside,
            "outside" => Placement::Outside,
            "both" | "" => Placement::Both,
            other => bail!("renderpass={other} is not understood"),
        };
        let primary_only = match attribute(node, "cmdbufferlevel") {
            "primary" => true,
            "primary,secondary" | "" => false,
            other => bail!("cmdbufferlevel={other} is not understood"),
        };
        Ok(Command {
            name: name.to_owned(),
            current_name: current_name.to_owned(),
            result: self.types.resolve(result.context("it has no result")?)?.to_owned(),
            parameters: children(node, "param").map(|it| self.member(current_name, it)).collect::<Result<_>>()?,
            queues: registry.mask(list(node, "queues"))?,
            placement,
            primary_only,
            only_sets_state: attribute(node, "tasks") == "state",
        })
    }

    fn member(&self, owner: &str, node: Node) -> Result<Member> {
        const USED: [&str; 7] = ["altlen", "externsync", "len", "limittype", "noautovalidity", "optional", "values"];
        const UNUSED: [&str; 3] = ["featurelink", "objecttype", "stride"];
        let name = xml::name(node)?;
        expect_attributes(node, &[&USED[..], &UNUSED].concat()).with_context(|| format!("in {name}"))?;
        let full_name = format!("{owner}::{name}");
        let pieces = node.children().filter(|child| !child.has_tag_name("comment"));
        let declaration: String = pieces.filter_map(|child| child.text()).collect();
        ensure!(!declaration.contains(':'), "the bit field {name} is not understood");
        ensure!(declaration.matches('[').count() < 2, "the matrix {name} is not understood");
        let len = list(node, "altlen").next().or(list(node, "len").next());
        let optional: Vec<_> = list(node, "optional").collect();
        let exclusive = match attribute(node, "externsync") {
            "true" => true,
            "maybe" if self.still(&STILL_EXCLUSIVE, name) => true,
            "maybe" if !SOMETIMES_SHARED.contains(&name) => bail!("when threads may share {name} is not understood"),
            _ => false,
        };
        Ok(Member {
            name: name.to_owned(),
            ty: self.types.resolve(child_text(node, "type").context("a member has no type")?)?.to_owned(),
            pointers: declaration.matches('*').count(),
            is_const: declaration.trim_start().starts_with("const"),
            len: len.filter(|len| *len != "null-terminated").map(str::to_owned),
            fixed_len: declaration.split(['[', ']']).nth(1).map(str::to_owned),
            optional: optional.first() == Some(&"true") && !self.still(&STILL_REQUIRED, &full_name),
            elements_optional: optional.get(1) == Some(&"true"),
            conditional: node.has_attribute("noautovalidity"),
            exclusive,
            structure_type: node.attribute("values").map(str::to_owned),
            limit_type: attribute(node, "limittype").to_owned(),
        })
    }

    fn still(&self, table: &[(&str, &str)], name: &str) -> bool {
        table.iter().any(|(listed, relaxing)| *listed == name && !self.extensions.contains(relaxing))
    }
}

pub fn handle(name: &str, node: Node) -> Handle {
    Handle {
        name: name.to_owned(),
        object_type: attribute(node, "objtypeenum").to_owned(),
        parent: node.attribute("parent").map(str::to_owned),
        dispatchable: child_text(node, "type") == Some("VK_DEFINE_HANDLE"),
    }
}
