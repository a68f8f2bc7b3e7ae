//! Memory that is shared through file descriptors, or imported from the host.

use crate::support::{COHERENT, Child, DEVICE_LOCAL, Event, Rig, child_role, isolated};
use ash::prelude::VkResult;
use ash::vk::{self, DeviceMemoryReportEventTypeEXT as Change, ExternalMemoryHandleTypeFlags as HandleTypes};
use std::os::fd::{AsRawFd, FromRawFd};

const SIZE: u64 = 8192;
const BAD_HANDLE: VkResult<vk::DeviceMemory> = Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE);

fn allocation(size: u64) -> vk::MemoryAllocateInfo<'static> {
    vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(COHERENT)
}

fn exportable(rig: &Rig) -> vk::DeviceMemory {
    let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(HandleTypes::OPAQUE_FD);
    unsafe { rig.allocate_memory(&allocation(SIZE).push_next(&mut export), None) }.unwrap()
}

fn export_as(rig: &Rig, memory: vk::DeviceMemory, handle_type: HandleTypes) -> VkResult<i32> {
    let info = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(handle_type);
    unsafe { ash::khr::external_memory_fd::Device::new(&rig.instance, rig).get_memory_fd(&info) }
}

fn export(rig: &Rig, memory: vk::DeviceMemory) -> i32 {
    export_as(rig, memory, HandleTypes::OPAQUE_FD).unwrap()
}

fn import(rig: &Rig, descriptor: i32, size: u64) -> VkResult<vk::DeviceMemory> {
    let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(HandleTypes::OPAQUE_FD).fd(descriptor);
    unsafe { rig.allocate_memory(&allocation(size).push_next(&mut import), None) }
}

fn import_host(rig: &Rig, pointer: *mut u8, info: vk::MemoryAllocateInfo) -> VkResult<vk::DeviceMemory> {
    let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
        .handle_type(HandleTypes::HOST_ALLOCATION_EXT)
        .host_pointer(pointer.cast());
    import.p_next = info.p_next;
    unsafe { rig.allocate_memory(&vk::MemoryAllocateInfo { p_next: (&raw const import).cast(), ..info }, None) }
}

fn is_open(descriptor: i32) -> bool {
    unsafe { libc::fcntl(descriptor, libc::F_GETFD) >= 0 }
}

fn host_pages() -> memmap2::MmapMut {
    memmap2::MmapMut::map_anon(SIZE as usize).unwrap()
}

#[test]
fn two_processes_see_each_others_bytes_and_report_one_id() {
    let rig = Rig::new();
    if let Some(role) = child_role() {
        let memory = import(&rig, role.parse().unwrap(), SIZE).unwrap();
        let [imported] = rig.events()[..] else { panic!() };
        assert_eq!(imported.change, Change::IMPORT);
        assert_eq!(imported.size, SIZE);
        let words = rig.map(memory).cast::<u64>();
        unsafe { words.add(1).write(words.read() + 1) };
        unsafe { words.add(2).write(imported.id) };
        unsafe { rig.free_memory(memory, None) };
        return assert_eq!(rig.events(), [Event { change: Change::UNIMPORT, ..imported }]);
    }
    let memory = exportable(&rig);
    let words = rig.map(memory).cast::<u64>();
    unsafe { words.write(41) };
    let descriptor = export(&rig, memory);
    unsafe { libc::fcntl(descriptor, libc::F_SETFD, 0) };
    Child::new(&descriptor.to_string()).run();
    unsafe { libc::close(descriptor) };
    assert_eq!(unsafe { words.cast::<[u64; 3]>().read() }, [41, 42, rig.events()[0].id]);
}

#[test]
fn exportable_ids_differ_between_devices_and_from_private_ones() {
    let ids = [Rig::new(), Rig::new()].map(|rig| (exportable(&rig), rig.events()[0].id).1);
    assert!(ids[0] != ids[1] && ids.iter().all(|id| id >> 63 == 1));
}

#[test]
fn shared_memory_takes_its_room_once_until_its_last_holder_lets_go() {
    isolated(&[], || {
        let exporter = Rig::new();
        let importer = Rig::new();
        let original = exportable(&exporter);
        unsafe { exporter.map(original).write(5) };
        let descriptor = export(&exporter, original);
        let imported = import(&importer, descriptor, SIZE).unwrap();
        assert!(!is_open(descriptor), "a successful import takes the descriptor");
        assert_eq!(importer.heap_usage()[1], SIZE);
        unsafe { exporter.free_memory(original, None) };
        assert_eq!(importer.heap_usage()[1], SIZE);
        assert_eq!(unsafe { importer.map(imported).read() }, 5);
        unsafe { importer.free_memory(imported, None) };
        assert_eq!(importer.heap_usage()[1], 0);
    });
}

#[test]
fn a_descriptor_that_is_not_ours_is_refused_and_stays_open() {
    let rig = Rig::new();
    let genuine = unsafe { std::fs::File::from_raw_fd(export(&rig, exportable(&rig))) };
    let bytes = std::fs::read(format!("/proc/self/fd/{}", genuine.as_raw_fd())).unwrap();
    let sealed = |bytes: &[u8]| unsafe {
        let mut file = std::fs::File::from_raw_fd(libc::memfd_create(c"copy".as_ptr(), libc::MFD_ALLOW_SEALING));
        std::io::Write::write_all(&mut file, bytes).unwrap();
        libc::fcntl(file.as_raw_fd(), libc::F_ADD_SEALS, libc::F_SEAL_SHRINK | libc::F_SEAL_GROW | libc::F_SEAL_SEAL);
        file
    };
    rig.events();
    for file in [
        tempfile::tempfile().unwrap(),
        std::fs::File::open("/dev/null").unwrap(),
        sealed(&[]),
        sealed(&[0; 20000]),
        sealed(&bytes),
    ] {
        rig.expect("VkImportMemoryFdInfoKHR-handleType-00670", || {
            assert_eq!(import(&rig, file.as_raw_fd(), SIZE), BAD_HANDLE)
        });
        assert!(is_open(file.as_raw_fd()));
    }
    rig.expect("VkImportMemoryFdInfoKHR-handleType-00670", || assert_eq!(import(&rig, -1, SIZE), BAD_HANDLE));
    rig.expect("VkMemoryAllocateInfo-allocationSize-01742", || {
        assert_eq!(import(&rig, genuine.as_raw_fd(), 2 * SIZE), BAD_HANDLE)
    });
    std::os::unix::fs::FileExt::write_all_at(&genuine, b"other", bytes.len() as u64 - 8).unwrap();
    rig.expect("VkImportMemoryFdInfoKHR-fd-00668", || assert_eq!(import(&rig, genuine.as_raw_fd(), SIZE), BAD_HANDLE));
    assert_eq!(rig.events(), []);
}

#[test]
fn the_device_writes_straight_into_imported_host_memory() {
    let mut pages = host_pages();
    let rig = Rig::new();
    let [memory, again] = [(); 2].map(|()| import_host(&rig, pages.as_mut_ptr(), allocation(SIZE)).unwrap());
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(HandleTypes::HOST_ALLOCATION_EXT);
    let info =
        vk::BufferCreateInfo::default().size(SIZE).usage(vk::BufferUsageFlags::TRANSFER_DST).push_next(&mut external);
    let events = rig.events();
    assert!(
        events.iter().all(|event| event.change == Change::IMPORT && event.id == events[0].id && event.id >> 63 == 1)
    );
    unsafe {
        let buffer = rig.create_buffer(&info, None).unwrap();
        rig.bind_buffer_memory(buffer, memory, 0).unwrap();
        rig.run(|commands| rig.cmd_fill_buffer(commands, buffer, 0, SIZE, 0x0303_0303));
        assert_eq!(rig.map(again), pages.as_ptr().cast_mut());
        assert_eq!(&pages[..], &[3; SIZE as usize][..]);
        [memory, again].into_iter().for_each(|memory| rig.free_memory(memory, None));
    }
    import_host(&rig, pages.as_mut_ptr(), allocation(SIZE)).unwrap();
    assert_ne!(rig.events().pop().unwrap().id, events[0].id, "a later import is a new object");
}

#[test]
fn mistakes_with_external_memory_are_named() {
    let mut pages = host_pages();
    let rig = Rig::new();
    let pointer = pages.as_mut_ptr();
    let host = |id, pointer, info| rig.expect(id, || import_host(&rig, pointer, info));
    host("VkImportMemoryHostPointerInfoEXT-pHostPointer-01749", pointer.wrapping_add(64), allocation(4096));
    host("VkImportMemoryHostPointerInfoEXT-handleType-01750", std::ptr::null_mut(), allocation(4096));
    host("VkMemoryAllocateInfo-allocationSize-01745", pointer, allocation(100));
    host("VkMemoryAllocateInfo-memoryTypeIndex-01744", pointer, allocation(4096).memory_type_index(DEVICE_LOCAL));
    let mut file = vk::ImportMemoryFdInfoKHR::default().handle_type(HandleTypes::DMA_BUF_EXT);
    rig.expect("VkImportMemoryFdInfoKHR-handleType-00667", || unsafe {
        rig.allocate_memory(&allocation(64).push_next(&mut file), None)
    });
    host("VkMemoryAllocateInfo-None-06657", pointer, allocation(4096).push_next(&mut file));
    let buffer = rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_DST);
    let mut dedicated = vk::MemoryDedicatedAllocateInfo::default().buffer(buffer);
    host("VkMemoryAllocateInfo-pNext-02806", pointer, allocation(4096).push_next(&mut dedicated));
    let mut unknown = vk::ExportMemoryAllocateInfo::default().handle_types(HandleTypes::OPAQUE_WIN32);
    rig.expect("VkExportMemoryAllocateInfo-handleTypes-00656", || unsafe {
        rig.allocate_memory(&allocation(64).push_next(&mut unknown), None)
    });

    rig.expect("VkMemoryGetFdInfoKHR-handleType-00671", || {
        export_as(&rig, rig.allocate(64, COHERENT).unwrap(), HandleTypes::OPAQUE_FD)
    });
    rig.expect("VkMemoryGetFdInfoKHR-handleType-00672", || {
        export_as(&rig, exportable(&rig), HandleTypes::OPAQUE_WIN32)
    });
    rig.expect("vkBindBufferMemory-memory-02726", || unsafe { rig.bind_buffer_memory(buffer, exportable(&rig), 0) });
    let imported = import_host(&rig, pointer, allocation(SIZE)).unwrap();
    rig.expect("vkBindBufferMemory-memory-02727", || unsafe {
        rig.bind_buffer_memory(rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_DST), imported, 0)
    });
    rig.expect("vkGetMemoryFdPropertiesKHR-handleType-00674", || unsafe {
        ash::khr::external_memory_fd::Device::new(&rig.instance, &rig).get_memory_fd_properties(
            HandleTypes::OPAQUE_FD,
            0,
            &mut Default::default(),
        )
    });
    let ask =
        ash::ext::external_memory_host::Device::new(&rig.instance, &rig).fp().get_memory_host_pointer_properties_ext;
    let mut properties = vk::MemoryHostPointerPropertiesEXT::default();
    let mut ask = |handle_type| {
        (unsafe { ask(rig.handle(), handle_type, pointer.cast(), &raw mut properties) }, properties.memory_type_bits)
    };
    rig.expect("vkGetMemoryHostPointerPropertiesEXT-handleType-01752", || ask(HandleTypes::OPAQUE_FD));
    assert_eq!(ask(HandleTypes::HOST_ALLOCATION_EXT), (vk::Result::SUCCESS, 0b1010));
}
