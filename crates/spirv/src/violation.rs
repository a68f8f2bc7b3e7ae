//! A broken rule as a value, the macros that state rules, and the list that collects them.

use std::fmt;

/// States a rule, and returns its violation from the enclosing function.
///
/// `require!(holds, "text")` is a rule of SPIR-V itself, and `require!(id => holds, "text")` one with a VUID.
/// `require!(@warn holds, "text")` is a rule of SPIR-V that `spirv-val` does not enforce, so that compilers may not
/// know that they break it.
macro_rules! require {
    (@warn $holds:expr, $($text:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::violation::Violation::warning($crate::violation::INVALID, format_args!($($text)+)));
        }
    };
    ($id:expr => $holds:expr, $($text:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::violation::Violation::new($id, format_args!($($text)+)));
        }
    };
    ($holds:expr, $($text:tt)+) => { require!($crate::violation::INVALID => $holds, $($text)+) };
}

/// The error for a rule of SPIR-V itself that is known to be broken.
macro_rules! invalid {
    ($($text:tt)+) => { Err($crate::violation::Violation::new($crate::violation::INVALID, format_args!($($text)+))) };
}

/// Stands for every rule of SPIR-V itself.
pub(crate) const INVALID: &str = "VUID-VkShaderModuleCreateInfo-pCode-08736";
/// Stands for the rules that Vulkan adds and gives no id of their own.
pub(crate) const ENVIRONMENT: &str = "VUID-VkShaderModuleCreateInfo-pCode-08737";
pub(crate) const PARTLY_CHECKED: &str = "MOFETTE-shader-partly-checked";

const MOST_OF_ONE_ID: usize = 4;

/// A rule that a module breaks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The current id of the rule.
    pub id: &'static str,
    /// The id that release 0.1.0 gave this mistake, where that is the id of another rule.
    pub released_id: Option<&'static str>,
    /// A warning is about what no device minds or `spirv-val` lets pass, or about a part that was not checked.
    pub is_warning: bool,
    /// The offset of the instruction at fault, in words.
    pub word: Option<u32>,
    pub text: String,
}

pub(crate) type Check<T = ()> = Result<T, Box<Violation>>;

impl Violation {
    #[cold]
    #[inline(never)]
    pub(crate) fn new(id: &'static str, text: fmt::Arguments) -> Box<Self> {
        Box::new(Self { id, released_id: None, is_warning: id == PARTLY_CHECKED, word: None, text: text.to_string() })
    }

    pub(crate) fn warning(id: &'static str, text: fmt::Arguments) -> Box<Self> {
        Box::new(Self { is_warning: true, ..*Self::new(id, text) })
    }

    /// The text with the instruction's place, which is its source line if the caller knows one.
    pub fn describe(&self, source: Option<impl fmt::Display>) -> String {
        match (self.word, source) {
            (_, Some(source)) => format!("{}, at {source}", self.text),
            (Some(word), None) => format!("{}, at SPIR-V word {word}", self.text),
            (None, None) => self.text.clone(),
        }
    }
}

/// Every id that a [`Violation`] can have. A test provokes each.
pub fn ids() -> impl Iterator<Item = &'static str> {
    include_str!("../ids.txt").lines().filter(|line| !line.starts_with('#'))
}

#[derive(Default)]
pub(crate) struct Report {
    violations: Vec<Violation>,
}

impl Report {
    #[cold]
    pub fn add(&mut self, violation: Violation) {
        let is_alike = |it: &&Violation| it.id == violation.id && it.is_warning == violation.is_warning;
        let earlier = self.violations.iter().filter(is_alike).count();
        let is_repeat = violation.is_warning && earlier > 0 || self.violations.contains(&violation);
        if earlier < MOST_OF_ONE_ID && !is_repeat {
            self.violations.push(violation);
        }
    }

    #[inline]
    pub fn note(&mut self, outcome: Check) {
        if let Err(violation) = outcome {
            self.add(*violation);
        }
    }

    pub fn finish(self) -> Vec<Violation> {
        self.violations
    }
}
