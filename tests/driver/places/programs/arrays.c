// Leaks fences under frames of changing size, so that different stacks end at one address.
#include "device.h"

enum { ROUNDS = 32, STEP = 16 };

static __attribute__((noinline)) int make_fence(VkDevice device, size_t room) {
    char *volatile unused = __builtin_alloca(room);
    const VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence fence;
    return vkCreateFence(device, &info, NULL, &fence) == VK_SUCCESS && unused;
}

static __attribute__((noinline)) int detour(VkDevice device, size_t room) {
    return make_fence(device, room) + 1;
}

int main(void) {
    VkDevice device = open_device();
    int made = 0;
    for (size_t round = 1; round <= ROUNDS; round++) {
        made += detour(device, round * STEP);
        made += make_fence(device, round * STEP);
    }
    close_device(device);
    return !made;
}
