/* Uploads a scene's assets through staging buffers. It runs cleanly on any GPU with memory to spare, but
 * upload() has two bugs in its out-of-memory paths, which -DMENDED takes out.
 *
 *   cc examples/c/upload.c -lvulkan -o upload           && mofette sweep -- ./upload    (fails)
 *   cc examples/c/upload.c -lvulkan -o upload -DMENDED  && mofette sweep -- ./upload    (passes)
 */
#include <stdio.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define MIB ((VkDeviceSize)1 << 20)
#define ASSET_COUNT (sizeof ASSETS / sizeof ASSETS[0])

typedef struct {
    const char *name;
    VkDeviceSize size;
} Asset;

static const Asset ASSETS[] = {
    {"terrain", 12 * MIB}, {"trees", 5 * MIB},     {"water", 3 * MIB},
    {"castle", 8 * MIB},   {"characters", 6 * MIB}, {"sky", 4 * MIB},
};

typedef struct {
    VkInstance instance;
    VkDevice device;
    VkQueue queue;
    VkCommandPool pool;
    VkPhysicalDeviceMemoryProperties memory;
    PFN_vkSetDebugUtilsObjectNameEXT set_name;
} Gpu;

typedef struct {
    VkBuffer handle;
    VkDeviceMemory memory;
} Buffer;

static VkResult open_gpu(Gpu *gpu) {
    const char *extension = VK_EXT_DEBUG_UTILS_EXTENSION_NAME;
    const VkInstanceCreateInfo instance_info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                                .enabledExtensionCount = 1,
                                                .ppEnabledExtensionNames = &extension};
    VkResult result = vkCreateInstance(&instance_info, NULL, &gpu->instance);
    if (result != VK_SUCCESS) return result;
    gpu->set_name =
        (PFN_vkSetDebugUtilsObjectNameEXT)vkGetInstanceProcAddr(gpu->instance, "vkSetDebugUtilsObjectNameEXT");

    uint32_t count = 1;
    VkPhysicalDevice physical = VK_NULL_HANDLE;
    if (vkEnumeratePhysicalDevices(gpu->instance, &count, &physical) < 0 || count == 0) {
        return VK_ERROR_INITIALIZATION_FAILED;
    }
    vkGetPhysicalDeviceMemoryProperties(physical, &gpu->memory);

    const float priority = 1;
    const VkDeviceQueueCreateInfo queue_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
    const VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue_info};
    result = vkCreateDevice(physical, &device_info, NULL, &gpu->device);
    if (result != VK_SUCCESS) return result;
    vkGetDeviceQueue(gpu->device, 0, 0, &gpu->queue);

    const VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    return vkCreateCommandPool(gpu->device, &pool_info, NULL, &gpu->pool);
}

static void close_gpu(const Gpu *gpu) {
    if (gpu->device) {
        vkDestroyCommandPool(gpu->device, gpu->pool, NULL);
        vkDestroyDevice(gpu->device, NULL);
    }
    if (gpu->instance) vkDestroyInstance(gpu->instance, NULL);
}

/* Reports show these names. */
static void name_object(const Gpu *gpu, VkObjectType type, uint64_t handle, const char *name) {
    const VkDebugUtilsObjectNameInfoEXT info = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                                .objectType = type,
                                                .objectHandle = handle,
                                                .pObjectName = name};
    gpu->set_name(gpu->device, &info);
}

static void destroy_buffer(const Gpu *gpu, Buffer *buffer) {
    vkDestroyBuffer(gpu->device, buffer->handle, NULL);
    vkFreeMemory(gpu->device, buffer->memory, NULL);
    *buffer = (Buffer){0};
}

/* Leaves nothing behind if it fails. */
static VkResult create_buffer(const Gpu *gpu, Asset asset, VkMemoryPropertyFlags wanted, Buffer *buffer) {
    const VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                     .size = asset.size,
                                     .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkResult result = vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle);
    if (result != VK_SUCCESS) return result;
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(gpu->device, buffer->handle, &needs);

    /* Every GPU has a type for both kinds of buffer that this program makes. */
    uint32_t type = 0;
    while (!(needs.memoryTypeBits >> type & 1) || (gpu->memory.memoryTypes[type].propertyFlags & wanted) != wanted) {
        type++;
    }
    const VkMemoryAllocateInfo allocation = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs.size, .memoryTypeIndex = type};
    result = vkAllocateMemory(gpu->device, &allocation, NULL, &buffer->memory);
    if (result == VK_SUCCESS) result = vkBindBufferMemory(gpu->device, buffer->handle, buffer->memory, 0);
    if (result != VK_SUCCESS) {
        destroy_buffer(gpu, buffer);
        return result;
    }
    name_object(gpu, VK_OBJECT_TYPE_BUFFER, (uint64_t)buffer->handle, asset.name);
    name_object(gpu, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)buffer->memory, asset.name);
    return VK_SUCCESS;
}

static VkResult copy_buffer(const Gpu *gpu, Buffer source, Buffer target, VkDeviceSize size) {
    const VkCommandBufferAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = gpu->pool, .commandBufferCount = 1};
    const VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    VkResult result = vkAllocateCommandBuffers(gpu->device, &info, &commands);
    if (result == VK_SUCCESS) result = vkBeginCommandBuffer(commands, &begin);
    if (result == VK_SUCCESS) {
        vkCmdCopyBuffer(commands, source.handle, target.handle, 1, &(VkBufferCopy){.size = size});
        result = vkEndCommandBuffer(commands);
    }
    const VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    if (result == VK_SUCCESS) result = vkQueueSubmit(gpu->queue, 1, &submit, VK_NULL_HANDLE);
    if (result == VK_SUCCESS) result = vkQueueWaitIdle(gpu->queue);
    vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &commands);
    return result;
}

static VkResult upload(const Gpu *gpu, Asset asset, Buffer *target) {
    const VkMemoryPropertyFlags mappable = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    Buffer staging = {0};
    VkResult result = create_buffer(gpu, (Asset){"staging", asset.size}, mappable, &staging);
    if (result != VK_SUCCESS) return result;

    result = create_buffer(gpu, asset, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, target);
    if (result != VK_SUCCESS) {
#ifdef MENDED /* The first bug: this way out forgot the staging buffer. */
        destroy_buffer(gpu, &staging);
#endif
        return result;
    }

    void *bytes = NULL;
    result = vkMapMemory(gpu->device, staging.memory, 0, VK_WHOLE_SIZE, 0, &bytes);
#ifdef MENDED /* The second bug, which `--each map-failed` finds: mapping can fail too. */
    if (result == VK_SUCCESS) memset(bytes, asset.name[0], asset.size);
#else
    memset(bytes, asset.name[0], asset.size);
#endif
    if (result == VK_SUCCESS) result = copy_buffer(gpu, staging, *target, asset.size);
    destroy_buffer(gpu, &staging);
    return result;
}

int main(void) {
    Gpu gpu = {0};
    Buffer scene[ASSET_COUNT] = {0};
    VkResult result = open_gpu(&gpu);
    for (size_t i = 0; i < ASSET_COUNT && result == VK_SUCCESS; i++) result = upload(&gpu, ASSETS[i], &scene[i]);
    for (size_t i = 0; i < ASSET_COUNT && gpu.device; i++) destroy_buffer(&gpu, &scene[i]);
    close_gpu(&gpu);
    if (result != VK_SUCCESS) {
        fprintf(stderr, "cannot load the scene: VkResult %d\n", result);
        return 1;
    }
    printf("uploaded %zu assets\n", ASSET_COUNT);
    return 0;
}
