//! Tells the user's frames from those of drivers, runtimes and well-known libraries.

use crate::Place;

/// Whose code a frame is, in order of interest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Owner {
    /// Mofette, the loader or a layer.
    Driver,
    /// A language's standard library, interpreter or test harness.
    Runtime,
    /// An allocator or a wrapper of Vulkan.
    Library,
    User,
}

/// Their callers are in the program's own file, and were written by the compiler.
const PROGRAM_STARTS: [&str; 2] = ["__libc_start_", "std::rt::lang_start"];

/// Keeps the user's frames. A stack that has none, such as that of a library's own thread, keeps the next best.
pub fn fold(mut places: Vec<Place>) -> Vec<Place> {
    let starts_program = |place: &Place| {
        place.frame.function.as_ref().is_some_and(|name| PROGRAM_STARTS.iter().any(|start| name.starts_with(start)))
    };
    // A worker of pytest-xdist starts in a line of Python that has no file.
    let starts_worker = |place: &Place| package(place) == Some("execnet");
    if let Some(start) = places.iter().position(|place| starts_program(place) || starts_worker(place)) {
        places.truncate(start + 1);
    }
    // Callbacks may not call Vulkan, so all that a driver has called is its own, whatever it looks like.
    if let Some(entry) = places.iter().rposition(|place| Owner::of(place) == Owner::Driver) {
        places.drain(..entry);
    }
    let best = places.iter().map(Owner::of).max();
    places.retain(|place| Some(Owner::of(place)) == best);
    places
}

/// What gives an owner's code away.
struct Signs {
    owner: Owner,
    /// Beginnings of file names.
    modules: &'static [&'static str],
    /// Parts of paths.
    files: &'static [&'static str],
    /// Rust crates and Python packages.
    packages: &'static [&'static str],
    /// Beginnings of names in C and C++. They count only where there is no file, since users choose such names too.
    functions: &'static [&'static str],
}

#[rustfmt::skip]
const SIGNS: [Signs; 3] = [
    Signs {
        owner: Owner::Driver,
        modules: &["libmofette_icd", "libvulkan.so", "libVkLayer_"],
        files: &[],
        packages: &["mofette", "mofette_icd", "mofette_stacks"],
        functions: &[],
    },
    Signs {
        owner: Owner::Runtime,
        modules: &[
            "ld-linux", "ld-musl", "libc.so", "libc-2.", "libpthread", "libdl.so", "libgcc_s", "libstdc++", "libc++",
            "libasan", "libtsan", "libstd-", "libffi", "libpython", "python3", "_cffi_backend", "_ctypes", "libgtest",
        ],
        files: &[
            "/rustc/", "/rustlib/src/rust/library/", "/include/c++/", "/googletest/src/", "/googletest/include/",
            "/include/gtest/", "<frozen ", "/bin/pytest",
        ],
        packages: &[
            "std", "core", "alloc", "__rustc", "pollster", "futures_executor", "tokio", "rayon_core",
            "pytest", "_pytest", "pluggy", "xdist", "execnet", "cffi",
        ],
        functions: &["std::", "__gnu_cxx::", "__libc_", "__rust_", "testing::"],
    },
    Signs {
        owner: Owner::Library,
        modules: &[
            "libwgpu_native", "libwebgpu_dawn", "libVulkanMemoryAllocator", "libgallium", "zink_dri",
            "libGLX", "libEGL",
        ],
        files: &[
            "/vk_mem_alloc", "/vulkan/vulkan.hpp", "/vulkan_funcs.hpp", "/vulkan_handles.hpp", "/vulkan_raii.hpp",
            "/vulkan_shared.hpp", "/volk.", "/VkBootstrap.", "cargo/registry/src/", "/src/index.crates.io-",
        ],
        packages: &[
            "ash", "erupt", "vulkanalia", "vulkano", "vk_mem", "gpu_allocator", "gpu_alloc", "gpu_alloc_ash",
            "gpu_descriptor", "wgpu", "wgpu_core", "wgpu_hal", "wgpu_native", "blade_graphics",
            "pygfx", "rendercanvas", "slangpy", "taichi", "ncnn",
        ],
        functions: &["Vma", "vma", "vk::", "vkb::"],
    },
];

impl Owner {
    pub fn of(place: &Place) -> Self {
        if let Some(signs) = SIGNS.iter().find(|signs| signs.show_in(place)) {
            return signs.owner;
        }
        if is_runtime(place) { Self::Runtime } else { Self::User }
    }
}

impl Signs {
    fn show_in(&self, place: &Place) -> bool {
        let module = place.module_name().unwrap_or_default();
        let function = place.frame.function.as_deref().unwrap_or_default();
        let in_source = match &place.frame.file {
            Some(file) => self.files.iter().any(|part| file.contains(part)),
            None => self.functions.iter().any(|start| function.starts_with(start)),
        };
        // A Python package's native libraries are installed with it.
        let installed_with = place.module.as_deref().and_then(python_package);
        in_source
            || self.modules.iter().any(|start| module.starts_with(start))
            || [package(place), installed_with].iter().flatten().any(|package| self.packages.contains(package))
    }
}

/// The parts of runtimes that have no sign of their own.
fn is_runtime(place: &Place) -> bool {
    let function = place.frame.function.as_deref().unwrap_or_default();
    match &place.frame.file {
        _ if place.module_name() == Some("python") => true,
        Some(file) => place.module.is_none() && file.contains("/lib/python3") && python_package(file).is_none(),
        None => function == "_start" || is_rust_test_harness(function),
    }
}

/// Its crate is `test`, which is also what users call theirs.
fn is_rust_test_harness(function: &str) -> bool {
    ["test::run_test", "test::__rust_", "test::types::", "test::console::", "test::test_main"]
        .iter()
        .any(|start| function.starts_with(start))
}

fn package(place: &Place) -> Option<&str> {
    match &place.frame.file {
        Some(file) if place.module.is_none() => python_package(file),
        Some(file) if !file.ends_with(".rs") => None,
        _ => rust_crate(place.frame.function.as_deref()?),
    }
}

/// Only installed packages count: whoever runs one from its sources is working on it.
fn python_package(file: &str) -> Option<&str> {
    let (_, within) = file.rsplit_once("/site-packages/").or_else(|| file.rsplit_once("/dist-packages/"))?;
    within.split('/').next()
}

/// In `<Type as Trait>::method` that of the type, or of the trait if the type is a parameter such as `T`.
fn rust_crate(function: &str) -> Option<&str> {
    let (before, after) = function.split_once("::")?;
    if before.starts_with('<') {
        return before.rsplit(['<', ' ', '&', '[', '(']).next();
    }
    // C++ programs have namespaces of these names, with classes in them. Rust's crates have modules there.
    let is_cpp = matches!(before, "core" | "alloc") && after.starts_with(char::is_uppercase);
    (!is_cpp).then_some(before)
}

#[cfg(test)]
mod tests {
    use super::Owner::{Driver, Library, Runtime, User};
    use super::*;
    use mofette_trace::Frame;

    fn place(module: &str, function: &str, file: &str) -> Place {
        let text = |text: &str| (!text.is_empty()).then(|| text.to_owned());
        let frame = Frame { function: text(function), file: text(file), ..Frame::default() };
        Place { module: text(module), offset: None, frame }
    }

    #[test]
    fn frames_have_their_owners() {
        let cases = [
            (Driver, "/usr/lib/libvulkan.so.1", "vkCreateDevice", ""),
            (Driver, "/t/game", "mofette::api::enter::enter", "/mofette/src/api/enter.rs"),
            (Library, "/t/game", "VmaAllocator_T::AllocateMemory", ""),
            (Library, "/t/game", "vmaCreateImage", "/game/third_party/vk_mem_alloc.h"),
            (User, "/t/game", "VmaUploader::upload", "/game/upload.cpp"),
            (Library, "/t/game", "vk::Device::createBuffer", "/usr/include/vulkan/vulkan_funcs.hpp"),
            (User, "/t/game", "vk::Texture::create", "/game/vulkan/texture.cpp"),
            (User, "/t/game", "vk::Device::create", "/game/src/vulkan/vulkan_device.cpp"),
            (User, "/t/game", "Texture::create", "/game/include/vulkan/texture.hpp"),
            (User, "/t/game", "core::Engine::start", "/game/core/engine.cpp"),
            (User, "/t/game", "core::Engine::start", ""),
            (User, "/t/game", "vulkan::main", "/game/tests/vulkan.rs"),
            (Runtime, "/t/game", "core::ops::function::FnOnce::call_once", ""),
            (Library, "/t/game", "<D as wgpu_hal::dynamic::DynDevice>::create_buffer", ""),
            (Library, "/t/game", "<&ash::Device>::create_fence", ""),
            (User, "/t/game", "<game::Atlas as core::ops::Drop>::drop", ""),
            (User, "/t/game", "make<std::string>", ""),
            (Runtime, "/t/game", "call_once", "/rustc/5980/library/core/src/ops/function.rs"),
            (Runtime, "/t/game", "test::run_test::{{closure}}", ""),
            (User, "/t/game", "test::atlas_grows", ""),
            (Runtime, "/t/game", "_start", ""),
            (User, "/t/game", "", ""),
            (Runtime, "/venv/bin/python", "cfunction_call", ""),
            (Library, "", "create_texture", "/venv/lib/python3.11/site-packages/wgpu/_api.py"),
            (Library, "/venv/lib/python3.11/site-packages/slangpy/libsgl.so", "rhi::init", "/ci/vk-buffer.cpp"),
            (User, "/venv/lib/python3.11/site-packages/viewer/native.so", "load", "/viewer/load.cpp"),
            (Runtime, "", "_multicall", "/usr/lib/python3/dist-packages/pluggy/_callers.py"),
            (Runtime, "", "Thread.run", "/usr/lib/python3.11/threading.py"),
            (User, "", "load", "/venv/lib/python3.11/site-packages/viewer/load.py"),
            (User, "", "test_atlas", "/src/pygfx/tests/test_atlas.py"),
        ];
        for (owner, module, function, file) in cases {
            assert_eq!(Owner::of(&place(module, function, file)), owner, "{module} {function} {file}");
        }
    }

    #[test]
    fn what_a_driver_has_inlined_is_not_the_users() {
        let inlined = place("game", "create<Fence>", "/vendor/driver/src/memory/store.rs");
        let entry = place("game", "mofette::api::enter::object", "/vendor/driver/src/api/enter.rs");
        let user = place("game", "game::main", "/game/src/main.rs");
        assert_eq!(fold(vec![inlined, entry, user.clone()]), [user]);
    }

    #[test]
    fn what_starts_a_worker_of_xdist_is_not_the_users() {
        let user = place("", "test_atlas", "/game/test_atlas.py");
        let worker = place("", "serve", "/venv/lib/python3.11/site-packages/execnet/gateway_base.py");
        assert_eq!(fold(vec![user.clone(), worker, place("", "<module>", "<string>")]), [user]);
    }

    #[test]
    fn a_stack_without_the_users_frames_keeps_the_librarys() {
        let loader = place("libvulkan.so.1", "", "");
        let library = place("libwgpu_native.so", "", "");
        let user = place("game", "main", "");
        let runtime = place("libc.so.6", "", "");
        assert_eq!(fold(vec![loader.clone(), library.clone(), user.clone(), runtime.clone()]), [user]);
        assert_eq!(fold(vec![loader, library.clone(), runtime]), [library]);
    }
}
