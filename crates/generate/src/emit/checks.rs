//! The implicit checks of one member or parameter, as calls into `api::implicit`.

use crate::names;
use crate::registry::{Kind, Member, Registry, Structure};

/// An expression that checks `value`, which is a place of the member's type, under `call`.
pub fn value(registry: &Registry, member: &Member, call: &str, value: &str, optional: bool) -> Option<String> {
    let ty = &member.ty;
    let presence = presence(optional);
    let table = format!("&values::{}", names::value_table(ty));
    Some(match registry.kind(ty) {
        Kind::Handle => format!("implicit::handle({call}, {value}, {presence})"),
        Kind::Enum => format!("implicit::enumerant({call}, {value}.as_raw(), {table})"),
        Kind::FlagBit => format!("implicit::flag_bit({call}, {value}.as_raw().into(), {table}, {presence})"),
        Kind::Flags { .. } => format!("implicit::flags({call}, {value}.as_raw().into(), {table}, {presence})"),
        Kind::Callback if !optional => format!("implicit::callback({call}, {value}.is_some())"),
        Kind::Structure if is_checked(registry, &registry.structures[ty]) => {
            format!("structures::{}({call}, &{value})", names::function(ty))
        }
        _ => return None,
    })
}

/// A closure that checks one thing that the member points to.
pub fn element(registry: &Registry, member: &Member) -> String {
    let check = match member.pointers {
        2 => Some("implicit::text(call, *item, Required).map(drop)".into()),
        _ if !member.is_const => None,
        // Explicit rules cover such handles and values. A structure still has its own implicit rules.
        _ if member.conditional && *registry.kind(&member.ty) != Kind::Structure => None,
        _ => value(registry, member, "call", "(*item)", member.elements_optional),
    };
    check.map_or("implicit::anything".into(), |check| format!("|call, item| {check}"))
}

/// An expression that checks a pointer member, and gives what it points to.
pub fn pointer(registry: &Registry, member: &Member, owner: &str, optional: bool) -> String {
    let call = format!("&call.field({:?})", member.name);
    let mut pointer = format!("{owner}{}", names::field(&member.name));
    let presence = presence(optional);
    if member.ty == "char" && member.pointers == 1 {
        return format!("implicit::text({call}, {pointer}, {presence})");
    }
    if is_bytes(member) {
        pointer += ".cast::<u8>()";
    }
    let element = element(registry, member);
    let prefix = if member.conditional { "conditional_" } else { "" };
    match count(member, owner) {
        Some(count) => format!("implicit::{prefix}array({call}, {pointer}, {count}, {presence}, {element})"),
        None => format!("implicit::{prefix}pointer({call}, {pointer}, {presence}, {element})"),
    }
}

/// Code is read as bytes, since programs often embed it without word alignment.
pub fn is_bytes(member: &Member) -> bool {
    member.ty == "void" || member.name == "pCode"
}

/// Whether the registry says nothing of what the member points to.
pub fn is_opaque(member: &Member) -> bool {
    member.len.is_none() && ["void", "Display", "xcb_connection_t"].contains(&&*member.ty)
}

/// How many elements the member points to, as a `usize`. `owner` is the prefix of its siblings.
pub fn count(member: &Member, owner: &str) -> Option<String> {
    Some(match member.len.as_deref()? {
        "codeSize / 4" => format!("{owner}code_size"),
        "(rasterizationSamples + 31) / 32" => format!("{owner}rasterization_samples.as_raw().div_ceil(32) as usize"),
        len => format!("{owner}{} as usize", super::joined(len.split("->").map(names::field), ".")),
    })
}

/// A statement that demands a count above zero, if the member is such a count.
pub fn array_length(member: &Member, siblings: &[Member], owner: &str) -> Option<String> {
    let counts = |array: &Member| array.len.as_ref() == Some(&member.name) && !array.optional;
    (member.pointers == 0 && !member.optional && !member.conditional && siblings.iter().any(counts)).then(|| {
        let count = names::field(&member.name);
        format!("implicit::array_length(&call.field({:?}), {owner}{count} as usize);", member.name)
    })
}

/// The statements that check a structure's members, other than `sType` and `pNext`.
pub fn members(registry: &Registry, structure: &Structure) -> Vec<String> {
    let check = |member: &Member| {
        if ["sType", "pNext"].contains(&&*member.name) || member.conditional || member.fixed_len.is_some() {
            return None;
        }
        if member.pointers > 0 {
            return (!is_opaque(member)).then(|| pointer(registry, member, "value.", member.optional) + "?;");
        }
        let call = format!("&call.field({:?})", member.name);
        let place = format!("value.{}", names::field(&member.name));
        let check = value(registry, member, &call, &place, member.optional).map(|check| check + "?;");
        check.or_else(|| array_length(member, &structure.members, "value."))
    };
    // The allocator's functions have explicit rules of their own.
    if structure.is_union || structure.returned_only || structure.name == "VkAllocationCallbacks" {
        return Vec::new();
    }
    structure.members.iter().filter_map(check).collect()
}

pub fn is_checked(registry: &Registry, structure: &Structure) -> bool {
    registry.structure_type(&structure.name).is_some() || !members(registry, structure).is_empty()
}

fn presence(optional: bool) -> &'static str {
    if optional { "Optional" } else { "Required" }
}
