//! Which module lies at which addresses now.

use crate::table::{ModuleFile, SiteIndex, SiteKey, Table};
use std::ffi::{CStr, c_int, c_void};
use std::ops::{ControlFlow, Range};

const BUILD_ID_NOTE: u32 = 3;
const NOTE_HEADER_SIZE: usize = 12;

#[derive(Default)]
pub struct Modules {
    /// How often the process had loaded or unloaded a library when the list was made.
    changes: u64,
    list: Vec<Loaded>,
}

struct Loaded {
    addresses: Range<usize>,
    /// What the dynamic loader added to the addresses of the file.
    bias: usize,
    file: ModuleFile,
}

impl Modules {
    /// True if a library has come or gone, so that an address may mean something else than before.
    #[inline]
    pub fn refresh(&mut self) -> bool {
        let mut changes = 0;
        for_each_module(|module| {
            changes = module.dlpi_adds + module.dlpi_subs;
            ControlFlow::Break(())
        });
        let has_changed = changes != self.changes;
        if has_changed {
            *self = Self { changes, list: list() };
        }
        has_changed
    }

    fn at(&self, address: usize) -> Option<&Loaded> {
        self.list.iter().find(|module| module.addresses.contains(&address))
    }

    /// Whether the address is in the same module as this code.
    pub fn is_own(&self, address: usize) -> bool {
        self.at(address).is_some_and(|module| module.addresses.contains(&(list as *const ()).addr()))
    }

    pub fn site(&self, address: usize, table: &mut Table) -> SiteIndex {
        let key = match self.at(address) {
            Some(module) => SiteKey::Native { module: table.module(&module.file), offset: address - module.bias },
            None => SiteKey::Generated,
        };
        table.site(&key)
    }
}

#[cold]
fn list() -> Vec<Loaded> {
    let mut list = Vec::new();
    for_each_module(|module| {
        // SAFETY: the dynamic loader gave the description, and unloads nothing during the visit.
        list.extend(unsafe { describe(module) });
        ControlFlow::Continue(())
    });
    // The program has no name here, and a relative one depends on the folder that was current.
    let maps = std::fs::read("/proc/self/maps").unwrap_or_default();
    let maps = String::from_utf8_lossy(&maps);
    for module in list.iter_mut().filter(|module| !module.file.path.starts_with('/')) {
        if let Some(path) = maps.lines().find_map(|line| mapped_file(line, module.addresses.start)) {
            module.file.path = path.to_owned();
        }
    }
    list
}

/// The file of a line such as `55e0-55f0 r--p 00000000 08:01 42   /bin/game`, if it covers the address.
fn mapped_file(line: &str, address: usize) -> Option<&str> {
    let (start, end) = line.split_once(' ')?.0.split_once('-')?;
    let addresses = usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?;
    let path = &line[line.find('/')?..];
    addresses.contains(&address).then(|| path.trim_end_matches(" (deleted)"))
}

/// # Safety
/// The module must stay loaded.
unsafe fn describe(module: &libc::dl_phdr_info) -> Option<Loaded> {
    if module.dlpi_phdr.is_null() || module.dlpi_name.is_null() {
        return None;
    }
    // SAFETY: a loaded module has this many program headers.
    let headers = unsafe { std::slice::from_raw_parts(module.dlpi_phdr, module.dlpi_phnum.into()) };
    // SAFETY: its name is a C string.
    let path = unsafe { CStr::from_ptr(module.dlpi_name) }.to_string_lossy().into_owned();
    let bias = module.dlpi_addr as usize;
    let of_type = |wanted| headers.iter().filter(move |header| header.p_type == wanted);
    let start = of_type(libc::PT_LOAD).map(|header| header.p_vaddr).min()?;
    let end = of_type(libc::PT_LOAD).map(|header| header.p_vaddr + header.p_memsz).max()?;
    let build_id = of_type(libc::PT_NOTE).find_map(|notes| {
        let notes_end = notes.p_vaddr + notes.p_memsz;
        of_type(libc::PT_LOAD)
            .find(|load| load.p_vaddr <= notes.p_vaddr && notes_end <= load.p_vaddr + load.p_memsz)?;
        let first = std::ptr::with_exposed_provenance(bias + notes.p_vaddr as usize);
        // SAFETY: the notes lie within a loaded segment.
        build_id(unsafe { std::slice::from_raw_parts(first, notes.p_memsz as usize) }, notes.p_align as usize)
    });
    Some(Loaded { addresses: bias + start as usize..bias + end as usize, bias, file: ModuleFile { path, build_id } })
}

/// An ELF note is the size of its name, the size of its content, its type, and then those two, each padded.
fn build_id(mut notes: &[u8], alignment: usize) -> Option<String> {
    let alignment = alignment.max(4);
    loop {
        let word = |index: usize| notes.as_chunks().0.get(index).copied().map(u32::from_ne_bytes);
        let name_end = NOTE_HEADER_SIZE + word(0)? as usize;
        let content_start = name_end.next_multiple_of(alignment);
        let content_end = content_start + word(1)? as usize;
        if word(2)? == BUILD_ID_NOTE && notes.get(NOTE_HEADER_SIZE..name_end)? == b"GNU\0" {
            return Some(notes.get(content_start..content_end)?.iter().map(|byte| format!("{byte:02x}")).collect());
        }
        notes = notes.get(content_end.next_multiple_of(alignment)..)?;
    }
}

#[inline]
fn for_each_module<F: FnMut(&libc::dl_phdr_info) -> ControlFlow<()>>(mut visit: F) {
    unsafe extern "C" fn relay<F: FnMut(&libc::dl_phdr_info) -> ControlFlow<()>>(
        module: *mut libc::dl_phdr_info,
        _size: usize,
        visit: *mut c_void,
    ) -> c_int {
        // SAFETY: the dynamic loader passes a description, and the closure that it was given below.
        unsafe { (*visit.cast::<F>())(&*module) }.is_break().into()
    }
    // SAFETY: the closure outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(relay::<F>), (&raw mut visit).cast()) };
}
