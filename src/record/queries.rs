//! The queries that a recording has begun and not ended.

use crate::objects::query::QueryPool;
use ash::vk;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// At most one of each type.
#[derive(Default)]
pub struct ActiveQueries(Vec<ActiveQuery>);

pub struct ActiveQuery {
    pub pool: Arc<QueryPool>,
    pub queries: Range<u32>,
    pub flags: vk::QueryControlFlags,
    /// Where it was begun; `None` outside a render pass.
    pub subpass: Option<u32>,
}

impl ActiveQueries {
    pub fn iter(&self) -> impl Iterator<Item = &ActiveQuery> {
        self.0.iter()
    }

    pub fn begin(&mut self, query: ActiveQuery) {
        self.0.push(query);
    }

    pub fn end(&mut self, pool: &Arc<QueryPool>, query: u32) -> Option<ActiveQuery> {
        let position = self.iter().position(|it| Arc::ptr_eq(&it.pool, pool) && it.queries.start == query)?;
        Some(self.0.remove(position))
    }
}

impl fmt::Display for ActiveQuery {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "query {} of {}", self.queries.start, self.pool.base)
    }
}
