//! The Python frames of the calling thread, if the process runs CPython.
//!
//! Python's API for frames needs the GIL, which `cffi` and `ctypes` have released. Taking it could deadlock, since
//! the caller may hold a lock for which the GIL's holder waits, and the API could run the garbage collector, whose
//! finalisers call the caller again. So the frames are read in place, as `faulthandler` and `py-spy` do.
//!
//! That is sound because they are this thread's own: it is inside a call, so they stand still, and they keep their
//! code objects and those objects' strings alive. Nothing is written, and the few functions that are called only read.
//! The exception is a daemon thread, whose frames the main thread frees when it shuts Python down. From that moment
//! no reading starts.

mod layout;

use crate::MOST_FRAMES;
use crate::table::{SiteIndex, SiteKey, Table};
use foldhash::HashMap;
use layout::{Instruction, Layout};
use mofette_trace::Frame;
use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;

/// The address of something inside the interpreter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
struct Address(usize);

pub struct Interpreter {
    api: Api,
    layout: &'static Layout,
    /// Finding a line means decoding a table, so it is done once for each instruction.
    known: HashMap<Position, KnownSite>,
}

struct Api {
    evaluator: Address,
    code_type: Address,
    is_initialized: unsafe extern "C" fn() -> c_int,
    thread_state: unsafe extern "C" fn() -> Address,
    line_of: unsafe extern "C" fn(code: Address, byte_offset: c_int) -> c_int,
    character_of: unsafe extern "C" fn(string: Address, index: isize) -> u32,
}

#[derive(PartialEq, Eq, Hash)]
struct Position {
    code: Address,
    byte_offset: c_int,
}

/// Another code object may take the address of one that was freed, so this also says which one it was.
struct KnownSite {
    site: SiteIndex,
    file: Box<[u8]>,
    name: Box<[u8]>,
    first_line: c_int,
}

impl Interpreter {
    /// `None` without CPython, and for a release or a kind of build whose layout is not known.
    pub fn find() -> Option<Self> {
        // SAFETY: each type is that of the function in CPython's headers.
        let api = unsafe {
            Api {
                evaluator: symbol(c"_PyEval_EvalFrameDefault")?,
                code_type: symbol(c"PyCode_Type")?,
                is_initialized: symbol(c"Py_IsInitialized")?,
                thread_state: symbol(c"PyGILState_GetThisThreadState")?,
                line_of: symbol(c"PyCode_Addr2Line")?,
                character_of: symbol(c"PyUnicode_ReadChar")?,
            }
        };
        // SAFETY: the function needs no GIL, and returns a static string.
        let version = unsafe { CStr::from_ptr(symbol::<unsafe extern "C" fn() -> *const c_char>(c"Py_GetVersion")?()) };
        let layout = Layout::of(&version.to_string_lossy())?;
        // Builds without a GIL, and those that trace references, start each object differently.
        // SAFETY: a type object is larger than this in every build.
        let is_usual = unsafe { api.code_type.field::<Address>(layout::OBJECT_TYPE) == symbol(c"PyType_Type")? };
        is_usual.then(|| Self { api, layout, known: HashMap::default() })
    }

    /// The address of the native function that runs Python's frames.
    pub fn evaluator(&self) -> usize {
        self.api.evaluator.0
    }

    /// The calling thread's frames, innermost first.
    pub fn sites(&mut self, table: &mut Table) -> Vec<SiteIndex> {
        let mut sites = Vec::with_capacity(MOST_FRAMES);
        let mut next = self.innermost_frame();
        while let Some(frame) = next.filter(|_| sites.len() < MOST_FRAMES) {
            // SAFETY: the frame is one of this thread's.
            unsafe {
                sites.extend(self.position(frame).map(|position| self.site(position, table)));
                next = frame.follow(self.layout.frame_caller);
            }
        }
        sites
    }

    fn innermost_frame(&self) -> Option<Address> {
        // SAFETY: neither function needs the GIL, and a thread's state lives while the thread runs Python.
        unsafe {
            let thread = ((self.api.is_initialized)() != 0).then(|| (self.api.thread_state)())?.non_null()?;
            self.layout.innermost_frame.iter().try_fold(thread, |address, offset| address.follow(*offset))
        }
    }

    /// # Safety
    /// The frame must be one of the calling thread's.
    unsafe fn position(&self, frame: Address) -> Option<Position> {
        let layout = self.layout;
        // SAFETY: the layout is this release's, and a function's frame holds an object as its code.
        unsafe {
            if layout.frame_owner.is_some_and(|owner| frame.field::<u8>(owner) >= layout::FIRST_INTERNAL_OWNER) {
                return None;
            }
            let code = Address(frame.field::<usize>(layout.frame_code) & !layout::POINTER_TAGS).non_null()?;
            let byte_offset = match layout.instruction {
                Instruction::Index { field, unit } => frame.field::<c_int>(field) * unit,
                Instruction::Pointer { field, bytecode } => {
                    frame.field::<usize>(field).wrapping_sub(code.0 + bytecode) as c_int
                }
            };
            (code.field::<Address>(layout::OBJECT_TYPE) == self.api.code_type).then_some(Position { code, byte_offset })
        }
    }

    /// # Safety
    /// The position must be that of one of the calling thread's frames.
    unsafe fn site(&mut self, position: Position, table: &mut Table) -> SiteIndex {
        let code = position.code;
        // SAFETY: a live code object has two strings and a number there.
        let file = unsafe { self.text(code.field(self.layout.code_file)) };
        // SAFETY: as above.
        let name = unsafe { self.text(code.field(self.layout.code_name)) };
        // SAFETY: as above.
        let first_line = unsafe { code.field(self.layout.code_first_line) };
        let is_same =
            |known: &&KnownSite| known.first_line == first_line && *known.name == *name && *known.file == *file;
        if let Some(known) = self.known.get(&position).filter(is_same) {
            return known.site;
        }
        // SAFETY: the function only reads the code's table of lines. `faulthandler` calls it without the GIL too.
        let line = unsafe { (self.api.line_of)(code, position.byte_offset) };
        let frame = Frame {
            function: Some(String::from_utf8_lossy(&name).into_owned()),
            file: Some(String::from_utf8_lossy(&file).into_owned()),
            line: line.try_into().ok(),
            symbol_offset: None,
        };
        let site = table.site(&SiteKey::Python(Box::new(frame)));
        self.known.insert(position, KnownSite { site, file: file.into(), name: name.into(), first_line });
        site
    }

    /// The string in UTF-8.
    ///
    /// # Safety
    /// It must be a `str` that outlives the result.
    unsafe fn text<'a>(&self, string: Address) -> Cow<'a, [u8]> {
        // SAFETY: strings never change, and reading a character within the length cannot raise an exception.
        unsafe {
            let length = string.field::<isize>(layout::STRING_LENGTH);
            if string.field::<u8>(layout::STRING_STATE) & layout::COMPACT_ASCII == layout::COMPACT_ASCII {
                let first = std::ptr::with_exposed_provenance(string.0 + self.layout.ascii_characters);
                return Cow::Borrowed(std::slice::from_raw_parts(first, length as usize));
            }
            let characters = (0..length).map(|index| char::from_u32((self.api.character_of)(string, index)));
            let text = String::from_iter(characters.map(|known| known.unwrap_or(char::REPLACEMENT_CHARACTER)));
            Cow::Owned(text.into_bytes())
        }
    }
}

impl Address {
    fn non_null(self) -> Option<Self> {
        (self.0 != 0).then_some(self)
    }

    /// # Safety
    /// A live structure must have a `T` at this offset.
    unsafe fn field<T>(self, offset: usize) -> T {
        // SAFETY: the caller's promise.
        unsafe { std::ptr::with_exposed_provenance::<T>(self.0 + offset).read() }
    }

    /// # Safety
    /// A live structure must have a pointer at this offset.
    unsafe fn follow(self, offset: usize) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe { self.field::<Self>(offset) }.non_null()
    }
}

/// Tells when CPython begins to shut down, which is after the program's own exit handlers.
pub struct PythonWatch {
    is_initialized: unsafe extern "C" fn() -> c_int,
}

impl PythonWatch {
    /// `None` unless CPython is running. Call it with no lock held.
    pub fn start() -> Option<Self> {
        // SAFETY: the type is that of the function in CPython's headers.
        Some(Self { is_initialized: unsafe { symbol(c"Py_IsInitialized") }? }).filter(|watch| !watch.has_ended())
    }

    pub fn has_ended(&self) -> bool {
        // SAFETY: the function only reads a flag, and needs no GIL.
        unsafe { (self.is_initialized)() == 0 }
    }
}

/// # Safety
/// `T` must be [`Address`], or a pointer to a function of the symbol's type.
unsafe fn symbol<T>(name: &CStr) -> Option<T> {
    // SAFETY: the name is a C string.
    let address: NonNull<c_void> = NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) })?;
    // SAFETY: the caller's promise.
    Some(unsafe { std::mem::transmute_copy(&address) })
}
