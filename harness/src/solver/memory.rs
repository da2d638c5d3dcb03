//! The memory that all solvers' processes may take together.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::load::machine_megabytes;

/// A process that has not been weighed for so long is waiting for its next question.
const IDLE: Duration = Duration::from_millis(300);

static LIMIT: LazyLock<AtomicU32> = LazyLock::new(|| usual_total().into());
/// By process id: its megabytes, and when it had them.
static WEIGHTS: Mutex<BTreeMap<u32, (u32, Instant)>> = Mutex::new(BTreeMap::new());

pub fn usual_total() -> u32 {
    machine_megabytes() / 4 * 3
}

pub fn limit_total(megabytes: u32) {
    LIMIT.store(megabytes, Relaxed);
}

/// One process's part of the total.
pub struct Share(pub u32);

impl Share {
    /// Notes its weight. The error is the limit, if all are past it and this is the heaviest at work.
    pub fn grow_to(&self, megabytes: u32) -> Result<(), u32> {
        let (mut weights, limit) = (weights(), LIMIT.load(Relaxed));
        weights.insert(self.0, (megabytes, Instant::now()));
        let total: u64 = weights.values().map(|&(weight, _)| u64::from(weight)).sum();
        let is_heaviest =
            weights.values().all(|&(weight, when)| weight <= megabytes || when.elapsed() > IDLE);
        if total > limit.into() && is_heaviest {
            weights.remove(&self.0);
            return Err(limit);
        }
        Ok(())
    }

    /// Whether it would be in the others' way while it is idle.
    pub fn is_large(&self) -> bool {
        weights().get(&self.0).is_some_and(|&(weight, _)| weight > LIMIT.load(Relaxed) / 4)
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        weights().remove(&self.0);
    }
}

fn weights() -> MutexGuard<'static, BTreeMap<u32, (u32, Instant)>> {
    WEIGHTS.lock().unwrap_or_else(PoisonError::into_inner)
}
