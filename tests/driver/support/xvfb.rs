//! An X server of the test's own, and an Xlib client of it.

use super::Rig;
use ash::{khr, vk};
use libloading::Library;
use std::ffi::{CString, c_char, c_ulong, c_void};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

type Pointer = *mut c_void;

/// Calls a function of a library, whose parameter types are those of the arguments.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr => $type:ty),*) -> $returned:ty) => {
        unsafe {
            let function = $library.get::<unsafe extern "C" fn($($type),*) -> $returned>(stringify!($name).as_bytes());
            function.unwrap()($($argument),*)
        }
    };
}

pub struct Xvfb {
    server: Child,
    xlib: Library,
    pub display: Pointer,
}

#[derive(Clone, Copy)]
pub enum XBinding {
    Xcb,
    Xlib,
}

impl Xvfb {
    pub fn start(depth: u32) -> Self {
        let mut server = Command::new("Xvfb")
            .args(["-displayfd", "1", "-nolisten", "tcp", "-terminate", "-extension", "GLX"])
            // Requests of 4 MiB at most, so that a large frame takes several.
            .args(["-maxbigreqsize", "1", "-screen", "0", &format!("1400x1000x{depth}")])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .expect("Xvfb (xvfb) is installed");
        let mut number = String::new();
        BufReader::new(server.stdout.take().unwrap()).read_line(&mut number).unwrap();
        assert!(!number.trim().is_empty(), "Xvfb did not start");
        let name = CString::new(format!(":{}", number.trim())).unwrap();
        let xlib = unsafe { Library::new("libX11.so.6") }.expect("libx11-6 is installed");
        let display = call!(xlib, XOpenDisplay(name.as_ptr() => *const c_char) -> Pointer);
        assert!(!display.is_null());
        Self { server, xlib, display }
    }

    pub fn connection(&self) -> Pointer {
        let bridge = unsafe { Library::new("libX11-xcb.so.1") }.expect("libx11-xcb1 is installed");
        call!(bridge, XGetXCBConnection(self.display => Pointer) -> Pointer)
    }

    pub fn default_visual(&self) -> u32 {
        let visual = call!(self.xlib, XDefaultVisual(self.display => Pointer, 0 => i32) -> Pointer);
        call!(self.xlib, XVisualIDFromVisual(visual => Pointer) -> c_ulong) as u32
    }

    /// A visible window in the screen's corner.
    pub fn window(&self, [width, height]: [u32; 2]) -> c_ulong {
        let root = call!(self.xlib, XDefaultRootWindow(self.display => Pointer) -> c_ulong);
        let window = call!(self.xlib, XCreateSimpleWindow(self.display => Pointer, root => c_ulong, 0 => i32, 0 => i32,
            width => u32, height => u32, 0 => u32, 0 => c_ulong, 0 => c_ulong) -> c_ulong);
        call!(self.xlib, XMapWindow(self.display => Pointer, window => c_ulong) -> i32);
        window
    }

    pub fn resize(&self, window: c_ulong, [width, height]: [u32; 2]) {
        call!(self.xlib, XResizeWindow(self.display => Pointer, window => c_ulong, width => u32, height => u32) -> i32);
    }

    pub fn destroy(&self, window: c_ulong) {
        call!(self.xlib, XDestroyWindow(self.display => Pointer, window => c_ulong) -> i32);
    }

    /// The value that the server holds, in the window's own layout.
    pub fn pixel(&self, window: c_ulong, [x, y]: [u32; 2]) -> u32 {
        let image = call!(self.xlib, XGetImage(self.display => Pointer, window => c_ulong, x => u32, y => u32,
            1 => u32, 1 => u32, !0 => c_ulong, 2 => i32) -> Pointer);
        let pixel = call!(self.xlib, XGetPixel(image => Pointer, 0 => i32, 0 => i32) -> c_ulong);
        call!(self.xlib, XDestroyImage(image => Pointer) -> i32);
        pixel as u32
    }

    pub fn surface(&self, rig: &Rig, binding: XBinding, window: c_ulong) -> vk::SurfaceKHR {
        let connection = match binding {
            XBinding::Xcb => self.connection(),
            XBinding::Xlib => self.display,
        };
        rig.window_surface(binding, connection, window).unwrap()
    }
}

impl Drop for Xvfb {
    /// The server ends with its last client. Xlib ends the process here if an X error has reached it.
    fn drop(&mut self) {
        call!(self.xlib, XCloseDisplay(self.display => Pointer) -> i32);
        self.server.wait().unwrap();
    }
}

impl Rig {
    pub fn window_surface(
        &self,
        binding: XBinding,
        connection: Pointer,
        window: c_ulong,
    ) -> ash::prelude::VkResult<vk::SurfaceKHR> {
        let for_xcb = vk::XcbSurfaceCreateInfoKHR::default().connection(connection).window(window as u32);
        let for_xlib = vk::XlibSurfaceCreateInfoKHR::default().dpy(connection).window(window);
        unsafe {
            match binding {
                XBinding::Xcb => {
                    khr::xcb_surface::Instance::new(&self.entry, &self.instance).create_xcb_surface(&for_xcb, None)
                }
                XBinding::Xlib => {
                    khr::xlib_surface::Instance::new(&self.entry, &self.instance).create_xlib_surface(&for_xlib, None)
                }
            }
        }
    }
}
