//! Names from a known set, and suggestions for those that are not in it.

use super::Parsed;

/// Up to so many choices are listed in an error.
const MOST_LISTED: usize = 16;
/// No known name is longer, and comparing takes time that grows with the length.
const LONGEST_NAME: usize = 128;

/// Case and separators do not matter: `maxViewports` is `max_viewports`.
pub fn same_name(first: &str, second: &str) -> bool {
    letters(first).eq(letters(second))
}

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|symbol| !matches!(symbol, '_' | '-' | ' ')).map(|symbol| symbol.to_ascii_lowercase())
}

pub fn find<N: AsRef<str>, T>(given: &str, choices: impl IntoIterator<Item = (N, T)>) -> Option<T> {
    choices.into_iter().find(|(name, _)| same_name(name.as_ref(), given)).map(|(_, value)| value)
}

/// `what` names the set, as in "unknown key".
pub fn choose<N: AsRef<str>, T>(
    what: &str,
    given: &str,
    choices: impl IntoIterator<Item = (N, T), IntoIter: Clone>,
) -> Parsed<T> {
    let choices = choices.into_iter();
    find(given, choices.clone()).ok_or_else(|| unknown(what, given, choices.map(|(name, _)| name)))
}

pub fn unknown<N: AsRef<str>>(what: &str, given: &str, names: impl IntoIterator<Item = N>) -> String {
    let names: Vec<_> = names.into_iter().collect();
    let names: Vec<&str> = names.iter().map(N::as_ref).collect();
    let given: String = given.chars().take(LONGEST_NAME).collect();
    let advice = match nearest(&given, &names) {
        Some(name) => format!("; did you mean {name:?}?"),
        None if names.len() <= MOST_LISTED => format!("; expected one of {}", names.join(", ")),
        None => String::new(),
    };
    format!("unknown {what} {given:?}{advice}")
}

fn nearest<'a>(given: &str, names: &[&'a str]) -> Option<&'a str> {
    let given: String = letters(given).collect();
    let closeness = |name: &&'a str| {
        let known: String = letters(name).collect();
        let distance = strsim::osa_distance(&given, &known);
        let is_part = given.len() >= 4 && known.contains(&given);
        (distance <= given.len().div_ceil(4).min(4) || is_part).then_some((distance, *name))
    };
    names.iter().filter_map(closeness).min().map(|(_, name)| name)
}

/// A constant of Vulkan's headers without its prefix and suffix: `VK_QUEUE_COMPUTE_BIT` gives `COMPUTE`.
pub fn short_name(name: &str) -> &str {
    #[rustfmt::skip]
    const PREFIXES: [&str; 11] = [
        "FORMAT_FEATURE_2_", "FORMAT_FEATURE_", "FORMAT_", "MEMORY_HEAP_", "MEMORY_PROPERTY_", "PHYSICAL_DEVICE_TYPE_",
        "QUEUE_", "RESOLVE_MODE_", "SAMPLE_COUNT_", "SHADER_STAGE_", "SUBGROUP_FEATURE_",
    ];
    let name = name.strip_prefix("VK_").unwrap_or(name);
    let name = PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    ["_KHR", "_EXT", "_BIT", "_GPU"].iter().fold(name, |name, suffix| name.strip_suffix(suffix).unwrap_or(name))
}
