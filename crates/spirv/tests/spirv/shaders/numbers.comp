#version 460
#extension GL_EXT_shader_explicit_arithmetic_types : require
layout(local_size_x = 8) in;
layout(binding = 0) buffer Data {
    vec4 v; vec3 w; float f; mat3 m; layout(row_major) mat2x4 n;
    ivec2 i; uvec2 u; double d; int64_t l; f16vec2 h; uint8_t b;
};

void main() {
    uvec2 high, low;
    int exponent;
    float whole;
    umulExtended(u, uaddCarry(u, u.yx, low), high, low);
    u = bitfieldInsert(high, low / u, i.x, 3) >> findMSB(i) | uvec2(bitCount(u)) % packHalf2x16(v.xy);
    i = clamp(abs(i), ivec2(v.zw), -i) * bitfieldExtract(i, 1, 2) + ivec2(lessThan(u, high));
    w = cross(inverse(m) * w, w * transpose(m)) + refract(w, normalize(w), f) * determinant(m * f);
    m = outerProduct(w, w) * m;
    v = mix(n * v.xy, unpackUnorm4x8(u.x), isnan(v)) + ldexp(frexp(f, exponent), exponent) + modf(f, whole);
    f = pow(distance(v, v.wzyx), whole) + dot(w, sin(w)) + v[i.x] + mod(f, 2) + uintBitsToFloat(u.y);
    d = packDouble2x32(u) + sqrt(double(f)) + double(l);
    l = int64_t(i.x) << b;
    h = f16vec2(v) * h;
    b = uint8_t(any(equal(h, h.yx)) != all(greaterThan(i, i.yx)));
}
