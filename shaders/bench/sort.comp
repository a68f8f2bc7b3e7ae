#version 450
// A dynamically indexed local array: each invocation finds the median of 15 values by insertion sort.
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 64) in;
void main() {
    float sorted[15];
    for (int count = 0; count < 15; count++) {
        float value = source[gl_GlobalInvocationID.x + count * 1000];
        int place = count;
        for (; place > 0 && sorted[place - 1] > value; place--) sorted[place] = sorted[place - 1];
        sorted[place] = value;
    }
    result[gl_GlobalInvocationID.x] = sorted[7];
}
