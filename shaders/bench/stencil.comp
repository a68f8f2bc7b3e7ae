#version 450
// A 5x5 blur of a 1024x1024 grid, clamped at the edges.
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 16, local_size_y = 8) in;
void main() {
    ivec2 centre = ivec2(gl_GlobalInvocationID.xy);
    float sum = 0.0;
    for (int y = -2; y <= 2; y++) {
        for (int x = -2; x <= 2; x++) {
            ivec2 at = clamp(centre + ivec2(x, y), 0, 1023);
            sum += source[at.y * 1024 + at.x] / float(1 + x * x + y * y);
        }
    }
    result[centre.y * 1024 + centre.x] = sum;
}
