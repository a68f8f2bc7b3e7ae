use crate::support::{Job, assembly, assert_glsl, glsl};
use mofette_shader::{Module, Options, Stage};

/// Make a constant into a value that is computed at run time.
const HIDE: &str = "
    uint U(uint v) { return v + zero; }
    int I(int v) { return v + int(zero); }
    float F(float v) { return uintBitsToFloat(floatBitsToUint(v) + zero); }
    double D(double v) { return v + double(zero); }
    bool near(float a, float b) { return abs(a - b) <= 2e-6 * max(1.0, abs(b)); }
    bool near(vec3 a, vec3 b) { return distance(a, b) < 1e-5; }";

#[test]
fn integers_of_every_width() {
    let helpers = format!(
        "{HIDE}
        uvec2 add_carry(uint a, uint b) {{ uint carry, sum = uaddCarry(a, b, carry); return uvec2(sum, carry); }}
        ivec2 product(int a, int b) {{ int high, low; imulExtended(a, b, high, low); return ivec2(low, high); }}"
    );
    assert_glsl(
        &helpers,
        &[
            "U(0xffffffffu) / 7u == 613566756u && U(100) % U(7) == 2u && I(-7) / 2 == -3 && I(-7) / I(-2) == 3",
            "I(-7) % I(3) == 2 && sign(I(-5)) == -1 && abs(I(-5)) == 5 && clamp(I(9), -1, 4) == 4",
            "uint8_t(U(200)) + uint8_t(100) == uint8_t(44) && int8_t(I(-128)) >> 3 == int8_t(-16)",
            "int16_t(I(-300)) / int16_t(7) == int16_t(-42) && int(int16_t(I(0x18000))) == -32768",
            "int8_t(I(-1)) < int8_t(1) && uint8_t(U(255)) > uint8_t(1)",
            "uint64_t(U(0x80000000u)) * 6ul == 0x300000000ul && int64_t(I(-9)) / 2l == -4l",
            "(int64_t(I(-1)) << 40) >> 38 == -4l && unpack32(uint64_t(U(5)) << 32) == uvec2(0, 5)",
            "pack32(u8vec4(U(1), 2, 3, 4)) == 0x04030201u && unpack16(U(0x12345678u)) == u16vec2(0x5678, 0x1234)",
            "bitfieldExtract(I(0xf00), 8, 4) == -1 && bitfieldExtract(U(0xf00), 8, 4) == 15u",
            "bitfieldExtract(I(-2), 0, I(32)) == -2 && bitfieldExtract(I(-2), 3, I(0)) == 0",
            "bitfieldInsert(U(0xffff), 0x12u, 4, 4) == 0xff2fu && bitfieldReverse(U(1)) == 0x80000000u",
            "bitCount(U(0xf0f)) == 8 && findLSB(U(40)) == 3 && findLSB(U(0)) == -1",
            "findMSB(U(40)) == 5 && findMSB(I(-1)) == -1 && findMSB(I(-9)) == 3",
            "add_carry(U(0xffffffffu), 2u) == uvec2(1, 1) && product(I(-65536), 65536) == ivec2(0, -1)",
        ],
    );
}

#[test]
fn floats_of_every_width() {
    let helpers = format!(
        "{HIDE}
        vec2 exponent(float v) {{ int e; float m = frexp(v, e); return vec2(m, e); }}
        vec2 parts(float v) {{ float whole, rest = modf(v, whole); return vec2(whole, rest); }}
        float unfused(float a) {{ precise float r = a * a - 1.0; return r; }}"
    );
    assert_glsl(
        &helpers,
        &[
            "floor(F(-1.5)) == -2.0 && ceil(F(1.25)) == 2.0 && roundEven(F(2.5)) == 2.0 && fract(F(-0.25)) == 0.75",
            "mod(F(-1.0), 3.0) == 2.0 && sign(F(-3.0)) == -1.0 && sign(F(0.0)) == 0.0 && step(1.0, F(1.0)) == 1.0",
            "mix(F(2.0), 6.0, 0.25) == 3.0 && smoothstep(0.0, 2.0, F(1.0)) == 0.5",
            "isnan(F(0.0) / F(0.0)) && isinf(1.0 / F(0.0)) && clamp(F(0.0) / F(0.0), 0.0, 1.0) == 0.0",
            "int(F(-2.9)) == -2 && uint(F(3e9)) == 3000000000u && int(F(3e9)) == 0x7fffffff",
            "exponent(F(-12.0)) == vec2(-0.75, 4) && exponent(F(uintBitsToFloat(1u))) == vec2(0.5, -148)",
            "parts(F(-2.5)) == vec2(-2, -0.5) && ldexp(F(3.0), I(-2)) == 0.75",
            "unfused(F(1.000244140625)) == 0.00048828125",
            "fma(F(1.000244140625), F(1.000244140625), -1.0) > 0.00048828125",
            "near(tan(F(1.0)), 1.5574077) && near(asin(F(0.5)), 0.5235988) && near(acos(F(-0.5)), 2.0943951)",
            "near(atan(F(-1.0), -1.0), -2.3561945) && near(sinh(F(1.0)), 1.1752012) && tanh(F(500.0)) == 1.0",
            "near(asinh(F(-2.0)), -1.4436355) && near(acosh(F(2.0)), 1.3169579) && near(atanh(F(0.5)), 0.5493061)",
            "near(exp(F(1.0)), 2.7182818) && near(log(F(10.0)), 2.3025851) && near(pow(F(2.0), 0.5), 1.4142136)",
            "pow(F(3.0), 5.0) == 243.0 && pow(F(0.0), F(2.5)) == 0.0",
            "float16_t(F(2049.0)) == 2048.0hf && float16_t(F(0.1)) * 3.0hf == 0.2998047hf",
            "degrees(float16_t(F(0.984375))) == 56.375hf && radians(F(180.0)) == 3.14159265",
            "D(1.0lf) / 3.0lf == 0.333333333333333333lf && sqrt(D(2.0lf)) == 1.41421356237309505lf",
            "int64_t(D(-1e15lf)) == -1000000000000000l && double(U(0xffffffffu)) == 4294967295.0lf",
            "packUnorm4x8(vec4(F(1.5), 0.5, -1.0, 0.2)) == 0x330080ffu \
                && unpackSnorm2x16(U(0x7fff8000u)) == vec2(-1, 1)",
            "packHalf2x16(vec2(F(1.0), -2.0)) == 0xc0003c00u && unpackHalf2x16(U(0xc0003c00u)) == vec2(1, -2)",
        ],
    );
}

#[test]
fn vectors_and_matrices() {
    let helpers = format!(
        "{HIDE}
        mat2x3 tall() {{ return mat2x3(F(1.0), 2, 3, 4, 5, 6); }}
        mat4 skew() {{ return mat4(F(2.0), 0, 0, 0, 1, 1, 0, 0, 0, 3, 4, 0, 5, 0, 0, 1); }}"
    );
    assert_glsl(
        &helpers,
        &[
            "tall() * vec2(1, 10) == vec3(41, 52, 63) && vec3(1, 10, 100) * tall() == vec2(321, 654)",
            "transpose(tall()) * tall() == mat2(14, 32, 32, 77) \
                && tall()[n % 2][n % 3] == float(n % 2 * 3 + n % 3 + 1)",
            "outerProduct(vec3(F(1.0), 2, 3), vec2(1, 2)) == mat2x3(1, 2, 3, 2, 4, 6)",
            "determinant(skew()) == 8.0 && inverse(skew()) * skew() == mat4(1)",
            "cross(vec3(F(1.0), 2, 3), vec3(4, 5, 6)) == vec3(-3, 6, -3) && length(vec2(F(3.0), 4)) == 5.0",
            "near(normalize(vec3(F(0.0), 3, 4)), vec3(0, 0.6, 0.8)) \
                && reflect(vec2(F(1.0), -1), vec2(0, 1)) == vec2(1)",
            "near(refract(vec3(F(0.6), -0.8, 0), vec3(0, 1, 0), 0.5), vec3(0.3, -0.9539392, 0))",
            "refract(vec2(F(0.8), -0.6), vec2(0, 1), 2.0) == vec2(0) && faceforward(F(1.0), 1.0, 1.0) == -1.0",
        ],
    );
}

#[test]
fn specialisation_sets_sizes_and_operations() {
    let module = glsl(
        "comp",
        "layout(constant_id = 0) const uint N = 1;
        layout(constant_id = 1) const bool FLIP = false;
        layout(constant_id = 2) const int64_t BIG = 0;
        uint values[N * 2 + 1];
        void main() {
            for (uint k = 0; k < values.length(); k++) values[k] = FLIP ? 10 - k : k;
            y[0] = values[x[0]];
            y[1] = uint(BIG >> 32);
        }",
    );
    assert_eq!(module.spec_constants().iter().map(|constant| constant.bytes).sum::<u32>(), 16);
    let specialization: &[(u32, &[u8])] = &[(0, &[3, 0, 0, 0]), (1, &[1, 0, 0, 0]), (2, &[0, 0, 0, 0, 9, 0, 0, 0])];
    let options = Options { specialization, ..Options::new(Stage::Compute) };
    assert_eq!(Job { options, ..Job::new(1, [6], 2) }.run(&module), [4, 9]);
}

#[test]
fn packed_dot_products_saturate() {
    let globals =
        "%a = OpConstant %uint 0xff020380\n%b = OpConstant %uint 0x04ff0102\n%high = OpConstant %uint 0xfffffff0";
    let products =
        ["OpSDot %uint %a %b", "OpUDot %uint %a %b", "OpSUDot %uint %a %b", "OpUDotAccSat %uint %a %b %high"];
    let store = |(n, product)| {
        format!(
            "%r{n} = {product} PackedVectorFormat4x8Bit\n\
             %p{n} = OpPtrAccessChain %pointer %at %{n}\nOpStore %p{n} %r{n}\n"
        )
    };
    let body: String = products.into_iter().enumerate().map(store).collect();
    let output = Job::new(1, [], 4).run(&Module::parse(&assembly(globals, &body, "")).unwrap());
    assert_eq!(output, [-259i32 as u32, 1789, 253, u32::MAX]);
}

#[test]
fn every_half_survives_the_way_through_a_float() {
    let source = "layout(local_size_x = 256) in;
        void main() { y[i] = packHalf2x16(vec2(uintBitsToFloat(floatBitsToUint(unpackHalf2x16(i).x) | x[0]), 0)); }";
    let quiet = |half: u32| if half & 0x7fff > 0x7c00 { half | 0x200 } else { half };
    assert_eq!(Job::new(256, [0], 1 << 16).run(&glsl("comp", source)), (0..1 << 16).map(quiet).collect::<Vec<_>>());
}
