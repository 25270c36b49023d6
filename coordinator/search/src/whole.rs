//! The solves of the root with knots: how large the next one is, and what it should gain.

use crate::pace::Pace;
use crate::regions::Regions;
use crate::search::LOG;
use crate::tuning::{
    FIRST_KNOT_SECONDS, FIRST_WHOLE_WORK, GROWN_KNOT_WORK, KNOTS_SLOWDOWN, KNOTS_TIME_SHARE,
    LAST_CHANCE, MISSED_LUCK, MOST_KNOT_WORK, MOST_SURPRISE, NEW_KNOTS_YIELD, PRICES_GAP_SHARE,
    PRICES_YIELD, WHOLE_KNOTS_GROWTHS,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Whole {
    solving: Option<Prospect>,
    seconds_per_work: Option<f64>,
    /// The bound of the root without knots, over the ranges that knots were last tied on.
    pub root_bound: Option<f64>,
    /// What the last gained, beside its promise.
    luck: Option<f64>,
    /// The bound that the last left, if it gained next to nothing.
    stalled_at: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Prospect {
    /// Of all its knots.
    pub work: f64,
    pub seconds: f64,
    /// What it should gain in each.
    pub rate: f64,
    /// Whether what tightening has gained would be lost if it waited.
    pub is_urgent: bool,
    /// What it should add to the bound `from`.
    promise: f64,
    from: f64,
    root_bound: f64,
}

impl Whole {
    pub fn is_solving(&self) -> bool {
        self.solving.is_some()
    }

    /// None unless there is time for all the knots of `regions`. With fewer it would prove less.
    pub fn prospect(
        &self,
        regions: &Regions,
        pace: &Pace,
        root_bound: f64,
        gap: f64,
        seconds_left: f64,
    ) -> Option<Prospect> {
        let per_work = self.seconds_per_work.unwrap_or(FIRST_KNOT_SECONDS);
        let in_time = (KNOTS_TIME_SHARE * seconds_left - ground_seconds(pace)) / per_work;
        let least = (pace.solve_seconds() / per_work).max(FIRST_WHOLE_WORK);
        let most = GROWN_KNOT_WORK.max(regions.work()).min(MOST_KNOT_WORK).min(in_time);
        let by_prices = (PRICES_YIELD * regions.gained()).min(PRICES_GAP_SHARE * gap);
        let by_ranges = self.root_bound.map_or(0.0, |then| (root_bound - then).max(0.0));
        let is_urgent = by_ranges > 0.0 && in_time < LAST_CHANCE * regions.work();
        let from = regions.bound();

        let prospect = |growth: f64| {
            let work = (growth * regions.work()).max(least).min(most);
            let by_knots =
                NEW_KNOTS_YIELD * regions.promise_of_best((work - regions.work()) as usize);
            let is_stalled = self.stalled_at == Some(from);
            let promise = by_ranges + if is_stalled { 0.0 } else { by_prices + by_knots };
            let seconds = ground_seconds(pace) + per_work * work;
            let rate = self.luck.unwrap_or(1.0) * promise / seconds;
            Prospect { work, seconds, rate, is_urgent, promise, from, root_bound }
        };
        let all = WHOLE_KNOTS_GROWTHS.into_iter().map(prospect);
        all.filter(|prospect| prospect.work >= regions.work() && prospect.promise > 0.0)
            .max_by(|a, b| a.rate.total_cmp(&b.rate))
    }

    pub fn start(&mut self, prospect: Prospect) {
        (self.solving, self.root_bound) = (Some(prospect), Some(prospect.root_bound));
    }

    pub fn on_ended(&mut self, pace: &Pace, bound: f64, seconds: f64) {
        let Some(Prospect { work, promise, from, .. }) = self.solving.take() else { return };
        tracing::debug!(target: LOG, work, promise, from, bound, seconds, "knots");
        let luck = (bound - from) / promise;
        self.luck = Some(luck.min(MOST_SURPRISE).max(MISSED_LUCK * self.luck.unwrap_or(1.0)));
        self.stalled_at = (luck < MOST_SURPRISE.recip()).then_some(bound.max(from));
        self.seconds_per_work = Some((seconds - ground_seconds(pace)).max(0.1 * seconds) / work);
    }
}

/// What a solve with knots spends on the rest of the relaxation.
fn ground_seconds(pace: &Pace) -> f64 {
    KNOTS_SLOWDOWN * pace.solve_seconds()
}
