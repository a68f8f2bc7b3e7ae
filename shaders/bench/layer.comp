#version 450
// A dense network layer: 256 inputs to 256 outputs for each of 512 samples, with no shared memory.
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 32, local_size_y = 2) in;
void main() {
    uint unit = gl_GlobalInvocationID.x, item = gl_GlobalInvocationID.y;
    float sum = 0.0;
    for (uint i = 0; i < 256; i++) sum += (source[i * 256 + unit] - 0.5) * source[65536 + item * 256 + i];
    result[item * 256 + unit] = max(sum, 0.0);
}
