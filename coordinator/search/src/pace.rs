//! How large the default method's rounds and batches are, and whether its rounds still pay.

use crate::tuning::{
    BATCH_SECONDS, LEAST_ROUND, MAX_BATCH, PAYING_SHARE, ROUND_PER_SLOT, STAND_IN_GAP,
};
use ropf_grid::interval::Interval;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Pace {
    solve_seconds: f64,
    slots: usize,
    stage: Stage,
    last_gain: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
enum Stage {
    #[default]
    #[serde(alias = "Local")]
    Opening,
    /// Tightening, with a running mean of the share of the gap that it closes.
    Whole { closing_share: f64 },
}

/// What a gap is measured to while there is no solution.
pub(crate) fn stand_in_goal(bound: f64) -> f64 {
    bound + STAND_IN_GAP * bound.abs()
}

impl Pace {
    pub fn on_solved(&mut self, seconds: f64, slots: usize) {
        self.solve_seconds = seconds;
        self.slots = slots;
    }

    /// The root's bound has gone from `before` to `after`.
    pub fn on_round(&mut self, before: f64, after: f64, upper_bound: Option<f64>) {
        self.last_gain = if self.has_begun() && before.is_finite() { after - before } else { 0.0 };
        let goal = upper_bound.unwrap_or(stand_in_goal(before));
        let share = Interval::new(0.0, 1.0).nearest(self.last_gain / (goal - before));
        self.stage = match self.stage {
            Stage::Opening => Stage::Whole { closing_share: PAYING_SHARE },
            Stage::Whole { closing_share } => {
                Stage::Whole { closing_share: closing_share.midpoint(share) }
            }
        };
    }

    pub fn has_begun(&self) -> bool {
        !matches!(self.stage, Stage::Opening)
    }

    pub fn do_rounds_pay(&self) -> bool {
        !matches!(self.stage, Stage::Whole { closing_share } if closing_share < PAYING_SHARE)
    }

    /// Of one solve of the whole relaxation.
    pub fn solve_seconds(&self) -> f64 {
        self.solve_seconds
    }

    /// Of the least round of such solves.
    pub fn round_seconds(&self) -> f64 {
        LEAST_ROUND as f64 * self.solve_seconds
    }

    pub fn gain_per_solve(&self) -> f64 {
        self.last_gain / self.round_size() as f64
    }

    /// Enough tightenings that the root's solve is the lesser part of a round.
    pub fn round_size(&self) -> usize {
        LEAST_ROUND.max(ROUND_PER_SLOT * self.slots)
    }

    /// How many solves of the whole relaxation go in a task.
    pub fn batch(&self) -> usize {
        (BATCH_SECONDS / self.solve_seconds).clamp(1.0, MAX_BATCH) as usize
    }
}
