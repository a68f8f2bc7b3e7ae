//! GLSL and SPIR-V assembly, compiled when a test first needs them and kept in the target folder.

use super::Rig;
use ash::vk;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::process::Command;

/// `stage` is `comp`, `vert` or `frag`. A source with no `#version` line is GLSL 4.60.
pub fn spirv(stage: &str, source: &str) -> Vec<u32> {
    let source = if source.contains("#version") { source.to_owned() } else { format!("#version 460\n{source}") };
    translate("glslangValidator", &["--target-env", "vulkan1.2", "-g"], &format!("shader.{stage}"), &source)
}

/// Gives SPIR-V 1.3.
pub fn assemble(source: &str) -> Vec<u32> {
    translate("spirv-as", &["--target-env", "spv1.3"], "shader.spvasm", source)
}

fn translate(tool: &str, options: &[&str], name: &str, source: &str) -> Vec<u32> {
    let cache = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one((options, name, source));
    let path = cache.join(format!("{hash:016x}.spv"));
    if !path.exists() {
        let folder = tempfile::tempdir_in(cache).unwrap();
        std::fs::write(folder.path().join(name), source).unwrap();
        let output = Command::new(tool).current_dir(&folder).args(options).args(["-o", "out.spv", name]).output();
        let output = output.unwrap_or_else(|error| panic!("{tool} has to be installed: {error}"));
        let complaints = [output.stdout, output.stderr].concat();
        assert!(output.status.success(), "{}\n{source}", String::from_utf8_lossy(&complaints));
        std::fs::rename(folder.path().join("out.spv"), &path).unwrap();
    }
    ash::util::read_spv(&mut std::fs::File::open(path).unwrap()).unwrap()
}

impl Rig {
    /// See [`spirv`].
    pub fn glsl(&self, stage: &str, source: &str) -> vk::ShaderModule {
        self.shader_module(&spirv(stage, source)).unwrap()
    }

    pub fn shader_module(&self, words: &[u32]) -> ash::prelude::VkResult<vk::ShaderModule> {
        unsafe { self.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(words), None) }
    }
}
