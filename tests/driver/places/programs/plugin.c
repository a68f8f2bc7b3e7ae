// Built twice, to the same machine code with different lines.
#include "device.h"

int leak(VkDevice device) {
    const VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence fence;
#ifdef SECOND
    return vkCreateFence(device, &info, NULL, &fence) == VK_SUCCESS; // second
#else
    return vkCreateFence(device, &info, NULL, &fence) == VK_SUCCESS; // first
#endif
}
