//! Lists the ids that implicit checks can report, and holds them against the published list of valid usage.

use super::{REGISTRY, handlers};
use crate::inputs::{project_root, registry_folder};
use crate::registry::{Command, Kind, Member, Placement};
use crate::{emit, names};
use mofette_ids::RENUMBERED;
use std::collections::BTreeSet;
use std::fs;
use syn::visit::{self, Visit};
use syn::{Expr, ExprCall, ExprLit, ExprMethodCall, ExprPath, Lit};

/// Reads the generated code: each check is a call whose first argument is `&call.field("member")`.
#[derive(Default)]
struct Checks {
    scope: String,
    ids: BTreeSet<String>,
}

impl Visit<'_> for Checks {
    fn visit_expr_method_call(&mut self, call: &ExprMethodCall) {
        if call.method == "within" {
            self.scope = text(&call.args[0]).unwrap();
        }
        visit::visit_expr_method_call(self, call);
    }

    fn visit_expr_path(&mut self, path: &ExprPath) {
        if let [module, name] = &segments(path)[..] {
            match module.as_str() {
                "commands" => self.enter_command(name),
                "structures" => self.note_header(name),
                _ => {}
            }
        }
    }

    fn visit_expr_call(&mut self, call: &ExprCall) {
        if let Some(member) = call.args.first().and_then(field_name) {
            self.note_check(call, &member);
        }
        visit::visit_expr_call(self, call);
    }
}

impl Checks {
    fn enter_command(&mut self, constant: &str) {
        let command = REGISTRY.commands.values().find(|command| names::constant(&command.name) == constant);
        self.scope = command.unwrap().current_name.clone();
    }

    /// A structure that stands by itself, not in a chain, has its `sType` and its chain checked.
    fn note_header(&mut self, item: &str) {
        let is_named = |name: &&String| [names::function(name), names::constant(name)].contains(&item.to_owned());
        let name = REGISTRY.structures.keys().find(is_named).unwrap();
        let structure = &REGISTRY.structures[name];
        let scope = &structure.current_name;
        if REGISTRY.structure_type(name).is_some() {
            self.ids.insert(format!("{scope}-sType-sType"));
        }
        if REGISTRY.structure_type(name).is_some() && structure.has_chain_rules() {
            self.ids.insert(format!("{scope}-pNext-pNext"));
            self.ids.extend(REGISTRY.extensions_of(name).map(|_| format!("{scope}-sType-unique")));
        }
    }

    fn note_check(&mut self, call: &ExprCall, member: &str) {
        let function = last_name(&call.func).unwrap();
        let rules: &[&str] = match &*function {
            "fixed_array" | "conditional_array" | "conditional_pointer" => &[],
            "array_length" => &["arraylength"],
            "flags" if !has_bits(&last_name(&call.args[2]).unwrap()) => &["zerobitmask"],
            "flags" if last_name(&call.args[3]).unwrap() == "Required" => &["parameter", "requiredbitmask"],
            _ => &["parameter"],
        };
        self.ids.extend(rules.iter().map(|rule| format!("{}-{member}-{rule}", self.scope)));
    }
}

fn has_bits(table: &str) -> bool {
    REGISTRY.values.keys().any(|ty| names::value_table(ty) == table)
}

fn segments(path: &ExprPath) -> Vec<String> {
    path.path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

fn last_name(expression: &Expr) -> Option<String> {
    match expression {
        Expr::Reference(reference) => last_name(&reference.expr),
        Expr::Path(path) => segments(path).pop(),
        _ => None,
    }
}

fn text(expression: &Expr) -> Option<String> {
    let Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) = expression else { return None };
    Some(text.value())
}

fn field_name(expression: &Expr) -> Option<String> {
    match expression {
        Expr::Reference(reference) => field_name(&reference.expr),
        Expr::MethodCall(call) if call.method == "field" => text(&call.args[0]),
        _ => None,
    }
}

/// The rules that the driver checks from a command's row in the table of commands.
fn rules_of_command(command: &Command) -> Vec<String> {
    let is_handle = |parameter: &&Member| *REGISTRY.kind(&parameter.ty) == Kind::Handle;
    let is_input = |parameter: &&Member| parameter.pointers == 0 || parameter.is_const;
    let mut handles = command.parameters.iter().filter(is_handle).filter(is_input);
    let Some(subject) = handles.next() else { return Vec::new() };
    let mut rules = vec![format!("{}-parameter", subject.name)];
    rules.extend(handles.map(|handle| match &*subject.name {
        "device" | "instance" => format!("{}-parent", handle.name),
        _ => "commonparent".to_owned(),
    }));
    if command.name.starts_with("vkCmd") {
        rules.extend(["commandBuffer-recording", "commandBuffer-cmdpool"].map(str::to_owned));
        rules.extend(command.primary_only.then(|| "bufferlevel".to_owned()));
        rules.extend((command.placement != Placement::Both).then(|| "renderpass".to_owned()));
    }
    rules
}

fn implicit_ids() -> BTreeSet<String> {
    let mut checks = Checks::default();
    for (_, source) in emit::files(&REGISTRY, &handlers()).unwrap().iter().filter(|(path, _)| path.contains("api/")) {
        checks.visit_file(&syn::parse_file(source).unwrap());
    }
    // These two give null for a bad handle, and report nothing.
    for command in REGISTRY.commands.values().filter(|command| !command.name.ends_with("ProcAddr")) {
        checks.ids.extend(rules_of_command(command).iter().map(|rule| format!("{}-{rule}", command.current_name)));
    }
    checks.ids.iter().map(|id| format!("VUID-{id}")).collect()
}

#[test]
fn every_implicit_id_is_current_or_released() {
    let root = project_root();
    let published = fs::read_to_string(registry_folder(&root).unwrap().join("validusage.json")).unwrap();
    let published: BTreeSet<_> = published.split('"').filter(|text| text.starts_with("VUID-")).collect();

    let ids = implicit_ids();
    let is_published =
        |id: &str| published.contains(id) || RENUMBERED.lines_with(id).any(|pair| published.contains(pair.current));
    let unknown: Vec<_> = ids.iter().filter(|id| !is_published(id)).collect();
    assert!(unknown.is_empty(), "of {} ids, these are unknown: {unknown:#?}", ids.len());
    for of_each_kind in [
        "VUID-VkBufferUsageFlags2CreateInfo-usage-requiredbitmask",
        "VUID-VkImageViewCreateInfo-sType-unique",
        "VUID-VkSemaphoreCreateInfo-flags-zerobitmask",
        "VUID-vkCmdDraw-renderpass",
        "VUID-vkCreateFence-pFence-parameter",
        "VUID-vkResetFences-fenceCount-arraylength",
    ] {
        assert!(ids.contains(of_each_kind), "{of_each_kind} was not found");
    }
}
