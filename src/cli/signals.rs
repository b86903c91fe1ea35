//! Signals, handled so that they leave no temporary file.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};

use dublex::Monitor;
use libc::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ, c_int};

static CAUGHT: AtomicI32 = AtomicI32::new(0);
static MUST_UNWIND: AtomicBool = AtomicBool::new(false);

/// Makes a write past `ulimit -f` fail like any other, instead of killing the process.
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
}

/// From now on, a signal to stop cancels `monitor`; see [`must_unwind`] for what else it does.
///
/// A second signal does no more than the first, as `timeout` and schedulers send several.
pub fn cancel_on_interrupt(monitor: &Monitor) -> io::Result<()> {
    // `nohup` and background jobs start with signals ignored, and mean it.
    for signal in [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)) {
        let monitor = monitor.clone();
        let handler = move || {
            CAUGHT.store(signal, SeqCst);
            // A call announces a phase and then looks for cancellation. With the opposite order
            // here, either it stops before it makes a file or this sees that it must unwind.
            monitor.cancel();
            if !MUST_UNWIND.load(SeqCst) {
                die_by(signal);
            }
        };
        // SAFETY: the handler only touches atomics and makes async-signal-safe calls.
        unsafe { signal_hook::low_level::register(signal, handler) }?;
    }
    Ok(())
}

/// Says whether a temporary file may exist. If not, a signal ends the process at once, even while
/// it waits on a pipe. If so, the cancelled call removes the file on its way out.
pub fn must_unwind(must: bool) {
    // Every progress report comes here, and a store would take the cache line from other threads.
    if MUST_UNWIND.load(SeqCst) != must {
        MUST_UNWIND.store(must, SeqCst);
    }
}

/// Ends the process by the signal that was caught, if any, so that its parent sees the cause.
pub fn die_if_interrupted() {
    must_unwind(false);
    match CAUGHT.load(SeqCst) {
        0 => {}
        signal => die_by(signal),
    }
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

fn die_by(signal: c_int) -> ! {
    // SAFETY: these calls are async-signal-safe, and the set is initialized before it is used.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, signal);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::raise(signal);
        // The first process of a container survives that.
        libc::_exit(128 + signal)
    }
}
