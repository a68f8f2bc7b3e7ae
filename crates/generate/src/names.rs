//! The Rust spelling of registry names, as `ash` has it.

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

pub fn field(name: &str) -> String {
    if name == "type" { "ty".into() } else { name.to_snake_case() }
}

/// A field's name without the `p` or `pp` that marks a pointer.
pub fn pointee(name: &str) -> String {
    let field = field(name);
    field.strip_prefix("p_").or_else(|| field.strip_prefix("pp_")).unwrap_or(&field).to_owned()
}

/// The function for a command or a type: `vkCmdDraw` gives `cmd_draw`.
pub fn function(name: &str) -> String {
    name[2..].to_snake_case()
}

pub fn constant(name: &str) -> String {
    name[2..].to_shouty_snake_case()
}

pub fn extension(name: &str) -> String {
    name[3..].to_upper_camel_case()
}

pub fn feature(name: &str) -> String {
    name.to_upper_camel_case()
}

/// The table of valid values: `VkBufferUsageFlags` and `VkBufferUsageFlagBits` give `BUFFER_USAGE_FLAGS`.
pub fn value_table(name: &str) -> String {
    ash_type(name).to_shouty_snake_case()
}

/// `ash` has one type for flags and their bits.
pub fn ash_type(name: &str) -> String {
    name.strip_prefix("Vk").unwrap_or(name).replace("FlagBits", "Flags")
}

pub fn rust_type(name: &str) -> String {
    primitive(name).map_or_else(|| format!("vk::{}", ash_type(name)), str::to_owned)
}

pub fn primitive(name: &str) -> Option<&'static str> {
    Some(match name {
        "void" => "c_void",
        "char" => "c_char",
        "int" => "c_int",
        "float" => "f32",
        "size_t" => "usize",
        "uint8_t" => "u8",
        "uint16_t" => "u16",
        "uint32_t" => "u32",
        "uint64_t" => "u64",
        "int32_t" => "i32",
        "int64_t" => "i64",
        _ => return None,
    })
}
