#version 450
#extension GL_EXT_shader_16bit_storage : require
layout(local_size_x = 4, local_size_y_id = 0) in;
layout(binding = 0) buffer Halves { uint count; f16vec2 pairs[]; };
shared vec2 row[gl_WorkGroupSize.y];

void main() {
    row[gl_LocalInvocationID.y] = vec2(pairs[gl_WorkGroupID.x]);
    groupMemoryBarrier();
    barrier();
    pairs[atomicAdd(count, gl_NumWorkGroups.x)] = f16vec2(row[0]);
}
