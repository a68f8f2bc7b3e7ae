use crate::support::assembly;
use mofette_shader::ErrorKind::{self, Bad, TooLarge, Unsupported};
use mofette_shader::{Module, Options, Program, Stage};

#[track_caller]
fn assert_error(words: &[u32], kind: ErrorKind, phrase: &str) {
    let outcome = Module::parse(words).and_then(|module| Program::compile(&module, &Options::new(Stage::Compute)));
    let error = outcome.err().expect("the module is refused");
    assert!(error.kind() == kind && error.to_string().contains(phrase), "{error}");
}

#[test]
fn broken_framing_is_named() {
    let good = assembly("", "", "");
    let with = |index: usize, word| [&good[..index], &[word], &good[index + 1..]].concat();
    assert_error(&good[..3], Bad, "too few for a header");
    assert_error(&with(0, good[0].swap_bytes()), Bad, "magic number");
    assert_error(&with(1, 0x1_0700), Unsupported, "version 1.7");
    assert_error(&with(3, u32::MAX), TooLarge, "id bound");
    assert_error(&with(3, 4), Bad, "outside the id bound");
    assert_error(&with(5, 17), Bad, "at word 5: an instruction claims 0 words");
    assert_error(&good[..good.len() - 1], Bad, "ends inside a function");
}

#[test]
fn broken_functions_are_named() {
    let branch = "OpSelectionMerge %merge None\nOpBranchConditional %true %then %merge\n%then = OpLabel";
    let cases = [
        ("OpStore %at %true", "does not have the type of its place"),
        ("%v = OpLoad %uint %at\n%r = OpLogicalNot %bool %v", "wrong type"),
        ("%r = OpIAdd %uint %r %1", "not defined before its use"),
        ("%r = OpFunctionCall %void %main", "recursive"),
        ("OpBranch %a\n%a = OpLabel\nOpBranchConditional %true %a %b\n%b = OpLabel", "not structured"),
        (
            &format!("{branch}\n%v = OpLoad %uint %at\nOpBranch %merge\n%merge = OpLabel\nOpStore %at %v"),
            "may not have run",
        ),
        (&format!("{branch}\nOpBranch %merge\n%merge = OpLabel\n%v = OpPhi %uint %1 %then"), "no value for"),
    ];
    cases.into_iter().for_each(|(body, phrase)| assert_error(&assembly("", body, ""), Bad, phrase));
    assert_error(&assembly("", "OpEmitVertex", ""), Unsupported, "OpEmitVertex");
}

#[test]
fn growth_is_limited() {
    let calls = |count: u32, twice: bool| {
        let function = |n| {
            let call = |name| {
                if n < count { format!("%{name}{n} = OpFunctionCall %void %f{}\n", n + 1) } else { String::new() }
            };
            let second = if twice { call("b") } else { String::new() };
            format!(
                "%f{n} = OpFunction %void None %action\n%l{n} = OpLabel\n{}{second}OpReturn\nOpFunctionEnd\n",
                call("a")
            )
        };
        assembly("", "%r = OpFunctionCall %void %f0", &(0..=count).map(function).collect::<String>())
    };
    assert_error(&calls(40, true), TooLarge, "after inlining");
    assert_error(&calls(200, false), TooLarge, "calls nest");

    let nested: String = (0..300).map(|n| format!("%t{} = OpTypeArray %t{n} %1\n", n + 1)).collect();
    assert_error(&assembly(&format!("%t0 = OpTypeFloat 32\n{nested}"), "", ""), TooLarge, "types nest");
    let huge = "%n = OpConstant %uint 1000000000\n%huge = OpTypeArray %uint %n\n%none = OpConstantNull %huge";
    assert_error(&assembly(huge, "%r = OpCompositeExtract %uint %none 0", ""), TooLarge, "scalars");
}
