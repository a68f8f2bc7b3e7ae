//! Instructions whose result is undefined or not finite, and storage images of another format.

use super::{RESULT, checked, checking, each, fresh, run, twins};
use crate::support::in_general;
use ash::vk::{self, DescriptorType as Type, Format};

const NAN: &str = "MOFETTE-nan";

/// `n` is 0 and `x` is 0.0 in the faulty twin, and both are 1 in the other.
const OPERANDS: &str = "uint n = results[id] + 1 - FAULTY; int i = int(n); float x = float(n);";

#[test]
fn an_operand_outside_the_domain_is_named_with_its_line() {
    checked(|rig| {
        for (expression, cause, expected) in [
            ("7 / n", "an integer division by zero", 7),
            ("7 % n", "a remainder by zero", 0),
            ("uint(int(0x80000000) / (2 * i - 1))", "the lowest integer by -1", 0x8000_0000),
            ("(i - 1) % 3", "negative operand", 0),
            ("mod(3.0, x)", "a remainder by zero", 0),
            ("1u << 32 - n", "a shift by the width", 1 << 31),
            ("uint16_t(2) >> uint16_t(16 - 15 * n)", "a shift by the width", 1),
            ("bitfieldExtract(~0u, 29 - i, 4)", "a bit field", 15),
            ("uint(x - 1)", "the conversion of a float", 0),
            ("pow(3 * x - 1, 2.0) + x", "pow of a negative base", 5),
            ("pow(x, x)", "pow of zero", 1),
            ("sqrt(x - 1)", "sqrt of a negative", 0),
            ("min(inversesqrt(x) + 0.5, 1)", "inversesqrt", 1),
            ("max(log(x), 0)", "the logarithm", 0),
            ("acos(2 - x)", "asin or acos", 0),
            ("atan(x, x)", "atan of 0 over 0", 0),
            ("acosh(x)", "acosh", 0),
            ("min(atanh(1 - x), 1)", "atanh", 0),
            ("clamp(5, 1, i)", "clamp with a minimum", 1),
            ("smoothstep(0, x, 2)", "smoothstep", 1),
            ("min(ldexp(1.0, 129 - i), 1)", "ldexp", 1),
            ("subgroupShuffleDown(3, 1 - n)", "a shuffle", 3),
            ("subgroupShuffleUp(3, 32 - 32 * n)", "a shuffle", 3),
        ] {
            let body = format!("{OPERANDS}\n uint result = uint({expression});\n results[id] = result;");
            let results = twins(rig, RESULT, &[cause, "line 11 of", "line 12 of"], |it| run(rig, "", &body, it, &[]));
            assert_eq!(results[7], expected, "{expression}");
        }
    });
}

#[test]
fn a_result_that_is_not_used_decides_nothing() {
    checking("undefined-values,undefined-results,nan", |rig| {
        let scratch = "layout(binding = 1) buffer Scratch { uint scratch[]; };";
        for body in [
            "results[id] = mix(7u / n, 7u, n == 0);",
            "results[id] = uint(mix(log(x), 7.0, x <= 0));",
            "uint sum = 7, before = subgroupShuffleUp(n, 1); if (id > 0) sum += before; results[id] = sum;",
            "scratch[id] = 1 / n; results[id] = 7;",
        ] {
            assert_eq!(run(rig, scratch, &format!("{OPERANDS} {body}"), true, &[&fresh(rig, 32, "scratch")]), [7; 8]);
        }
    });
}

#[test]
fn a_result_keeps_its_origin_from_one_dispatch_to_the_next() {
    checked(|rig| {
        twins(rig, RESULT, &["a branch", "an integer division by zero"], |is_faulty| {
            let between = &fresh(rig, 32, "between");
            let declaration = "layout(binding = 1) buffer Between { uint between[]; };";
            run(rig, declaration, &format!("{OPERANDS} between[id] = 1 / n;"), is_faulty, &[between]);
            rig.assert_no_errors();
            run(rig, declaration, "if (between[id] > 0) results[id] = 1;", false, &[between])
        });
    });
}

#[test]
fn the_first_instruction_that_makes_a_nan_or_an_infinity_is_named() {
    checking("nan", |rig| {
        for first in [
            "1 / x",
            "x / x",
            "normalize(vec2(x)).x",
            "exp(100 - 99 * x)",
            "float(float16_t(7e4 - 69999 * x))",
            "(3e38 - 3e38 * x) * 2 + x",
            "uintBitsToFloat(0x7f800000 + results[id]) * x",
        ] {
            let body = format!("{OPERANDS}\n float made = {first};\n results[id] = floatBitsToUint(made * 2 + 1);");
            let parts = ["a stored result depends on a NaN or an infinity", "first made it, at line 11 of"];
            twins(rig, NAN, &parts, |is_faulty| run(rig, "", &body, is_faulty, &[]));
        }
    });
}

#[test]
fn the_checks_change_no_bit_of_a_result() {
    let body = "float x = float(id) / 3 + 0.1, y = 1 / x; results[id] = floatBitsToUint(pow(x, 3.0) - x * y * y + y);";
    checking("undefined-values,undefined-results,nan", |rig| {
        let expected = each(|id| {
            let x = id as f32 / 3.0 + 0.1;
            let y = 1.0 / x;
            (x * x * x - x * y * y + y).to_bits()
        });
        assert_eq!(run(rig, "", body, false, &[]), expected);
        let fused = each(|id| (id as f32 / 3.0).mul_add(id as f32 / 3.0, -1.0).to_bits());
        assert_eq!(run(rig, "", "results[id] = floatBitsToUint(pow(id / 3.0, 2.0) - 1);", false, &[]), fused);
    });
}

#[test]
fn a_storage_image_or_texel_buffer_needs_the_format_of_its_view() {
    checked(|rig| {
        let parts = ["Rgba8ui", "R32_UINT", "binding 1", "target"];
        let run = |kind, declared: &str, body| {
            let (kernel, _) = rig.kernel_with_input(kind, declared, body);
            if kind == Type::STORAGE_IMAGE {
                let view = rig.view(&rig.image(Format::R32_UINT, [1, 1], vk::ImageUsageFlags::STORAGE));
                rig.write_image(kernel.set, 1, kind, in_general(view, Default::default()));
            } else {
                rig.write_texels(kernel.set, 1, kind, rig.texels_of(&rig.buffer(4), Format::R32_UINT));
            }
            rig.run_kernel(kernel, 1, &[]);
        };
        let declare = |is_faulty, kind| {
            format!("layout(binding = 1, {}) uniform {kind} target;", if is_faulty { "rgba8ui" } else { "r32ui" })
        };
        twins(rig, "MOFETTE-storage-format-mismatch", &parts, |is_faulty| {
            run(Type::STORAGE_IMAGE, &declare(is_faulty, "uimage2D"), "imageStore(target, ivec2(0), uvec4(1));");
        });
        twins(rig, "MOFETTE-storage-format-mismatch", &parts, |is_faulty| {
            run(
                Type::STORAGE_TEXEL_BUFFER,
                &declare(is_faulty, "uimageBuffer"),
                "results[0] = imageLoad(target, 0).x;",
            );
        });
        run(Type::STORAGE_IMAGE, &declare(true, "uimage2D"), "results[0] = imageSize(target).x;");
    });
}
