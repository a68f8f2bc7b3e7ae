//! Deep and wide modules, on a small stack.

use crate::support::{Device, assemble};
use mofette_spirv::Violation;

const STACK_BYTES: usize = 128 << 10;
const COUNT: usize = 5_000;

fn repeated(line: impl Fn(usize) -> String) -> String {
    (1..COUNT).map(line).collect()
}

fn validate(modes: &str, globals: &str, body: &str) -> Vec<Violation> {
    let source = format!(
        "OpCapability Shader OpMemoryModel Logical GLSL450 OpEntryPoint Vertex %main \"main\" {modes}
        %void = OpTypeVoid %bool = OpTypeBool %action = OpTypeFunction %void %true = OpConstantTrue %bool
        %t0 = OpTypeFloat 32 {globals} %main = OpFunction %void None %action %entry = OpLabel {body}
        OpReturn OpFunctionEnd"
    );
    let words = assemble(&source, "spv1.5");
    let device = Box::new(Device::new());
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || device.validate(&words)).unwrap().join().unwrap()
}

#[test]
fn deep_types_branches_and_calls_need_no_stack() {
    let offsets = repeated(|at| format!("OpMemberDecorate %t{at} 0 Offset 0\n"));
    let types = repeated(|at| format!("%t{at} = OpTypeStruct %t{}\n", at - 1));
    let last = COUNT - 1;
    let variable = format!("{types} %p = OpTypePointer PushConstant %t{last} %v = OpVariable %p PushConstant");
    assert_eq!(validate(&format!("{offsets} OpDecorate %t{last} Block"), &variable, ""), []);

    let down = repeated(|at| {
        format!("OpSelectionMerge %m{at} None OpBranchConditional %true %b{at} %m{at}\n%b{at} = OpLabel\n")
    });
    let up = repeated(|at| format!("OpBranch %m{0} %m{0} = OpLabel\n", COUNT - at));
    assert_eq!(validate("", "", &(down + &up)), []);

    let calls = repeated(|at| {
        format!("%c{at} = OpFunctionCall %void %f{at} OpReturn OpFunctionEnd\n")
            + &format!("%f{at} = OpFunction %void None %action %l{at} = OpLabel\n")
    });
    assert_eq!(validate("", "", &calls), []);
}

#[test]
fn work_that_outgrows_the_module_is_given_up_with_a_warning() {
    // Two alike types, each with 2^60 scalars.
    let doubled = |name| (1..=60).map(move |at| format!("%{name}{at} = OpTypeStruct %{name}{0} %{name}{0}\n", at - 1));
    let types: String = doubled("a").chain(doubled("b")).collect();
    let globals = format!("%a0 = OpTypeStruct %t0 %b0 = OpTypeStruct %t0 {types} %null = OpConstantNull %a60");
    let violations = validate("", &globals, "%copy = OpCopyLogical %b60 %null");
    assert_eq!(
        violations.iter().map(|it| (it.id, it.is_warning)).collect::<Vec<_>>(),
        [("MOFETTE-shader-partly-checked", true)]
    );
}
