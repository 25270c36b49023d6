//! What some kind of task has lately added to a bound, for its time.

use crate::tuning::RATE_MEMORY;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Rate {
    /// Of all the tasks.
    pub seconds: f64,
    /// Of those whose gain has not shown yet.
    #[serde(default)]
    pending_seconds: f64,
    recent_gain: f64,
    recent_seconds: f64,
}

impl Rate {
    /// For a task whose gain will show in a later one's.
    pub fn spend(&mut self, seconds: f64) {
        self.seconds += seconds;
        self.pending_seconds += seconds;
    }

    pub fn add(&mut self, gain: f64, seconds: f64) {
        self.spend(seconds);
        let seconds = std::mem::take(&mut self.pending_seconds);
        let kept = 1.0 / (1.0 + seconds / (RATE_MEMORY * self.seconds).max(f64::MIN_POSITIVE));
        self.recent_gain = kept * self.recent_gain + if gain.is_finite() { gain } else { 0.0 };
        self.recent_seconds = kept * self.recent_seconds + seconds;
    }

    /// As if there had also been `gain` in `seconds`, which the tasks outweigh in time.
    pub fn per_second(self, gain: f64, seconds: f64) -> f64 {
        let weight = seconds / (seconds + self.seconds);
        (self.recent_gain + weight * gain) / (self.recent_seconds + weight * seconds)
    }
}
