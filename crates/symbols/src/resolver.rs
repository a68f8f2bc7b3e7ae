//! Looks addresses up in debug information and symbol tables.

use crate::elf::{Elf, Function};
use crate::names::demangle;
use mofette_trace::{Frame, Hex, Module};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const SYSTEM_DEBUG_FOLDER: &str = "/usr/lib/debug";
/// More folders of separate debug files, written as `PATH` is.
const DEBUG_FOLDERS_SETTING: &str = "MOFETTE_DEBUG_DIRS";

/// Opens each module once, and remembers its answers. One serves any number of processes.
pub struct Resolver {
    debug_folders: Vec<PathBuf>,
    modules: HashMap<Build, Tables>,
    warnings: Vec<String>,
}

#[derive(PartialEq, Eq, Hash)]
struct Build {
    path: String,
    build_id: Option<String>,
}

#[derive(Default)]
struct Tables {
    lines: Option<addr2line::Loader>,
    /// In order of address.
    functions: Vec<Function>,
    answers: HashMap<u64, Vec<Frame>>,
}

impl Resolver {
    /// Looks for separate debug files in the folders of `MOFETTE_DEBUG_DIRS`, and in the system's.
    pub fn new() -> Self {
        let setting = std::env::var_os(DEBUG_FOLDERS_SETTING).unwrap_or_default();
        let folders = std::env::split_paths(&setting).filter(|folder| !folder.as_os_str().is_empty());
        Self::with_debug_folders(folders.chain([SYSTEM_DEBUG_FOLDER.into()]).collect())
    }

    pub fn with_debug_folders(debug_folders: Vec<PathBuf>) -> Self {
        Self { debug_folders, modules: HashMap::new(), warnings: Vec::new() }
    }

    /// The frames at an offset, innermost first. There are none if the module says nothing of it.
    pub fn resolve(&mut self, module: &Module, offset: u64) -> Vec<Frame> {
        let build = Build { path: module.path.clone(), build_id: module.build_id.clone() };
        let tables = self.modules.entry(build).or_insert_with(|| {
            Tables::open(module, &self.debug_folders).unwrap_or_else(|cause| {
                self.warnings.push(format!("cannot look up the functions of {:?}: {cause}", module.path));
                Tables::default()
            })
        });
        if let Some(frames) = tables.answers.get(&offset) {
            return frames.clone();
        }
        let frames = tables.look_up(offset);
        tables.answers.insert(offset, frames.clone());
        frames
    }

    /// One for each module that was asked for and is gone, unreadable or rebuilt.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Default for Resolver {
    fn default() -> Self {
        Self::new()
    }
}

impl Tables {
    fn open(module: &Module, debug_folders: &[PathBuf]) -> Result<Self, String> {
        let path = Path::new(&module.path);
        let own = match Elf::open(path) {
            // The lines of another build would be plausible, and wrong.
            Ok(file) if file.build_id() != module.build_id => Err("it has been rebuilt since the run".to_owned()),
            opened => opened.map_err(|error| error.to_string()),
        };
        let find_separate = || {
            let folders = Vec::from_iter(debug_folders.iter().cloned().chain(path.parent().map(Path::to_owned)));
            let by_id = module.build_id.as_deref().and_then(|build_id| Elf::find_by_build_id(build_id, &folders));
            by_id.or_else(|| own.as_ref().ok()?.find_by_name(debug_folders))
        };
        let separate = if own.as_ref().is_ok_and(Elf::has_debug_information) { None } else { find_separate() };
        let best = match &separate {
            Some(file) => file,
            None => own.as_ref()?,
        };
        let supplement = best.find_supplement(debug_folders).map(|file| file.path);
        let lines = best.has_debug_information().then(|| addr2line::Loader::new_with_sup(&best.path, supplement));
        let mut functions = Vec::from_iter(own.iter().chain(&separate).flat_map(Elf::functions));
        functions.sort_by_key(|function| function.addresses.start);
        Ok(Self { lines: lines.and_then(Result::ok), functions, answers: HashMap::new() })
    }

    fn look_up(&self, offset: u64) -> Vec<Frame> {
        let mut frames = self.debug_frames(offset);
        let Some(function) = self.function_at(offset) else { return frames };
        if frames.is_empty() {
            frames.push(Frame::default());
        }
        if let Some(outermost) = frames.last_mut() {
            let name = demangle(&function.name);
            // Debug information may give a local function's name without its namespace or class.
            if outermost.function.as_ref().is_none_or(|short| name.ends_with(&format!("::{short}"))) {
                outermost.function = Some(name);
            }
            if outermost.file.is_none() {
                outermost.symbol_offset = Some(Hex(offset - function.addresses.start));
            }
        }
        frames
    }

    /// Damaged debug information gives the frames up to the damage.
    fn debug_frames(&self, offset: u64) -> Vec<Frame> {
        let Some(mut found) = self.lines.as_ref().and_then(|lines| lines.find_frames(offset).ok()) else {
            return Vec::new();
        };
        let mut frames = Vec::new();
        while let Ok(Some(frame)) = found.next() {
            let location = frame.location.as_ref();
            frames.push(Frame {
                function: frame.function.and_then(|name| Some(demangle(&name.raw_name().ok()?))),
                file: location.and_then(|location| location.file).map(tidy),
                line: location.and_then(|location| location.line),
                symbol_offset: None,
            });
        }
        frames
    }

    /// A stripped module lists few functions, so the nearest one counts only if it reaches that far.
    fn function_at(&self, offset: u64) -> Option<&Function> {
        let after = self.functions.partition_point(|function| function.addresses.start <= offset);
        self.functions[..after].last().filter(|function| function.addresses.contains(&offset))
    }
}

/// Compilers join their folder and the path that they were given, as in `/game/build/../src/./lights.cpp`.
fn tidy(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "." => {}
            ".." if parts.last().is_some_and(|last| !matches!(*last, "" | "..")) => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}
