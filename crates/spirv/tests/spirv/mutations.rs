//! Seeded mutations of our own shaders, judged by us and by `spirv-val`.
//!
//! `MUTATIONS` gives their number and `MUTATION_SEED` the seed. `MUTATION_FOLDER` keeps the modules.

use crate::support::{Device, module_from, package, tool, write_module};
use fastrand::Rng;
use mofette_spirv::Violation;
use spirv::Op;
use std::collections::BTreeMap;
use std::path::Path;

const HEADER_WORDS: usize = 5;
const BOUND: usize = 3;

struct Shader {
    header: Vec<u32>,
    /// Each starts with its opcode alone.
    instructions: Vec<Vec<u32>>,
}

/// Each of our shaders as it is compiled and as it is optimised, some for an old version or with debug information.
fn shaders(scratch: &Path) -> Vec<Vec<u32>> {
    let folders = ["tests/spirv/shaders", "../../shaders/bench"].map(|folder| package().join(folder));
    let entries = folders.iter().flat_map(|folder| std::fs::read_dir(folder).unwrap());
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ["comp", "vert", "frag"].iter().any(|it| ending == *it)));
    paths.sort();
    let mut modules = Vec::new();
    for path in paths {
        let name = path.file_name().unwrap().to_str().unwrap();
        let version = if name.starts_with("old") { "vulkan1.0" } else { "vulkan1.3" };
        let mut compiler = tool("glslang");
        compiler.current_dir(path.parent().unwrap()).args(["--target-env", version, name]);
        let plain = module_from(compiler.args(name.starts_with("debug").then_some("-gVS")));
        let file = scratch.join("plain");
        write_module(&file, &plain);
        modules.push(module_from(tool("spirv-opt").args(["-O", "--skip-validation"]).arg(file)));
        modules.push(plain);
    }
    modules
}

impl Shader {
    fn new(words: &[u32]) -> Self {
        let (header, mut rest) = words.split_at(HEADER_WORDS);
        let mut instructions = Vec::new();
        while let Some(first) = rest.first() {
            let own = rest.split_off(..*first as usize >> 16).unwrap();
            instructions.push([&[first & 0xffff], &own[1..]].concat());
        }
        Self { header: header.to_vec(), instructions }
    }

    fn words(self) -> Vec<u32> {
        let framed = self.instructions.into_iter().flat_map(|mut words| {
            words[0] |= (words.len() as u32) << 16;
            words
        });
        self.header.into_iter().chain(framed).collect()
    }

    fn any_with(&self, opcode: u32, random: &mut Rng) -> Option<usize> {
        let places: Vec<_> = (0..self.instructions.len()).filter(|&at| self.instructions[at][0] == opcode).collect();
        random.choice(places)
    }

    fn mutate(&mut self, random: &mut Rng) {
        // A rare opcode is as likely as a common one.
        let mut opcodes: Vec<_> = self.instructions.iter().map(|words| words[0]).collect();
        opcodes.sort_unstable();
        opcodes.dedup();
        let opcode = random.choice(opcodes).unwrap();
        let at = self.any_with(opcode, random).unwrap();
        let sibling = self.instructions[self.any_with(opcode, random).unwrap()].clone();
        let count = self.instructions.len();
        let id = random.u32(1..self.header[BOUND]);
        let length = self.instructions[at].len();
        let operand = random.usize(1..length.max(2)).min(length - 1);
        let old = self.instructions[at][operand];
        let changed = &mut self.instructions[at];
        match random.u32(..20) {
            0..3 => changed[operand] = id,
            3..6 => changed[operand] = sibling.get(operand).copied().filter(|new| *new != old).unwrap_or(old + 1),
            6..8 => changed[operand] = old.wrapping_add_signed(random.i32(-3..=3)) & 0xffff,
            8 => changed[operand] ^= 1 << random.u32(..6),
            9..12 => changed[0] = opcode.saturating_add_signed(random.choice([-4, -3, -2, -1, 1, 2, 3, 4]).unwrap()),
            12 => changed.swap(operand.max(1).min(length - 1), length - 1),
            13 if length > 1 && random.bool() => changed.truncate(length - 1),
            13 => changed.push(id),
            14 | 15 => drop(self.instructions.remove(at)),
            16 => self.instructions.insert(at, sibling),
            17 => {
                let moved = self.instructions.remove(at);
                self.instructions.insert(at.saturating_add_signed(random.isize(-6..=6)).min(count - 1), moved);
            }
            18 => {
                let Some(model) = self.any_with(Op::Decorate as u32, random) else { return };
                let mut decoration = self.instructions[model].clone();
                decoration[2] = random.u32(..44);
                self.instructions.insert(model, decoration);
            }
            _ => self.header[1] = 0x1_0000 | random.u32(..=6) << 8,
        }
    }
}

/// What `spirv-val` says of each module in the folder that it rejects, by the number in its name.
fn rejections(folder: &Path) -> BTreeMap<usize, String> {
    let output =
        tool("spirv-val").args(["--target-env", "vulkan1.3", "--allow-localsizeid"]).arg(folder).output().unwrap();
    assert!(output.status.code().is_some(), "spirv-val crashed");
    let said = String::from_utf8_lossy(&output.stderr);
    let start = format!("error: {}/", folder.display());
    let errors = said.split(&start).skip(1);
    errors.map(|error| (error.split_once('.').unwrap().0.parse().unwrap(), error.trim().to_owned())).collect()
}

/// `spirv-val` knows no device, and not which capabilities and extensions Vulkan lists.
fn depends_on_device(violation: &Violation) -> bool {
    let declarations = ["08739", "08740", "08741", "08742"];
    violation.id.starts_with("VUID-RuntimeSpirv") || declarations.iter().any(|id| violation.id.ends_with(id))
}

#[test]
fn we_reject_what_spirv_val_rejects_and_nothing_else() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let count = setting("MUTATIONS", 1000);
    let mut random = Rng::with_seed(setting("MUTATION_SEED", 1) as u64);
    let scratch = tempfile::tempdir().unwrap();
    let folder = std::env::var_os("MUTATION_FOLDER").map_or(scratch.path().to_owned(), Into::into);
    let device = Device::new();
    let shaders = shaders(scratch.path());
    let mut verdicts = Vec::new();
    while verdicts.len() < count {
        let original = &shaders[verdicts.len() % shaders.len()];
        let mut shader = Shader::new(original);
        shader.mutate(&mut random);
        let words = shader.words();
        if words != *original {
            write_module(&folder.join(format!("{}.spv", verdicts.len())), &words);
            verdicts.push(device.validate(&words));
        }
    }
    let rejections = rejections(&folder);
    let missed: Vec<_> = rejections.iter().filter(|(number, _)| verdicts[**number].is_empty()).collect();
    missed.iter().for_each(|(_, said)| println!("missed {said}"));
    let mut false_alarms = 0;
    for (number, violations) in verdicts.iter().enumerate().filter(|(number, _)| !rejections.contains_key(number)) {
        if let Some(violation) = violations.iter().find(|it| !it.is_warning && !depends_on_device(it)) {
            println!("false alarm {number}.spv: {}", violation.text);
            false_alarms += 1;
        }
    }
    println!("of {count}, spirv-val rejects {}; we miss {} and add {false_alarms}", rejections.len(), missed.len());
    shaders.iter().for_each(|words| assert_eq!(device.validate(words), []));
    assert!(rejections.len() > count / 2 && missed.len() * 100 <= rejections.len());
    assert_eq!(false_alarms, 0);
}
