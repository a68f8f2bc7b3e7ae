//! Resources that share memory and arrange it differently, so that a write to one spoils the other ("Memory Aliasing").
//!
//! A linear and an optimal resource alias as soon as they share a page of `bufferImageGranularity`.

use super::extents::{Arrangement, PlacedResource};
use super::message::{Said, Tag, warn};
use super::table::{SideTable, is_alive};
use crate::call::Call;
use crate::handle::Key;
use foldhash::HashMap;
use mofette_hazard::Extent;
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::ops::Range;

const LEAST_SWEPT: usize = 64;

/// The resources that commands have touched, by their memory.
#[derive(Default)]
pub(super) struct Tenants(SideTable<Tenancy>);

#[derive(Default)]
struct Tenancy {
    tenants: HashMap<Key, Tenant>,
    /// The start and the key of each, for those that are optimal and those that are linear.
    by_start: [BTreeSet<[u64; 2]>; 2],
    longest: [u64; 2],
    sweep_at: usize,
}

struct Tenant {
    resident: PlacedResource,
    rivals: Vec<PlacedResource>,
    is_written: bool,
    /// The last write to a rival since its own last write, and the bytes that this made undefined.
    spoilt: Option<(Tag, Range<u64>)>,
}

fn is_linear(resident: &PlacedResource) -> bool {
    resident.arrangement == Arrangement::Linear
}

fn padded(call: &Call, bytes: Range<u64>) -> Range<u64> {
    let page = call.limits().buffer_image_granularity.max(1);
    bytes.start / page * page..bytes.end.next_multiple_of(page)
}

fn common(first: &Range<u64>, second: &Range<u64>) -> Option<Range<u64>> {
    Some(first.start.max(second.start)..first.end.min(second.end)).filter(|both| !both.is_empty())
}

/// The bytes of `other` that an access to some bytes of `own` reaches.
fn reach(call: &Call, own: &PlacedResource, bytes: Range<u64>, other: &PlacedResource) -> Option<Range<u64>> {
    let reached = if is_linear(own) == is_linear(other) { bytes } else { padded(call, bytes) };
    common(&reached, &(other.start..other.end))
}

fn are_rivals(call: &Call, first: &PlacedResource, second: &PlacedResource) -> bool {
    let see_the_same = match [first.arrangement, second.arrangement] {
        [Arrangement::Linear, Arrangement::Linear] => true,
        [Arrangement::Shared, Arrangement::Shared] => first.start == second.start,
        _ => false,
    };
    !see_the_same && reach(call, first, first.start..first.end, second).is_some()
}

impl Tenancy {
    fn tenant(&mut self, call: &Call, resident: &PlacedResource) -> &mut Tenant {
        if !self.tenants.contains_key(&resident.key) {
            self.admit(call, resident);
        }
        self.tenants.get_mut(&resident.key).expect("it has just been admitted")
    }

    fn admit(&mut self, call: &Call, resident: &PlacedResource) {
        if self.tenants.len() >= self.sweep_at {
            self.tenants.retain(|key, _| is_alive(call, *key));
            self.by_start.iter_mut().for_each(|set| set.retain(|[_, key]| self.tenants.contains_key(&Key(*key))));
            self.sweep_at = (2 * self.tenants.len()).max(LEAST_SWEPT);
        }
        let span = padded(call, resident.start..resident.end);
        let own_kind = usize::from(is_linear(resident));
        let mut rivals = Vec::new();
        // Linear resources are no rivals of each other.
        for kind in 0..2 - own_kind {
            for [_, key] in self.by_start[kind].range([span.start.saturating_sub(self.longest[kind]), 0]..[span.end, 0])
            {
                let Some(other) = self.tenants.get_mut(&Key(*key)) else { continue };
                if are_rivals(call, resident, &other.resident) && is_alive(call, Key(*key)) {
                    other.rivals.retain(|rival| is_alive(call, rival.key));
                    other.rivals.push(*resident);
                    rivals.push(other.resident);
                }
            }
        }
        self.by_start[own_kind].insert([resident.start, resident.key.0]);
        self.longest[own_kind] = self.longest[own_kind].max(resident.end - resident.start);
        self.tenants.insert(resident.key, Tenant { resident: *resident, rivals, is_written: false, spoilt: None });
    }
}

impl Tenants {
    /// The bytes of its neighbours that an access touches through the pages that they share.
    pub fn shared_pages(&mut self, call: &Call, resident: &PlacedResource, extent: &Extent) -> SmallVec<[Extent; 1]> {
        let tenant = self.0.entry(call, resident.memory).tenant(call, resident);
        let is_neighbour = |it: &&PlacedResource| it.end <= resident.start || resident.end <= it.start;
        let neighbours = tenant.rivals.iter().filter(is_neighbour).filter(|it| is_alive(call, it.key));
        let reached = neighbours.filter_map(|neighbour| reach(call, resident, extent.bytes.clone(), neighbour));
        reached.map(|bytes| resident.extent(bytes)).collect()
    }

    pub fn access(
        &mut self,
        call: &Call,
        resident: &PlacedResource,
        extent: &Extent,
        writes: bool,
        tag: &Tag,
        said: &mut Said,
    ) {
        let tenancy = self.0.entry(call, resident.memory);
        let tenant = tenancy.tenant(call, resident);
        if !writes {
            return tenant.check_read(call, extent, tag, said);
        }
        tenant.is_written = true;
        tenant.spoilt = None;
        for rival in tenant.rivals.clone() {
            let Some(bytes) = reach(call, resident, extent.bytes.clone(), &rival) else { continue };
            // The host may write a linear resource anew, unseen.
            let is_watched = |it: &&mut Tenant| it.is_written && !(is_linear(&rival) && rival.is_host_visible);
            if let Some(victim) = tenancy.tenants.get_mut(&rival.key).filter(is_watched) {
                // Each subresource of an optimal image may lie anywhere in its memory.
                victim.spoilt = Some((tag.clone(), if is_linear(&rival) { bytes } else { rival.start..rival.end }));
            }
        }
    }
}

impl Tenant {
    fn check_read(&self, call: &Call, extent: &Extent, tag: &Tag, said: &mut Said) {
        let Some((spoiler, bytes)) = &self.spoilt else { return };
        let Some(bytes) = common(bytes, &extent.bytes) else { return };
        warn(call, said, "MOFETTE-alias-overwritten", [spoiler, tag], || {
            let PlacedResource { start, end, .. } = self.resident;
            let rival = self.rivals.iter().find(|rival| rival.key == spoiler.resource);
            let relation = match rival.filter(|rival| rival.end <= start || end <= rival.start) {
                Some(_) => format!(
                    "lies in the same page of bufferImageGranularity ({} bytes). Give linear and optimal resources \
                     pages of their own",
                    call.limits().buffer_image_granularity
                ),
                None => "is bound to the same memory. Write the contents anew after each use of an alias".into(),
            };
            format!(
                "it reads {}, which are undefined since {} wrote {}. That {relation}",
                tag.describe_part(call, &Extent { bytes, ..*extent }),
                spoiler.site,
                spoiler.describe_resource(call)
            )
        });
    }
}
