#include "device.h"
#include <stdlib.h>

static VkInstance instance;

VkDevice open_device(void) {
    const VkInstanceCreateInfo instance_info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
    const VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue};
    uint32_t count = 1;
    VkPhysicalDevice gpu;
    VkDevice device;
    if (vkCreateInstance(&instance_info, NULL, &instance) != VK_SUCCESS ||
        vkEnumeratePhysicalDevices(instance, &count, &gpu) != VK_SUCCESS ||
        vkCreateDevice(gpu, &device_info, NULL, &device) != VK_SUCCESS) {
        abort();
    }
    return device;
}

void close_device(VkDevice device) {
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}
