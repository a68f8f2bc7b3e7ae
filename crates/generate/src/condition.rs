//! Conditions on versions and extensions, always in their shortest form.

use std::collections::BTreeSet;
use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// At least Vulkan 1 with this minor version.
    Version(u32),
    Extension(String),
}

/// Alternatives, one of which must be met in full.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Condition(BTreeSet<BTreeSet<Need>>);

impl Need {
    pub fn extension(&self) -> Option<&str> {
        match self {
            Self::Version(_) => None,
            Self::Extension(name) => Some(name),
        }
    }

    fn implies(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Version(own), Self::Version(least)) => own >= least,
            _ => self == other,
        }
    }
}

impl fmt::Display for Need {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Version(minor) => write!(formatter, "Vulkan 1.{minor}"),
            Self::Extension(name) => formatter.write_str(name),
        }
    }
}

impl Condition {
    pub const NEVER: Self = Self(BTreeSet::new());

    pub fn always() -> Self {
        Self([BTreeSet::new()].into())
    }

    pub fn on(need: Need) -> Self {
        if need == Need::Version(0) { Self::always() } else { Self([[need].into()].into()) }
    }

    pub fn alternatives(&self) -> impl Iterator<Item = &BTreeSet<Need>> {
        self.0.iter()
    }

    pub fn or(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        let implies = |strong: &BTreeSet<Need>, weak: &BTreeSet<Need>| {
            weak.iter().all(|need| strong.iter().any(|given| given.implies(need)))
        };
        let is_needless = |needs: &BTreeSet<Need>| self.0.iter().any(|other| other != needs && implies(needs, other));
        Self(self.0.iter().filter(|needs| !is_needless(needs)).cloned().collect())
    }

    pub fn and(&self, other: &Self) -> Self {
        let both = |left: &BTreeSet<Need>, right| {
            let all = left | right;
            let is_needless = |need: &Need| all.iter().any(|given| given != need && given.implies(need));
            all.iter().filter(|need| !is_needless(need)).cloned().collect()
        };
        let pairs = self.0.iter().flat_map(|left| other.0.iter().map(move |right| both(left, right)));
        Self::NEVER.or(Self(pairs.collect()))
    }
}
