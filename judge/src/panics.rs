//! Turns a panic in code under test into a value.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// While `catch` is running: what the panic said, so far.
    static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `work`. A panic prints nothing, and comes back as its place and its message.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    // libFuzzer's hook aborts, which would leave nobody to minimise the case.
    HOOK.call_once(|| {
        let outer = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if CAUGHT.with_borrow(Option::is_some) {
                CAUGHT.set(Some(info.to_string()))
            } else {
                outer(info)
            }
        }));
    });
    let enclosing = CAUGHT.replace(Some(String::new()));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    let message = CAUGHT.replace(enclosing);
    result.map_err(|_| message.unwrap_or_default())
}
