#version 460
#pragma use_vulkan_memory_model
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_atomic_float : require
#extension GL_EXT_shader_atomic_int64 : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
#extension GL_KHR_memory_scope_semantics : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_clustered : require
#extension GL_KHR_shader_subgroup_quad : require
#extension GL_KHR_shader_subgroup_shuffle : require
#extension GL_KHR_shader_subgroup_vote : require
layout(local_size_x = 64) in;
struct Item { vec3 place; uint count; vec2 sizes[2]; };
layout(buffer_reference) buffer Node;
layout(buffer_reference) buffer Node { Node next; Item item; };
layout(push_constant) uniform Push { Node first; uint limit; };
layout(binding = 0) coherent buffer Sums { uint64_t wide; float sum; uint flag; Item items[]; };
layout(binding = 1) uniform Table { Item table[3]; mat3x2 turn; };
layout(binding = 2, r32ui) uniform coherent uimage2D counts;
shared uint tile[64];

void main() {
    Item item = table[limit];
    for (Node node = first; uint64_t(node) != 0; node = node.next) item.count += node.item.count;
    tile[gl_LocalInvocationIndex] = subgroupExclusiveAdd(item.count) + subgroupClusteredMax(limit, 4);
    barrier();
    uvec4 votes = subgroupBallot(subgroupAny(tile[1] > 2)) & gl_SubgroupLtMask;
    item.count = subgroupBallotBitCount(votes) + subgroupShuffle(flag, limit) + subgroupQuadSwapVertical(flag);
    if (subgroupElect()) atomicAdd(sum, subgroupBroadcast(subgroupMin(turn[1].x), 3));
    atomicMax(wide, uint64_t(atomicCompSwap(tile[0], 1, imageAtomicAdd(counts, ivec2(1), 2))));
    items[gl_SubgroupID] = item;
    memoryBarrierBuffer();
    atomicStore(flag, 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease | gl_SemanticsMakeAvailable);
    imageStore(counts, ivec2(0), imageLoad(counts, ivec2(2)) + atomicLoad(flag, gl_ScopeQueueFamily, 0, 0));
}
