//! What a handle stood for when a machine last looked it up. All of it is borrowed from the environment or the code.

use crate::texture::{SamplerState, Texture};
use mofette_format::Memory;

#[derive(Clone, Copy)]
pub(super) struct Resolved<'a> {
    pub handle: u32,
    /// For workgroup memory, that of the batch's first workgroup.
    pub memory: Memory<'a>,
    pub is_writable: bool,
    pub is_shared: bool,
    /// A null descriptor, which may be accessed anywhere.
    pub is_null: bool,
    pub is_buffer: bool,
    pub texture: Option<&'a Texture>,
    pub sampler: Option<&'a SamplerState>,
}

impl<'a> Resolved<'a> {
    /// What handle 0 stands for.
    pub const NOTHING: Self = Self {
        handle: 0,
        memory: Memory::EMPTY,
        is_writable: false,
        is_shared: false,
        is_null: false,
        is_buffer: false,
        texture: None,
        sampler: None,
    };

    #[inline(always)]
    pub fn writable_memory(&self) -> Memory<'a> {
        if self.is_writable { self.memory } else { Memory::EMPTY }
    }
}
