//! Modules that nest as deep as the limits allow compile on a small stack.

use crate::support::{Job, assembly};
use mofette_shader::{Module, Options, Program, Stage, limits};

/// What an unoptimised build needs for any module, with little to spare.
const STACK_BYTES: usize = 64 << 10;

/// A stack that overflows ends the process.
fn result_after_compiling_on_a_small_stack(words: &[u32]) -> Vec<u32> {
    let compile = || {
        let module = Module::parse(words).unwrap();
        Program::compile(&module, &Options::new(Stage::Compute)).unwrap();
        module
    };
    let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
    let module = std::thread::scope(|scope| builder.spawn_scoped(scope, compile).unwrap().join().unwrap());
    Job::new(1, [], 1).run(&module)
}

#[test]
fn calls() {
    let depth = limits::CALL_DEPTH - 1;
    let function = |n: usize| {
        let inner = if n == 1 { "OpCopyObject %uint %0".into() } else { format!("OpFunctionCall %uint %f{}", n - 1) };
        format!(
            "%f{n} = OpFunction %uint None %count\n%l{n} = OpLabel\n%a{n} = {inner}
            %b{n} = OpIAdd %uint %a{n} %1\nOpReturnValue %b{n}\nOpFunctionEnd\n"
        )
    };
    let body = format!("%r = OpFunctionCall %uint %f{depth}\nOpStore %at %r");
    let words = assembly("%count = OpTypeFunction %uint", &body, &(1..=depth).map(function).collect::<String>());
    assert_eq!(result_after_compiling_on_a_small_stack(&words), [depth as u32]);
}

#[test]
fn types_in_every_storage_class() {
    let depth = limits::TYPE_DEPTH;
    let level = |n: u32| match n % 2 {
        0 => format!("%t{n} = OpTypeStruct %t{}\n", n - 1),
        _ => format!("%t{n} = OpTypeArray %t{} %1\n", n - 1),
    };
    let types: String = (2..=depth).map(level).collect();
    let path = " 0".repeat(depth as usize);
    for class in ["Private", "Workgroup", "Output", "PushConstant"] {
        let globals = format!(
            "%t1 = OpTypeArray %uint %1\n{types}%p = OpTypePointer {class} %t{depth}\n%v = OpVariable %p {class}"
        );
        let body = format!(
            "%whole = OpLoad %t{depth} %v\n%changed = OpCompositeInsert %t{depth} %3 %whole{path}
            %r = OpCompositeExtract %uint %changed{path}\nOpStore %at %r"
        );
        assert_eq!(result_after_compiling_on_a_small_stack(&assembly(&globals, &body, "")), [3], "{class}");
    }
}
