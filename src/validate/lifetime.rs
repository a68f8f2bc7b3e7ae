//! Rules for making and destroying any object.

use crate::call::Call;
use crate::handle::Object;
use crate::report::Result;
use ash::vk;

pub fn allocation_callbacks(call: &Call, callbacks: &vk::AllocationCallbacks) -> Result<()> {
    rules! { call, ["VkAllocationCallbacks"], [];
        refuse "pfnAllocation-00632" if callbacks.pfn_allocation.is_none() => "pfnAllocation is null";
        refuse "pfnFree-00634" if callbacks.pfn_free.is_none() => "pfnFree is null";
        report "pfnReallocation-00633" if callbacks.pfn_reallocation.is_none() => "pfnReallocation is null";
        report "pfnInternalAllocation-00635"
            if callbacks.pfn_internal_allocation.is_some() != callbacks.pfn_internal_free.is_some()
            => "only one of pfnInternalAllocation and pfnInternalFree is set";
    }
    Ok(())
}

pub fn destroy(call: &Call, object: &dyn Object, has_allocator: bool) {
    let base = object.base();
    rules! { call, [], [base];
        report only "vkDestroyBuffer-buffer-00923 | vkDestroyBufferView-bufferView-00937
                     | vkDestroyCommandPool-commandPool-00042 | vkDestroyDebugReportCallbackEXT-instance-01242
                     | vkDestroyDebugUtilsMessengerEXT-messenger-01915 | vkDestroyDescriptorPool-descriptorPool-00304
                     | vkDestroyDescriptorSetLayout-descriptorSetLayout-00284
                     | vkDestroyDescriptorUpdateTemplate-descriptorSetLayout-00356 | vkDestroyDevice-device-00379
                     | vkDestroyEvent-event-01146 | vkDestroyFence-fence-01121 | vkDestroyFramebuffer-framebuffer-00893
                     | vkDestroyImage-image-01001 | vkDestroyImageView-imageView-01027
                     | vkDestroyInstance-instance-00630 | vkDestroyPipeline-pipeline-00766
                     | vkDestroyPipelineCache-pipelineCache-00771 | vkDestroyPipelineLayout-pipelineLayout-00299
                     | vkDestroyPrivateDataSlot-privateDataSlot-04062 | vkDestroyQueryPool-queryPool-00794
                     | vkDestroyRenderPass-renderPass-00874 | vkDestroySampler-sampler-01083
                     | vkDestroySemaphore-semaphore-01138 | vkDestroyShaderModule-shaderModule-01092
                     | vkDestroySurfaceKHR-surface-01267 | vkDestroySwapchainKHR-swapchain-01283"
            if base.has_own_allocator && !has_allocator
            => "pAllocator is null, but {base} was created with allocation callbacks";
        report only "vkDestroyBuffer-buffer-00924 | vkDestroyBufferView-bufferView-00938
                     | vkDestroyCommandPool-commandPool-00043 | vkDestroyDebugReportCallbackEXT-instance-01243
                     | vkDestroyDebugUtilsMessengerEXT-messenger-01916 | vkDestroyDescriptorPool-descriptorPool-00305
                     | vkDestroyDescriptorSetLayout-descriptorSetLayout-00285
                     | vkDestroyDescriptorUpdateTemplate-descriptorSetLayout-00357 | vkDestroyDevice-device-00380
                     | vkDestroyEvent-event-01147 | vkDestroyFence-fence-01122 | vkDestroyFramebuffer-framebuffer-00894
                     | vkDestroyImage-image-01002 | vkDestroyImageView-imageView-01028
                     | vkDestroyInstance-instance-00631 | vkDestroyPipeline-pipeline-00767
                     | vkDestroyPipelineCache-pipelineCache-00772 | vkDestroyPipelineLayout-pipelineLayout-00300
                     | vkDestroyPrivateDataSlot-privateDataSlot-04063 | vkDestroyQueryPool-queryPool-00795
                     | vkDestroyRenderPass-renderPass-00875 | vkDestroySampler-sampler-01084
                     | vkDestroySemaphore-semaphore-01139 | vkDestroyShaderModule-shaderModule-01093
                     | vkDestroySurfaceKHR-surface-01268 | vkDestroySwapchainKHR-swapchain-01284"
            if !base.has_own_allocator && has_allocator
            => "pAllocator is set, but {base} was created without allocation callbacks";
    }
}
