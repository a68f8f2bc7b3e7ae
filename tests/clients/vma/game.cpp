// A small game on VMA. Each argument is a step, which runs as a scope of that name; some steps have a bug.
//
// A comment that starts with `blame:` marks the line that a report has to name.
#include <vk_mem_alloc.h>

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <map>
#include <random>
#include <string>
#include <vector>

constexpr VkDeviceSize MIB = 1 << 20;

static void check(VkResult result) {
    if (result != VK_SUCCESS) {
        std::fprintf(stderr, "VkResult %d\n", result);
        std::exit(3);
    }
}

// A structure of Vulkan with only its type filled in.
template <typename Info> static Info info_of(VkStructureType type) {
    Info info{};
    info.sType = type;
    return info;
}

struct Resource {
    VkBuffer buffer = VK_NULL_HANDLE;
    VkImage image = VK_NULL_HANDLE;
    VmaAllocation allocation = VK_NULL_HANDLE;
};

struct Gpu {
    VkInstance instance = VK_NULL_HANDLE;
    VkDevice device = VK_NULL_HANDLE;
    VmaAllocator allocator = VK_NULL_HANDLE;
    VkCommandPool pool = VK_NULL_HANDLE;
    std::vector<Resource> resources;

    void open() {
        auto application = info_of<VkApplicationInfo>(VK_STRUCTURE_TYPE_APPLICATION_INFO);
        application.apiVersion = VK_API_VERSION_1_3;
        const char *extension = VK_EXT_DEBUG_UTILS_EXTENSION_NAME;
        auto instance_info = info_of<VkInstanceCreateInfo>(VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO);
        instance_info.pApplicationInfo = &application;
        instance_info.enabledExtensionCount = 1;
        instance_info.ppEnabledExtensionNames = &extension;
        check(vkCreateInstance(&instance_info, nullptr, &instance));

        VmaAllocatorCreateInfo allocator_info{};
        uint32_t count = 1;
        check(vkEnumeratePhysicalDevices(instance, &count, &allocator_info.physicalDevice));
        const float priority = 1;
        auto queue = info_of<VkDeviceQueueCreateInfo>(VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO);
        queue.queueCount = 1;
        queue.pQueuePriorities = &priority;
        auto device_info = info_of<VkDeviceCreateInfo>(VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO);
        device_info.queueCreateInfoCount = 1;
        device_info.pQueueCreateInfos = &queue;
        check(vkCreateDevice(allocator_info.physicalDevice, &device_info, nullptr, &device));

        allocator_info.instance = instance;
        allocator_info.device = device;
        allocator_info.vulkanApiVersion = VK_API_VERSION_1_3;
        check(vmaCreateAllocator(&allocator_info, &allocator));
        auto pool_info = info_of<VkCommandPoolCreateInfo>(VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO);
        check(vkCreateCommandPool(device, &pool_info, nullptr, &pool));
    }

    void close() {
        for (const Resource &resource : resources) destroy(resource);
        vkDestroyCommandPool(device, pool, nullptr);
        vmaDestroyAllocator(allocator);
        vkDestroyDevice(device, nullptr);
        vkDestroyInstance(instance, nullptr);
    }

    void set_name(VkObjectType type, void *handle, const char *name) const {
        auto info = info_of<VkDebugUtilsObjectNameInfoEXT>(VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT);
        info.objectType = type;
        info.objectHandle = reinterpret_cast<uint64_t>(handle);
        info.pObjectName = name;
        const auto function = vkGetInstanceProcAddr(instance, "vkSetDebugUtilsObjectNameEXT");
        check(reinterpret_cast<PFN_vkSetDebugUtilsObjectNameEXT>(function)(device, &info));
    }

    Resource buffer(const char *name, VkDeviceSize size, VmaAllocationCreateFlags flags = 0) const {
        auto info = info_of<VkBufferCreateInfo>(VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO);
        info.size = size;
        info.usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
        VmaAllocationCreateInfo wish{};
        wish.usage = flags & VMA_ALLOCATION_CREATE_HOST_ACCESS_RANDOM_BIT ? VMA_MEMORY_USAGE_AUTO_PREFER_HOST
                                                                          : VMA_MEMORY_USAGE_AUTO;
        wish.flags = flags;
        Resource made;
        check(vmaCreateBuffer(allocator, &info, &wish, &made.buffer, &made.allocation, nullptr));
        set_name(VK_OBJECT_TYPE_BUFFER, made.buffer, name);
        return made;
    }

    Resource image(const char *name, uint32_t side) const {
        auto info = info_of<VkImageCreateInfo>(VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO);
        info.imageType = VK_IMAGE_TYPE_2D;
        info.format = VK_FORMAT_R8G8B8A8_UNORM;
        info.extent = {side, side, 1};
        info.mipLevels = info.arrayLayers = 1;
        info.samples = VK_SAMPLE_COUNT_1_BIT;
        info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
        VmaAllocationCreateInfo wish{};
        wish.usage = VMA_MEMORY_USAGE_AUTO;
        Resource made;
        check(vmaCreateImage(allocator, &info, &wish, &made.image, &made.allocation, nullptr));  // blame: image
        set_name(VK_OBJECT_TYPE_IMAGE, made.image, name);
        return made;
    }

    void destroy(const Resource &resource) const {
        if (resource.buffer) vmaDestroyBuffer(allocator, resource.buffer, resource.allocation);
        if (resource.image) vmaDestroyImage(allocator, resource.image, resource.allocation);
    }

    VkCommandBuffer begin() const {
        auto info = info_of<VkCommandBufferAllocateInfo>(VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO);
        info.commandPool = pool;
        info.commandBufferCount = 1;
        VkCommandBuffer commands;
        check(vkAllocateCommandBuffers(device, &info, &commands));
        auto begin_info = info_of<VkCommandBufferBeginInfo>(VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO);
        check(vkBeginCommandBuffer(commands, &begin_info));
        return commands;
    }
};

// It leaves VMA's blocks with room for an atlas of either size.
static void load_level(Gpu &gpu) {
    for (VkDeviceSize size : {14, 14, 28, 26, 12}) gpu.resources.push_back(gpu.buffer("mesh", size * MIB));
}

static void add_lights(Gpu &gpu, uint32_t side) {
    gpu.resources.push_back(gpu.image("shadow atlas", side));  // blame: atlas
}

static void spawn_particles(Gpu &gpu) {
    const Resource lost = gpu.buffer("particles", 8 * MIB);  // blame: particles
    vkCmdFillBuffer(gpu.begin(), lost.buffer, 0, 9 * MIB, 0);  // blame: particles-fill
    check(vkResetCommandPool(gpu.device, gpu.pool, 0));
}

static void spawn_smoke(Gpu &gpu) {
    const Resource lost = gpu.buffer("smoke", 8 * MIB);  // blame: smoke
    vkCmdFillBuffer(gpu.begin(), lost.buffer, 0, 9 * MIB, 0);  // blame: smoke-fill
    check(vkResetCommandPool(gpu.device, gpu.pool, 0));
}

static void lose_fences(Gpu &gpu) {
    const auto info = info_of<VkFenceCreateInfo>(VK_STRUCTURE_TYPE_FENCE_CREATE_INFO);
    for (int upload = 0; upload < 5000; upload++) {
        VkFence fence;
        check(vkCreateFence(gpu.device, &info, nullptr, &fence));  // blame: fence
    }
}

// Creates and destroys at random, and prints VMA's allocated and bound bytes of each heap in the end.
static void churn(Gpu &gpu) {
    const VmaAllocationCreateFlags kinds[] = {0, 0, VMA_ALLOCATION_CREATE_HOST_ACCESS_RANDOM_BIT,
                                              VMA_ALLOCATION_CREATE_DEDICATED_MEMORY_BIT};
    std::mt19937 random(1);
    for (int step = 0; step < 3000; step++) {
        if (random() % 5 < 2 && !gpu.resources.empty()) {
            std::swap(gpu.resources[random() % gpu.resources.size()], gpu.resources.back());
            gpu.destroy(gpu.resources.back());
            gpu.resources.pop_back();
        } else if (random() % 3 == 0) {
            gpu.resources.push_back(gpu.image("texture", static_cast<uint32_t>(1 + random() % 700)));
        } else {
            const VkDeviceSize size = 1 + random() % MIB;
            gpu.resources.push_back(gpu.buffer("data", size, kinds[random() % std::size(kinds)]));
        }
    }
    VmaTotalStatistics statistics;
    vmaCalculateStatistics(gpu.allocator, &statistics);
    for (const VmaDetailedStatistics &heap : statistics.memoryHeap) {
        std::printf("heap: %lu allocated, %lu bound\n", heap.statistics.blockBytes, heap.statistics.allocationBytes);
    }
}

int main(int count, char **words) {
    const std::map<std::string, std::function<void(Gpu &)>> steps = {
        {"level", load_level},
        {"lights", [](Gpu &gpu) { add_lights(gpu, 1024); }},
        {"more-lights", [](Gpu &gpu) { add_lights(gpu, 4096); }},
        {"particles", spawn_particles},
        {"smoke", spawn_smoke},
        {"fences", lose_fences},
        {"churn", churn},
        {"quit", [](Gpu &) { std::exit(0); }},
    };
    Gpu gpu;
    gpu.open();
    for (int word = 1; word < count; word++) {
        setenv("MOFETTE_SCOPE", words[word], 1);
        steps.at(words[word])(gpu);
    }
    unsetenv("MOFETTE_SCOPE");
    gpu.close();
}
