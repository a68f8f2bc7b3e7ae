//! Signals, process groups and mount flags.

use std::ffi::{CString, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ExitStatus};
use std::sync::atomic::{AtomicI32, Ordering};

static INTERRUPTION: AtomicI32 = AtomicI32::new(0);
static HEIR: AtomicI32 = AtomicI32::new(0);

extern "C" fn on_signal(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    INTERRUPTION.store(signal, Ordering::SeqCst);
    let heir = HEIR.load(Ordering::SeqCst);
    // SAFETY: the kernel passes a valid `info`, and `kill` is safe in a handler.
    unsafe {
        // Ctrl-C, which comes from the kernel, has reached the child already.
        if heir != 0 && (signal != libc::SIGINT || (*info).si_code <= 0) {
            libc::kill(heir, signal);
        }
    }
}

/// From now on a request to stop is only noted, so that the caller can end its children and clean up.
pub fn catch_interruptions() {
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: all zeroes is a valid `sigaction`, and the handler has the type that SA_SIGINFO calls for.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            // Under `nohup`, children have to inherit the ignoring.
            if action.sa_sigaction != libc::SIG_IGN {
                action.sa_sigaction = on_signal as *const () as usize;
                action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }
}

pub fn interruption() -> Option<c_int> {
    Some(INTERRUPTION.load(Ordering::SeqCst)).filter(|signal| *signal != 0)
}

/// Passes requests to stop on to the child while it runs.
pub fn wait_and_forward(child: &mut Child) -> std::io::Result<ExitStatus> {
    HEIR.store(child.id() as i32, Ordering::SeqCst);
    if let Some(signal) = interruption() {
        // SAFETY: no memory is involved.
        unsafe { libc::kill(child.id() as i32, signal) };
    }
    let status = child.wait();
    HEIR.store(0, Ordering::SeqCst);
    status
}

/// Ends a child that leads a process group, with all that it started.
pub fn kill_group(leader: &Child) {
    // SAFETY: no memory is involved.
    unsafe { libc::killpg(leader.id() as i32, libc::SIGKILL) };
}

/// Children inherit this.
pub fn forbid_core_dumps() {
    // SAFETY: the limit outlives the call.
    unsafe { libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 }) };
}

/// False on a `noexec` mount, from which no library can be loaded.
pub fn can_hold_code(folder: &Path) -> bool {
    let Ok(path) = CString::new(folder.as_os_str().as_bytes()) else { return false };
    // SAFETY: all zeroes is a valid `statvfs`, and both pointers outlive the call.
    unsafe {
        let mut mount: libc::statvfs = std::mem::zeroed();
        libc::statvfs(path.as_ptr(), &mut mount) != 0 || mount.f_flag & libc::ST_NOEXEC == 0
    }
}

/// The status as a shell gives it.
pub fn shell_status(status: ExitStatus) -> u8 {
    status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
}

/// The signals by which a program dies of its own fault, or of the kernel's lack of memory.
pub fn crash_name(signal: c_int) -> Option<&'static str> {
    Some(match signal {
        libc::SIGABRT => "SIGABRT",
        libc::SIGBUS => "SIGBUS",
        libc::SIGFPE => "SIGFPE",
        libc::SIGILL => "SIGILL",
        libc::SIGKILL => "SIGKILL",
        libc::SIGSEGV => "SIGSEGV",
        libc::SIGTRAP => "SIGTRAP",
        _ => return None,
    })
}

/// What follows "the program".
pub fn describe(status: ExitStatus) -> String {
    match status.signal().map(|signal| (signal, crash_name(signal))) {
        Some((_, Some(name))) => format!("was ended by {name}"),
        Some((signal, None)) => format!("was ended by signal {signal}"),
        None => format!("exited with status {}", shell_status(status)),
    }
}
