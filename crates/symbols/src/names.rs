//! From symbols to the names of functions.

use cpp_demangle::{DemangleOptions, Symbol};

/// The name as the source has it, without parameters, hashes or the optimiser's suffixes, which an edit would change.
pub fn demangle(symbol: &str) -> String {
    if let Ok(name) = rustc_demangle::try_demangle(symbol) {
        return format!("{name:#}");
    }
    // GCC names its copies of a function `grow.isra.0` or `grow.cold`, and glibc has `start@@GLIBC_2.34`.
    let original = symbol.split(['.', '@']).next().unwrap_or(symbol);
    if original.starts_with("_Z") {
        let options = DemangleOptions::new().no_params().no_return_type();
        let name = Symbol::new(original).ok().and_then(|symbol| symbol.demangle_with_options(&options).ok());
        return name.unwrap_or_else(|| symbol.to_owned());
    }
    let is_identifier =
        !original.is_empty() && original.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let is_copy = SUFFIXES.iter().any(|suffix| symbol[original.len()..].starts_with(suffix));
    if is_identifier && is_copy { original } else { symbol }.to_owned()
}

const SUFFIXES: [&str; 7] = ["@", ".cold", ".constprop.", ".isra.", ".llvm.", ".lto_priv.", ".part."];

#[cfg(test)]
mod tests {
    use super::demangle;

    #[test]
    fn names_are_those_of_the_source() {
        let cases = [
            ("main", "main"),
            ("f", "f"),
            ("grow.constprop.0.isra.0", "grow"),
            ("main.main", "main.main"),
            ("_ZN6Lights4growEj", "Lights::grow"),
            ("_ZN6Lights4growEj.cold", "Lights::grow"),
            ("_Z4makeIiEvT_", "make<int>"),
            ("_ZN4game6lights4grow17h0123456789abcdefE", "game::lights::grow"),
            ("_ZN4game4grow17h0123456789abcdefE.llvm.123", "game::grow"),
            ("_RNvCs1234_4game4grow", "game::grow"),
            ("_Z!", "_Z!"),
        ];
        for (symbol, name) in cases {
            assert_eq!(demangle(symbol), name);
        }
    }
}
