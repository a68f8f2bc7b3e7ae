#version 450
// Device addresses: each invocation weighs four values of its workgroup's part of the input.
#extension GL_EXT_buffer_reference : require
layout(buffer_reference, buffer_reference_align = 4) buffer Floats { float values[]; };
layout(push_constant) uniform Push { layout(offset = 16) Floats source; Floats result; };
layout(local_size_x = 64) in;
void main() {
    uint first = gl_WorkGroupID.x * 256 + gl_LocalInvocationIndex;
    float total = 0.0;
    for (uint i = 0; i < 4; i++) total += source.values[first + i * 64] * float(i + 1);
    result.values[gl_GlobalInvocationID.x] = total;
}
