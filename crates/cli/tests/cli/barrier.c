// Fills a buffer and copies it, with no barrier in between. Built with -DMENDED, it has the barrier, and one too many.
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan.h>

enum { SIZE = 256, HOST_COHERENT_TYPE = 1 };

static void check(VkResult result) {
    if (result == VK_SUCCESS) return;
    fprintf(stderr, "a call failed with %d\n", result);
    exit(1);
}

static void upload(VkCommandBuffer commands, VkBuffer buffer) {
    vkCmdFillBuffer(commands, buffer, 0, SIZE, 7); // blame: fill
}

static void duplicate(VkCommandBuffer commands, VkBuffer buffer) {
#ifdef MENDED
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
    const VkMemoryBarrier barrier = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
                                     .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
                                     .dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT};
    vkCmdPipelineBarrier(commands, stage, stage, 0, 1, &barrier, 0, NULL, 0, NULL);
    vkCmdPipelineBarrier(commands, stage, stage, 0, 1, &barrier, 0, NULL, 0, NULL); // blame: excess
#endif
    const VkBufferCopy region = {.dstOffset = SIZE, .size = SIZE};
    vkCmdCopyBuffer(commands, buffer, buffer, 1, &region); // blame: copy
}

int main(void) {
    VkInstance instance;
    check(vkCreateInstance(&(VkInstanceCreateInfo){.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO}, NULL, &instance));
    VkPhysicalDevice gpu = VK_NULL_HANDLE;
    check(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &gpu));
    const VkDeviceQueueCreateInfo queue_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue_info};
    VkDevice device;
    check(vkCreateDevice(gpu, &device_info, NULL, &device));
    VkQueue queue;
    vkGetDeviceQueue(device, 0, 0, &queue);

    const VkBufferCreateInfo buffer_info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = 2 * SIZE,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    check(vkCreateBuffer(device, &buffer_info, NULL, &buffer));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(device, buffer, &needs);
    const VkMemoryAllocateInfo memory_info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                              .allocationSize = needs.size,
                                              .memoryTypeIndex = HOST_COHERENT_TYPE};
    VkDeviceMemory memory;
    check(vkAllocateMemory(device, &memory_info, NULL, &memory));
    check(vkBindBufferMemory(device, buffer, memory, 0));
    void *mapped = NULL;
    check(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, &mapped));

    const VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    VkCommandPool pool;
    check(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    const VkCommandBufferAllocateInfo commands_info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool, .commandBufferCount = 1};
    VkCommandBuffer commands;
    check(vkAllocateCommandBuffers(device, &commands_info, &commands));
    const VkCommandBufferBeginInfo begin_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    check(vkBeginCommandBuffer(commands, &begin_info));
    // With HASTY, the failure of an allocation that it does not even need makes it leave out the upload.
    VkDeviceMemory spare = VK_NULL_HANDLE;
    const VkResult result = getenv("HASTY") ? vkAllocateMemory(device, &memory_info, NULL, &spare) : VK_SUCCESS;
    if (result == VK_SUCCESS) upload(commands, buffer);
    vkFreeMemory(device, spare, NULL);
    duplicate(commands, buffer);
    check(vkEndCommandBuffer(commands));
    const VkSubmitInfo submit_info = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    check(vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE));
    // As many programs do, it may end here without waiting or cleaning up.
    if (getenv("QUIT_EARLY")) return 0;
    check(vkQueueWaitIdle(queue));

    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, memory, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
    return 0;
}
