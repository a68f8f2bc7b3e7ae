use ash::vk;
use mofette_registry::{Capabilities, Feature, Properties};
use mofette_spirv::{Target, Violation};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// The default GPU with all that it has, but for the features that loosen the layout of blocks.
#[derive(Clone)]
pub struct Device {
    pub api_version: u32,
    pub enabled: Capabilities,
    pub limits: Properties,
}

impl Device {
    pub fn new() -> Self {
        let gpu = mofette_profile::load(None).unwrap().gpus.remove(0);
        let mut enabled = gpu.capabilities;
        enabled.set(Feature::ScalarBlockLayout, false);
        enabled.set(Feature::UniformBufferStandardLayout, false);
        enabled.set(Feature::WorkgroupMemoryExplicitLayoutScalarBlockLayout, false);
        Self { api_version: vk::API_VERSION_1_3, enabled, limits: gpu.properties }
    }

    pub fn validate(&self, words: &[u32]) -> Vec<Violation> {
        let target = Target { api_version: self.api_version, enabled: &self.enabled, limits: &self.limits };
        mofette_spirv::validate(words, target)
    }
}

pub fn package() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A program of the pinned SPIRV-Tools and glslang.
pub fn tool(name: &str) -> Command {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let output = Command::new(package().join("../../scripts/khronos-spirv")).arg("tools").output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim_end().into()
    });
    Command::new(FOLDER.join(name))
}

/// Runs a tool that writes a module to the file after `-o`.
pub fn module_from(command: &mut Command) -> Vec<u32> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let output = command.arg("-o").arg(file.path()).output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {said}");
    std::fs::read(file.path()).unwrap().as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

pub fn write_module(path: &Path, words: &[u32]) {
    std::fs::write(path, words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>()).unwrap();
}

pub fn assemble(source: &str, version: &str) -> Vec<u32> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, source).unwrap();
    module_from(tool("spirv-as").args(["--target-env", version]).arg(file.path()))
}
