// Two threads copy through mapped memory that passes from one to the other, and are ordered by Vulkan alone.
// With an argument they also have a race of their own.
#include "../../places/programs/device.h"
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { COHERENT_TYPE = 1, HALF = 1 << 18, ROUNDS = 8 };

static VkDevice device;
static VkQueue queue;
static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static VkEvent posted;
static int letter;
static int has_race;
static int unguarded;

static void must(VkResult result) {
    if (result != VK_SUCCESS) {
        abort();
    }
}

static void submit_copy(VkCommandPool pool, VkBuffer buffer, VkFence fence) {
    const VkCommandBufferAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool, .commandBufferCount = 1};
    const VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    const VkBufferCopy region = {.dstOffset = HALF, .size = HALF};
    VkCommandBuffer commands;
    must(vkAllocateCommandBuffers(device, &info, &commands));
    must(vkBeginCommandBuffer(commands, &begin));
    for (int copy = 0; copy < 8; copy++) {
        vkCmdCopyBuffer(commands, buffer, buffer, 1, &region);
    }
    must(vkEndCommandBuffer(commands));
    const VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    pthread_mutex_lock(&queue_lock);
    must(vkQueueSubmit(queue, 1, &submit, fence));
    pthread_mutex_unlock(&queue_lock);
}

static void copy_once(char value) {
    const VkMemoryAllocateInfo memory_info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = 2 * HALF, .memoryTypeIndex = COHERENT_TYPE};
    const VkBufferCreateInfo buffer_info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = 2 * HALF,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    const VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    const VkFenceCreateInfo fence_info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkDeviceMemory memory;
    VkBuffer buffer;
    VkCommandPool pool;
    VkFence fence;
    void *mapped;
    must(vkAllocateMemory(device, &memory_info, NULL, &memory));
    must(vkCreateBuffer(device, &buffer_info, NULL, &buffer));
    must(vkBindBufferMemory(device, buffer, memory, 0));
    must(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, &mapped));
    must(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    must(vkCreateFence(device, &fence_info, NULL, &fence));

    memset(mapped, value, HALF);
    submit_copy(pool, buffer, fence);
    must(vkWaitForFences(device, 1, &fence, VK_TRUE, 60000000000));
    if (((char *)mapped)[HALF] != value) {
        abort();
    }
    vkDestroyFence(device, fence, NULL);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, memory, NULL);
}

static void copy_often(void) {
    for (char round = 0; round < ROUNDS; round++) {
        copy_once(round);
    }
}

static void *post_letter(void *unused) {
    copy_often();
    letter = 1;
    must(vkSetEvent(device, posted));
    if (has_race) {
        unguarded++;
    }
    return unused;
}

int main(int count, char **arguments) {
    (void)arguments;
    const VkEventCreateInfo event_info = {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    pthread_t other;
    has_race = count > 1;
    device = open_device();
    vkGetDeviceQueue(device, 0, 0, &queue);
    must(vkCreateEvent(device, &event_info, NULL, &posted));
    pthread_create(&other, NULL, post_letter, NULL);
    copy_often();
    while (vkGetEventStatus(device, posted) != VK_EVENT_SET) {
        sched_yield();
    }
    unguarded += letter;
    pthread_join(other, NULL);
    vkDestroyEvent(device, posted, NULL);
    close_device(device);
    return unguarded != 1;
}
