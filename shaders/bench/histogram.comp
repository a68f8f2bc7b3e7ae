#version 450
// Atomics: each workgroup counts in shared memory, then adds its bins to one of 64 histograms.
// The checksum reads the counts as floats: they are denormals, and so keep their proportions.
layout(binding = 0) readonly buffer Input { float source[]; };
layout(binding = 1) buffer Output { uint bins[]; };
layout(local_size_x = 256) in;
shared uint own[256];
void main() {
    uint me = gl_LocalInvocationIndex;
    own[me] = 0;
    barrier();
    for (uint i = 0; i < 8; i++) atomicAdd(own[uint(source[gl_WorkGroupID.x * 2048 + i * 256 + me] * 255.0)], 1);
    barrier();
    atomicAdd(bins[gl_WorkGroupID.x % 64 * 256 + me], own[me]);
}
