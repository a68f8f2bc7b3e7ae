/* Takes the steps that its arguments name, and so does what large programs do to their processes and descriptors. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

#define EXTENSION(name) ((PFN_##name)vkGetInstanceProcAddr(instance, #name))

enum { BUFFER_BYTES = 4096, DESCRIPTORS = 64, FAILED = 9 };

static VkInstance instance;
static VkPhysicalDevice gpu;
static VkDevice device;
static VkQueue queue;

static void must(bool holds) {
    if (!holds) exit(FAILED);
}

static VkBool32 print_id(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT types,
                       const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    (void)severity, (void)types, (void)user;
    printf("heard %s\n", data->pMessageIdName);
    return VK_FALSE;
}

static void create_instance(void) {
    const VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                       .enabledExtensionCount = 1,
                                       .ppEnabledExtensionNames = (const char *[]){VK_EXT_DEBUG_UTILS_EXTENSION_NAME}};
    must(vkCreateInstance(&info, NULL, &instance) == VK_SUCCESS);
    must(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &gpu) >= 0);
}

static void create_device(const VkPhysicalDeviceFeatures features) {
    const VkDeviceQueueCreateInfo queues = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                     .queueCreateInfoCount = 1,
                                     .pQueueCreateInfos = &queues,
                                     .pEnabledFeatures = &features};
    must(vkCreateDevice(gpu, &info, NULL, &device) == VK_SUCCESS);
    vkGetDeviceQueue(device, 0, 0, &queue);
}

static void add_callback(void) {
    const VkDebugUtilsMessengerCreateInfoEXT info = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
                                                     .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
                                                     .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
                                                     .pfnUserCallback = print_id};
    EXTENSION(vkCreateDebugUtilsMessengerEXT)(instance, &info, NULL, &(VkDebugUtilsMessengerEXT){0});
}

static VkBuffer create_buffer(VkDeviceSize size) {
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer = VK_NULL_HANDLE;
    vkCreateBuffer(device, &info, NULL, &buffer);
    return buffer;
}

static VkDeviceMemory allocate(VkDeviceSize size, uint32_t type) {
    const VkMemoryAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = size, .memoryTypeIndex = type};
    VkDeviceMemory memory = VK_NULL_HANDLE;
    vkAllocateMemory(device, &info, NULL, &memory);
    return memory;
}

static void leak_with_a_long_name(size_t length) {
    char *name = memset(calloc(length + 1, 1), '\1', length);
    const VkDebugUtilsObjectNameInfoEXT info = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                                .objectType = VK_OBJECT_TYPE_BUFFER,
                                                .objectHandle = (uint64_t)create_buffer(BUFFER_BYTES),
                                                .pObjectName = name};
    EXTENSION(vkSetDebugUtilsObjectNameEXT)(device, &info);
    free(name);
}

/* Leaves a label open, and makes a mistake on the queue. */
static void frame(void) {
    const VkDebugUtilsLabelEXT label = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = "frame"};
    EXTENSION(vkQueueBeginDebugUtilsLabelEXT)(queue, &label);
    vkQueueSubmit(queue, 1, &(VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO}, VK_NULL_HANDLE);
}

/* Fills mapped memory of this type twice, with no barrier between, and never invalidates it. */
static void fill(uint32_t type) {
    const VkBuffer buffer = create_buffer(BUFFER_BYTES);
    const VkDeviceMemory memory = allocate(BUFFER_BYTES, type);
    vkBindBufferMemory(device, buffer, memory, 0);
    must(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, &(void *){NULL}) == VK_SUCCESS);
    VkCommandPool pool = VK_NULL_HANDLE;
    const VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    vkCreateCommandPool(device, &pool_info, NULL, &pool);
    const VkCommandBufferAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool, .commandBufferCount = 1};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    vkAllocateCommandBuffers(device, &info, &commands);
    vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO});
    vkCmdFillBuffer(commands, buffer, 0, BUFFER_BYTES, 1);
    vkCmdFillBuffer(commands, buffer, 0, BUFFER_BYTES, 2); /* blame: fill */
    vkEndCommandBuffer(commands);
    const VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE);
    vkQueueWaitIdle(queue);
    vkUnmapMemory(device, memory);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, memory, NULL);
}

static void retry_until_it_works(void) {
    VkDeviceMemory memory = VK_NULL_HANDLE;
    while (!(memory = allocate(BUFFER_BYTES, 0))) printf("%1000000s\n", "trying again");
    vkFreeMemory(device, memory, NULL);
}

static void steal_descriptors(void) {
    const int own = open("own-file", O_WRONLY | O_CREAT, S_IRWXU);
    for (int descriptor = STDERR_FILENO + 1; descriptor < DESCRIPTORS; descriptor++) dup2(own, descriptor);
}

static bool is(const char *step, const char *name) {
    return strcspn(step, "=") == strlen(name) && strncmp(step, name, strlen(name)) == 0;
}

/* A number after `=` is a step's size. */
static void take(const char *step) {
    const char *equals = strchr(step, '=');
    const unsigned long number = equals ? strtoul(equals + 1, NULL, 0) : 1;
    if (is(step, "instance") || is(step, "open")) create_instance();
    if (is(step, "device") || is(step, "open")) create_device((VkPhysicalDeviceFeatures){0});
    if (is(step, "cube-device")) create_device((VkPhysicalDeviceFeatures){.imageCubeArray = VK_TRUE});
    if (is(step, "sparse-device")) create_device((VkPhysicalDeviceFeatures){.sparseResidency16Samples = VK_TRUE});
    if (is(step, "close")) vkDestroyDevice(device, NULL), vkDestroyInstance(instance, NULL);
    if (is(step, "listen")) add_callback();
    if (is(step, "leak")) leak_with_a_long_name(number);
    if (is(step, "fill")) fill((uint32_t)number);
    if (is(step, "retry")) retry_until_it_works();
    for (unsigned long turn = 0; turn < number; turn++) {
        if (is(step, "error")) vkDestroyBuffer(device, create_buffer(0), NULL);
        if (is(step, "churn")) vkFreeMemory(device, allocate(1, 0), NULL);
        if (is(step, "frames")) frame();
    }
    if (is(step, "close-descriptors")) closefrom(STDERR_FILENO + 1);
    if (is(step, "steal-descriptors")) steal_descriptors();
    if (is(step, "limit-descriptors")) setrlimit(RLIMIT_NOFILE, &(struct rlimit){number, number});
    if (is(step, "limit-files")) setrlimit(RLIMIT_FSIZE, &(struct rlimit){number, number});
    if (is(step, "daemon")) must(daemon(true, true) == 0);
    if (is(step, "sleep")) sleep((unsigned)number);
    if (is(step, "ready")) must(fclose(fopen("ready", "w")) == 0);
    if (is(step, "die")) raise(SIGKILL);
}

/* A child takes the steps between `fork` and `join`, while its parent waits. `exec` starts what follows it. */
int main(int count, char **steps) {
    for (int at = 1; at < count; at++) {
        if (is(steps[at], "exec")) must(execvp(steps[at + 1], &steps[at + 1]) == 0);
        if (is(steps[at], "join")) _exit(0);
        if (is(steps[at], "fork") && fork() != 0) {
            int status = 0;
            must(wait(&status) > 0 && status == 0);
            while (!is(steps[at], "join")) at++;
        }
        take(steps[at]);
    }
    return 0;
}
