//! Where each release of CPython keeps what a stack needs, as `offsetof` gives it for 64-bit builds with a GIL.
//!
//! Python keeps these fixed within a minor version, since debuggers and profilers read them too.

/// Byte offsets.
pub struct Layout {
    /// Pointers to follow from `PyThreadState` to the innermost frame.
    pub innermost_frame: &'static [usize],
    pub frame_caller: usize,
    pub frame_code: usize,
    pub instruction: Instruction,
    /// A byte that tells the frames of functions from those that the interpreter adds for itself.
    pub frame_owner: Option<usize>,
    pub code_file: usize,
    pub code_name: usize,
    pub code_first_line: usize,
    /// The size of `PyASCIIObject`, after which its characters follow.
    pub ascii_characters: usize,
}

/// How a frame says which instruction it runs.
pub enum Instruction {
    /// An `int` in the frame, which counts units of this many bytes.
    Index { field: usize, unit: i32 },
    /// A pointer in the frame, into the bytecode at this offset of the code object.
    Pointer { field: usize, bytecode: usize },
}

pub const OBJECT_TYPE: usize = 8;
pub const STRING_LENGTH: usize = 16;
pub const STRING_STATE: usize = 32;
/// The bits `compact` and `ascii` of a string's state.
pub const COMPACT_ASCII: u8 = 0x60;
/// Lower owners are a thread, a generator and a frame object.
pub const FIRST_INTERNAL_OWNER: u8 = 3;
/// From 3.14 on, a frame keeps flags in these bits of its pointer to the code.
pub const POINTER_TAGS: usize = 3;

const V3_8: Layout = Layout {
    innermost_frame: &[24],
    frame_caller: 24,
    frame_code: 32,
    instruction: Instruction::Index { field: 104, unit: 1 },
    frame_owner: None,
    code_file: 104,
    code_name: 112,
    code_first_line: 40,
    ascii_characters: 48,
};

const V3_10: Layout = Layout { instruction: Instruction::Index { field: 96, unit: 2 }, ..V3_8 };

const V3_11: Layout = Layout {
    innermost_frame: &[56, 8],
    frame_caller: 48,
    instruction: Instruction::Pointer { field: 56, bytecode: 184 },
    code_file: 112,
    code_name: 128,
    code_first_line: 72,
    ..V3_8
};

const V3_12: Layout = Layout {
    innermost_frame: &[56, 0],
    frame_caller: 8,
    frame_code: 0,
    instruction: Instruction::Pointer { field: 56, bytecode: 192 },
    frame_owner: Some(70),
    code_first_line: 68,
    ascii_characters: 40,
    ..V3_11
};

const V3_13: Layout =
    Layout { innermost_frame: &[72], instruction: Instruction::Pointer { field: 56, bytecode: 200 }, ..V3_12 };

const V3_14: Layout =
    Layout { instruction: Instruction::Pointer { field: 56, bytecode: 208 }, frame_owner: Some(74), ..V3_13 };

impl Layout {
    /// `version` is that of `Py_GetVersion`, such as `3.11.7 (main, …`. A preview, such as `3.14.0a1`, has no layout.
    pub fn of(version: &str) -> Option<&'static Self> {
        let (minor, patch) = version.split(' ').next()?.strip_prefix("3.")?.split_once('.')?;
        if !cfg!(target_pointer_width = "64") || patch.trim_end_matches('+').parse::<u32>().is_err() {
            return None;
        }
        match minor {
            "8" | "9" => Some(&V3_8),
            "10" => Some(&V3_10),
            "11" => Some(&V3_11),
            "12" => Some(&V3_12),
            "13" => Some(&V3_13),
            "14" => Some(&V3_14),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Layout;

    #[test]
    fn only_releases_that_were_measured_have_a_layout() {
        for version in ["3.8.18 (default)", "3.11.2+ (heads/3.11)", "3.14.0 | packaged by conda-forge"] {
            assert!(Layout::of(version).is_some(), "{version}");
        }
        for version in ["2.7.18 (default)", "3.7.16 (default)", "3.14.0a1 (main)", "3.99.0 (main)", ""] {
            assert!(Layout::of(version).is_none(), "{version}");
        }
    }
}
