// A layer that takes the dependency out of one pipeline barrier, above whatever is to notice that.
//
// KNOCK_OUT is the number of the call, from 1. Its layout transitions stay, since later commands need the layouts.
// Each call prints a line, so a run with no number counts them. One instance and one device are enough for the clients.
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

enum { MOST_IMAGE_BARRIERS = 256 };

static PFN_vkGetInstanceProcAddr next_instance_function;
static PFN_vkGetDeviceProcAddr next_device_function;
static PFN_vkCmdPipelineBarrier next_barrier;
static PFN_vkCmdPipelineBarrier2 next_barrier2;
static VkInstance instance;

static bool is_knocked_out(void) {
    static atomic_long calls;
    const long number = atomic_fetch_add(&calls, 1) + 1;
    const char *wanted = getenv("KNOCK_OUT");
    fprintf(stderr, "knock-out: barrier %ld\n", number);
    return wanted && atol(wanted) == number;
}

static void barrier(VkCommandBuffer commands, VkPipelineStageFlags source, VkPipelineStageFlags target,
                    VkDependencyFlags flags, uint32_t memory_count, const VkMemoryBarrier *memory,
                    uint32_t buffer_count, const VkBufferMemoryBarrier *buffers, uint32_t image_count,
                    const VkImageMemoryBarrier *images) {
    if (!is_knocked_out()) {
        next_barrier(commands, source, target, flags, memory_count, memory, buffer_count, buffers, image_count, images);
        return;
    }
    if (image_count > MOST_IMAGE_BARRIERS) abort();
    VkImageMemoryBarrier bare[MOST_IMAGE_BARRIERS] = {0};
    for (uint32_t index = 0; index < image_count; index++) {
        bare[index] = images[index];
        bare[index].srcAccessMask = bare[index].dstAccessMask = 0;
    }
    next_barrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, flags, 0, NULL, 0,
                 NULL, image_count, bare);
}

static void barrier2(VkCommandBuffer commands, const VkDependencyInfo *info) {
    if (!is_knocked_out()) {
        next_barrier2(commands, info);
        return;
    }
    if (info->imageMemoryBarrierCount > MOST_IMAGE_BARRIERS) abort();
    VkImageMemoryBarrier2 bare[MOST_IMAGE_BARRIERS] = {0};
    for (uint32_t index = 0; index < info->imageMemoryBarrierCount; index++) {
        bare[index] = info->pImageMemoryBarriers[index];
        bare[index].srcStageMask = bare[index].dstStageMask = 0;
        bare[index].srcAccessMask = bare[index].dstAccessMask = 0;
    }
    VkDependencyInfo rest = *info;
    rest.memoryBarrierCount = rest.bufferMemoryBarrierCount = 0;
    rest.pImageMemoryBarriers = bare;
    next_barrier2(commands, &rest);
}

// The loader's structures for instances and for devices start alike.
static void *link_in(const void *chain, VkStructureType type) {
    const VkLayerInstanceCreateInfo *link = chain;
    while (link->sType != type || link->function != VK_LAYER_LINK_INFO) link = link->pNext;
    return (void *)link;
}

static VkResult create_instance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                                VkInstance *made) {
    VkLayerInstanceCreateInfo *link = link_in(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    next_instance_function = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    const PFN_vkVoidFunction next = next_instance_function(NULL, "vkCreateInstance");
    const VkResult result = ((PFN_vkCreateInstance)next)(info, allocator, made);
    instance = *made;
    return result;
}

static VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkDevice *made) {
    VkLayerDeviceCreateInfo *link = link_in(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    const PFN_vkVoidFunction next = link->u.pLayerInfo->pfnNextGetInstanceProcAddr(instance, "vkCreateDevice");
    next_device_function = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    return ((PFN_vkCreateDevice)next)(gpu, info, allocator, made);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL knock_out_device_function(VkDevice device, const char *name) {
    const PFN_vkVoidFunction next = next_device_function(device, name);
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)knock_out_device_function;
    if (next && !strcmp(name, "vkCmdPipelineBarrier")) {
        next_barrier = (PFN_vkCmdPipelineBarrier)next;
        return (PFN_vkVoidFunction)barrier;
    }
    if (next && (!strcmp(name, "vkCmdPipelineBarrier2") || !strcmp(name, "vkCmdPipelineBarrier2KHR"))) {
        next_barrier2 = (PFN_vkCmdPipelineBarrier2)next;
        return (PFN_vkVoidFunction)barrier2;
    }
    return next;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL knock_out_instance_function(VkInstance given, const char *name) {
    if (!strcmp(name, "vkGetInstanceProcAddr")) return (PFN_vkVoidFunction)knock_out_instance_function;
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)knock_out_device_function;
    if (!strcmp(name, "vkCreateInstance")) return (PFN_vkVoidFunction)create_instance;
    if (!strcmp(name, "vkCreateDevice")) return (PFN_vkVoidFunction)create_device;
    return next_instance_function ? next_instance_function(given, name) : NULL;
}
