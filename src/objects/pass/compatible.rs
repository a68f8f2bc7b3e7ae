//! Whether what was made for one render pass may be used with another.
//!
//! This follows "Render Pass Compatibility" in the specification.

use super::{Description, Role};

impl Description {
    /// The first difference that matters, in words. Layouts and load and store operations do not.
    pub fn incompatibility(&self, other: &Self) -> Option<String> {
        if std::ptr::eq(self, other) {
            return None;
        }
        let count = self.subpasses.len();
        let other_count = other.subpasses.len();
        if count != other_count {
            return Some(format!("one has {count} subpass(es) and the other {other_count}"));
        }
        (0..count).find_map(|index| self.subpass_difference(other, index)).or_else(|| self.order_difference(other))
    }

    fn subpass_difference(&self, other: &Self, index: usize) -> Option<String> {
        let ours = &self.subpasses[index];
        let theirs = &other.subpasses[index];
        if ours.view_mask != theirs.view_mask {
            return Some(format!(
                "subpass {index} has the view masks {:#b} and {:#b}",
                ours.view_mask, theirs.view_mask
            ));
        }
        let roles = [Role::Input, Role::Color, Role::DepthStencil, Role::Resolve, Role::DepthStencilResolve];
        // Resolves count only where there is more than one subpass.
        roles[..if self.subpasses.len() == 1 { 3 } else { 5 }].iter().find_map(|&role| {
            (0..ours.of(role).len().max(theirs.of(role).len())).find_map(|position| {
                let kinds = [self, other].map(|pass| {
                    let attachment = pass.attachment(pass.subpasses[index].of(role).get(position)?)?;
                    Some((attachment.format, attachment.samples))
                });
                let [one, another] = (kinds[0] != kinds[1]).then_some(kinds)?.map(|kind| match kind {
                    Some((format, samples)) => format!("{format:?} with {samples} sample(s)"),
                    None => "unused".to_owned(),
                });
                Some(format!(
                    "{}[{position}] of subpass {index} is {one} in one and {another} in the other",
                    role.member()
                ))
            })
        })
    }

    fn order_difference(&self, other: &Self) -> Option<String> {
        let ours = &self.dependencies;
        let theirs = &other.dependencies;
        match (0..ours.len().max(theirs.len())).find(|&index| ours.get(index) != theirs.get(index)) {
            Some(index) => Some(format!("they differ in pDependencies[{index}]")),
            None => (self.correlations != other.correlations).then(|| "their correlation masks differ".to_owned()),
        }
    }
}
