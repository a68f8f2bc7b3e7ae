//! The shader's own source: which line an instruction came from, and that line's text if the module embeds it.
//!
//! Compilers embed text in `OpSource` or in `DebugSource`, and count lines as its `#line` directives say. The text is
//! split into lines when the first message asks for one.

use super::{Import, Index, Instruction};
use rustc_hash::FxHashMap;
use spirv::{NonsemanticShaderDebuginfo100Op as DebugOp, Op};
use std::fmt::{self, Write};

/// A longer line is cut.
const MOST_LETTERS: usize = 160;
/// If `#line` gives one number to more lines than this, none is quoted.
const MOST_CANDIDATES: usize = 2;

/// A place in the shader's source. It displays as ``line 3 of "blur.comp": `y[i] = v;` ``.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
    /// The line's text, if the module has it. `#line` can give several lines one number.
    pub texts: Vec<String>,
}

impl fmt::Display for SourceLine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "line {} of {:?}", self.line, self.file)?;
        for (index, text) in self.texts.iter().enumerate() {
            f.write_str(if index == 0 { ": `" } else { " or `" })?;
            for letter in text.chars() {
                match letter {
                    '\t' => f.write_char(' ')?,
                    '"' | '\'' | '\\' => f.write_char(letter)?,
                    _ => write!(f, "{}", letter.escape_debug())?,
                }
            }
            f.write_char('`')?;
        }
        Ok(())
    }
}

/// The lines that hold code, by the file and the number that the compiler gave them.
#[derive(Default)]
pub(super) struct Listing(FxHashMap<String, NumberedLines>);

type NumberedLines = FxHashMap<u32, Vec<String>>;

struct EmbeddedFile {
    name: String,
    text: String,
}

impl Index {
    /// The source line of the instruction at an offset.
    pub fn source_line(&self, word: u32) -> Option<SourceLine> {
        let (file, line) = self.declared_at(word).or_else(|| self.line_in_force(word))?;
        let file = self.string(file).ok()?;
        let listing = self.listing.get_or_init(|| Listing::new(&self.embedded_files()));
        let candidates = listing.0.get(&file).and_then(|lines| lines.get(&line));
        let texts = candidates.filter(|texts| texts.len() <= MOST_CANDIDATES).cloned().unwrap_or_default();
        Some(SourceLine { file, line, texts })
    }

    /// The id of the file's name, and the line.
    fn line_in_force(&self, word: u32) -> Option<(u32, u32)> {
        let index = self.lines.partition_point(|&start| start <= word).checked_sub(1)?;
        let marker = self.instruction(self.lines[index]).ok()?;
        match (marker.op(), marker.operands) {
            (Op::Line, &[file, line, ..]) => Some((file, line)),
            (Op::ExtInst, &[_, _, _, _, source, line, ..]) => self.debug_place(source, line),
            _ => None,
        }
    }

    /// The same for a global variable that the debug information describes.
    fn declared_at(&self, word: u32) -> Option<(u32, u32)> {
        let variable = self.instruction(word).ok().filter(|it| it.op() == Op::Variable)?.get(1).ok()?;
        let globals = self.globals.iter().filter_map(|&word| self.instruction(word).ok());
        globals.filter_map(|it| self.debug_operands(it, DebugOp::DebugGlobalVariable)).find_map(|it| match *it {
            [_, _, source, line, _, _, _, described, ..] if described == variable => self.debug_place(source, line),
            _ => None,
        })
    }

    fn debug_place(&self, source: u32, line: u32) -> Option<(u32, u32)> {
        Some((self.definition(source).ok()?.get(4).ok()?, self.definition(line).ok()?.get(2).ok()?))
    }

    fn debug_operands<'a>(&self, instruction: Instruction<'a>, wanted: DebugOp) -> Option<&'a [u32]> {
        let [_, _, set, number, operands @ ..] = instruction.operands else { return None };
        let is_wanted = instruction.op() == Op::ExtInst && *number == wanted as u32;
        (is_wanted && self.import(*set) == Some(Import::DebugInfo)).then_some(operands)
    }

    fn embedded_files(&self) -> Vec<EmbeddedFile> {
        let mut files = Vec::<EmbeddedFile>::new();
        // Instructions can name one long string many times.
        let mut room = 2 * size_of_val(&self.words[..]);
        let mut next = super::parse::HEADER_WORDS;
        while let Some(instruction) = self.instruction(next).ok().filter(|it| it.op() != Op::Function) {
            next = instruction.end();
            let inline = |at| instruction.string(at).ok().map(|(text, _)| text);
            let named = |id: Option<&u32>| self.string(*id?).ok();
            let (name, text) = if instruction.op() == Op::Source {
                (Some(named(instruction.operands.get(2))), inline(3))
            } else if instruction.op() == Op::SourceContinued {
                (None, inline(0))
            } else if let Some(operands) = self.debug_operands(instruction, DebugOp::DebugSource) {
                (Some(named(operands.first())), named(operands.get(1)))
            } else if let Some(operands) = self.debug_operands(instruction, DebugOp::DebugSourceContinued) {
                (None, named(operands.first()))
            } else {
                continue;
            };
            let name = name.map(Option::unwrap_or_default);
            let text = text.unwrap_or_default();
            let Some(left) = room.checked_sub(text.len() + name.as_ref().map_or(0, String::len)) else { break };
            room = left;
            match (name, files.last_mut()) {
                (Some(name), _) => files.push(EmbeddedFile { name, text }),
                (None, Some(file)) => file.text.push_str(&text),
                (None, None) => {}
            }
        }
        files
    }
}

impl Listing {
    fn new(files: &[EmbeddedFile]) -> Self {
        let mut listing = Self::default();
        for file in files {
            let mut lines = listing.0.entry(file.name.clone()).or_default();
            let mut next = 1u32;
            for text in file.text.lines().map(str::trim) {
                let number = next;
                next = next.wrapping_add(1);
                if let Some((number, name)) = line_directive(text) {
                    next = number;
                    if let Some(name) = name {
                        lines = listing.0.entry(name).or_default();
                    }
                } else if !text.is_empty() && !text.starts_with('#') && !text.starts_with("//") {
                    let texts = lines.entry(number).or_default();
                    let text = shortened(text);
                    if texts.len() <= MOST_CANDIDATES && !texts.contains(&text) {
                        texts.push(text);
                    }
                }
            }
        }
        listing
    }
}

/// The number of the next line, and the name of its file if that changes.
fn line_directive(text: &str) -> Option<(u32, Option<String>)> {
    let rest = text.strip_prefix('#')?.trim_start();
    let rest = rest.strip_prefix("line").unwrap_or(rest).trim_start();
    let digits = rest.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(rest.len());
    let name = rest[digits..].trim_start().strip_prefix('"').and_then(|rest| rest.split_once('"'));
    Some((rest[..digits].parse().ok()?, name.map(|(name, _)| name.replace("\\\\", "\\"))))
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(MOST_LETTERS).map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}
