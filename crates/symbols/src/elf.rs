//! A module's file, and the separate files that hold its debug information.

use memmap2::Mmap;
use object::{Object, ObjectSymbol, SymbolKind};
use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub struct Elf {
    pub path: PathBuf,
    bytes: Mmap,
}

/// An entry of a symbol table.
pub struct Function {
    pub addresses: Range<u64>,
    pub name: Box<str>,
}

impl Elf {
    pub fn open(path: &Path) -> io::Result<Self> {
        // A trace may name anything, and opening a pipe would wait for ever.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        // SAFETY: linkers replace a file, and do not write into the old one. The dynamic loader relies on the same.
        let bytes = unsafe { Mmap::map(&File::open(path)?) }?;
        object::File::parse(&*bytes).map_err(io::Error::other)?;
        Ok(Self { path: path.to_owned(), bytes })
    }

    fn parsed(&self) -> Option<object::File<'_>> {
        object::File::parse(&*self.bytes).ok()
    }

    pub fn build_id(&self) -> Option<String> {
        self.parsed()?.build_id().ok()?.map(hexadecimal)
    }

    pub fn has_debug_information(&self) -> bool {
        self.parsed().is_some_and(|file| file.has_debug_symbols())
    }

    /// From both symbol tables, in no order.
    pub fn functions(&self) -> Vec<Function> {
        let Some(file) = self.parsed() else { return Vec::new() };
        let symbols = file.symbols().chain(file.dynamic_symbols());
        let code = symbols.filter(|symbol| symbol.kind() == SymbolKind::Text && symbol.size() > 0);
        let describe = |symbol: object::Symbol| {
            let addresses = symbol.address()..symbol.address().checked_add(symbol.size())?;
            Some(Function { addresses, name: symbol.name().ok()?.into() })
        };
        code.filter_map(describe).collect()
    }

    /// Looks for `.build-id/ab/cdef.debug` in each folder, as GDB does.
    pub fn find_by_build_id(build_id: &str, folders: &[PathBuf]) -> Option<Self> {
        if !build_id.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return None;
        }
        let (first_byte, rest) = build_id.split_at_checked(2)?;
        let paths = folders.iter().map(|folder| folder.join(format!(".build-id/{first_byte}/{rest}.debug")));
        paths.filter_map(|path| Self::open(&path).ok()).find(|file| file.build_id().as_deref() == Some(build_id))
    }

    /// Looks for the file that `.gnu_debuglink` names, or else for `NAME.debug` with the same build id.
    pub fn find_by_name(&self, folders: &[PathBuf]) -> Option<Self> {
        let link = self.parsed()?.gnu_debuglink().ok().flatten();
        let mut usual_name = self.path.file_name()?.to_owned();
        usual_name.push(".debug");
        let name = link.map_or(usual_name.as_os_str(), |(name, _)| OsStr::from_bytes(name));
        let home = self.path.parent()?;
        let mut places = vec![home.to_owned(), home.join(".debug")];
        for folder in folders {
            places.push(folder.join(home.strip_prefix("/").unwrap_or(home)));
            places.push(folder.clone());
        }
        let build_id = self.build_id();
        let belongs = |file: &Self| match &build_id {
            Some(_) => file.build_id() == build_id,
            None => link.is_some_and(|(_, checksum)| crc32fast::hash(&file.bytes) == checksum),
        };
        let files = places.iter().filter_map(|place| Self::open(&place.join(name)).ok());
        files.filter(Self::has_debug_information).find(belongs)
    }

    /// The file into which `dwz` moved what several modules share.
    pub fn find_supplement(&self, folders: &[PathBuf]) -> Option<Self> {
        let (name, build_id) = self.parsed()?.gnu_debugaltlink().ok()??;
        let build_id = hexadecimal(build_id);
        let named = Self::open(&self.path.canonicalize().ok()?.parent()?.join(OsStr::from_bytes(name))).ok();
        named
            .filter(|file| file.build_id().as_ref() == Some(&build_id))
            .or_else(|| Self::find_by_build_id(&build_id, folders))
    }
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
