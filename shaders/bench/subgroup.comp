#version 450
// Sums each workgroup's values with subgroup operations, at any subgroup size.
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
layout(local_size_x = 128) in;
shared float partial[32];
void main() {
    float sum = subgroupAdd(source[gl_GlobalInvocationID.x]);
    if (subgroupElect()) partial[gl_SubgroupID] = sum;
    barrier();
    if (gl_SubgroupID == 0) {
        float mine = 0.0;
        for (uint i = gl_SubgroupInvocationID; i < gl_NumSubgroups; i += gl_SubgroupSize) mine += partial[i];
        float total = subgroupAdd(mine);
        if (subgroupElect()) result[gl_WorkGroupID.x] = total;
    }
}
