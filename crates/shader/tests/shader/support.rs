use mofette_format::{Memory, OwnedMemory};
use mofette_parallel::{Pool, SimdPath};
use mofette_shader::{Environment, Module, Options, Program, Resource, Resources, ShaderFinding, Stage};
use std::process::Command;

/// Every compute shader can use these two buffers. Binding 2 is null, and buffer `n` is at address `(n + 1) << 32`.
const PRELUDE: &str = "#version 460
#extension GL_EXT_buffer_reference : enable
#extension GL_EXT_debug_printf : enable
#extension GL_EXT_nonuniform_qualifier : enable
#extension GL_EXT_scalar_block_layout : enable
#extension GL_EXT_shader_atomic_int64 : enable
#extension GL_EXT_shader_explicit_arithmetic_types : enable
#extension GL_EXT_shader_subgroup_extended_types_int64 : enable
#extension GL_KHR_shader_subgroup_arithmetic : enable
#extension GL_KHR_shader_subgroup_ballot : enable
#extension GL_KHR_shader_subgroup_clustered : enable
#extension GL_KHR_shader_subgroup_quad : enable
#extension GL_KHR_shader_subgroup_shuffle : enable
#extension GL_KHR_shader_subgroup_shuffle_relative : enable
#extension GL_KHR_shader_subgroup_vote : enable
layout(binding = 0) buffer In { uint x[]; };
layout(binding = 1) buffer Out { uint y[]; };
#define i gl_GlobalInvocationID.x
#line 1
";

pub fn run_tool(tool: &str, options: &[&str], file: &str, source: &str) -> Vec<u32> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), source).unwrap();
    let mut command = Command::new(tool);
    command.current_dir(&folder).args(["--target-env", "vulkan1.3", "-o", "out", file]).args(options);
    let output = command.output().unwrap_or_else(|error| panic!("{tool} has to be installed: {error}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
    std::fs::read(folder.path().join("out")).unwrap().as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

pub fn glsl(stage: &str, source: &str) -> Module {
    let source = format!("{}{source}", if stage == "comp" { PRELUDE } else { "#version 460\n" });
    Module::parse(&run_tool("glslangValidator", &["-g"], &format!("test.{stage}"), &source)).unwrap()
}

/// A compute module of one invocation. `%at` points to the first word of buffer 1, and `%N` is the constant N up to 4.
pub fn assembly(globals: &str, body: &str, functions: &str) -> Vec<u32> {
    let constants: String = (0..5).map(|n| format!("%{n} = OpConstant %uint {n}\n")).collect();
    let source = format!(
        "OpCapability Shader\nOpCapability VariablePointers\nOpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\" %out\nOpExecutionMode %main LocalSize 1 1 1
        OpDecorate %out DescriptorSet 0\nOpDecorate %out Binding 1\nOpDecorate %block Block
        OpMemberDecorate %block 0 Offset 0\nOpDecorate %words ArrayStride 4\nOpDecorate %pointer ArrayStride 4
        %void = OpTypeVoid\n%bool = OpTypeBool\n%uint = OpTypeInt 32 0\n%action = OpTypeFunction %void
        %words = OpTypeRuntimeArray %uint\n%block = OpTypeStruct %words\n%pointer = OpTypePointer StorageBuffer %uint
        %buffer = OpTypePointer StorageBuffer %block\n%out = OpVariable %buffer StorageBuffer
        %true = OpConstantTrue %bool\n{constants}{globals}
        %main = OpFunction %void None %action\n%entry = OpLabel\n%at = OpAccessChain %pointer %out %0 %0
        {body}\nOpReturn\nOpFunctionEnd\n{functions}"
    );
    run_tool("spirv-as", &[], "test.spvasm", &source)
}

pub struct Buffers<'a>(pub Vec<Memory<'a>>);

impl Resources for Buffers<'_> {
    /// An array at binding 3 has both buffers.
    fn descriptor(&self, _: u32, binding: u32, element: u32) -> Resource<'_> {
        match self.0.get(if binding == 3 { element } else { binding } as usize) {
            Some(&memory) => Resource::Buffer(memory),
            None if binding == 2 => Resource::Null,
            None => Resource::Missing,
        }
    }

    fn memory_at(&self, address: u64) -> Option<(u64, Memory<'_>)> {
        Some((address >> 32 << 32, *self.0.get(((address >> 32) as usize).checked_sub(1)?)?))
    }
}

pub struct Job<'a> {
    pub options: Options<'a>,
    pub groups: [u32; 3],
    pub input: Vec<u32>,
    pub output_words: usize,
    pub threads: &'a [usize],
}

impl Job<'_> {
    pub fn new(groups: u32, input: impl IntoIterator<Item = u32>, output_words: usize) -> Self {
        let input = input.into_iter().collect();
        Self { options: Options::new(Stage::Compute), groups: [groups, 1, 1], input, output_words, threads: &[1, 3] }
    }

    /// Runs on every SIMD path with each number of threads, with and without machine code, and checks that all agree.
    pub fn outcome(&self, module: &Module) -> (Vec<u32>, Vec<ShaderFinding>) {
        let mut outcomes = SimdPath::available()
            .flat_map(|simd| self.threads.iter().map(move |&threads| self.run_once(module, simd, threads)));
        let first = outcomes.next().unwrap();
        outcomes.for_each(|other| assert_eq!(other, first));
        first
    }

    /// The output of a shader that must have no findings.
    pub fn run(&self, module: &Module) -> Vec<u32> {
        let (output, findings) = self.outcome(module);
        assert_eq!(findings, []);
        output
    }

    fn run_once(&self, module: &Module, simd: SimdPath, threads: usize) -> (Vec<u32>, Vec<ShaderFinding>) {
        let owners = [self.input.len(), self.output_words].map(|words| OwnedMemory::zeroed(words * 4));
        let buffers = Buffers(owners.iter().map(OwnedMemory::memory).collect());
        buffers.0[0].write(0, &self.input.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
        let environment =
            Environment { resources: &buffers, push_constants: &[1, 0, 0, 0, 2, 0, 0, 0], step_budget: 1 << 18 };
        let program = Program::compile(module, &Options { simd, ..self.options }).unwrap();
        if threads > 1 {
            program.optimise();
        }
        let (findings, _) = program.dispatch(&Pool::new(threads), environment, [0; 3], self.groups).finish();
        (owners[1].memory().to_vec().as_chunks().0.iter().copied().map(u32::from_le_bytes).collect(), findings)
    }
}

/// Checks GLSL conditions that hold in each of 20 invocations.
///
/// They can use `n`, which is the invocation, and `zero`, which varies as far as the compiler knows.
pub fn assert_glsl(declarations: &str, conditions: &[&str]) {
    let checks: String = (0..)
        .zip(conditions)
        .map(|(index, condition)| format!("if ({condition}) atomicAdd(y[{index}], 1);\n"))
        .collect();
    let source = format!(
        "layout(local_size_x = 20) in;\nuint zero;\n{declarations}\nvoid main() {{ uint n = i; zero = x[i];\n{checks}}}"
    );
    let counts = Job::new(1, [0; 20], conditions.len()).run(&glsl("comp", &source));
    let failed: Vec<_> = conditions.iter().zip(counts).filter(|&(_, count)| count != 20).collect();
    assert_eq!(failed, []);
}
