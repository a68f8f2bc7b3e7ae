//! `VK_EXT_device_fault`: why a device was lost.

use crate::call::Call;
use crate::device::Device;
use crate::input::Out;
use crate::report::Result;
use ash::vk;
use mofette_profile::c_text;

/// The description is all there is: no address, vendor code or crash dump.
pub fn get_device_fault_info_ext(
    call: &Call,
    device: &Device,
    counts: &mut Out<vk::DeviceFaultCountsEXT>,
    info: Option<&mut Out<vk::DeviceFaultInfoEXT>>,
) -> Result<()> {
    let is_lost = device.scheduler.poll_loss(call).is_err();
    rules! { call, ["vkGetDeviceFaultInfoEXT"], [];
        report "device-07336" if !is_lost => "the device is not lost";
    }
    (counts.address_info_count, counts.vendor_info_count, counts.vendor_binary_size) = (0, 0, 0);
    if let Some(info) = info {
        let cause = device
            .terms()
            .log
            .cause_of_loss
            .get()
            .map_or("see the error message that came with the loss", String::as_str);
        info.description = c_text(if is_lost { cause } else { "the device is not lost" });
    }
    Ok(())
}
