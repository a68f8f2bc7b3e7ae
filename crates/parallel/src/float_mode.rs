/// Holds the thread in the IEEE default float mode, and restores the application's mode on drop.
///
/// Work runs on application threads too, and those may flush denormals or round another way.
pub struct StandardFloatMode {
    saved: control::Word,
}

impl StandardFloatMode {
    /// Switches the current thread to the default mode.
    #[must_use]
    pub fn enter() -> Self {
        let saved = control::read();
        if saved & control::MODE_BITS != control::STANDARD {
            control::write(control::STANDARD);
        }
        Self { saved }
    }
}

impl Drop for StandardFloatMode {
    fn drop(&mut self) {
        if self.saved & control::MODE_BITS != control::STANDARD {
            control::write(self.saved);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    pub type Word = u32;
    pub const STANDARD: Word = 0x1f80;
    pub const MODE_BITS: Word = 0xffc0;

    pub fn read() -> Word {
        let mut word = 0;
        // SAFETY: stores four bytes into a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: the word is the mode that Rust assumes, or the one that the thread had before.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    pub type Word = u64;
    pub const STANDARD: Word = 0;
    pub const MODE_BITS: Word = !0;

    pub fn read() -> Word {
        let word;
        // SAFETY: reads a register that user code may read.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: the word is the mode that Rust assumes, or the one that the thread had before.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}
