//! The `rules!` table, and the choice of the id that fits the call.

use super::{Error, Finding, MessageKind, Reporter, Severity};
use crate::handle::ObjectBase;
use std::fmt;

/// Checks rules in order.
///
/// ```text
/// rules! { call, ["vkBindBufferMemory", "VkBindBufferMemoryInfo"], [buffer, memory];
///     refuse "memoryOffset-01031" if offset >= size => "memoryOffset is {offset}, but the memory has {size} bytes";
///     report "memoryOffset-01036" if offset % 256 != 0 => "memoryOffset is {offset}, not a multiple of {}", 256;
/// }
/// ```
///
/// The header gives the commands and structures that state these rules, and the objects concerned,
/// most important first. Each condition says when its rule is broken.
///
/// - `refuse`: an error, after which the enclosing function returns [`Error::Refused`].
/// - `report`: an error that is harmless to the driver, so the call goes on.
/// - `warn`, `advise`: a warning, and a performance warning.
///
/// An id is `member-number` (stated by every scope of the header), `Scope-member-number`, or one of
/// our own, `MOFETTE-some-words`; `|` joins alternatives. The alternative that belongs to the running
/// command, or to a structure that it takes, is reported; among several, the one for the member that
/// `call` is at. If none belongs, a `refuse` rule takes its first id, and any other does not apply.
macro_rules! rules {
    ($call:expr, $scopes:expr, $objects:tt;
     $($verb:ident $id:literal if $broken:expr => $text:literal $(, $argument:expr)*;)+) => {$(
        #[cfg(test)]
        inventory::submit! { $crate::report::Rule { scopes: &$scopes, ids: $id, verb: rules!(@verb $verb) } }
        if $broken {
            #[allow(unused_imports, reason = "the caller may have imported it too")]
            use $crate::handle::HasBase as _;
            let rule = $crate::report::Rule { scopes: &$scopes, ids: $id, verb: rules!(@verb $verb) };
            rules!(@act $verb, rule, &$call, &rules!(@objects $objects), format_args!($text $(, $argument)*));
        }
    )+};
    (@objects [$($object:expr),*]) => { [$($object.base()),*] };
    (@verb refuse) => { $crate::report::Verb::Refuse };
    (@verb report) => { $crate::report::Verb::Report };
    (@verb warn) => { $crate::report::Verb::Warn };
    (@verb advise) => { $crate::report::Verb::Advise };
    (@act refuse, $rule:ident, $($argument:expr),+) => { return Err($rule.refuse($($argument),+)) };
    (@act $other:ident, $rule:ident, $($argument:expr),+) => { $rule.report($($argument),+) };
}

pub struct Rule {
    pub scopes: &'static [&'static str],
    pub ids: &'static str,
    pub verb: Verb,
}

#[cfg(test)]
inventory::collect!(Rule);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Refuse,
    Report,
    Warn,
    Advise,
}

const OWN_SCOPE: &str = "MOFETTE";

impl Rule {
    #[cold]
    #[inline(never)]
    pub fn report(&self, reporter: &Reporter, objects: &[&ObjectBase], text: fmt::Arguments) {
        if let Some(finding) = self.finding(reporter) {
            reporter.report(finding, objects, text);
        }
    }

    #[cold]
    #[inline(never)]
    pub fn refuse(&self, reporter: &Reporter, objects: &[&ObjectBase], text: fmt::Arguments) -> Error {
        self.finding(reporter).map_or(Error::unforeseen(), |finding| reporter.refuse(finding, objects, text))
    }

    fn finding(&self, reporter: &Reporter) -> Option<Finding> {
        let command = reporter.context.command;
        let mut alternatives = self.alternatives();
        let member = format!("-{}-", reporter.member());
        alternatives.sort_by_key(|(_, id)| !id.contains(&member));
        let mut fitting =
            [reporter.scope, command.name].into_iter().chain(command.structures.iter().copied()).chain([OWN_SCOPE]);
        let chosen = fitting.find_map(|wanted| alternatives.iter().find(|(scope, _)| same_scope(scope, wanted)));
        let (_, id) = chosen.or(alternatives.first().filter(|_| self.verb == Verb::Refuse))?;
        let (severity, kind) = match self.verb {
            Verb::Refuse | Verb::Report => (Severity::Error, MessageKind::Validation),
            Verb::Warn => (Severity::Warning, MessageKind::Validation),
            Verb::Advise => (Severity::Warning, MessageKind::Performance),
        };
        Some(Finding::new(id.clone(), severity, kind))
    }

    /// Each id that the rule can be reported under, with its scope.
    pub fn alternatives(&self) -> Vec<(&'static str, String)> {
        let expand = |id: &'static str| match id.split_once('-') {
            Some((OWN_SCOPE, _)) => vec![(OWN_SCOPE, id.to_owned())],
            Some((scope, rest)) if rest.contains('-') => vec![(scope, format!("VUID-{id}"))],
            _ => self.scopes.iter().map(|scope| (*scope, format!("VUID-{scope}-{id}"))).collect(),
        };
        self.ids.split('|').map(str::trim).flat_map(expand).collect()
    }
}

/// A few ids kept the suffix of the extension that their structure came from.
fn same_scope(in_id: &str, wanted: &str) -> bool {
    in_id.strip_prefix(wanted).is_some_and(|suffix| ["", "KHR", "EXT"].contains(&suffix))
}
