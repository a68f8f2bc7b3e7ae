//! What an object holds of the simulated GPU and of the application's allocator. The ledger gives it back.

use super::host_memory::{Allocator, HostBlock};
use std::ops::Range;

/// Memory that an object holds, with all that its FREE or UNIMPORT event repeats.
pub struct Charge {
    pub size: u64,
    pub id: u64,
    pub address: u64,
    pub heap: u32,
    /// Its place in the heap.
    pub offset: u64,
    pub is_shared: bool,
    pub is_imported: bool,
    /// It is the driver's own, and does not count towards `maxMemoryAllocationCount`.
    pub is_internal: bool,
}

#[derive(Default)]
pub struct Holdings {
    first_charge: Option<Charge>,
    /// Apart, as most objects have none, and small objects miss the cache less.
    rare: Option<Box<RareHoldings>>,
}

#[derive(Default)]
struct RareHoldings {
    host: Option<HostBlock>,
    later_charges: Vec<Charge>,
    bound_addresses: Option<Range<u64>>,
}

impl Holdings {
    pub(super) fn new(host: Option<HostBlock>) -> Self {
        let rare = host.map(|host| Box::new(RareHoldings { host: Some(host), ..RareHoldings::default() }));
        Self { first_charge: None, rare }
    }

    pub fn add_charge(&mut self, charge: Charge) {
        match self.first_charge {
            None => self.first_charge = Some(charge),
            Some(_) => self.rare.get_or_insert_default().later_charges.push(charge),
        }
    }

    pub fn charged_size(&self) -> u64 {
        let later = self.rare.iter().flat_map(|rare| &rare.later_charges);
        self.first_charge.iter().chain(later).map(|charge| charge.size).sum()
    }

    /// Oldest first.
    #[inline]
    pub fn take_charges(&mut self) -> impl Iterator<Item = Charge> + use<> {
        let later = self.rare.as_mut().map(|rare| std::mem::take(&mut rare.later_charges));
        self.first_charge.take().into_iter().chain(later.unwrap_or_default())
    }

    /// The device addresses that the object was reported to cover.
    pub fn bound_addresses(&self) -> Option<Range<u64>> {
        self.rare.as_ref()?.bound_addresses.clone()
    }

    pub fn set_bound_addresses(&mut self, addresses: Range<u64>) {
        self.rare.get_or_insert_default().bound_addresses = Some(addresses);
    }

    pub fn free_host_block(self, allocator: Option<Allocator>) {
        if let Some(host) = self.rare.and_then(|rare| rare.host) {
            host.free_with(allocator);
        }
    }
}
