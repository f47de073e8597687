//! Ctrl-C as a request to stop with what there is.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

#[cfg(unix)]
use signal_hook::consts::SIGINT;

/// Does `work` with a flag that the first interrupt sets. A second one ends the program.
pub fn catching_interrupt<R>(work: impl FnOnce(Arc<AtomicBool>) -> R) -> R {
    let flag = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    if !is_ignored(SIGINT) {
        use signal_hook::flag::{register, register_conditional_default};
        // Without the handlers an interrupt ends the program, as it ends any other.
        let ending = register_conditional_default(SIGINT, Arc::clone(&flag));
        let handlers = ending.and_then(|ending| Ok([ending, register(SIGINT, Arc::clone(&flag))?]));
        let result = work(flag);
        // While files are written, an interrupt must remove them before it ends the program.
        handlers.into_iter().flatten().for_each(|handler| {
            signal_hook::low_level::unregister(handler);
        });
        return result;
    }
    work(flag)
}

/// Whether the program was started with this signal ignored. Only Linux tells without `unsafe`,
/// so elsewhere `nohup` is assumed.
#[cfg(unix)]
pub fn is_ignored(signal: std::ffi::c_int) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.map_or(signal == signal_hook::consts::SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
}
