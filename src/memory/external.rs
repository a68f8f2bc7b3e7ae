//! Memory that is shared with other processes, or that the application brings.

use super::{GUARD_SIZE, SimulatedGpu};
use crate::lock::Lock;
use crate::os::{self, SharedFile};
use ash::vk::{self, ExternalMemoryFeatureFlags as Features, ExternalMemoryHandleTypeFlags as HandleTypes};
use memmap2::MmapRaw;
use mofette_format::Memory;
use mofette_profile::Profile;
use mofette_registry::Extension;
use mofette_trace::SHARED_ID_BIT;
use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Weak};

pub const HOST_POINTER_TYPES: HandleTypes = HandleTypes::HOST_ALLOCATION_EXT;

const MAGIC: u64 = u64::from_le_bytes(*b"Mofette1");

/// What can be done with one type of handle, for buffers and images alike.
pub fn external_properties(profile: &Profile, handle_type: HandleTypes) -> vk::ExternalMemoryProperties {
    let has = |extension: Extension| profile.capabilities.has(extension);
    let (features, exportable) = match handle_type {
        HandleTypes::OPAQUE_FD if has(Extension::KhrExternalMemoryFd) => {
            (Features::EXPORTABLE | Features::IMPORTABLE, handle_type)
        }
        HOST_POINTER_TYPES if has(Extension::ExtExternalMemoryHost) => (Features::IMPORTABLE, HandleTypes::empty()),
        _ => (Features::empty(), HandleTypes::empty()),
    };
    vk::ExternalMemoryProperties {
        external_memory_features: features,
        export_from_imported_handle_types: exportable,
        compatible_handle_types: handle_type,
    }
}

/// The application's own pages are coherent, and not in the GPU's memory unless all memory is.
pub fn host_pointer_memory_types(profile: &Profile) -> u32 {
    use vk::MemoryPropertyFlags as Flags;
    let coherent = profile.memory_types(|flags| flags.contains(Flags::HOST_VISIBLE | Flags::HOST_COHERENT));
    let local = profile.memory_types(|flags| flags.contains(Flags::DEVICE_LOCAL));
    if coherent & !local == 0 { coherent } else { coherent & !local }
}

/// Random, since processes in different containers can share memory and nothing else.
fn new_shared_id() -> io::Result<u64> {
    Ok(os::random()? | SHARED_ID_BIT)
}

/// The end of a shared file, which says what the file is.
#[derive(Clone, Copy)]
pub struct Trailer {
    pub id: u64,
    pub size: u64,
    pub memory_type: u32,
    pub device_uuid: [u8; vk::UUID_SIZE],
}

impl Trailer {
    const SIZE: usize = 7 * 8;

    fn encode(&self, file_identity: u64) -> Vec<u8> {
        let words = [MAGIC, file_identity, self.id, self.size, self.memory_type.into()];
        words.into_iter().flat_map(u64::to_le_bytes).chain(self.device_uuid).collect()
    }

    fn read(file: &SharedFile) -> io::Result<Self> {
        let not_ours = || io::Error::other("it was not exported by Mofette");
        let offset = file.size()?.checked_sub(Self::SIZE as u64).ok_or_else(not_ours)?;
        let mut bytes = [0; Self::SIZE];
        file.read_at(&mut bytes, offset)?;
        let word = |index: usize| u64::from_le_bytes(std::array::from_fn(|byte| bytes[index * 8 + byte]));
        let device_uuid = std::array::from_fn(|byte| bytes[5 * 8 + byte]);
        let trailer = Self { id: word(2), size: word(3), memory_type: word(4) as u32, device_uuid };
        let is_whole = trailer.id & SHARED_ID_BIT != 0 && mapped_size(trailer.size) == Some(offset as usize);
        if is_whole && trailer.encode(file.identity()?) == bytes { Ok(trailer) } else { Err(not_ours()) }
    }
}

/// The trailer lies on a page of its own, which is never mapped.
fn mapped_size(size: u64) -> Option<usize> {
    usize::try_from(size).ok()?.checked_add(GUARD_SIZE)?.checked_next_multiple_of(os::page_size())
}

pub struct SharedMemory {
    file: SharedFile,
    mapping: MmapRaw,
    pub trailer: Trailer,
}

impl SharedMemory {
    pub(super) fn new_trailer(gpu: &SimulatedGpu, size: u64, memory_type: u32) -> io::Result<Trailer> {
        Ok(Trailer { id: new_shared_id()?, size, memory_type, device_uuid: gpu.profile.properties.device_uuid })
    }

    pub(super) fn create(trailer: Trailer) -> io::Result<Self> {
        let size = mapped_size(trailer.size).ok_or(io::ErrorKind::OutOfMemory)?;
        let file = SharedFile::create((size + Trailer::SIZE) as u64)?;
        file.write_at(&trailer.encode(file.identity()?), size as u64)?;
        Ok(Self { mapping: file.map(size)?, file, trailer })
    }

    /// Maps the application's file, and leaves its descriptor open.
    pub fn open(descriptor: i32) -> io::Result<Self> {
        let file = SharedFile::duplicate(descriptor)?;
        let trailer = Trailer::read(&file)?;
        Ok(Self { mapping: file.map(file.size()? as usize - Trailer::SIZE)?, file, trailer })
    }

    pub fn export(&self) -> io::Result<i32> {
        self.file.export()
    }

    pub(super) fn bytes(&self) -> Memory<'_> {
        // SAFETY: the mapping lives as long as `self`, and the seals keep the file from shrinking under it.
        unsafe { Memory::new(self.mapping.as_mut_ptr(), self.mapping.len()) }
    }
}

/// Pages of the application. Imports of the same pages that overlap in time are one memory object.
pub struct HostImport {
    start: usize,
    size: usize,
    pub(super) id: u64,
}

#[derive(Default)]
pub struct HostImports(Lock<HashMap<(usize, usize), Weak<HostImport>>>);

impl HostImport {
    /// # Safety
    /// The pages must stay mapped until the memory is freed.
    pub unsafe fn new(gpu: &SimulatedGpu, start: *mut u8, size: usize) -> io::Result<Arc<Self>> {
        let start = start.expose_provenance();
        let mut imports = gpu.heaps.host_imports.0.lock();
        if let Some(earlier) = imports.get(&(start, size)).and_then(Weak::upgrade) {
            return Ok(earlier);
        }
        if imports.len() == imports.capacity() {
            imports.retain(|_, import| import.strong_count() > 0);
        }
        let import = Arc::new(Self { start, size, id: new_shared_id()? });
        imports.insert((start, size), Arc::downgrade(&import));
        Ok(import)
    }

    pub(super) fn bytes(&self) -> Memory<'static> {
        // SAFETY: the contract of `new`. Freeing the memory waits for running work, and later work is turned away.
        unsafe { Memory::new(std::ptr::with_exposed_provenance_mut(self.start), self.size) }
    }
}
