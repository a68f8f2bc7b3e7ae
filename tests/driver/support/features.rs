//! All the feature structures that the driver knows.

use ash::vk;

macro_rules! features {
    ($($field:ident: $structure:ident,)*) => {
        #[derive(Default)]
        pub struct Features {
            pub core: vk::PhysicalDeviceFeatures,
            $(pub $field: vk::$structure<'static>,)*
        }

        impl Features {
            /// Lends them as a chain.
            pub fn chained(&mut self, work: impl FnOnce(&mut vk::PhysicalDeviceFeatures2)) {
                let head = vk::PhysicalDeviceFeatures2::default().features(self.core);
                let mut head = head$(.push_next(&mut self.$field))*;
                work(&mut head);
                self.core = head.features;
                $(self.$field.p_next = std::ptr::null_mut();)*
            }
        }
    };
}

features! {
    v11: PhysicalDeviceVulkan11Features,
    v12: PhysicalDeviceVulkan12Features,
    v13: PhysicalDeviceVulkan13Features,
    address_binding: PhysicalDeviceAddressBindingReportFeaturesEXT,
    border_swizzle: PhysicalDeviceBorderColorSwizzleFeaturesEXT,
    custom_border: PhysicalDeviceCustomBorderColorFeaturesEXT,
    fault: PhysicalDeviceFaultFeaturesEXT,
    depth_clip: PhysicalDeviceDepthClipEnableFeaturesEXT,
    divisors: PhysicalDeviceVertexAttributeDivisorFeaturesKHR,
    dynamic_state2: PhysicalDeviceExtendedDynamicState2FeaturesEXT,
    index_bytes: PhysicalDeviceIndexTypeUint8FeaturesKHR,
    libraries: PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT,
    lines: PhysicalDeviceLineRasterizationFeaturesKHR,
    list_restart: PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT,
    multi_draw: PhysicalDeviceMultiDrawFeaturesEXT,
    provoking_vertex: PhysicalDeviceProvokingVertexFeaturesEXT,
    maintenance5: PhysicalDeviceMaintenance5FeaturesKHR,
    robustness2: PhysicalDeviceRobustness2FeaturesEXT,
    memory_report: PhysicalDeviceDeviceMemoryReportFeaturesEXT,
}

impl Features {
    /// All that is on offer, except what would hide mistakes or flood the messenger.
    pub fn usual(instance: &ash::Instance, physical_device: vk::PhysicalDevice) -> Self {
        let mut features = Self::default();
        features.chained(|chain| unsafe { instance.get_physical_device_features2(physical_device, chain) });
        features.core.robust_buffer_access = vk::FALSE;
        features.robustness2.robust_buffer_access2 = vk::FALSE;
        features.robustness2.robust_image_access2 = vk::FALSE;
        features.libraries.graphics_pipeline_library = vk::FALSE;
        features.v13.robust_image_access = vk::FALSE;
        features.address_binding.report_address_binding = vk::FALSE;
        features
    }
}
