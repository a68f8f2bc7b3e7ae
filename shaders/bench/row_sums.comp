#version 450
// Each invocation walks along a row of its own, so neighbours read 4 KiB apart.
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 64) in;
void main() {
    uint row = gl_GlobalInvocationID.x;
    float total = 0.0;
    for (uint column = 0; column < 1024; column++) total += source[row * 1024 + column] * source[column];
    result[row] = total;
}
