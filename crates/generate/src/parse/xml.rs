//! The elements of `vk.xml`, without those that belong to other APIs such as Vulkan SC.

use anyhow::{Context, Result, ensure};
use roxmltree::Node;

pub fn children<'a>(node: Node<'a, 'a>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    let is_for_vulkan = |node: &Node| {
        let apis = node.attribute("api").or(node.attribute("supported"));
        apis.is_none_or(|apis| apis.split(',').any(|api| api == "vulkan"))
    };
    node.children().filter(move |child| child.has_tag_name(tag) && is_for_vulkan(child))
}

pub fn grandchildren<'a>(
    node: Node<'a, 'a>,
    parent_tag: &'static str,
    tag: &'static str,
) -> impl Iterator<Item = Node<'a, 'a>> {
    children(node, parent_tag).flat_map(move |parent| children(parent, tag))
}

/// Empty if it is missing.
pub fn attribute<'a>(node: Node<'a, 'a>, name: &str) -> &'a str {
    node.attribute(name).unwrap_or_default()
}

pub fn list<'a>(node: Node<'a, 'a>, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    attribute(node, name).split_terminator(',')
}

pub fn child_text<'a>(node: Node<'a, 'a>, tag: &'static str) -> Option<&'a str> {
    children(node, tag).next()?.text()
}

/// The name of anything, wherever its kind of element keeps it.
pub fn name<'a>(node: Node<'a, 'a>) -> Result<&'a str> {
    let in_prototype = || child_text(children(node, "proto").next()?, "name");
    let name = node.attribute("name").or_else(|| child_text(node, "name")).or_else(in_prototype);
    name.with_context(|| format!("the element at {} has no name", node.document().text_pos_at(node.range().start)))
}

/// A new attribute may change what is valid, so someone has to read about it first.
pub fn expect_attributes(node: Node, understood: &[&str]) -> Result<()> {
    for name in node.attributes().map(|attribute| attribute.name()) {
        let is_neutral = ["api", "comment", "name"].contains(&name);
        ensure!(is_neutral || understood.contains(&name), "the attribute {name} is not understood");
    }
    Ok(())
}
