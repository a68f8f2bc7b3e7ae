//! How the calling thread treats floats. Rust assumes the standard mode, and results have to be the same in any.

/// A thread's float mode, with the exceptions that it traps and the flags of those that have occurred.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FloatState(registers::Registers);

/// Holds the thread in the standard float mode, and restores the application's mode on drop.
///
/// Work runs on application threads too, and those may flush denormals or round another way.
pub struct StandardFloatMode {
    saved: FloatState,
}

impl FloatState {
    /// The default of IEEE 754: round to nearest, keep denormals, trap nothing. No flag is set.
    pub const STANDARD: Self = Self(registers::STANDARD);

    /// That of the calling thread.
    #[inline(always)]
    pub fn current() -> Self {
        Self(registers::read())
    }

    /// Whether it differs from [`Self::STANDARD`] in flags at most.
    #[inline(always)]
    pub fn has_standard_mode(self) -> bool {
        registers::mode(self.0) == registers::mode(registers::STANDARD)
    }

    /// Gives it to the calling thread. Outside the standard mode, no Rust code may compute with floats.
    #[inline(always)]
    pub fn install(self) {
        registers::write(self.0);
    }
}

impl StandardFloatMode {
    /// Switches the current thread to the standard mode.
    #[must_use]
    #[inline]
    pub fn enter() -> Self {
        let saved = FloatState::current();
        if !saved.has_standard_mode() {
            FloatState::STANDARD.install();
        }
        Self { saved }
    }
}

impl Drop for StandardFloatMode {
    #[inline]
    fn drop(&mut self) {
        if !self.saved.has_standard_mode() {
            self.saved.install();
        }
    }
}

/// MXCSR. The driver uses no x87 instruction.
#[cfg(target_arch = "x86_64")]
mod registers {
    use std::arch::asm;

    pub type Registers = u32;
    pub const STANDARD: Registers = 0x1f80;
    const FLAGS: Registers = 0x3f;

    #[inline(always)]
    pub fn mode(registers: Registers) -> u32 {
        registers & !FLAGS
    }

    #[inline(always)]
    pub fn read() -> Registers {
        let mut word = 0;
        // SAFETY: stores four bytes into a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    #[inline(always)]
    pub fn write(word: Registers) {
        // SAFETY: the word is the mode that Rust assumes, or one that the application had.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

/// FPCR has the mode and the traps, and FPSR the flags.
#[cfg(target_arch = "aarch64")]
mod registers {
    use std::arch::asm;

    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Registers {
        control: u64,
        status: u64,
    }

    pub const STANDARD: Registers = Registers { control: 0, status: 0 };

    #[inline(always)]
    pub fn mode(registers: Registers) -> u64 {
        registers.control
    }

    #[inline(always)]
    pub fn read() -> Registers {
        let control;
        let status;
        // SAFETY: reads registers that user code may read.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        Registers { control, status }
    }

    #[inline(always)]
    pub fn write(Registers { control, status }: Registers) {
        // SAFETY: they hold the mode that Rust assumes, or one that the application had.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}
