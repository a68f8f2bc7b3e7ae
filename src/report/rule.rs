//! The `rules!` table, and the choice of the id that fits the call.
//!
//! A broken rule is always reported, unless its row says that it is `only` for other commands.

use super::{Error, Finding, MessageKind, Reporter, Severity, tally};
use crate::handle::ObjectBase;
use std::fmt;

/// Checks rules in order.
///
/// ```text
/// rules! { call, ["vkBindBufferMemory", "VkBindBufferMemoryInfo"], [buffer, memory];
///     refuse "memoryOffset-01031" if offset >= size => "memoryOffset is {offset}, but the memory has {size} bytes";
///     report "None-10739" if offset % 256 != 0 => "memoryOffset is {offset}, not a multiple of {}", 256;
/// }
/// ```
///
/// The header gives the commands and structures that state these rules, and the objects concerned,
/// most important first, as a list or as the name of a slice. Each condition says when its rule is broken.
///
/// - `refuse`: an error, after which the enclosing function returns [`Error::Refused`].
/// - `report`: an error that is harmless to the driver, so the call goes on.
/// - `insist`: the same, and the limit on repeats does not hold it back.
/// - `warn`, `advise`: a warning, and a performance warning.
///
/// An id is `member-number` (stated by every scope of the header), `Scope-member-number`, or one of
/// our own, `MOFETTE-some-words`; `|` joins alternatives. The alternative that belongs to the running
/// command, or to a structure that it takes, is reported; among several, the one for the member that
/// `call` is at. Ids are the current ones, and [`mofette_ids::Renumbered`] has the exceptions.
///
/// Every command that reaches a row needs an id in it, and `scripts/coverage` fails for one that has none. To say that
/// a rule does not hold for the other commands, write `report only "…"`.
macro_rules! rules {
    ($call:expr, $scopes:expr, $objects:tt;
     $($verb:ident $($only:ident)? $id:literal if $broken:expr => $text:literal $(, $argument:expr)*;)+) => {{
        #[allow(unused_imports, reason = "the caller may have imported it too")]
        use $crate::handle::HasBase as _;
        #[cfg(debug_assertions)]
        if $crate::report::tally::is_kept() {
            static TABLE: &[$crate::report::Rule] = &[$(rules!(@rule $scopes, $verb $($only)?, $id, $text)),+];
            $crate::report::tally::reach(TABLE, &$call);
        }
        $(
            #[cfg(test)]
            inventory::submit! { rules!(@rule $scopes, $verb $($only)?, $id, $text) }
            if $broken {
                let rule = &const { rules!(@rule $scopes, $verb $($only)?, $id, $text) };
                rules!(@act $verb $($only)?, rule, &$call, &rules!(@objects $objects),
                    format_args!($text $(, $argument)*));
            }
        )+
    }};
    (@rule $scopes:expr, $verb:ident $($only:ident)?, $id:literal, $text:literal) => {
        $crate::report::Rule {
            scopes: &$scopes,
            ids: $id,
            verb: rules!(@verb $verb),
            holds_for_all: rules!(@holds_for_all $($only)?),
            source: if cfg!(any(test, debug_assertions)) { concat!(file!(), ":", line!(), " ", $text) } else { "" },
        }
    };
    (@objects [$($object:expr),*]) => { [$($object.base()),*] };
    (@objects $objects:ident) => { $objects };
    (@verb refuse) => { $crate::report::Verb::Refuse };
    (@verb report) => { $crate::report::Verb::Report };
    (@verb insist) => { $crate::report::Verb::Insist };
    (@verb warn) => { $crate::report::Verb::Warn };
    (@verb advise) => { $crate::report::Verb::Advise };
    (@holds_for_all) => { true };
    (@holds_for_all only) => { false };
    (@act refuse, $rule:ident, $($argument:expr),+) => { return Err($rule.refuse($($argument),+)) };
    (@act refuse only, $($rest:tt)+) => { compile_error!("what is unsafe for one command is unsafe for all") };
    (@act $other:ident $($only:ident)?, $rule:ident, $($argument:expr),+) => { $rule.report($($argument),+) };
}

/// One row of a table.
pub struct Rule {
    pub scopes: &'static [&'static str],
    pub ids: &'static str,
    pub verb: Verb,
    /// The row does not say `only`.
    pub holds_for_all: bool,
    /// The place of the table and the row's text, for the tally. A release build leaves it out.
    pub source: &'static str,
}

#[cfg(test)]
inventory::collect!(Rule);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Refuse,
    Report,
    Insist,
    Warn,
    Advise,
}

/// One of the ids of a row. It displays as the whole id.
#[derive(Clone, Copy)]
pub struct Alternative {
    /// A command, a structure or [`OWN_SCOPE`].
    scope: &'static str,
    rest: &'static str,
}

const OWN_SCOPE: &str = "MOFETTE";

impl Rule {
    #[cold]
    #[inline(never)]
    pub fn report(&self, reporter: &Reporter, objects: &[&ObjectBase], text: fmt::Arguments) {
        if self.holds_for_all || self.fitting(reporter).is_some() {
            reporter.report(self.fire(reporter), objects, text);
        }
    }

    #[cold]
    #[inline(never)]
    pub fn refuse(&self, reporter: &Reporter, objects: &[&ObjectBase], text: fmt::Arguments) -> Error {
        reporter.refuse(self.fire(reporter), objects, text)
    }

    fn fire(&self, reporter: &Reporter) -> Finding {
        // Another command's id is better than silence.
        let alternative = self.fitting(reporter).or_else(|| self.alternatives().next());
        let id = alternative.map_or_else(|| self.ids.to_owned(), |alternative| alternative.to_string());
        tally::fire(self, &id);
        match self.verb {
            Verb::Refuse | Verb::Report => Finding::error(id),
            Verb::Insist => Finding::error(id).uncapped(),
            Verb::Warn => Finding::new(id, Severity::Warning, MessageKind::Validation),
            Verb::Advise => Finding::new(id, Severity::Warning, MessageKind::Performance),
        }
    }

    /// The id for this place in this call.
    pub(super) fn fitting(&self, reporter: &Reporter) -> Option<Alternative> {
        let command = reporter.context.command;
        let nearest_first =
            || [reporter.scope, command.name].into_iter().chain(command.structures.iter().copied()).chain([OWN_SCOPE]);
        let ranked = self.alternatives().filter_map(|alternative| {
            let distance = nearest_first().position(|scope| same_scope(alternative.scope, scope))?;
            let is_for_other_member = alternative.rest.split('-').next() != Some(reporter.member());
            Some(((distance, is_for_other_member), alternative))
        });
        ranked.min_by_key(|(rank, _)| *rank).map(|(_, alternative)| alternative)
    }

    pub(super) fn alternatives(&self) -> impl Iterator<Item = Alternative> {
        self.ids.split('|').map(str::trim).flat_map(|id| {
            let whole = id.split_once('-').filter(|(scope, rest)| *scope == OWN_SCOPE || rest.contains('-'));
            let header = if whole.is_some() { &[] } else { self.scopes };
            let from_header = header.iter().map(move |scope| Alternative { scope, rest: id });
            whole.map(|(scope, rest)| Alternative { scope, rest }).into_iter().chain(from_header)
        })
    }
}

impl fmt::Display for Alternative {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let prefix = if self.scope == OWN_SCOPE { "" } else { "VUID-" };
        write!(formatter, "{prefix}{}-{}", self.scope, self.rest)
    }
}

/// A command or structure loses its suffix when it is promoted, and its ids do not always follow.
fn same_scope(first: &str, second: &str) -> bool {
    fn stem(name: &str) -> &str {
        name.strip_suffix("KHR").or(name.strip_suffix("EXT")).unwrap_or(name)
    }
    stem(first) == stem(second)
}
