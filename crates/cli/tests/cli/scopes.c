/* Asserts on every figure of mofette.h. With an argument, it injects that fault. */
#include <assert.h>
#include <mofette.h>
#include <vulkan/vulkan.h>

#define MIB ((VkDeviceSize)1 << 20)

static MofetteFigures figures_of(const MofetteScope *scope) {
    MofetteFigures figures;
    const bool is_open = mofette_read_scope(scope, &figures);
    assert(is_open);
    return figures;
}

static VkDevice open_device(VkInstance *instance) {
    const VkInstanceCreateInfo instance_info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    vkCreateInstance(&instance_info, NULL, instance);
    uint32_t count = 1;
    VkPhysicalDevice gpu;
    vkEnumeratePhysicalDevices(*instance, &count, &gpu);
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
    const VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue};
    VkDevice device;
    vkCreateDevice(gpu, &info, NULL, &device);
    return device;
}

/* Null if it fails. */
static VkDeviceMemory allocate(VkDevice device, VkDeviceSize size) {
    const VkMemoryAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = size};
    VkDeviceMemory memory;
    return vkAllocateMemory(device, &info, NULL, &memory) == VK_SUCCESS ? memory : VK_NULL_HANDLE;
}

int main(int argc, char **argv) {
    MofetteScope test = mofette_begin_scope("the test");
    /* Before there is an instance. */
    if (!mofette_inject(argc > 1 ? argv[1] : "device-oom:min-size=32MiB")) {
        MofetteFigures none;
        printf("read %d\n", mofette_read_scope(&test, &none));
        return 0;
    }
    VkInstance instance;
    VkDevice device = open_device(&instance);
    VkDeviceMemory refused = allocate(device, 32 * MIB);
    assert(!refused);
    mofette_clear_faults();
    VkDeviceMemory block = allocate(device, 32 * MIB);
    /* The run's own fault stays. */
    refused = allocate(device, 64 * MIB);
    assert(block && !refused);

    MofetteScope part = mofette_begin_scope("a part");
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 3 * MIB, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    vkCreateBuffer(device, &info, NULL, &buffer);
    vkBindBufferMemory(device, buffer, block, 0);
    MofetteFigures now = figures_of(&part);
    assert(now.bound_bytes == 3 * MIB && now.live_objects == 1 && now.peak_allocated_bytes == 0 && now.errors == 0);
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, block, NULL);
    vkFreeMemory(device, block, NULL); /* the mistake */
    now = figures_of(&part);
    assert(now.bound_bytes == 0 && now.peak_bound_bytes == 3 * MIB && now.live_objects == 0 && now.errors == 1);
    assert(now.allocated_bytes == 0 && now.faults_injected == 0);
    mofette_end_scope(&part);
    mofette_end_scope(&part);

    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
    now = figures_of(&test);
    assert(now.peak_allocated_bytes == 32 * MIB && now.allocated_bytes == 0 && now.faults_injected == 2);
    assert(now.live_objects == 0 && now.warnings == 0);
    mofette_end_scope(&test);
    return 0;
}
