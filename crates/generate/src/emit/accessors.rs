//! Safe ways to follow the pointers of a checked structure.

use super::{checks, joined, viewed_type};
use crate::names;
use crate::registry::{Member, Registry, Structure};

pub fn checked(registry: &Registry) -> String {
    format!(
        "//! What the pointers of checked structures lead to, where the implicit checks have covered them.

        use super::arguments::{{In, cast, slice, text}};
        use mofette_registry::vk;
        use std::ffi::{{CStr, c_char}};

        {}",
        blocks(registry, |member| !member.conditional)
    )
}

pub fn conditional(registry: &Registry) -> String {
    format!(
        "//! The pointers that applications may leave dangling.
        //!
        //! The caller of such a method must know that this call uses the pointer. The method runs the implicit checks
        //! then, and gives `None` for a null pointer where data is due.

        use super::structures;
        use crate::api::implicit::{{self, Presence::*}};
        use crate::call::Call;
        use crate::input::arguments::{{In, cast, cast_slice}};
        use crate::report::Result;
        use mofette_registry::vk;

        {}",
        blocks(registry, |member| member.conditional)
    )
}

fn blocks(registry: &Registry, is_wanted: impl Fn(&Member) -> bool) -> String {
    let block = |structure: &Structure| {
        let members = structure.members.iter().filter(|member| is_wanted(member));
        let methods = joined(members.filter_map(|member| method(registry, member)), "\n\n");
        (!methods.is_empty()).then(|| format!("impl In<{}<'_>> {{ {methods} }}\n", names::rust_type(&structure.name)))
    };
    let inputs = registry.structures.values().filter(|structure| !structure.returned_only && !structure.is_union);
    joined(inputs.filter_map(block), "\n")
}

fn method(registry: &Registry, member: &Member) -> Option<String> {
    let name = names::pointee(&member.name);
    let field = format!("self.{}", names::field(&member.name));
    let ty = if checks::is_bytes(member) { "u8".into() } else { viewed_type(registry, member) };
    if member.pointers == 0 {
        let is_checked_inline = registry.has_pointers(&member.ty) && !member.conditional;
        return is_checked_inline.then(|| format!("pub fn {name}(&self) -> &{ty} {{ unsafe {{ cast(&{field}) }} }}"));
    }
    if !member.is_const || checks::is_opaque(member) {
        return None;
    }
    let count = checks::count(member, "self.");
    if member.conditional {
        let check = checks::pointer(registry, member, "self.", true);
        let (result, body) = match count {
            Some(count) => {
                (format!("&[{ty}]"), format!("Some(cast_slice({check}?)).filter(|items| items.len() == {count})"))
            }
            None => (format!("&{ty}"), format!("{check}?.map(|item| cast(item))")),
        };
        return Some(format!("pub unsafe fn {name}(&self, call: &Call) -> Result<Option<{result}>> {{ Ok({body}) }}"));
    }
    let (result, body) = match (count, &*member.ty, member.optional) {
        (Some(count), "char", _) => (
            "impl Iterator<Item = &CStr>".into(),
            format!("slice::<*const c_char>({field}, {count}).iter().map(|item| CStr::from_ptr(*item))"),
        ),
        (Some(count), ..) => (format!("&[{ty}]"), format!("slice({field}.cast(), {count})")),
        (None, "char", true) => ("Option<&CStr>".into(), format!("text({field})")),
        (None, "char", false) => ("&CStr".into(), format!("CStr::from_ptr({field})")),
        (None, _, true) => (format!("Option<&{ty}>"), format!("{field}.cast::<{ty}>().as_ref()")),
        (None, _, false) => (format!("&{ty}"), format!("&*{field}.cast()")),
    };
    Some(format!("pub fn {name}(&self) -> {result} {{ unsafe {{ {body} }} }}"))
}
