#version 450
// Bound by memory: blends two halves of the input, four values at a time.
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 128) in;
void main() {
    uint first = gl_GlobalInvocationID.x * 4, half_size = source.length() / 2;
    for (uint i = first; i < first + 4; i++) result[i] = mix(source[i], source[i + half_size], 0.25);
}
