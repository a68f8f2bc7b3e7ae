//! The shader stages of a draw. Code that treats them differently matches on all of them.

use mofette_shader::Stage;
use std::ops::{Index, IndexMut};

/// A shader stage that a draw can have. They are ordered as primitives pass through them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum GraphicsStage {
    /// Runs for each vertex.
    Vertex,
    /// Runs for each covered pixel or sample.
    Fragment,
}

impl GraphicsStage {
    /// All of them, in order.
    pub const ALL: [Self; 2] = [Self::Vertex, Self::Fragment];
}

impl From<GraphicsStage> for Stage {
    fn from(stage: GraphicsStage) -> Self {
        match stage {
            GraphicsStage::Vertex => Self::Vertex,
            GraphicsStage::Fragment => Self::Fragment,
        }
    }
}

/// A value for each stage of a draw.
#[derive(Clone, Debug, Default)]
pub struct PerStage<T> {
    /// That of [`GraphicsStage::Vertex`].
    pub vertex: T,
    /// That of [`GraphicsStage::Fragment`].
    pub fragment: T,
}

impl<T> PerStage<T> {
    /// Asks for the value of each stage, in order.
    #[inline]
    pub fn from_fn(mut value: impl FnMut(GraphicsStage) -> T) -> Self {
        Self { vertex: value(GraphicsStage::Vertex), fragment: value(GraphicsStage::Fragment) }
    }

    /// Each stage with its value, in order.
    pub fn iter(&self) -> impl Iterator<Item = (GraphicsStage, &T)> {
        GraphicsStage::ALL.into_iter().map(|stage| (stage, &self[stage]))
    }
}

impl<T> Index<GraphicsStage> for PerStage<T> {
    type Output = T;

    #[inline]
    fn index(&self, stage: GraphicsStage) -> &T {
        match stage {
            GraphicsStage::Vertex => &self.vertex,
            GraphicsStage::Fragment => &self.fragment,
        }
    }
}

impl<T> IndexMut<GraphicsStage> for PerStage<T> {
    #[inline]
    fn index_mut(&mut self, stage: GraphicsStage) -> &mut T {
        match stage {
            GraphicsStage::Vertex => &mut self.vertex,
            GraphicsStage::Fragment => &mut self.fragment,
        }
    }
}
