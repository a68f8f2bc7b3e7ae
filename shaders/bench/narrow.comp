#version 450
// Only eight invocations, with a long loop.
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 8) in;
void main() {
    float total = 0.0;
    for (uint i = 0; i < 200000; i++) total = total * 0.5 + source[i * 8 + gl_LocalInvocationIndex];
    result[gl_LocalInvocationIndex] = total;
}
