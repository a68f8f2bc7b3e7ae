/* Presents frames of one grey each on headless surfaces.
 *
 *   painter STEP...
 *
 * GREY or GREY/SPOT presents a frame, whose pixel at x=2, y=1 has the grey SPOT. `window=N` turns to the Nth surface,
 * `size=N` gives it a new swapchain of N by N pixels, and `fail` exits with status 3 in the end. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define INFO(type, name, ...) (&(Vk##type){.sType = VK_STRUCTURE_TYPE_##name, __VA_ARGS__})
#define MUST(call) do { if ((call) != VK_SUCCESS) { fprintf(stderr, "failed: %s\n", #call); exit(9); } } while (0)

enum { WINDOWS = 3, FIRST_SIDE = 10, LONGEST_SIDE = 64, COHERENT_TYPE = 1 };

typedef struct {
    VkSurfaceKHR surface;
    VkSwapchainKHR swapchain;
    uint32_t side;
} Window;

static VkDevice device;
static VkQueue queue;
static VkCommandBuffer commands;
static VkFence fence;
static VkBuffer buffer;
static uint8_t *pixels;

static void resize(Window *window, uint32_t side) {
    VkSwapchainKHR old = window->swapchain;
    MUST(vkCreateSwapchainKHR(device, INFO(SwapchainCreateInfoKHR, SWAPCHAIN_CREATE_INFO_KHR,
        .surface = window->surface, .minImageCount = 2, .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
        .imageExtent = {side, side}, .imageArrayLayers = 1, .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
        .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR, .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        .presentMode = VK_PRESENT_MODE_FIFO_KHR, .oldSwapchain = old), NULL, &window->swapchain));
    vkDestroySwapchainKHR(device, old, NULL);
    window->side = side;
}

static void change_layout(VkImage image, VkImageLayout from, VkImageLayout to) {
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL,
        1, INFO(ImageMemoryBarrier, IMAGE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT, .oldLayout = from, .newLayout = to, .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}));
}

static void present(Window *window, int grey, int spot) {
    VkImage images[2];
    uint32_t index;
    if (!window->swapchain) resize(window, FIRST_SIDE);
    memset(pixels, grey, 4 * window->side * window->side);
    memset(pixels + 4 * (window->side + 2), spot, 4);
    MUST(vkGetSwapchainImagesKHR(device, window->swapchain, &(uint32_t){2}, images));
    MUST(vkAcquireNextImageKHR(device, window->swapchain, UINT64_MAX, VK_NULL_HANDLE, fence, &index));
    MUST(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    MUST(vkResetFences(device, 1, &fence));
    MUST(vkBeginCommandBuffer(commands, INFO(CommandBufferBeginInfo, COMMAND_BUFFER_BEGIN_INFO, .flags = 0)));
    change_layout(images[index], VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    vkCmdCopyBufferToImage(commands, buffer, images[index], VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1,
        &(VkBufferImageCopy){.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .imageExtent = {window->side, window->side, 1}});
    change_layout(images[index], VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    MUST(vkEndCommandBuffer(commands));
    MUST(vkQueueSubmit(queue, 1, INFO(SubmitInfo, SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands),
        VK_NULL_HANDLE));
    MUST(vkQueueWaitIdle(queue));
    MUST(vkQueuePresentKHR(queue, INFO(PresentInfoKHR, PRESENT_INFO_KHR, .swapchainCount = 1,
        .pSwapchains = &window->swapchain, .pImageIndices = &index)));
    MUST(vkQueueWaitIdle(queue));
}

/* All of it is left to the end of the process. */
static void set_up(Window *windows) {
    VkInstance instance;
    VkPhysicalDevice gpu;
    VkCommandPool pool;
    VkDeviceMemory memory;
    const char *extensions[] = {"VK_KHR_surface", "VK_EXT_headless_surface", "VK_KHR_swapchain"};
    const VkDeviceSize size = 4 * LONGEST_SIDE * LONGEST_SIDE;
    MUST(vkCreateInstance(INFO(InstanceCreateInfo, INSTANCE_CREATE_INFO, .enabledExtensionCount = 2,
        .ppEnabledExtensionNames = extensions), NULL, &instance));
    for (int i = 0; i < WINDOWS; i++)
        MUST(vkCreateHeadlessSurfaceEXT(instance, INFO(HeadlessSurfaceCreateInfoEXT, HEADLESS_SURFACE_CREATE_INFO_EXT,
            .flags = 0), NULL, &windows[i].surface));
    MUST(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &gpu));
    MUST(vkCreateDevice(gpu, INFO(DeviceCreateInfo, DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
        .pQueueCreateInfos = INFO(DeviceQueueCreateInfo, DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
        .pQueuePriorities = &(float){1}), .enabledExtensionCount = 1, .ppEnabledExtensionNames = &extensions[2]),
        NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);
    MUST(vkCreateCommandPool(device, INFO(CommandPoolCreateInfo, COMMAND_POOL_CREATE_INFO,
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT), NULL, &pool));
    MUST(vkAllocateCommandBuffers(device, INFO(CommandBufferAllocateInfo, COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = pool, .commandBufferCount = 1), &commands));
    MUST(vkCreateFence(device, INFO(FenceCreateInfo, FENCE_CREATE_INFO, .flags = 0), NULL, &fence));
    MUST(vkCreateBuffer(device, INFO(BufferCreateInfo, BUFFER_CREATE_INFO, .size = size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT), NULL, &buffer));
    MUST(vkAllocateMemory(device, INFO(MemoryAllocateInfo, MEMORY_ALLOCATE_INFO, .allocationSize = size,
        .memoryTypeIndex = COHERENT_TYPE), NULL, &memory));
    MUST(vkBindBufferMemory(device, buffer, memory, 0));
    MUST(vkMapMemory(device, memory, 0, size, 0, (void **)&pixels));
}

int main(int count, char **steps) {
    Window windows[WINDOWS] = {0};
    Window *window = windows;
    int status = 0;
    set_up(windows);
    for (int i = 1; i < count; i++) {
        int number, spot;
        int numbers = sscanf(steps[i], "%d/%d", &number, &spot);
        if (numbers > 0) present(window, number, numbers == 2 ? spot : number);
        else if (sscanf(steps[i], "window=%d", &number) == 1) window = &windows[number - 1];
        else if (sscanf(steps[i], "size=%d", &number) == 1) resize(window, (uint32_t)number);
        else status = 3;
    }
    return status;
}
