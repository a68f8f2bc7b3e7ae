//! The few X11 requests that presenting takes, on the application's own connection.
//!
//! The libraries are opened at run time, so that the driver loads on a machine without them. Every
//! request is a checked one: its error never reaches the application's event queue.

use libloading::Library;
use std::ffi::c_void;
use std::ptr::null_mut;

const Z_PIXMAP: u8 = 2;
/// With the longer length field of a big request.
const PUT_IMAGE_HEADER: usize = 28;
/// The size of a reply without its variable part.
const REPLY_SIZE: usize = 32;

/// The application's connection to an X server.
#[derive(Clone, Copy)]
pub enum NativeDisplay {
    Xcb(*mut c_void),
    Xlib(*mut c_void),
}

type Raw = *mut c_void;

#[repr(C)]
#[derive(Clone, Copy)]
struct Cookie(u32);

macro_rules! functions {
    ($($name:ident($($parameter:ty),*) $(-> $returned:ty)?;)*) => {
        struct Functions {
            $($name: unsafe extern "C" fn($($parameter),*) $(-> $returned)?,)*
            _library: Library,
        }

        impl Functions {
            fn load() -> Result<Self, libloading::Error> {
                // SAFETY: libxcb has no initialisers, and the signatures are those of its headers.
                unsafe {
                    let library = Library::new("libxcb.so.1")?;
                    Ok(Self { $($name: *library.get(stringify!($name).as_bytes())?,)* _library: library })
                }
            }
        }
    };
}

functions! {
    xcb_get_setup(Raw) -> *const u8;
    xcb_get_maximum_request_length(Raw) -> u32;
    xcb_generate_id(Raw) -> u32;
    xcb_discard_reply(Raw, u32);
    xcb_request_check(Raw, Cookie) -> *mut c_void;
    xcb_get_geometry(Raw, u32) -> Cookie;
    xcb_get_geometry_reply(Raw, Cookie, *mut *mut c_void) -> *mut c_void;
    xcb_get_window_attributes(Raw, u32) -> Cookie;
    xcb_get_window_attributes_reply(Raw, Cookie, *mut *mut c_void) -> *mut c_void;
    xcb_create_gc_checked(Raw, u32, u32, u32, *const c_void) -> Cookie;
    xcb_free_gc_checked(Raw, u32) -> Cookie;
    xcb_put_image_checked(Raw, u8, u32, u32, u16, u16, i16, i16, u8, u8, u32, *const u8) -> Cookie;
}

/// Dropping it sends nothing, since the application may have closed the connection by then.
pub struct Connection {
    raw: Raw,
    xcb: Functions,
}

// SAFETY: an XCB connection has its own lock.
unsafe impl Send for Connection {}
// SAFETY: as for `Send`.
unsafe impl Sync for Connection {}

impl NativeDisplay {
    pub fn is_null(self) -> bool {
        matches!(self, Self::Xcb(raw) | Self::Xlib(raw) if raw.is_null())
    }
}

impl Connection {
    /// Fails if a library is missing.
    ///
    /// # Safety
    /// The display must be open during each use of the result.
    pub unsafe fn new(display: NativeDisplay) -> Result<Self, libloading::Error> {
        let raw = match display {
            NativeDisplay::Xcb(connection) => connection,
            // SAFETY: the caller's contract, and the signature is that of the library's header.
            NativeDisplay::Xlib(display) => unsafe {
                let bridge = Library::new("libX11-xcb.so.1")?;
                bridge.get::<unsafe extern "C" fn(Raw) -> Raw>(b"XGetXCBConnection")?(display)
            },
        };
        Ok(Self { raw, xcb: Functions::load()? })
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.raw == other.raw
    }

    /// What the server said of itself, as the protocol lays it out. Empty if the connection is broken.
    pub fn setup(&self) -> &[u8] {
        // SAFETY: the block lives as long as the connection. Its fourth 16-bit field counts the words after the header.
        unsafe {
            let setup = (self.xcb.xcb_get_setup)(self.raw);
            if setup.is_null() {
                return &[];
            }
            std::slice::from_raw_parts(setup, 8 + 4 * usize::from(setup.cast::<u16>().add(3).read()))
        }
    }

    /// `None` if there is no such window.
    pub fn size_of(&self, window: u32) -> Option<[u32; 2]> {
        // SAFETY: the connection is open, and the reply is ours.
        let reply = unsafe {
            let cookie = (self.xcb.xcb_get_geometry)(self.raw, window);
            take((self.xcb.xcb_get_geometry_reply)(self.raw, cookie, null_mut()))
        }?;
        Some([16, 18].map(|at| u16::from_ne_bytes([reply[at], reply[at + 1]]).into()))
    }

    /// `None` if there is no such window.
    pub fn visual_of(&self, window: u32) -> Option<u32> {
        // SAFETY: the connection is open, and the reply is ours.
        let reply = unsafe {
            let cookie = (self.xcb.xcb_get_window_attributes)(self.raw, window);
            take((self.xcb.xcb_get_window_attributes_reply)(self.raw, cookie, null_mut()))
        }?;
        Some(u32::from_ne_bytes(*reply[8..].first_chunk()?))
    }

    /// Draws rows of pixels from the window's corner on, and returns when the server has done so.
    /// A window that is gone shows in the next question about it.
    pub fn put_image(&self, window: u32, depth: u8, width: u16, row_size: usize, pixels: &[u8]) {
        let xcb = &self.xcb;
        let raw = self.raw;
        // SAFETY: the connection is open, each band has the size that is passed with it, and the error is ours.
        unsafe {
            let room = ((xcb.xcb_get_maximum_request_length)(raw) as usize * 4).saturating_sub(PUT_IMAGE_HEADER);
            let band_rows = (room / row_size).max(1);
            let context = (xcb.xcb_generate_id)(raw);
            let ignore = |cookie: Cookie| (xcb.xcb_discard_reply)(raw, cookie.0);
            ignore((xcb.xcb_create_gc_checked)(raw, context, window, 0, std::ptr::null()));
            for (index, band) in pixels.chunks(band_rows * row_size).enumerate() {
                let rows = (band.len() / row_size) as u16;
                let top = (index * band_rows) as i16;
                let size = band.len() as u32;
                let put = xcb.xcb_put_image_checked;
                ignore(put(raw, Z_PIXMAP, window, context, width, rows, 0, top, 0, depth, size, band.as_ptr()));
            }
            take((xcb.xcb_request_check)(raw, (xcb.xcb_free_gc_checked)(raw, context)));
        }
    }
}

/// Copies the fixed part of a reply or an error, and frees it.
///
/// # Safety
/// The pointer must be null or one that XCB handed over.
unsafe fn take(reply: *mut c_void) -> Option<[u8; REPLY_SIZE]> {
    // SAFETY: the caller's contract; XCB allocates with malloc.
    unsafe {
        let bytes = reply.cast::<[u8; REPLY_SIZE]>().as_ref().copied();
        libc::free(reply);
        bytes
    }
}
