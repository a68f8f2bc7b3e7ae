//! Which objects a run had, to explain a change of its figures. They gate nothing themselves.

use super::known::is_zero;
use crate::findings::Finding;
use crate::gather::gather;
use crate::signature::{functions, normal, without_numbers};
use crate::text::shortened;
use crate::trace::{Group, Label};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;

/// Enough to get past a helper or two.
const FUNCTIONS_KEPT: usize = 3;

/// Objects whose names differ only in numbers, or objects without names that have one shape and stack.
#[derive(Serialize, Deserialize)]
pub struct Stock {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shape: Option<String>,
    /// The innermost functions, for objects without names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stack: Vec<String>,
    pub count: u64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub bytes: u64,
    /// Where they were created, if this is of a run.
    #[serde(skip)]
    pub finding: Option<Finding>,
}

/// What is the same about a stock in two runs.
#[derive(PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StockKey {
    kind: String,
    name: Option<String>,
    shape: Option<String>,
    stack: Vec<String>,
}

impl Stock {
    /// The largest first.
    pub fn of(groups: &[Group]) -> Vec<Self> {
        let join = |lot: Vec<&Group>| {
            let first = Self::of_one(lot[0]);
            let is_one_name = lot.iter().all(|group| group.label == lot[0].label);
            let name = if is_one_name { first.name } else { first.name.as_deref().map(without_numbers) };
            let finding = Finding::of_alike(&lot);
            Self { name, count: finding.count, bytes: finding.bytes, finding: Some(finding), ..first }
        };
        let mut stocks: Vec<_> = gather(groups, |group| Self::of_one(group).key(true)).into_iter().map(join).collect();
        stocks.sort_by_cached_key(|stock| (Reverse((stock.bytes, stock.count)), stock.key(true)));
        stocks
    }

    fn of_one(group: &Group) -> Self {
        let stack = group.place.stack.as_deref().filter(|_| group.label.name.is_none());
        Self {
            kind: group.label.kind.to_string(),
            name: group.label.name.as_deref().map(String::from),
            shape: group.shape.as_ref().map(ToString::to_string),
            stack: functions(stack, FUNCTIONS_KEPT),
            count: group.count,
            bytes: group.bytes,
            finding: None,
        }
    }

    /// Leaves them in order of type and name, which changes less from run to run than their sizes do.
    pub fn keep_largest(stocks: &mut Vec<Self>, most: usize) {
        stocks.truncate(most);
        stocks.sort_by_cached_key(|stock| stock.key(true));
    }

    pub fn key(&self, by_stack: bool) -> StockKey {
        StockKey {
            kind: self.kind.clone(),
            name: self.name.as_deref().map(|name| without_numbers(&normal(name))),
            shape: self.shape.clone().filter(|_| self.name.is_none()),
            stack: self.stack.iter().filter(|_| by_stack).map(|function| normal(function)).collect(),
        }
    }

    pub fn label(&self) -> Label {
        Label { kind: self.kind.as_str().into(), name: self.name.as_deref().map(Into::into) }
    }

    /// Such as `VkImage "shadow atlas" 4096×4096 R8G8B8A8_UNORM, created at lights.cpp:88`. Safe for a terminal.
    pub fn describe(&self) -> String {
        if let Some(finding) = &self.finding {
            return format!("{}{}", finding.title, finding.created_at());
        }
        let shape = self.shape.iter().map(|shape| format!(" {}", shortened(shape, 120)));
        let function = self.stack.iter().take(1).map(|function| format!(", created in {}", shortened(function, 100)));
        [self.label().to_string()].into_iter().chain(shape).chain(function).collect()
    }
}
