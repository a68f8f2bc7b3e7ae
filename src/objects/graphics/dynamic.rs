//! The types that [`super::table`] defines, and sets of dynamic states.

use super::GraphicsState;
use super::table::state_table;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts};
use std::ops::{BitAnd, BitOr, Sub};

macro_rules! define_types {
    ($($member:ident: $group:ident in $part:ident {$(
        $state:ident = $vulkan:ident by $command:literal
            sets [$($($field:ident).+),*]
            $(needs $feature:ident $feature_ids:tt)?
            unset $unset_id:literal when $matters:ident;
    )*})*) => {
        /// The state that one structure of a pipeline's description specifies, or leaves out, as a whole.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum StateGroup {
            $($group,)*
        }

        impl StateGroup {
            /// The part of a pipeline that has it.
            pub fn part(self) -> Parts {
                match self {
                    $(Self::$group => Parts::$part,)*
                }
            }
        }

        /// A state that can come from a command instead of the pipeline.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum DynamicState {
            $($($state,)*)*
        }

        impl DynamicState {
            const ALL: &[Self] = &[$($(Self::$state,)*)*];

            pub fn to_vulkan(self) -> vk::DynamicState {
                match self {
                    $($(Self::$state => vk::DynamicState::$vulkan,)*)*
                }
            }

            /// The name of the command that sets it.
            pub fn command(self) -> &'static str {
                match self {
                    $($(Self::$state => $command,)*)*
                }
            }

            pub fn group(self) -> StateGroup {
                match self {
                    $($(Self::$state => StateGroup::$group,)*)*
                }
            }
        }

        impl GraphicsState {
            pub fn copy_group(&mut self, source: &Self, group: StateGroup) {
                match group {
                    $(StateGroup::$group => self.$member.clone_from(&source.$member),)*
                }
            }

            fn copy_state(&mut self, source: &Self, state: DynamicState) {
                match state {
                    $($(DynamicState::$state => {
                        $(self.$($field).+.clone_from(&source.$($field).+);)*
                    })*)*
                }
            }
        }
    };
}

state_table!(define_types);

impl DynamicState {
    /// `None` for a state that the driver does not have.
    pub fn from_vulkan(state: vk::DynamicState) -> Option<Self> {
        Self::ALL.iter().copied().find(|known| known.to_vulkan() == state)
    }
}

impl GraphicsState {
    /// This state, with the values of the `dynamic` states taken from what commands have set.
    pub fn overlaid(&self, commanded: &Self, dynamic: DynamicSet) -> Self {
        let mut all = self.clone();
        dynamic.iter().for_each(|state| all.copy_state(commanded, state));
        all
    }
}

/// Some of the states that can be dynamic.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct DynamicSet(u128);

const _: () = assert!(DynamicState::ALL.len() <= u128::BITS as usize);

impl DynamicSet {
    /// The states whose group is wanted.
    pub fn in_groups(is_wanted: impl Fn(StateGroup) -> bool) -> Self {
        let mut all = Self::default();
        DynamicState::ALL.iter().filter(|state| is_wanted(state.group())).for_each(|&state| all.insert(state));
        all
    }

    #[inline]
    pub fn contains(self, state: DynamicState) -> bool {
        self.0 >> state as u32 & 1 != 0
    }

    #[inline]
    pub fn insert(&mut self, state: DynamicState) {
        self.0 |= 1 << state as u32;
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// In the order of the table.
    pub fn iter(self) -> impl Iterator<Item = DynamicState> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let state = *DynamicState::ALL.get(rest.trailing_zeros() as usize).filter(|_| rest != 0)?;
            rest &= rest - 1;
            Some(state)
        })
    }
}

impl BitAnd for DynamicSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for DynamicSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for DynamicSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
