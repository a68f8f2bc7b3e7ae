//! Swapchains: their images, acquiring and presenting.

use crate::call::Call;
use crate::device::{Device, OfDevice};
use crate::execute::{Batch, Provenance, Queue, Recording, StagedSemaphore, Step, Work};
use crate::handle::{Allocator, Typed};
use crate::input::{Enumeration, In};
use crate::memory::DeviceMemory;
use crate::objects::image::Image;
use crate::objects::sync::{Fence, Semaphore, SemaphoreValue};
use crate::present::{FrameFolder, Swapchain};
use crate::report::Result;
use crate::validate;
use ash::vk::{self, Handle};
use mofette_trace::Record;
use std::sync::Arc;

pub fn create_swapchain_khr(
    call: &Call,
    device: &Device,
    given: &In<vk::SwapchainCreateInfoKHR>,
    allocator: Option<Allocator>,
    handle: &mut vk::SwapchainKHR,
) -> Result<()> {
    let place = &call.field("pCreateInfo");
    let surface = call.get(given.surface)?;
    if let Some(old) = call.get_optional(given.old_swapchain)? {
        validate::swapchain::replaced(place, &old, &surface);
        old.retire();
    }
    device.scheduler.check_alive(call)?;
    if given.image_sharing_mode == vk::SharingMode::CONCURRENT {
        // SAFETY: the list is used when sharing is concurrent.
        validate::swapchain::concurrent(place, given, unsafe { given.queue_family_indices(place) }?);
    }
    let info = validate::swapchain::info(place, given, &surface)?;
    validate::swapchain::window_is_free(call, &surface)?;
    let settings = &device.instance.settings;
    let own_folder = settings.keeps_frames_apart.then_some(surface.number);
    let folder = settings.frames.clone().map(|root| FrameFolder { root, surface: own_folder });
    let build = |base| Ok(Swapchain::new(base, surface, info, given.composite_alpha, folder));
    let swapchain = device.create(call, allocator, build)?;
    let outcome = swapchain.add_images(call, &device.store, given.min_image_count, allocator);
    outcome.inspect_err(|_| device.destroy(call, &*swapchain, allocator))?;
    *handle = swapchain.handle();
    Ok(())
}

pub fn get_swapchain_images_khr(
    _: &Call,
    _: &Device,
    swapchain: &Swapchain,
    images: Enumeration<vk::Image>,
) -> Result<vk::Result> {
    Ok(images.fill(swapchain.images().iter().map(|image| image.handle())))
}

pub fn destroy_image(
    call: &Call,
    device: &Device,
    image: Option<&Arc<Image>>,
    allocator: Option<Allocator>,
) -> Result<()> {
    let Some(image) = image else { return Ok(()) };
    validate::swapchain::destroy_image(call, image)?;
    super::object::destroy_checked(call, device, &**image, allocator);
    Ok(())
}

/// The swapchain whose memory a new image is to share, if the chain names one.
pub(super) fn aliased(call: &Call, given: &In<vk::ImageCreateInfo>) -> Result<Option<Arc<Swapchain>>> {
    given.next::<vk::ImageSwapchainCreateInfoKHR>().map_or(Ok(None), |chained| call.get_optional(chained.swapchain))
}

/// The memory of a swapchain's image, if the chain names one.
pub(super) fn shared_memory(
    call: &Call,
    image: &Image,
    info: &In<vk::BindImageMemoryInfo>,
) -> Result<Option<Arc<DeviceMemory>>> {
    let chained = info.next::<vk::BindImageMemorySwapchainInfoKHR>();
    let swapchain = chained.map(|chained| call.get(chained.swapchain)).transpose()?;
    validate::swapchain::alias_binding(call, image, swapchain.as_deref(), !info.memory.is_null());
    let Some((swapchain, chained)) = swapchain.zip(chained) else { return Ok(None) };
    let original = validate::swapchain::aliased_image(call, &swapchain, chained.image_index)?;
    original.presentable.note_alias();
    Ok(original.binding.get().map(|binding| binding.memory.clone()))
}

pub fn acquire_next_image2_khr(
    call: &Call,
    device: &Device,
    info: &In<vk::AcquireNextImageInfoKHR>,
    index: &mut u32,
) -> Result<vk::Result> {
    let swapchain = call.get(info.swapchain)?;
    let call = &call.field("pAcquireInfo");
    validate::present::device_mask(call, info.device_mask);
    let semaphore = call.get_optional(info.semaphore)?;
    let fence = call.get_optional(info.fence)?;
    acquire_next_image_khr(call, device, &swapchain, info.timeout, semaphore.as_ref(), fence.as_ref(), index)
}

/// The image is ready when the call returns. The application learns what came before its last
/// presentation only through the semaphore or the fence, as it would on hardware.
pub fn acquire_next_image_khr(
    call: &Call,
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Arc<Semaphore>>,
    fence: Option<&Arc<Fence>>,
    index: &mut u32,
) -> Result<vk::Result> {
    device.scheduler.check_alive(call)?;
    validate::present::acquire(call, swapchain, timeout, semaphore.map(Arc::as_ref), fence.map(Arc::as_ref))?;
    let result = swapchain.check_surface(call, &device.store.faults)?;
    let times_out = device.injected_timeout(call, timeout);
    let ready = if times_out { None } else { swapchain.acquire(call, &device.scheduler, timeout)? };
    let Some((acquired, presented)) = ready else {
        return Ok(if timeout == 0 { vk::Result::NOT_READY } else { vk::Result::TIMEOUT });
    };
    *index = acquired;
    let signal = semaphore.map(|semaphore| {
        let (value, was_signalled) = semaphore.add_binary_signal();
        validate::present::signalled_semaphore(call, semaphore, was_signalled);
        SemaphoreValue { semaphore: semaphore.clone(), value }
    });
    if let Some(hazards) = device.hazards() {
        hazards.acquire(call, &swapchain.images()[acquired as usize], signal.as_ref(), fence.map(Arc::as_ref));
    }
    device.scheduler.update(|_| {
        signal.iter().for_each(|signal| signal.semaphore.signal(signal.value, Some(presented)));
        fence.into_iter().for_each(|fence| fence.signal_after(presented));
    });
    Ok(result)
}

/// The semaphores are waited for and the images released, whatever each swapchain's result is.
pub fn queue_present_khr(call: &Call, queue: &Arc<Queue>, info: &In<vk::PresentInfoKHR>) -> Result<vk::Result> {
    let call = &call.field("pPresentInfo");
    let device = queue.own_device();
    let scheduler = &device.scheduler;
    let results = vec![vk::Result::ERROR_DEVICE_LOST; info.swapchains().len()];
    scheduler.check_alive(call).inspect_err(|_| write_results(info, &results))?;
    validate::present::chain(call, queue, info);
    let mut batch = Batch::new(call, queue, device.next_holder_number());
    batch.is_presentation = true;
    for (position, semaphore) in info.wait_semaphores().iter().enumerate() {
        let wait = validate::present::wait(&call.element("pWaitSemaphores", position), call.get(*semaphore)?);
        batch.waits.extend(wait.map(StagedSemaphore::around_all_commands));
    }
    let mut results = results;
    let mut recording = Recording::default();
    let mut released = Vec::new();
    let mut has_output = false;
    for (position, (swapchain, index)) in info.swapchains().iter().zip(info.image_indices()).enumerate() {
        let swapchain = match validate::present::image(call, info, position, call.get(*swapchain)?, &released) {
            Ok(swapchain) => swapchain,
            Err(error) => {
                results[position] = call.settle(error);
                continue;
            }
        };
        results[position] =
            swapchain.check_surface(call, &device.store.faults).unwrap_or_else(|error| call.settle(error));
        let present = swapchain.presentation(*index, results[position].as_raw() >= 0);
        has_output |= present.sink.is_some();
        recording.push(Step { provenance: Provenance::of(call), command: present.into() });
        released.push((swapchain, *index));
    }
    batch.work.push(Work { command_buffer: None, recording: Arc::new(recording) });
    device.hazards().inspect(|hazards| hazards.submit(call, &mut batch));
    let point = scheduler.submit(batch);
    if let Some(trace) = call.trace() {
        trace.write(Record::Present(mofette_trace::Present { device: call.terms().log.number }));
    }
    released.iter().for_each(|(swapchain, index)| swapchain.release(*index, point));
    // A program may take a screenshot or exit right after the call.
    if has_output {
        scheduler.settle(point);
    }
    write_results(info, &results);
    let by_weight = [
        vk::Result::ERROR_VALIDATION_FAILED_EXT,
        vk::Result::ERROR_SURFACE_LOST_KHR,
        vk::Result::ERROR_OUT_OF_DATE_KHR,
        vk::Result::SUBOPTIMAL_KHR,
    ];
    Ok(by_weight.into_iter().find(|result| results.contains(result)).unwrap_or(vk::Result::SUCCESS))
}

fn write_results(info: &In<vk::PresentInfoKHR>, results: &[vk::Result]) {
    if !info.p_results.is_null() {
        // SAFETY: the application gave room for one result for each swapchain, and the pointer's alignment was checked.
        unsafe { info.p_results.copy_from(results.as_ptr(), results.len()) };
    }
}
