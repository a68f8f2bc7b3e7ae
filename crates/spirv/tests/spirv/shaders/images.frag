#version 460
#extension GL_EXT_demote_to_helper_invocation : require
#extension GL_EXT_nonuniform_qualifier : require
layout(binding = 0) uniform sampler2D plain;
layout(binding = 1) uniform samplerCubeArrayShadow shadows;
layout(binding = 2) uniform texture3D volumes[];
layout(binding = 3) uniform sampler filtering;
layout(binding = 4) uniform isampler2DMS samples;
layout(binding = 5) uniform usamplerBuffer texels;
layout(binding = 6, rgba16f) uniform writeonly image2DArray layers;
layout(binding = 7, input_attachment_index = 0) uniform subpassInput behind;
layout(binding = 8) uniform sampler2DShadow depth;
layout(location = 0) centroid in vec4 at;
layout(location = 1) flat in ivec2 texel;
layout(location = 1, component = 2) flat in int which;
layout(location = 2) in Extra { noperspective vec2 slope; flat uint kind; };
layout(location = 0) out vec4 colour;

void main() {
    const ivec2 corners[4] = {ivec2(0), ivec2(1), ivec2(-1), ivec2(2)};
    vec4 sum = texture(plain, at.xy, 0.5) + textureProjLodOffset(plain, at, 1, ivec2(1, -2)) + subpassLoad(behind);
    sum += textureGrad(sampler3D(volumes[nonuniformEXT(which)], filtering), at.xyz, dFdx(at.xyz), fwidth(at.xyz));
    sum += textureGatherOffsets(plain, slope, corners, 2) + textureGatherOffset(depth, slope, at.z, texel);
    sum.x += texture(shadows, at, 0.5) + textureQueryLod(plain, slope).y + interpolateAtOffset(at, slope).w;
    sum += texelFetch(samples, texel, gl_SampleID) + texelFetch(texels, which) + texelFetch(plain, texel, 1);
    sum.yz += textureSize(plain, 0) * textureQueryLevels(plain) + imageSize(layers).xy * textureSamples(samples);
    if (kind == 1) demote;
    if (gl_FrontFacing && helperInvocationEXT()) discard;
    imageStore(layers, ivec3(texel, 1), sum);
    gl_FragDepth = gl_FragCoord.z;
    gl_SampleMask[0] = gl_SampleMaskIn[0];
    colour = sum;
}
