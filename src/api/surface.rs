//! Surfaces, and the questions about them.

use crate::call::Call;
use crate::device::{Device, Instance};
use crate::handle::{Allocator, Typed};
use crate::input::{Enumeration, In, Out};
use crate::objects::physical_device::PhysicalDevice;
use crate::present::{self, Connection, NativeDisplay, Surface, Visual, Window};
use crate::report::{Finding, MessageKind, Result, Severity};
use crate::validate::surface as validate;
use ash::vk::{self, DeviceGroupPresentModeFlagsKHR as GroupModes};
use std::sync::Arc;

pub fn create_headless_surface_ext(
    call: &Call,
    instance: &Instance,
    _: &In<vk::HeadlessSurfaceCreateInfoEXT>,
    allocator: Option<Allocator>,
    handle: &mut vk::SurfaceKHR,
) -> Result<()> {
    *handle = instance.create(call, allocator, |base| Ok(Surface::new(base, true, None)))?.handle();
    Ok(())
}

pub fn create_xcb_surface_khr(
    call: &Call,
    instance: &Instance,
    info: &In<vk::XcbSurfaceCreateInfoKHR>,
    allocator: Option<Allocator>,
    handle: &mut vk::SurfaceKHR,
) -> Result<()> {
    *handle = window_surface(call, instance, NativeDisplay::Xcb(info.connection), info.window, allocator)?;
    Ok(())
}

pub fn create_xlib_surface_khr(
    call: &Call,
    instance: &Instance,
    info: &In<vk::XlibSurfaceCreateInfoKHR>,
    allocator: Option<Allocator>,
    handle: &mut vk::SurfaceKHR,
) -> Result<()> {
    *handle = window_surface(call, instance, NativeDisplay::Xlib(info.dpy), info.window as u32, allocator)?;
    Ok(())
}

/// A loader makes each surface on all its drivers and fails if one does, so a missing library only
/// makes the surface an unsupported one.
fn window_surface(
    call: &Call,
    instance: &Instance,
    display: NativeDisplay,
    id: u32,
    allocator: Option<Allocator>,
) -> Result<vk::SurfaceKHR> {
    let place = &call.field("pCreateInfo");
    validate::display(place, display)?;
    let window = connect(call, display).and_then(|connection| {
        let window = Window::new(connection, id);
        validate::window(place, id, window.is_some());
        window
    });
    Ok(instance.create(call, allocator, |base| Ok(Surface::new(base, false, window)))?.handle())
}

/// The display is not null.
fn connect(call: &Call, display: NativeDisplay) -> Option<Connection> {
    let finding = Finding::new("MOFETTE-x-library-missing", Severity::Warning, MessageKind::General);
    // SAFETY: the application promises an open connection, for this call or for as long as it uses the surface.
    let connection = unsafe { Connection::new(display) };
    connection.inspect_err(|error| call.report(finding, &[], format_args!("cannot present to X windows: {error}"))).ok()
}

pub fn destroy_surface_khr(
    call: &Call,
    instance: &Instance,
    surface: Option<&Arc<Surface>>,
    allocator: Option<Allocator>,
) -> Result<()> {
    if let Some(surface) = surface {
        validate::destroy(call, surface);
        super::object::destroy_checked(call, instance, &**surface, allocator);
    }
    Ok(())
}

pub fn get_physical_device_surface_support_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    family: u32,
    surface: &Surface,
    is_supported: &mut vk::Bool32,
) -> Result<()> {
    *is_supported = vk::FALSE;
    let flags = validate::family(call, physical_device, family)?;
    *is_supported = (present::can_present(flags) && surface.is_supported()).into();
    Ok(())
}

pub fn get_physical_device_xcb_presentation_support_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    family: u32,
    connection: *mut vk::xcb_connection_t,
    visual: vk::xcb_visualid_t,
) -> Result<vk::Bool32> {
    visual_support(call, physical_device, family, NativeDisplay::Xcb(connection), visual)
}

pub fn get_physical_device_xlib_presentation_support_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    family: u32,
    display: *mut vk::Display,
    visual: vk::VisualID,
) -> Result<vk::Bool32> {
    visual_support(call, physical_device, family, NativeDisplay::Xlib(display), visual)
}

fn visual_support(
    call: &Call,
    gpu: &PhysicalDevice,
    family: u32,
    display: NativeDisplay,
    id: u32,
) -> Result<vk::Bool32> {
    let flags = validate::family(call, gpu, family)?;
    validate::display(call, display)?;
    Ok((present::can_present(flags) && connect(call, display).is_some_and(|it| Visual::find(&it, id).is_some())).into())
}

pub fn get_physical_device_surface_capabilities_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    surface: &Surface,
    capabilities: &mut vk::SurfaceCapabilitiesKHR,
) -> Result<()> {
    validate::supported(call, surface);
    *capabilities = surface.capabilities(&physical_device.gpu.profile)?;
    *surface.reported_size.lock() = Some([capabilities.current_extent.width, capabilities.current_extent.height]);
    Ok(())
}

pub fn get_physical_device_surface_capabilities2_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    info: &In<vk::PhysicalDeviceSurfaceInfo2KHR>,
    target: &mut Out<vk::SurfaceCapabilities2KHR>,
) -> Result<()> {
    if let Some(protected) = target.next::<vk::SurfaceProtectedCapabilitiesKHR>() {
        protected.supports_protected = vk::FALSE;
    }
    let surface = call.try_get(info.surface);
    let surface = validate::exists(call, surface.as_deref())?;
    get_physical_device_surface_capabilities_khr(call, physical_device, surface, &mut target.surface_capabilities)
}

pub fn get_physical_device_surface_formats_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    surface: Option<&Arc<Surface>>,
    formats: Enumeration<vk::SurfaceFormatKHR>,
) -> Result<vk::Result> {
    validate::supported(call, validate::exists(call, surface.map(Arc::as_ref))?);
    Ok(formats.fill(present::formats(&physical_device.gpu.profile)))
}

pub fn get_physical_device_surface_formats2_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    info: &In<vk::PhysicalDeviceSurfaceInfo2KHR>,
    formats: Enumeration<Out<vk::SurfaceFormat2KHR>>,
) -> Result<vk::Result> {
    validate::supported(call, validate::exists(call, call.try_get(info.surface).as_deref())?);
    Ok(formats.fill_with(present::formats(&physical_device.gpu.profile), |item, format| item.surface_format = format))
}

pub fn get_physical_device_surface_present_modes_khr(
    call: &Call,
    _: &PhysicalDevice,
    surface: Option<&Arc<Surface>>,
    modes: Enumeration<vk::PresentModeKHR>,
) -> Result<vk::Result> {
    validate::supported(call, validate::exists(call, surface.map(Arc::as_ref))?);
    Ok(modes.fill(present::PRESENT_MODES))
}

pub fn get_physical_device_present_rectangles_khr(
    call: &Call,
    physical_device: &PhysicalDevice,
    surface: &Surface,
    rectangles: Enumeration<vk::Rect2D>,
) -> Result<vk::Result> {
    validate::supported(call, surface);
    // The command cannot say that the surface is lost.
    let capabilities = surface.capabilities(&physical_device.gpu.profile).ok();
    Ok(rectangles.fill(capabilities.map(|capabilities| capabilities.max_image_extent.into())))
}

pub fn get_device_group_present_capabilities_khr(
    _: &Call,
    _: &Device,
    target: &mut Out<vk::DeviceGroupPresentCapabilitiesKHR>,
) -> Result<()> {
    target.present_mask = std::array::from_fn(|device| (device == 0).into());
    target.modes = GroupModes::LOCAL;
    Ok(())
}

pub fn get_device_group_surface_present_modes_khr(
    call: &Call,
    _: &Device,
    surface: &Surface,
    modes: &mut GroupModes,
) -> Result<()> {
    validate::supported(call, surface);
    *modes = GroupModes::LOCAL;
    Ok(())
}
