// A GoogleTest suite in which each test is a scope of Mofette's. On another GPU it skips what only Mofette can tell.
#include <gtest/gtest.h>
#include <mofette.h>
#include <vulkan/vulkan.h>

#include <string>

namespace {

constexpr VkDeviceSize MIB = 1 << 20;

// Copy this listener, and its line in main(): errors and leaks then name their test, and `--junit` has a case for each.
class ScopeForEachTest : public testing::EmptyTestEventListener {
    void OnTestStart(const testing::TestInfo &test) override {
        scope = mofette_begin_scope((std::string(test.test_suite_name()) + "." + test.name()).c_str());
    }

    void OnTestEnd(const testing::TestInfo &) override { mofette_end_scope(&scope); }

    MofetteScope scope{};
};

struct Buffer {
    VkBuffer handle = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
};

class Buffers : public testing::Test {
protected:
    void SetUp() override {
        VkInstanceCreateInfo instance_info{};
        instance_info.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO;
        ASSERT_EQ(vkCreateInstance(&instance_info, nullptr, &instance), VK_SUCCESS);
        uint32_t count = 1;
        VkPhysicalDevice gpu = VK_NULL_HANDLE;
        ASSERT_GE(vkEnumeratePhysicalDevices(instance, &count, &gpu), VK_SUCCESS);
        ASSERT_EQ(count, 1u);

        const float priority = 1;
        VkDeviceQueueCreateInfo queue_info{};
        queue_info.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO;
        queue_info.queueCount = 1;
        queue_info.pQueuePriorities = &priority;
        VkDeviceCreateInfo device_info{};
        device_info.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO;
        device_info.queueCreateInfoCount = 1;
        device_info.pQueueCreateInfos = &queue_info;
        ASSERT_EQ(vkCreateDevice(gpu, &device_info, nullptr, &device), VK_SUCCESS);
    }

    void TearDown() override {
        mofette_clear_faults();
        if (device) vkDestroyDevice(device, nullptr);
        if (instance) vkDestroyInstance(instance, nullptr);
    }

    // Destroy the buffer whatever the result.
    VkResult create(VkDeviceSize size, Buffer &buffer) const {
        VkBufferCreateInfo buffer_info{};
        buffer_info.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO;
        buffer_info.size = size;
        buffer_info.usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT;
        if (VkResult result = vkCreateBuffer(device, &buffer_info, nullptr, &buffer.handle)) return result;

        VkMemoryRequirements needs;
        vkGetBufferMemoryRequirements(device, buffer.handle, &needs);
        VkMemoryAllocateInfo memory_info{};
        memory_info.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO;
        memory_info.allocationSize = needs.size;
        while (!(needs.memoryTypeBits >> memory_info.memoryTypeIndex & 1)) memory_info.memoryTypeIndex++;
        if (VkResult result = vkAllocateMemory(device, &memory_info, nullptr, &buffer.memory)) return result;
        return vkBindBufferMemory(device, buffer.handle, buffer.memory, 0);
    }

    void destroy(const Buffer &buffer) const {
        vkDestroyBuffer(device, buffer.handle, nullptr);
        vkFreeMemory(device, buffer.memory, nullptr);
    }

private:
    VkInstance instance = VK_NULL_HANDLE;
    VkDevice device = VK_NULL_HANDLE;
};

TEST_F(Buffers, StreamingHoldsOneAtATime) {
    MofetteScope streaming = mofette_begin_scope("streaming");
    for (VkDeviceSize size : {4 * MIB, 8 * MIB, 2 * MIB}) {
        Buffer buffer;
        EXPECT_EQ(create(size, buffer), VK_SUCCESS);
        destroy(buffer);
    }
    MofetteFigures figures;
    const bool is_on_mofette = mofette_read_scope(&streaming, &figures);
    mofette_end_scope(&streaming);

    if (!is_on_mofette) GTEST_SKIP() << "needs Mofette";
    EXPECT_EQ(figures.peak_bound_bytes, 8 * MIB);
    EXPECT_EQ(figures.live_objects, 0u);
}

TEST_F(Buffers, AFullHeapIsReported) {
    if (!mofette_inject("device-oom")) GTEST_SKIP() << "needs Mofette";
    Buffer buffer;
    EXPECT_EQ(create(MIB, buffer), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    destroy(buffer);
}

// known.toml lets this leak pass.
TEST_F(Buffers, OneIsForgotten) {
    Buffer buffer;
    EXPECT_EQ(create(MIB, buffer), VK_SUCCESS);
}

}  // namespace

int main(int argc, char **argv) {
    testing::InitGoogleTest(&argc, argv);
    testing::UnitTest::GetInstance()->listeners().Append(new ScopeForEachTest);
    return RUN_ALL_TESTS();
}
