//! Every constant of the search. None bears on whether a bound is valid.

use std::ops::RangeInclusive;

// The root.

/// Solves in a row that may give no point. A lost task is worth a retry; a hard problem is not.
pub const ROOT_ATTEMPTS: u32 = 3;
/// Cliques only add constraints, so a bound this share below the pairs' is the solver's failure.
pub const FAILED_BOUND_SHARE: f64 = 0.01;
/// With no solution yet, gains are measured against a gap of this share of the bound.
pub const STAND_IN_GAP: f64 = 0.1;
/// The root is solved again at once if its prices have removed this share of the soft limits' reach.
pub const NARROWED_SHARE: f64 = 0.5;

// Where the gap lies.

/// Multipliers see only the cuts that bind. Variance, at this weight, finds those that would.
pub const VARIANCE_WEIGHT: f64 = 0.3;
/// The spread that an injection limit allows is the square root of its slack, so its multiplier
/// understates what a narrower range gives.
pub const GENERATION_WEIGHT: f64 = 5.0;
/// Beside its angle, how much of a pair's variance is put down to its ratio and to each voltage.
pub const MAGNITUDE_SHARE: f64 = 0.25;
/// A shunt's current also flows through about this many branches beyond those of its bus.
pub const SHUNT_WEIGHT: f64 = 10.0;
/// So a branch with no resistance counts as having this share of its reactance.
pub const LEAST_RESISTANCE_SHARE: f64 = 0.1;

// Knots.

/// A star starts with the first of these, and grows to the last while its bus stays loose. Three
/// gain little more than the clique of the star does alone.
pub const STAR_COORDINATES: RangeInclusive<usize> = 4..=5;
/// Each coordinate multiplies a star's time by about this.
pub const STAR_GROWTH_WORK: f64 = 3.0;
/// The branches in a shunt's first fork, and in any fork. Each next one has this multiple of them.
pub const FORK_BRANCHES: RangeInclusive<usize> = 20..=100;
pub const FORK_GROWTH: usize = 3;
/// A fork of two prongs and so many branches takes as long as a star of the first size. Its time
/// grows with this power of its splits.
pub const FORK_BRANCHES_PER_WORK: f64 = 40.0;
pub const PRONG_WORK_POWER: f64 = 1.3;
/// The outer splits of a fork are so many standard deviations from the mean. That divides evenly a
/// tap that mixes its two ends.
pub const PRONG_SPREAD: f64 = 0.5;
/// A star of the first size is the unit of work. This is its time, until that has been measured.
pub const FIRST_KNOT_SECONDS: f64 = 0.05;
/// A mixture of taps also loosens the limits on currents, which its variance does not show.
pub const TAP_WEIGHT: f64 = 3.0;
/// A star makes a clique of its bus's neighbours, which past this size would rule the solve's time.
pub const MOST_STAR: usize = 20;
/// While knots have the best bound, they and the rest of the method each get this share of the
/// other's time at the least.
pub const LEAST_TIME_SHARE: f64 = 0.3;
/// While they have not, they get this share, which halves with each miss.
pub const KNOTS_TRIAL_SHARE: f64 = 0.5;
/// The share of the gap that a round of tightening is taken to close, until one has been measured.
pub const ROUND_PRIOR: f64 = 0.02;
/// A rate is that of about this last share of the time.
pub const RATE_MEMORY: f64 = 0.3;

// Regions.

/// From 50 to 150 buses, regions gain about as much for their time. Small ones leave room for more.
pub const REGION_BUSES: usize = 64;
/// The cone of a clique of over twelve nodes keeps its term, or it would be most of a region's time.
pub const MOST_CELL_ROWS: usize = 13 * 13 - 1;
/// A region may border on another, but so many buses round its seed must be free.
pub const CORE_BUSES: usize = 12;
/// The work of a region's new knots, and of the old ones that it solves again.
pub const NEW_KNOT_WORK: f64 = 6.0;
pub const OLD_KNOT_WORK: f64 = 11.0;
/// A new knot must promise, for each unit of its work, this share of what the seed does.
pub const LEAST_KNOT_SHARE: f64 = 0.05;
/// From this size, idle workers lay out the relaxation before its regions come.
pub const LAID_OUT_BUSES: usize = 2000;
/// About how long a region takes.
pub const REGION_SECONDS: f64 = 0.4;
/// A first region gains about these shares of its seed's priced variance, and of the gap paid round
/// that. The lesser counts most: either may be large where there is nothing to gain.
pub const MIXING_YIELD: f64 = 0.05;
pub const PAID_YIELD: f64 = 0.3;
/// A fork gains about this multiple of what a star of the same promise and work does.
pub const FORK_WEIGHT: f64 = 3.0;
/// What is left of a spot's promise once it has a star or a fork, and after each further solve of that.
pub const STARRED_SHARE: f64 = 0.35;
pub const FORKED_SHARE: f64 = 0.7;
pub const REVISITED_SHARE: f64 = 0.7;
/// The most by which one task's gain counts as more or less than its promise.
pub const MOST_SURPRISE: f64 = 20.0;
/// A region that promises less than this share of one bus's part of the gap is not worth a solve.
pub const LEAST_PROMISE: f64 = 0.05;
/// A solve may leave unproven this share of its promise, and of the gap if that is less.
pub const PROMISE_TOLERANCE: f64 = 0.03;
pub const GAP_TOLERANCE: f64 = 3e-4;
/// The map is drawn again for a solution that leaves less than this share of its gap.
pub const REMAPPED_SHARE: f64 = 0.8;

// The root with knots.

/// It has one of these multiples of the knots so far. With the second, all earlier solves take no
/// longer than it does. The first is for when it mostly takes in what tightening has gained.
pub const WHOLE_KNOTS_GROWTHS: [f64; 2] = [1.25, 2.0];
/// The least work of its knots. They take as long as the rest of the solve, if that is more.
pub const FIRST_WHOLE_WORK: f64 = 12.0;
/// With knots, the rest of the solve takes this multiple of its time, in iterations and in fill.
pub const KNOTS_SLOWDOWN: f64 = 1.8;
/// Each new knot gains about this share of what a region round it would.
pub const NEW_KNOTS_YIELD: f64 = 0.5;
/// It adds no knots past the first, and takes none past the second, which is over a gigabyte.
pub const GROWN_KNOT_WORK: f64 = 600.0;
pub const MOST_KNOT_WORK: f64 = 1000.0;
/// New prices should gain this share of what the regions have, and at most this share of the gap.
pub const PRICES_YIELD: f64 = 0.5;
pub const PRICES_GAP_SHARE: f64 = 0.08;
/// One that gains nothing leaves this share of the hope for the next.
pub const MISSED_LUCK: f64 = 0.25;
/// A solve is sized to take this share of the time left, since one that is cut short is lost.
pub const KNOTS_TIME_SHARE: f64 = 0.7;
/// It waits for tightening only while there is time for this multiple of the knots so far.
pub const LAST_CHANCE: f64 = 1.4;

// Cuts.

/// Fewer patches than this are not worth a round trip of their own.
pub const LEAST_PATCHES: usize = 4;
/// A cut is slack if the point is inside it by this share of the violation that it was made for.
pub const SLACK_SHARE: f64 = 0.1;
/// A cut is retired when it has been slack for this many rounds in a row. After one, it may be
/// all that kept the point away.
pub const SLACK_ROUNDS: u8 = 2;

// Tightening.

/// The least tightenings in a round, so that the root's solve is the lesser part of it.
pub const LEAST_ROUND: usize = 16;
/// With many slots, a round has this many for each, so that few slots idle at its end.
pub const ROUND_PER_SLOT: usize = 2;
/// Limits kept for each solve of a round. They are sorted for every task, and a large network has
/// many thousands.
pub const PROSPECTS_PER_SOLVE: usize = 8;
/// A limit that some point comes this near to, as a share of the range, is not worth a solve.
pub const LEAST_ROOM: f64 = 0.02;
/// A limit that was just tightened yields this, beside 1 for one never tried, until the rest of
/// the domain has shrunk.
pub const SPENT_YIELD: f64 = 0.02;
/// It yields this much more for each share of its range that went, up to a half.
pub const YIELD_PER_SHARE: f64 = 0.3;
/// Each round multiplies its yield by this, so that it comes up again within ten.
pub const YIELD_RECOVERY: f64 = 1.5;
/// A round pays if it closes this share of the gap. Below that, the tree gains as much.
pub const PAYING_SHARE: f64 = 0.04;

// The size of a task.

/// Quick solves are batched to about this long, so that a round trip to a worker is small beside it.
pub const BATCH_SECONDS: f64 = 0.02;
/// The solves of a batch do not gain from each other's results, so it stays small.
pub const MAX_BATCH: f64 = 4.0;

// Branching.

/// Keeps memory and checkpoints to some tens of megabytes.
pub const MAX_OPEN_NODES: usize = 50_000;
/// The tree's turn in rounds of tightening: enough to measure its gain, and no more than leaves
/// the root its part.
pub const SHORTEST_TURN: f64 = 0.25;
pub const LONGEST_TURN: f64 = 16.0;
/// The tightenings that a node gets at a time. They serve that node alone, so fewer than a round.
pub const NODE_ROUND: usize = 12;
/// A split that gains less than this share of a node's gap doubles the work for little.
pub const WEAK_SPLIT: f64 = 0.05;
/// A node is tightened again while that closes this share of its gap.
pub const NODE_PAYING_SHARE: f64 = 0.03;
/// What a split of an untried voltage or angle is expected to give, as a share of its looseness.
pub const SPATIAL_PRIOR: f64 = 0.02;
/// The same for a control that is a whole step off its level, as a share of the gap. It is high,
/// so that each control is tried early.
pub const CONTROL_PRIOR: f64 = 0.3;
/// What is left of that for each tap, or each shunt, that has been tried.
pub const PRIOR_DECAY: f64 = 0.25;
/// A half that gains less than this share of the gap is futile. The tree starts again after so many
/// of them at untried controls, by when it may be eight times too large.
pub const FUTILE_SPLIT: f64 = 0.01;
pub const MOST_FUTILE_TRIES: u32 = 6;
/// Added to the gain of each half, as a share of the gap, so that a zero does not hide the other.
pub const LEAST_GAIN: f64 = 1e-3;
/// A range is split no nearer to an end than this share of it, so that both halves shrink.
pub const SPLIT_MARGIN: f64 = 0.25;
/// A control that is off its level by less than this share of a step is on it.
pub const ON_LEVEL: f64 = 1e-3;
/// A range is not narrowed below this width, at which rounding in the solver outweighs the gain.
pub const LEAST_WIDTH: f64 = 2e-5;
/// The paper's method solves this many nodes between decisions, whatever the number of slots.
pub const WAVE: u32 = 8;

// Solutions.

/// Once there is a solution, the time spent on better ones as a share of that spent on the bound,
/// which holds most of the gap.
pub const IMPROVING_SHARE: f64 = 0.15;
/// Each step builds on the last, so one slot in this many is all that they can use.
pub const SLOTS_PER_IMPROVER: usize = 4;
/// A full dive takes ten to fifty NLPs. If one takes longer than this, a shallow dive comes first.
pub const SLOW_NLP_SECONDS: f64 = 0.2;
/// With no solution after this share of the time, the diagnosis starts, so that it ends in time.
pub const DIAGNOSIS_TIME_SHARE: f64 = 0.5;
/// Roundings of relaxations that may wait. They come faster than they can be tried.
pub const MOST_ROUNDINGS: usize = 32;
/// How many are tried once the method has finished, which is all that the paper's method tries.
pub const LAST_ROUNDINGS: usize = 4;
/// Proposals of the MILP and single steps from one centre. The slopes hold only near it.
pub const PROPOSALS: u32 = 6;
pub const SINGLE_STEPS: usize = 24;
/// How many earlier solves the MILP is told of, each as a row.
pub const REMEMBERED_SOLVES: usize = 24;
/// A change in merit below this share of it is the NLP's noise.
pub const MERIT_NOISE: f64 = 1e-6;
/// Exchanges from one set of moves, each with other newcomers. Later ones seldom gain.
pub const EXCHANGES: u32 = 3;

// Orders.

/// A review may solve this many NLPs, divided by the square of the buses: enough for every move of
/// a case of 100 buses, and next to none from 1,000 on.
pub const REVIEW_SIZE_BUDGET: f64 = 1.5e6;
/// Enough to undo the least moves together on any case.
pub const LEAST_REVIEW_SOLVES: f64 = 3.0;
/// Or it may take this share of the time so far, if that is more.
pub const REVIEW_TIME_SHARE: f64 = 0.1;
/// Its solves may take this many times as long as the last NLP.
pub const REVIEW_SLACK: f64 = 1.5;
/// Undoing moves may add this share to the cost in all, but no more than this share of the saving.
pub const REVIEW_COST_SHARE: f64 = 2e-5;
pub const REVIEW_SAVING_SHARE: f64 = 0.01;

// Outages.

/// A task screens at most this many outages, divided by the buses: about a quarter of a second.
pub const SCREENED_BUSES: usize = 100_000;
/// With fewer than this, setting up the power flow would be most of a task.
pub const LEAST_SCREENED: usize = 8;
/// Tasks that may be lost over one outage before it is given up.
pub const SCREENING_ATTEMPTS: u32 = 3;
/// A round adds this many outages, and half as many again as there are already.
pub const LEAST_WATCHED: usize = 3;
/// With soft limits, copies are added only up to this many buses, at which an NLP takes some 10 s.
pub const MOST_COPIED_BUSES: usize = 12_000;
/// A change in cost is worth a screening, or a new round, if it is this share of the target gap.
pub const MATERIAL_SHARE: f64 = 0.2;

// The result.

/// Moments of history kept, which is enough for a chart.
pub const MAX_HISTORY: usize = 400;
/// No gap is reported below this share of the cost, unless a smaller one was asked for: a
/// solution may gain about as much from the check's tolerance.
pub const GAP_RESOLUTION: f64 = 2e-5;
