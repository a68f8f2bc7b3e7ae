//! Quoting the source that a module embeds.

use crate::support::run_tool;
use mofette_shader::Module;
use mofette_shader::spirv::Op;

/// The source of each instruction with this opcode.
fn quotes(words: &[u32], op: Op) -> Vec<String> {
    let module = Module::parse(words).unwrap();
    let offsets = std::iter::successors(Some(5), |&at| Some(at + (words.get(at)? >> 16) as usize));
    let wanted = offsets.filter(|&at| words.get(at).is_some_and(|word| word & 0xffff == op as u32));
    wanted.filter_map(|at| Some(module.source_line(at as u32)?.to_string())).collect()
}

#[test]
fn lines_are_counted_as_their_directives_say() {
    let source = "#version 460\n#extension GL_GOOGLE_cpp_style_line_directive : require
        layout(binding = 0) buffer B { uint a, b; };
        void main() {
            a *= b;\r
            #line 70
            b *= a; // \u{1b}[31m
            #line 5 \"other.glsl\"
            a *= a;
        }";
    let quotes = quotes(&run_tool("glslangValidator", &["-g"], "test.comp", source), Op::IMul);
    assert_eq!(quotes[0], "line 5 of \"test.comp\": `a *= b;`");
    assert_eq!(quotes[1], "line 70 of \"test.comp\": `b *= a; // \\u{1b}[31m`");
    assert_eq!(quotes[2], "line 5 of \"other.glsl\": `a *= a;`");
}

#[test]
fn text_continues_over_instructions_and_a_line_of_two_meanings_gives_both() {
    // 35, 102 and 103 are DebugSource, DebugSourceContinued and DebugLine.
    let source = r#"OpCapability Shader
        %debug = OpExtInstImport "NonSemantic.Shader.DebugInfo.102"
        OpMemoryModel Logical GLSL450
        %hlsl = OpString "c:\\a.hlsl" %slang = OpString "b.slang" %bare = OpString "bare"
        %start = OpString "first
        sec" %rest = OpString "ond"
        OpSource HLSL 600 %hlsl "one
        #line 1 \"c:\\\\a.hlsl\"
        an" OpSourceContinued "other"
        %void = OpTypeVoid %uint = OpTypeInt 32 0 %two = OpConstant %uint 2 %action = OpTypeFunction %void
        %file = OpExtInst %void %debug 35 %slang %start
        %more = OpExtInst %void %debug 102 %rest
        %main = OpFunction %void None %action %entry = OpLabel
        OpLine %hlsl 1 0 %a = OpIMul %uint %two %two
        OpLine %bare 1 0 %b = OpIMul %uint %two %two OpNoLine
        %line = OpExtInst %void %debug 103 %file %two %two %two %two %c = OpIMul %uint %two %two
        OpReturn OpFunctionEnd"#;
    assert_eq!(
        quotes(&run_tool("spirv-as", &[], "test.spvasm", source), Op::IMul),
        [r#"line 1 of "c:\\a.hlsl": `one` or `another`"#, r#"line 1 of "bare""#, r#"line 2 of "b.slang": `second`"#]
    );
}
