//! Query pools and their results.

use crate::handle::{Object, ObjectBase};
use crate::lock::Lock;
use crate::objects::sync::Point;
use ash::vk::{self, QueryResultFlags as ResultFlags};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::ops::Range;

pub struct QueryPool {
    pub base: ObjectBase,
    pub query_type: vk::QueryType,
    pub count: u32,
    pub statistics: vk::QueryPipelineStatisticFlags,
    queries: Lock<Queries>,
}

struct Queries {
    /// A bit for each query that has been reset and not used since.
    ready: Vec<u64>,
    available: BTreeMap<u32, (Values, Point)>,
}

pub type Values = SmallVec<[u64; 1]>;

/// Which results to write, and how.
#[derive(Clone)]
pub struct ResultLayout {
    pub queries: Range<u32>,
    pub stride: u64,
    pub flags: ResultFlags,
}

object!(QueryPool, vk::QueryPool);

impl Object for QueryPool {
    fn internal_size(&self) -> u64 {
        u64::from(self.count) * (self.values_per_query() + 1) * 8
    }
}

impl QueryPool {
    pub fn new(base: ObjectBase, info: &vk::QueryPoolCreateInfo) -> Self {
        let queries = Queries { ready: vec![0; info.query_count.div_ceil(64) as usize], available: BTreeMap::new() };
        let query_type = info.query_type;
        let count = info.query_count;
        let statistics = info.pipeline_statistics;
        Self { base, query_type, count, statistics, queries: Lock::new(queries) }
    }

    fn values_per_query(&self) -> u64 {
        if self.query_type == vk::QueryType::PIPELINE_STATISTICS {
            self.statistics.as_raw().count_ones().into()
        } else {
            1
        }
    }

    pub fn reset(&self, range: Range<u32>) {
        let mut queries = self.queries.lock();
        while let Some((&index, _)) = queries.available.range(range.clone()).next() {
            queries.available.remove(&index);
        }
        range.for_each(|index| queries.ready[index as usize / 64] |= 1 << (index % 64));
    }

    /// Starts to use a query, and says whether it had been reset.
    pub fn take(&self, index: u32) -> bool {
        let word = &mut self.queries.lock().ready[index as usize / 64];
        let bit = 1 << (index % 64);
        std::mem::replace(word, *word & !bit) & bit != 0
    }

    pub fn make_available(&self, index: u32, values: Values, point: Point) {
        self.queries.lock().available.insert(index, (values, point));
    }

    pub fn first_unavailable(&self, mut range: Range<u32>) -> Option<u32> {
        let queries = self.queries.lock();
        range.find(|index| !queries.available.contains_key(index))
    }

    /// The batches that wrote the available ones of these queries.
    pub fn writers(&self, range: Range<u32>) -> Vec<Point> {
        let mut points: Vec<_> = self.queries.lock().available.range(range).map(|(_, (_, point))| *point).collect();
        points.dedup();
        points
    }

    /// The bytes from the first result to the end of the last; `u64::MAX` if that overflows.
    pub fn results_size(&self, layout: &ResultLayout) -> u64 {
        let words = self.values_per_query() + u64::from(layout.flags.contains(ResultFlags::WITH_AVAILABILITY));
        let Some(others) = (layout.queries.len() as u64).checked_sub(1) else { return 0 };
        others.saturating_mul(layout.stride).saturating_add(words * layout.word_size())
    }

    /// Calls `write(offset, bytes)` for each word of the results, and says whether all were available.
    pub fn write_results(&self, layout: &ResultLayout, mut write: impl FnMut(usize, &[u8])) -> bool {
        let queries = self.queries.lock();
        let mut all_available = true;
        for (position, index) in layout.queries.clone().enumerate() {
            let values = queries.available.get(&index).map(|(values, _)| values);
            let mut write_word = |word: u64, value: u64| {
                let offset = position as u64 * layout.stride + word * layout.word_size();
                write(offset as usize, &value.to_le_bytes()[..layout.word_size() as usize]);
            };
            if values.is_some() || layout.flags.contains(ResultFlags::PARTIAL) {
                let value = |word: u64| values.and_then(|values| values.get(word as usize)).copied().unwrap_or(0);
                (0..self.values_per_query()).for_each(|word| write_word(word, value(word)));
            }
            if layout.flags.contains(ResultFlags::WITH_AVAILABILITY) {
                write_word(self.values_per_query(), values.is_some().into());
            }
            all_available &= values.is_some();
        }
        all_available
    }
}

impl ResultLayout {
    pub fn word_size(&self) -> u64 {
        if self.flags.contains(ResultFlags::TYPE_64) { 8 } else { 4 }
    }
}
