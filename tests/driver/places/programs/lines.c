// Makes one mistake, and leaks a fence from an inlined function.
#include "device.h"

static inline __attribute__((always_inline)) VkFence make_fence(VkDevice device) {
    const VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence fence;
    vkCreateFence(device, &info, NULL, &fence); // create
    return fence;
}

static __attribute__((noinline)) int load_level(VkDevice device) {
    return make_fence(device) != VK_NULL_HANDLE; // make
}

int main(void) {
    VkDevice device = open_device();
    VkQueue queue;
    vkGetDeviceQueue(device, 0, 7, &queue); // mistake
    const int loaded = load_level(device); // load
    close_device(device);
    return !loaded;
}
