// Leaks a fence through vulkan.hpp, a template, a lambda and the standard library.
#include "device.h"
#include <functional>
#include <vulkan/vulkan.hpp>

namespace game {

template <typename Handle> struct Maker {
    [[gnu::always_inline]] Handle make(vk::Device device) const {
        return device.createFence({}); // create
    }
};

class Level {
  public:
    [[gnu::noinline]] bool load(vk::Device device) {
        fence = Maker<vk::Fence>().make(device); // make
        return bool(fence);
    }

  private:
    vk::Fence fence;
};

} // namespace game

int main() {
    VkDevice device = open_device();
    const std::function<bool()> task = [&] { return game::Level().load(device); }; // load
    const bool loaded = task(); // run
    close_device(device);
    return !loaded;
}
