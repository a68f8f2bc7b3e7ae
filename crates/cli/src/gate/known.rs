//! Which errors and leaks a run has, and which of them an earlier run did not have.

use crate::gather::gather;
use crate::signature::{self, Pattern, Signature, normal};
use crate::trace::{Group, Incident, LEAK_ID, Summary, Suspect};
use mofette_trace::Severity;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// The errors or leaked objects of one signature.
#[derive(Clone, Serialize, Deserialize)]
pub struct Known {
    #[serde(flatten)]
    pub signature: Signature,
    pub count: u64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub bytes: u64,
    /// What it stands for, if this is of a run.
    #[serde(skip)]
    pub incidents: Vec<Incident>,
    #[serde(skip)]
    pub leaks: Vec<Group>,
}

pub fn is_zero(number: &u64) -> bool {
    *number == 0
}

/// What is left of an earlier entry, for later ones to use up.
struct Allowance {
    name: Pattern,
    count: u64,
    bytes: u64,
}

impl Known {
    pub fn of(summary: &Summary) -> Vec<Self> {
        let of_error = |incident: &&Incident| Signature::of(&Suspect::of_incident(incident));
        let errors = gather(summary.incidents_of(Severity::Error), of_error).into_iter().map(|lot| Self {
            signature: of_error(&lot[0]),
            count: lot.iter().map(|incident| incident.count).sum(),
            bytes: 0,
            incidents: lot.into_iter().cloned().collect(),
            leaks: Vec::new(),
        });
        let of_leak = |group: &Group| Signature::of(&Suspect::of_group(LEAK_ID, group));
        let leaks = gather(summary.leaked.iter().cloned(), of_leak).into_iter().map(|lot| Self {
            signature: of_leak(&lot[0]),
            count: Group::total_count(&lot),
            bytes: Group::total_bytes(&lot),
            incidents: Vec::new(),
            leaks: lot,
        });
        errors.chain(leaks).collect()
    }

    /// Sorted, and with wildcards for long rows of names.
    pub fn condensed(mut known: Vec<Self>) -> Vec<Self> {
        signature::generalise(known.iter_mut().map(|known| &mut known.signature));
        known.sort_by(|a, b| a.signature.cmp(&b.signature));
        known.dedup_by(|next, kept| {
            let is_same = next.signature == kept.signature;
            if is_same {
                kept.count += next.count;
                kept.bytes = kept.bytes.saturating_add(next.bytes);
            }
            is_same
        });
        known
    }

    /// Those of `new` that `old` lacks, has fewer of, or has with fewer bytes than `byte_limit` allows for.
    pub fn added(old: &[Self], new: &[Self], by_stack: bool, byte_limit: impl Fn(u64) -> u64) -> Vec<Self> {
        let place = |known: &Self| {
            let stack = known.signature.stack.iter().filter(|_| by_stack).map(|function| normal(function)).collect();
            Signature { stack, ..known.signature.place() }
        };
        let mut exact = FxHashMap::<_, Vec<Allowance>>::default();
        let mut wild = FxHashMap::<_, Vec<Allowance>>::default();
        for known in old {
            let name = Pattern::new(&known.signature.name);
            let allowances = if name.has_wildcards() {
                wild.entry(place(known)).or_default()
            } else {
                exact.entry(Signature { name: name.text().into(), ..place(known) }).or_default()
            };
            allowances.push(Allowance { name, count: known.count, bytes: byte_limit(known.bytes) });
        }
        let is_added = |known: &&Self| {
            let name = normal(&known.signature.name);
            let same_name = exact.get_mut(&Signature { name: name.clone(), ..place(known) });
            let allowances = same_name.into_iter().chain(wild.get_mut(&place(known))).flatten();
            let mut count = known.count;
            let mut bytes = known.bytes;
            for allowance in allowances.filter(|allowance| allowance.name.matches(&name)) {
                set_off(&mut count, &mut allowance.count);
                set_off(&mut bytes, &mut allowance.bytes);
            }
            count > 0 || bytes > 0
        };
        new.iter().filter(is_added).cloned().collect()
    }
}

/// Takes as much from both as the smaller has.
fn set_off(debt: &mut u64, credit: &mut u64) {
    let paid = (*debt).min(*credit);
    *debt -= paid;
    *credit -= paid;
}
