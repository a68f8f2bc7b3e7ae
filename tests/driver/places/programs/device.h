// The set-up that the programs share.
#pragma once
#include <vulkan/vulkan.h>

#ifdef __cplusplus
extern "C" {
#endif

VkDevice open_device(void);
void close_device(VkDevice device);

#ifdef __cplusplus
}
#endif
