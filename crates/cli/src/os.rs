//! Signals, exit statuses and mount flags.

use rustix::fs::StatVfsMountFlags;
use rustix::process::{Resource, Rlimit, Signal};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;
use std::ffi::c_int;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

/// A shell reports death by a signal as this plus its number.
const SIGNAL_STATUS_BASE: c_int = 128;

/// The number of the last request to stop, or 0.
static INTERRUPTION: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// The requests to stop. One that we were told to ignore, as by `nohup`, is left alone, so that children inherit that.
pub fn stop_signals() -> impl Iterator<Item = c_int> {
    [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|signal| !is_ignored(*signal))
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`, and with a null second argument the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

/// From now on a request to stop is only noted, so that the caller can end its children and clean up.
pub fn catch_interruptions() -> io::Result<()> {
    for signal in stop_signals() {
        signal_hook::flag::register_usize(signal, INTERRUPTION.clone(), signal as usize)?;
    }
    Ok(())
}

pub fn interruption() -> Option<c_int> {
    Some(INTERRUPTION.load(Ordering::SeqCst) as c_int).filter(|signal| *signal != 0)
}

/// The requests to stop that have not been passed on yet.
pub struct StopRequests {
    /// One that came before we listened.
    earlier: Option<c_int>,
    later: SignalsInfo<WithRawSiginfo>,
}

pub struct StopRequest {
    pub signal: Signal,
    /// The terminal sends Ctrl-C to a whole process group.
    pub has_reached_our_group: bool,
}

impl StopRequests {
    pub fn listen() -> io::Result<Self> {
        let later = SignalsInfo::new(stop_signals())?;
        Ok(Self { earlier: interruption(), later })
    }

    pub fn take(&mut self) -> Vec<StopRequest> {
        let request = |signal, is_of_kernel: bool| {
            let has_reached_our_group = signal == SIGINT && is_of_kernel;
            Some(StopRequest { signal: Signal::from_named_raw(signal)?, has_reached_our_group })
        };
        let earlier = self.earlier.take().and_then(|signal| request(signal, false));
        let later = self.later.pending().filter_map(|info| request(info.si_signo, info.si_code == libc::SI_KERNEL));
        earlier.into_iter().chain(later).collect()
    }
}

/// Children inherit this.
pub fn forbid_core_dumps() {
    // At worst there are dumps.
    let _ = rustix::process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
}

/// False on a `noexec` mount, from which no library can be loaded.
pub fn can_hold_code(folder: &Path) -> bool {
    !rustix::fs::statvfs(folder).is_ok_and(|mount| mount.f_flag.contains(StatVfsMountFlags::NOEXEC))
}

/// The status as a shell gives it.
pub fn shell_status(status: ExitStatus) -> u8 {
    status.code().or(status.signal().map(|signal| SIGNAL_STATUS_BASE + signal)).unwrap_or(1) as u8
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
