//! The C functions: each checks its parameters and hands typed values to a function under `api`.

use super::{checks, condition, joined, viewed_type};
use crate::handlers::Handlers;
use crate::names;
use crate::registry::{Command, Kind, Member, Registry, Spelling};
use anyhow::{Result, bail};

/// These look functions up, so they cannot be generated like the functions that they find.
const LOOKUPS: [&str; 2] = ["vkGetInstanceProcAddr", "vkGetDeviceProcAddr"];

/// What becomes of one C parameter.
#[derive(Default)]
struct Argument {
    /// Statements that check and convert it.
    prelude: String,
    /// The expression that the handler gets, if any.
    passed: Option<String>,
    /// Some outputs are cleared first, so that a refused call leaves null or zeros in them.
    goes_first: bool,
}

pub fn source(registry: &Registry, handlers: &Handlers) -> Result<String> {
    let generated = registry.commands.values().filter(|command| !LOOKUPS.contains(&&*command.name));
    let functions =
        generated.map(|command| function(registry, handlers, command)).collect::<Result<Vec<_>>>()?.join("\n\n");
    let rows = registry.spellings.iter().map(|(name, Spelling { command, needs })| {
        let module = if LOOKUPS.contains(&&**command) { "crate::api::lookup::" } else { "" };
        format!(
            "EntryPoint {{ name: {name:?}, command: &commands::{},
                function: Function({module}{} as *const ()), needs: {} }}",
            names::constant(command),
            names::function(command),
            condition(needs)
        )
    });
    Ok(format!(
        "//! The functions that applications call. Each trusts the pointers that are not null.

        use super::structures;
        use crate::input::arguments::{{In, cast, cast_slice}};
        use crate::api::implicit::{{self, Presence::*}};
        use crate::api::lookup::{{EntryPoint, Function}};
        use crate::api::{{enter, outputs}};
        use crate::handle::HasBase;
        use mofette_registry::{{Condition, Extension, Need, commands, values, vk}};
        use std::ffi::{{c_char, c_int, c_void}};

        /// Sorted by name.
        pub static ENTRY_POINTS: &[EntryPoint] = &[{}];

        {functions}",
        joined(rows, ",")
    ))
}

fn function(registry: &Registry, handlers: &Handlers, command: &Command) -> Result<String> {
    let name = names::function(&command.name);
    let declare = |parameter: &Member| format!("{}: {}", names::field(&parameter.name), c_type(registry, parameter));
    let parameters = joined(command.parameters.iter().map(declare), ",");
    let result = if command.result == "void" { "()".into() } else { names::rust_type(&command.result) };

    let first = command.parameters.first().filter(|first| *registry.kind(&first.ty) == Kind::Handle);
    let subject = first.map(|first| names::field(&first.name));
    let destroys = command.name.starts_with("vkDestroy") && command.parameters.len() == 3;
    let handler = handlers.get(&name).map(|module| format!("{module}::{name}"));
    let is_typed = handler.is_some();
    let rest = command.parameters.iter().skip(usize::from(first.is_some()));
    let arguments: Vec<_> = rest.map(|parameter| argument(registry, command, parameter, is_typed)).collect();
    let (early, late): (Vec<_>, Vec<_>) = arguments.iter().partition(|argument| argument.goes_first);
    let mut prelude = joined(early.iter().chain(&late).map(|argument| argument.prelude.clone()), "");
    if is_typed {
        prelude.extend(command.parameters.iter().filter_map(|parameter| claim(registry, parameter)));
    }
    let passed = joined(subject.iter().cloned().chain(arguments.iter().filter_map(|it| it.passed.clone())), ",");
    let tail = match handler {
        Some(handler) => format!("{handler}(call, {passed})"),
        None if destroys => {
            let [parent, object] = [0, 1].map(|index| names::field(&command.parameters[index].name));
            format!("crate::api::object::destroy(call, &**_{parent}, {object}, p_allocator)")
        }
        None => bail!("{} has no handler: write `pub fn {name}` under src/api", command.name),
    };

    let info = format!("&commands::{}", names::constant(&command.name));
    let body = match (&subject, first) {
        (Some(subject), Some(first)) => {
            let way = if command.name.starts_with("vkCmd") { "recording" } else { "object" };
            let null_is_fine =
                if first.optional { format!("if vk::Handle::is_null({subject}) {{ return; }}") } else { String::new() };
            let unused = if destroys && !is_typed { "_" } else { "" };
            format!(
                "{null_is_fine} enter::{way}({info}, {subject}, &mut |call, {unused}{subject}| {{ {prelude} {tail} }})"
            )
        }
        _ => format!("enter::global({info}, &mut |call| {{ {prelude} {tail} }})"),
    };
    Ok(format!("pub unsafe extern \"system\" fn {name}({parameters}) -> {result} {{ {body} }}"))
}

/// A statement that detects a second thread on the object. Command buffers claim their pool instead.
fn claim(registry: &Registry, parameter: &Member) -> Option<String> {
    let is_object = *registry.kind(&parameter.ty) == Kind::Handle && parameter.pointers == 0 && !parameter.conditional;
    let name = names::field(&parameter.name);
    (parameter.exclusive && is_object && parameter.ty != "VkCommandBuffer").then(|| {
        match parameter.optional && !["VkInstance", "VkDevice"].contains(&&*parameter.ty) {
            true => format!("let _claim = {name}.as_ref().and_then(|object| call.claim(object.base()));"),
            false => format!("let _claim = call.claim({name}.base());"),
        }
    })
}

fn c_type(registry: &Registry, member: &Member) -> String {
    let lifetime = if registry.has_pointers(&member.ty) { "<'static>" } else { "" };
    let ty = names::rust_type(&member.ty) + lifetime;
    match &member.fixed_len {
        Some(len) => format!("*const [{ty}; {len}]"),
        None => (if member.is_const { "*const " } else { "*mut " }).repeat(member.pointers) + &ty,
    }
}

fn argument(registry: &Registry, command: &Command, parameter: &Member, is_typed: bool) -> Argument {
    let name = names::field(&parameter.name);
    let call = format!("&call.field({:?})", parameter.name);
    let converted = |expression: String| Argument {
        prelude: format!("let {name} = {expression};"),
        passed: Some(name.clone()),
        goes_first: false,
    };
    let unchanged = Argument { passed: Some(name.clone()), ..Argument::default() };
    let counted: Vec<_> = command.parameters.iter().filter(|array| array.len == Some(parameter.name.clone())).collect();

    if parameter.ty == "VkAllocationCallbacks" {
        return converted(format!("implicit::allocator({call}, {name})?"));
    }
    if parameter.conditional || parameter.pointers == 1 && checks::is_opaque(parameter) {
        return unchanged;
    }
    if parameter.fixed_len.is_some() {
        return converted(format!("implicit::fixed_array({call}, {name})?"));
    }
    if parameter.pointers > 0 && !parameter.is_const {
        // The count of an enumeration travels with its array.
        return if counted.is_empty() { output(registry, command, parameter) } else { Argument::default() };
    }
    if parameter.pointers > 0 {
        let check = checks::pointer(registry, parameter, "", parameter.optional);
        let ty = viewed_type(registry, parameter);
        return converted(match (&*parameter.ty, &parameter.len, parameter.optional) {
            ("char", _, true) => format!("{check}?"),
            ("char", _, false) => format!("{check}?.unwrap_or_default()"),
            (_, Some(_), _) => format!("cast_slice::<_, {ty}>({check}?)"),
            (_, None, true) => format!("{check}?.map(|item| cast::<_, {ty}>(item))"),
            (_, None, false) => format!(
                "cast::<_, {ty}>(implicit::required({call}, {name}, {})?)",
                checks::element(registry, parameter)
            ),
        });
    }
    if is_typed && *registry.kind(&parameter.ty) == Kind::Handle {
        let (lookup, passed) = match parameter.optional {
            true => ("optional_object", format!("{name}.as_ref()")),
            false => ("object", format!("&{name}")),
        };
        return Argument { passed: Some(passed), ..converted(format!("implicit::{lookup}({call}, {name})?")) };
    }
    let check = checks::value(registry, parameter, &call, &name, parameter.optional).map(|check| check + "?;");
    let slice_has_the_count = counted.iter().any(|array| !array.optional && !array.conditional);
    Argument {
        prelude: check.or_else(|| checks::array_length(parameter, &command.parameters, "")).unwrap_or_default(),
        passed: unchanged.passed.filter(|_| !slice_has_the_count),
        goes_first: false,
    }
}

fn output(registry: &Registry, command: &Command, parameter: &Member) -> Argument {
    let name = names::field(&parameter.name);
    let call = format!("&call.field({:?})", parameter.name);
    let pointer = if parameter.len.is_some() && checks::is_bytes(parameter) {
        format!("{name}.cast::<u8>()")
    } else {
        name.clone()
    };
    let is_handle = *registry.kind(&parameter.ty) == Kind::Handle;
    let tagged =
        registry.structure_type(&parameter.ty).map(|_| format!("&structures::{}", names::constant(&parameter.ty)));
    let counter =
        command.parameters.iter().find(|other| other.pointers > 0 && Some(&other.name) == parameter.len.as_ref());
    // A command with no result cannot say that it was skipped, so the application will read its output.
    let is_cleared = command.result == "void" && parameter.len.is_none() && tagged.is_none();
    let expression = match (counter, checks::count(parameter, ""), tagged) {
        (Some(counter), _, tagged) => {
            let count = format!("outputs::value(&call.field({:?}), {})?", counter.name, names::field(&counter.name));
            match tagged {
                Some(tagged) => format!("outputs::structure_enumeration({call}, {count}, {pointer}, {tagged})?"),
                None => format!("outputs::enumeration({call}, {count}, {pointer})?"),
            }
        }
        (None, Some(count), _) if is_handle => format!("outputs::handles({call}, {pointer}, {count})?"),
        (None, Some(count), _) => format!("outputs::values({call}, {pointer}, {count})?"),
        (None, None, Some(tagged)) if parameter.optional => {
            format!("(!{name}.is_null()).then(|| outputs::structure({call}, {pointer}, {tagged})).transpose()?")
        }
        (None, None, Some(tagged)) => format!("outputs::structure({call}, {pointer}, {tagged})?"),
        (None, None, None) if is_handle => format!("&mut outputs::handles({call}, {pointer}, 1)?[0]"),
        (None, None, None) if is_cleared => format!("outputs::cleared({call}, {pointer})?"),
        (None, None, None) => format!("outputs::value({call}, {pointer})?"),
    };
    let count_is_in_a_structure = parameter.len.as_ref().is_some_and(|len| len.contains("->"));
    Argument {
        prelude: format!("let {name} = {expression};"),
        passed: Some(name),
        goes_first: is_cleared || is_handle && !count_is_in_a_structure,
    }
}
