//! Which queue family owns the contents of each exclusive resource ("Queue Family Ownership Transfer").
//!
//! A family that writes without a transfer only gives up what was there, which is legal. So only reads are reported.

use super::barriers::{Change, Half};
use super::extents::PlacedResource;
use super::message::{Said, Tag, warn};
use super::table::SideTable;
use crate::call::Call;
use crate::objects::ownership::Families;
use mofette_hazard::{Extent, RangeMap};

#[derive(Default)]
pub(super) struct Owners(SideTable<RangeMap<Option<Ownership>>>);

#[derive(Clone, PartialEq)]
struct Ownership {
    family: u32,
    /// The family that it has been released to, and that has not acquired it.
    released_to: Option<u32>,
    by: Tag,
}

impl Owners {
    #[expect(clippy::too_many_arguments, reason = "an access, and where to report it")]
    pub fn access(
        &mut self,
        call: &Call,
        resident: &PlacedResource,
        extent: &Extent,
        family: u32,
        writes: bool,
        tag: &Tag,
        said: &mut Said,
    ) {
        if writes {
            return self.set(call, resident, extent, Some(Ownership { family, released_to: None, by: tag.clone() }));
        }
        let claims = self.0.get(resident.key).into_iter().flat_map(|claims| claims.within(extent.bytes.clone()));
        let mut claims = claims.filter_map(|(bytes, claim)| Some((bytes, claim.as_ref()?)));
        let Some((bytes, claim)) = claims.find(|(_, it)| it.family != family || it.released_to.is_some()) else {
            return;
        };
        let part = || tag.describe_part(call, &Extent { bytes, ..*extent });
        let Ownership { family: owner, released_to, by } = claim;
        match released_to {
            Some(heir) => warn(call, said, "MOFETTE-release-not-acquired", [by, tag], || {
                format!(
                    "family {family} uses the contents of {}, which are undefined: {} released them from family \
                     {owner} to family {heir}, and no barrier has acquired them. Repeat that barrier on family {heir} \
                     before the first use",
                    part(),
                    by.site
                )
            }),
            None => warn(call, said, "MOFETTE-not-owner", [by, tag], || {
                format!(
                    "family {family} uses the contents of {}, which are undefined there: the resource is exclusive, \
                     and family {owner} has owned them since {}. Put a barrier with srcQueueFamilyIndex {owner} and \
                     dstQueueFamilyIndex {family} on both families, or create the resource as CONCURRENT",
                    part(),
                    by.site
                )
            }),
        }
    }

    #[expect(clippy::too_many_arguments, reason = "a barrier, and where to report it")]
    pub fn barrier(
        &mut self,
        call: &Call,
        resident: &PlacedResource,
        extent: &Extent,
        family: u32,
        change: Change,
        tag: &Tag,
        said: &mut Said,
    ) {
        let claim = |released_to| Ownership { family, released_to, by: tag.clone() };
        let discards = change.transitions && !change.preserves;
        match change.half {
            Some(Half::Acquire) => self.set(call, resident, extent, Some(claim(None))),
            Some(Half::Release { to }) => {
                self.access(call, resident, extent, family, discards, tag, said);
                // What happens outside the device cannot be seen from here.
                self.set(call, resident, extent, (!Families::is_external(to)).then(|| claim(Some(to))));
            }
            None if change.transitions => self.access(call, resident, extent, family, discards, tag, said),
            None => {}
        }
    }

    fn set(&mut self, call: &Call, resident: &PlacedResource, extent: &Extent, new: Option<Ownership>) {
        let state = |claim: &Option<Ownership>| claim.as_ref().map(|claim| (claim.family, claim.released_to));
        let claims = self.0.entry(call, resident.key);
        // Keeping the first claim keeps neighbours equal, so that many small writes take no room.
        let mut known = claims.within(extent.bytes.start.saturating_sub(1)..extent.bytes.end.saturating_add(1));
        let new = known.find(|(_, old)| state(old) == state(&new)).map_or(new.clone(), |(_, old)| old.clone());
        drop(known);
        claims.update(extent.bytes.clone(), |_, claim| claim.clone_from(&new));
    }
}
