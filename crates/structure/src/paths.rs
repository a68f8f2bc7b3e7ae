//! Finds the paths that lead through a crate's root.
//!
//! It reads tokens, because the bodies and the arguments of macros have no syntax tree.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The name that stands for everything in `use crate::*`.
pub const GLOB: &str = "*";

/// The names in the crate's root that `tokens` reach by `crate::`, `$crate::` or `super::`.
///
/// `depth` counts the modules between the root and the tokens, so it is 1 in a top-level module.
pub fn names_in_root(tokens: TokenStream, depth: usize) -> Vec<String> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let mut names = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let continues_a_path = ends_with_keyword_segment(&tokens[..index]);
        match token {
            TokenTree::Group(group) if !continues_a_path => names.extend(names_in_root(group.stream(), depth)),
            TokenTree::Ident(_) if !continues_a_path && is_keyword(token) => {
                names.extend(follow(&tokens[index..], depth));
            }
            _ => {}
        }
    }
    names
}

/// Follows the path at the start of `tokens` from a module at `depth`, for as long as it leads upwards.
fn follow(tokens: &[TokenTree], depth: usize) -> Vec<String> {
    match tokens {
        [first, one, two, rest @ ..] if is_keyword(first) && is_separator(one, two) => match &*first.to_string() {
            "crate" => follow(rest, 0),
            "super" => follow(rest, depth.saturating_sub(1)),
            _ => follow(rest, depth),
        },
        [TokenTree::Group(list), ..] if list.delimiter() == Delimiter::Brace => {
            let list: Vec<_> = list.stream().into_iter().collect();
            list.split(|token| is_punct(token, ',')).flat_map(|path| follow(path, depth)).collect()
        }
        [name, ..] if depth == 0 && !is_keyword(name) => vec![name.to_string()],
        _ => Vec::new(),
    }
}

fn ends_with_keyword_segment(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [.., segment, one, two] if is_keyword(segment) && is_separator(one, two))
}

fn is_keyword(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Ident(name) if name == "crate" || name == "super" || name == "self")
}

fn is_separator(one: &TokenTree, two: &TokenTree) -> bool {
    is_punct(one, ':') && is_punct(two, ':')
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}
