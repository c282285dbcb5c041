//! Keeps the host's floating-point traps, rounding mode and exception flags apart from ours.

pub(super) use platform::DefaultMode;

#[cfg(target_arch = "x86_64")]
mod platform {
    use std::arch::asm;

    /// All traps masked, rounding to nearest, subnormal numbers kept.
    const DEFAULT: u32 = 0x1f80;
    const FLAGS: u32 = 0x3f;

    /// The default mode holds while this lives. Then the host's mode and flags are back.
    pub struct DefaultMode(u32);

    impl DefaultMode {
        #[inline(always)]
        pub fn enter() -> Self {
            let host = read();
            if host & !FLAGS != DEFAULT {
                write(DEFAULT);
            }
            Self(host)
        }
    }

    impl Drop for DefaultMode {
        #[inline(always)]
        fn drop(&mut self) {
            // On Zen 3 and Zen 5, looking for a change costs more than the write.
            write(self.0);
        }
    }

    #[inline(always)]
    fn read() -> u32 {
        let mut mode = 0;
        // SAFETY: the instruction stores four bytes, to a local of that size.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack, preserves_flags)) };
        mode
    }

    #[inline(always)]
    fn write(mode: u32) {
        // SAFETY: the mode is the one that Rust assumes, or the host's own on the way back to it.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod platform {
    use std::ffi::c_int;

    /// Room for the `fenv_t` of any C library.
    type Environment = [u64; 16];

    unsafe extern "C" {
        fn feholdexcept(saved: *mut Environment) -> c_int;
        fn fesetenv(saved: *const Environment) -> c_int;
    }

    /// Traps are masked while this lives. Then the host's mode and flags are back.
    pub struct DefaultMode(Environment);

    impl DefaultMode {
        pub fn enter() -> Self {
            let mut host = Environment::default();
            // SAFETY: the buffer is large enough, and aligned for, an `fenv_t`.
            unsafe { feholdexcept(&mut host) };
            Self(host)
        }
    }

    impl Drop for DefaultMode {
        fn drop(&mut self) {
            // SAFETY: `feholdexcept` filled the buffer.
            unsafe { fesetenv(&self.0) };
        }
    }
}
