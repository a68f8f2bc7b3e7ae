//! Handlers of faults that pass on what is not theirs, and what the kernel tells them.

use mofette_stacks::RawStack;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;

/// The `si_code` of an access that a page's protection denied, and that of the end of a single step.
const ACCESS_DENIED: c_int = 2;
const END_OF_STEP: c_int = 2;
/// The unwinder needs less than this of the stack.
const ROOM_TO_UNWIND: usize = 16 << 10;

type Action = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

pub(super) struct Handler {
    signal: c_int,
    action: Action,
    /// What the process had before.
    previous: OnceLock<libc::sigaction>,
}

/// A signal that is being handled. `errno` is as it was once this is dropped.
pub(super) struct Fault {
    info: *mut libc::siginfo_t,
    context: *mut libc::ucontext_t,
    errno: c_int,
}

impl Handler {
    pub const fn new(signal: c_int, action: Action) -> Self {
        Self { signal, action, previous: OnceLock::new() }
    }

    /// Says whether it is in place. It never displaces a handler that came after it, which may pass signals on to it.
    /// Calls must not overlap.
    pub fn install(&self) -> bool {
        // SAFETY: zeros are a valid action, and the call only fills it.
        let current = unsafe {
            let mut current: libc::sigaction = std::mem::zeroed();
            libc::sigaction(self.signal, std::ptr::null(), &raw mut current);
            current
        };
        let ours = self.action as usize;
        if current.sa_sigaction == ours {
            return true;
        }
        let previous = self.previous.get_or_init(|| current);
        if ![previous.sa_sigaction, libc::SIG_DFL].contains(&current.sa_sigaction) {
            return false;
        }
        // The previous handler is called from ours, so it keeps its mask and its stack.
        let sa_flags = current.sa_flags & !libc::SA_RESETHAND | libc::SA_SIGINFO;
        let action = libc::sigaction { sa_sigaction: ours, sa_flags, ..current };
        // SAFETY: the handler stays loaded, and has the form that `SA_SIGINFO` asks for.
        unsafe { libc::sigaction(self.signal, &raw const action, std::ptr::null_mut()) == 0 }
    }

    /// Does what would have happened without this handler.
    pub fn pass_on(&self, fault: Fault) {
        let Fault { info, context, .. } = fault;
        let was_sent = fault.code() <= 0;
        drop(fault);
        let Some(&libc::sigaction { sa_sigaction: handler, sa_flags, .. }) = self.previous.get() else { return };
        let is_default = [libc::SIG_DFL, libc::SIG_IGN].contains(&handler);
        // SAFETY: the application installed the handler, in the form that its flags say.
        unsafe {
            if handler == libc::SIG_IGN && was_sent {
                return;
            }
            if is_default || sa_flags & libc::SA_RESETHAND != 0 {
                libc::signal(self.signal, libc::SIG_DFL);
            }
            if !is_default && sa_flags & libc::SA_SIGINFO != 0 {
                std::mem::transmute::<usize, Action>(handler)(self.signal, info, context.cast());
            } else if !is_default {
                std::mem::transmute::<usize, extern "C" fn(c_int)>(handler)(self.signal);
            } else if was_sent || self.signal != libc::SIGSEGV {
                // A faulting access comes again by itself.
                libc::raise(self.signal);
            }
        }
    }
}

impl Fault {
    /// # Safety
    /// The arguments are those of a running handler, which keeps the value no longer than it runs.
    pub unsafe fn new(info: *mut libc::siginfo_t, context: *mut c_void) -> Self {
        // SAFETY: every thread has this variable.
        Self { info, context: context.cast(), errno: unsafe { *libc::__errno_location() } }
    }

    /// False under a debugger, which would take the end of each step for its own.
    pub fn steps_are_ours() -> bool {
        static IS_UNTRACED: OnceLock<bool> = OnceLock::new();
        let is_untraced =
            || std::fs::read_to_string("/proc/self/status").is_ok_and(|it| it.contains("TracerPid:\t0\n"));
        cfg!(target_arch = "x86_64") && *IS_UNTRACED.get_or_init(is_untraced)
    }

    pub fn denied_address(&self) -> Option<usize> {
        // SAFETY: a `SIGSEGV` of this code has an address.
        (self.code() == ACCESS_DENIED).then(|| unsafe { (*self.info).si_addr().addr() })
    }

    pub fn is_end_of_step(&self) -> bool {
        self.code() == END_OF_STEP
    }

    /// A trap that is blocked would end the process.
    pub fn can_step(&self) -> bool {
        // SAFETY: by the contract of `new`.
        unsafe { libc::sigismember(&raw const (*self.context).uc_sigmask, libc::SIGTRAP) == 0 }
    }

    /// The stack of the interrupted code, or only its instruction on a small signal stack.
    pub fn stack(&self) -> RawStack {
        // SAFETY: zeros are a valid description, and the call only fills it.
        let mut signal_stack: libc::stack_t = unsafe { std::mem::zeroed() };
        // SAFETY: as above.
        unsafe { libc::sigaltstack(std::ptr::null(), &raw mut signal_stack) };
        let room = (&raw const signal_stack).addr().wrapping_sub(signal_stack.ss_sp.addr());
        let has_room = signal_stack.ss_flags & libc::SS_ONSTACK == 0 || room >= ROOM_TO_UNWIND;
        if has_room { RawStack::interrupted_at(self.instruction()) } else { RawStack::only(self.instruction()) }
    }

    fn code(&self) -> c_int {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.info).si_code }
    }
}

#[cfg(target_arch = "x86_64")]
impl Fault {
    pub fn is_read(&self) -> bool {
        const WRITE_IN_ERROR_CODE: i64 = 1 << 1;
        self.register(libc::REG_ERR) & WRITE_IN_ERROR_CODE == 0
    }

    /// Has the CPU trap after the next instruction of the interrupted code, or no longer.
    pub fn set_stepping(&mut self, is_stepping: bool) {
        const TRAP_FLAG: i64 = 1 << 8;
        let flags = self.register(libc::REG_EFL) & !TRAP_FLAG | if is_stepping { TRAP_FLAG } else { 0 };
        // SAFETY: by the contract of `new`.
        unsafe { (*self.context).uc_mcontext.gregs[libc::REG_EFL as usize] = flags };
    }

    fn instruction(&self) -> usize {
        self.register(libc::REG_RIP) as usize
    }

    fn register(&self, number: c_int) -> i64 {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.context).uc_mcontext.gregs[number as usize] }
    }
}

#[cfg(target_arch = "aarch64")]
impl Fault {
    /// The syndrome is in one of the records that follow the registers (Linux, `asm/sigcontext.h`).
    pub fn is_read(&self) -> bool {
        const FIRST_RECORD: usize = 288;
        const SYNDROME_MAGIC: u32 = 0x4553_5201;
        const WRITE_IN_SYNDROME: u64 = 1 << 6;
        // SAFETY: each record starts with its kind and its size, and the last has a size of zero.
        unsafe {
            let mut record = (&raw const (*self.context).uc_mcontext).cast::<u8>().add(FIRST_RECORD);
            loop {
                match record.cast::<[u32; 2]>().read() {
                    [SYNDROME_MAGIC, _] => return record.cast::<u64>().add(1).read() & WRITE_IN_SYNDROME == 0,
                    [_, 0] => return false,
                    [_, size] => record = record.add(size as usize),
                }
            }
        }
    }

    /// Only a debugger can step on this CPU.
    pub fn set_stepping(&mut self, _: bool) {}

    fn instruction(&self) -> usize {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.context).uc_mcontext.pc as usize }
    }
}

impl Drop for Fault {
    fn drop(&mut self) {
        // SAFETY: every thread has this variable.
        unsafe { *libc::__errno_location() = self.errno };
    }
}
