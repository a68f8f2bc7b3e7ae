//! How an error or a leak is written down, so that it is recognised after the program has been edited.
//!
//! A signature holds no line, address, handle or sentence. Suppressions and baselines are both made of them.

use crate::gather::gather;
use crate::trace::{Stack, Suspect};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use wildmatch::WildMatch;

/// Enough to get past a program's helpers to the function that wanted the object.
const FUNCTIONS_KEPT: usize = 6;
/// More names than this that differ only in their numbers are written as one, with wildcards.
const MOST_NUMBERED_NAMES: usize = 4;
/// More names than this from one place are taken for data, such as the paths of assets.
const MOST_NAMES: usize = 20;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Signature {
    pub id: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub call: Option<String>,
    #[serde(rename = "type", default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    /// Empty for an object that has none. It may have wildcards.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// The innermost functions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stack: Vec<String>,
}

impl Signature {
    pub fn of(suspect: &Suspect) -> Self {
        let subject = suspect.objects.first();
        let name = subject.and_then(|label| label.name.as_deref()).unwrap_or_default();
        Self {
            id: suspect.ids[0].into(),
            call: suspect.call.map(String::from),
            kind: subject.map(|label| label.kind.to_string()),
            name: without_addresses(&normal(name)),
            stack: functions(suspect.stack, FUNCTIONS_KEPT),
        }
    }

    /// All but the name.
    pub fn place(&self) -> Self {
        Self { name: String::new(), ..self.clone() }
    }
}

pub fn functions(stack: Option<&Stack>, most: usize) -> Vec<String> {
    stack.map_or(&[][..], Stack::frames).iter().take(most).map(|frame| normal(frame.name())).collect()
}

/// Gives wildcards to the names of which one place has many, so that a file stays short and outlives their change.
pub fn generalise<'a>(signatures: impl IntoIterator<Item = &'a mut Signature>) {
    let distinct = |lot: &[&mut Signature]| lot.iter().map(|it| &it.name).collect::<FxHashSet<_>>().len();
    for of_one_place in gather(signatures, |signature| signature.place()) {
        let mut lots = gather(of_one_place, |signature| without_numbers(&signature.name));
        for lot in lots.iter_mut().filter(|lot| distinct(lot) > MOST_NUMBERED_NAMES) {
            lot.iter_mut().for_each(|signature| signature.name = without_numbers(&signature.name));
        }
        if lots.iter().map(|lot| distinct(lot)).sum::<usize>() > MOST_NAMES {
            lots.into_iter().flatten().for_each(|signature| signature.name = "*".into());
        }
    }
}

/// An accent can be stored with its letter or after it, and editors do not agree.
pub fn normal(text: &str) -> String {
    if text.is_ascii() { text.into() } else { text.nfc().collect() }
}

/// Each run of digits becomes `*`.
pub fn without_numbers(name: &str) -> String {
    let mut pattern = String::new();
    for symbol in without_addresses(name).chars().map(|symbol| if symbol.is_ascii_digit() { '*' } else { symbol }) {
        if symbol != '*' || !pattern.ends_with('*') {
            pattern.push(symbol);
        }
    }
    pattern
}

/// An address differs in each run, so `0x7f3a5c001000` becomes `*`.
fn without_addresses(name: &str) -> String {
    const LEAST_DIGITS: usize = 6;
    let mut parts = name.split("0x");
    let mut pattern = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(|symbol: char| symbol.is_ascii_hexdigit());
        pattern.extend(if part.len() - rest.len() >= LEAST_DIGITS { ["*", rest] } else { ["0x", part] });
    }
    pattern
}

/// Text in which `*` stands for any characters and `?` for one.
pub struct Pattern {
    text: String,
    /// Few patterns have wildcards.
    wildcards: Option<WildMatch>,
}

impl Pattern {
    pub fn new(text: &str) -> Self {
        let text = normal(text);
        Self { wildcards: text.contains(['*', '?']).then(|| WildMatch::new(&text)), text }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn has_wildcards(&self) -> bool {
        self.wildcards.is_some()
    }

    pub fn matches(&self, text: &str) -> bool {
        let matches = |text: &str| self.wildcards.as_ref().map_or(self.text == text, |pattern| pattern.matches(text));
        if text.is_ascii() { matches(text) } else { matches(&normal(text)) }
    }
}
