//! The data of each recorded command, and what it does when a queue reaches it.

pub mod barrier;
pub mod buffer_transfer;
pub mod dispatch;
pub mod draw;
mod draw_fetches;
pub mod draw_rules;
pub mod draw_source;
pub mod event;
pub mod image_transfer;
pub mod label;
pub mod pass;
pub mod present;
pub mod query;
mod transition;

pub use super::access::SyncScope;
