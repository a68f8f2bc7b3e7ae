#version 460
// Everything whose rounding or order could depend on the host, folded into one word for each invocation.
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_EXT_shader_explicit_arithmetic_types : require

layout(local_size_x = 96) in;
layout(binding = 0) buffer Results { uint results[]; };

shared float neighbours[96];
uint hash = 0;

void fold(float value) {
    hash = hash * 31 + floatBitsToUint(value);
}

void main() {
    uint id = gl_GlobalInvocationID.x;
    float x = float(id) * 0.013 + 0.001;
    fold(sin(x) * cos(x) + tan(x));
    fold(exp(-x) + log(x) + pow(x, 1.7));
    fold(inversesqrt(x) + 1.0 / x + sqrt(x));
    fold(atan(x, 3.0) + asin(fract(x)) + tanh(x));
    fold(fma(x, x, -x) + x * 1e-39);
    fold(length(normalize(vec3(x, 1, 2)) * mat3(x, 1, 2, 3, x, 4, 5, 6, x)));
    fold(float(sqrt(double(x) / 7.0lf)));
    fold(float(float16_t(x) * float16_t(0.3)));
    fold(subgroupAdd(x) + subgroupInclusiveMul(fract(x) + 0.5));
    for (uint step = 0; step < id % 7; step++) {
        x = fract(x * 3.7) + 0.1;
    }
    neighbours[gl_LocalInvocationIndex] = x;
    barrier();
    fold(neighbours[(gl_LocalInvocationIndex + 37) % 96]);
    results[id] = hash;
}
