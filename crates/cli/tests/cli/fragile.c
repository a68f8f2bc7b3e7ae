/* Places buffers in one block, as an allocator does. Its argument chooses how it mishandles a failure.
 *
 * A comment that starts with `blame:` marks a line that a sweep has to name.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

enum { SLOT_BYTES = 4096, SLOTS = 6 };

static const char *flaws = "";
static VkDevice device;
static VkDeviceMemory block;
static VkBuffer buffers[SLOTS];
static unsigned placed;

static bool has(const char *flaw) { return strstr(flaws, flaw) != NULL; }

static bool place(void) {
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = SLOT_BYTES, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer = VK_NULL_HANDLE;
    VkResult result = vkCreateBuffer(device, &info, NULL, &buffer); /* blame: create */
    if (result != VK_SUCCESS && !has("ignore")) return false;
    result = vkBindBufferMemory(device, buffer, block, (VkDeviceSize)placed * SLOT_BYTES); /* blame: bind */
    if (has("assert")) assert(result == VK_SUCCESS); /* blame: assert */
    if (result != VK_SUCCESS) {
        if (!has("leak")) vkDestroyBuffer(device, buffer, NULL);
        return false;
    }
    buffers[placed++] = buffer;
    return true;
}

static bool load(void) {
    for (int mesh = 0; mesh < SLOTS - 2; mesh++) {
        if (!place()) return false;
    }
    if (!place()) return false;
    return place();
}

int main(int count, char **words) {
    if (count > 1) flaws = words[1];
    const VkInstanceCreateInfo instance_info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkInstance instance = VK_NULL_HANDLE;
    if (vkCreateInstance(&instance_info, NULL, &instance) != VK_SUCCESS) return 1;
    uint32_t one = 1;
    VkPhysicalDevice gpu = VK_NULL_HANDLE;
    vkEnumeratePhysicalDevices(instance, &one, &gpu);
    const VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue};
    if (vkCreateDevice(gpu, &device_info, NULL, &device) != VK_SUCCESS) return 1;

    const VkMemoryAllocateInfo block_info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                             .allocationSize = SLOTS * SLOT_BYTES};
    const bool has_loaded = vkAllocateMemory(device, &block_info, NULL, &block) == VK_SUCCESS && load();
    printf("placed %u buffers\n", placed);
    if (!has_loaded && has("quit")) exit(1);
    while (placed > 0 && (has_loaded || !has("forget"))) vkDestroyBuffer(device, buffers[--placed], NULL);
    vkFreeMemory(device, block, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
    return has_loaded ? 0 : 1;
}
