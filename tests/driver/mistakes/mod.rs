//! Each mistake is named by its id, and the program survives it.

mod image_layouts;
mod image_transfers;
mod images;
mod views;
