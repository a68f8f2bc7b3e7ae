#version 450
// Marches rays through a lattice of spheres above a wavy floor; neighbours stop at different steps.
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 8, local_size_y = 8) in;
float scene(vec3 p) {
    float sphere = length(mod(p, 4.0) - 2.0) - 0.9;
    return min(sphere, p.y + 1.5 + 0.2 * sin(p.x) * cos(p.z));
}
void main() {
    uvec2 pixel = gl_GlobalInvocationID.xy;
    vec3 direction = normalize(vec3(vec2(pixel) / 256.0 - 1.0, 1.2));
    float travelled = 0.0;
    for (int i = 0; i < 64 && travelled < 30.0; i++) {
        float clearance = scene(vec3(0.3, 0.1, 0.0) + direction * travelled);
        if (clearance < 0.002) break;
        travelled += clearance;
    }
    result[pixel.y * 512 + pixel.x] = min(travelled, 30.0);
}
