//! The search with real tasks, on random problems whose every setting can be tried.

mod flow;
mod frozen;
mod outages;
mod random;
mod regions;
mod secured;
mod trial;

use rand::SeedableRng;
use rand::rngs::StdRng;
use random::{Sample, sample, sample_of_size};
use ropf_grid::network::Rating;
use ropf_grid::options::{Method, Options, PaperOptions};
use ropf_grid::outcome::Status;
use ropf_grid::penalty::Limit;
use ropf_grid::problem::Problem;
use ropf_search::Search;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{CliqueCap, Lifting, Topology};
use ropf_tasks::task::TaskResult;
use std::borrow::Borrow;
use std::sync::Arc;
use trial::{Conditions, Tally, Trial, execute};

fn methods() -> [Method; 3] {
    let misocp = PaperOptions { envelopes: false, rounds: 0, ..PaperOptions::default() };
    [Method::Auto, Method::Paper(PaperOptions::default()), Method::Paper(misocp)]
}

/// Too dense for narrow cliques alone.
fn dense(seed: u64) -> Sample {
    sample_of_size(&mut StdRng::seed_from_u64(seed), 24, 40)
}

fn trial_of_size(seed: u64, buses: u32, loops: u32) -> Trial {
    Trial::new(seed, sample_of_size(&mut StdRng::seed_from_u64(seed), buses, loops))
}

#[test]
fn the_default_method_closes_most_gaps() {
    let is_closed = |&seed: &u64| {
        let conditions = Conditions { hides_best: false, ..Conditions::default() };
        Trial::shared(seed).run(conditions, &mut Tally::default()).status == Status::Optimal
    };
    let closed = (0..60).filter(is_closed).count();
    assert!(closed >= 45, "only {closed} gaps closed");
}

#[test]
fn no_bound_passes_the_best_of_all_settings() {
    let mut tally = Tally::default();
    for seed in 0..70 {
        let trial = Trial::shared(seed);
        for method in methods() {
            trial.run(Conditions { method, most_tasks: 60, ..Conditions::default() }, &mut tally);
        }
    }
    assert!(tally.sharp_bounds >= 90, "{tally:?}");
    let expected = ["dive", "milp", "nlp", "nodes", "relaxation", "separation", "tightening"];
    assert!(expected.iter().all(|kind| tally.kinds.contains(kind)), "{tally:?}");
}

#[test]
fn lost_repeated_and_reordered_results_leave_the_bound_valid() {
    let mut failed = 0;
    for seed in 100..130 {
        let trial = Trial::shared(seed);
        for method in methods() {
            let conditions =
                Conditions { method, has_faults: true, most_tasks: 80, ..Conditions::default() };
            failed += trial.run(conditions, &mut Tally::default()).tasks_failed;
        }
    }
    assert!(failed > 100, "only {failed} tasks failed");
}

#[test]
fn a_cutoff_below_the_best_cost_limits_the_bound() {
    let mut closed = 0;
    for seed in 0..20 {
        let trial = Trial::shared(seed);
        let opening = Conditions { most_tasks: 40, ..Conditions::default() };
        let Some(cost) = trial.run(opening, &mut Tally::default()).upper_bound() else { continue };
        // The gap closes just under the best cost, so tightening may cut off the best point.
        for percent_of_excess in [105.0, 120.0] {
            let gap_percent = percent_of_excess * (cost - trial.best) / cost;
            let conditions = Conditions {
                gap_percent,
                has_faults: true,
                most_tasks: 80,
                ..Conditions::default()
            };
            let outcome = trial.run(conditions, &mut Tally::default());
            closed += usize::from(outcome.status == Status::Optimal);
        }
    }
    assert!(closed >= 5, "only {closed} gaps closed");
}

/// Runs one trial after another, until `is_enough` has been done.
fn run_until<T: Borrow<Trial>>(
    conditions: Conditions,
    trial: impl Fn(u64) -> T,
    is_enough: impl Fn(&Tally) -> bool,
) {
    let mut tally = Tally::default();
    for seed in 0..40 {
        trial(seed).borrow().run(conditions, &mut tally);
        if is_enough(&tally) {
            return;
        }
    }
    panic!("too little was put to the test: {tally:?}");
}

#[test]
fn tightening_within_nodes_leaves_the_bound_valid() {
    for (has_faults, nodes) in [(false, 200), (true, 100)] {
        let conditions = Conditions { has_faults, most_tasks: 300, ..Conditions::default() };
        run_until(conditions, Trial::shared, |tally| tally.tightened_nodes >= nodes);
    }
}

#[test]
fn bounds_are_valid_and_sharp_on_each_kind_of_study() {
    let kinds: [fn(&Problem) -> bool; 4] = [
        |problem| {
            problem
                .penalties
                .soft
                .iter()
                .any(|s| matches!(s.limit, Limit::Rating(_, Rating::Power(_))))
        },
        |problem| {
            problem
                .penalties
                .soft
                .iter()
                .any(|s| matches!(s.limit, Limit::Rating(_, Rating::Current(_))))
        },
        |problem| problem.network.branches.iter().any(|b| matches!(b.rating, Rating::Current(_))),
        |problem| problem.penalties.voltage_target_pu.is_some(),
    ];
    for (kind, is_of_kind) in kinds.into_iter().enumerate() {
        let mut tally = Tally::default();
        for trial in
            (0..130).map(Trial::shared).filter(|trial| is_of_kind(trial.problem())).take(12)
        {
            trial.run(Conditions::default(), &mut tally);
        }
        assert!(tally.sharp_bounds >= 3, "kind {kind}: {tally:?}");
    }
}

#[test]
fn narrowing_by_prices_leaves_the_bound_valid() {
    // Without tightening, nothing else narrows an excess at the root.
    let conditions =
        Conditions { failing_kind: Some("tightening"), most_tasks: 60, ..Conditions::default() };
    run_until(conditions, Trial::shared, |tally| tally.narrowed_solves >= 150);
}

#[test]
fn cuts_on_clusters_leave_the_bound_valid() {
    let conditions =
        Conditions { failing_kind: Some("tightening"), most_tasks: 30, ..Conditions::default() };
    let trial = |seed| Trial::with_cliques(seed, dense(seed), CliqueCap::Narrow);
    run_until(conditions, trial, |tally| tally.cluster_solves >= 5 && tally.sharp_bounds > 0);
}

#[test]
fn knots_leave_the_bound_valid() {
    // With slow tasks and no tightening, the knots come early and prove most.
    let conditions = Conditions {
        failing_kind: Some("tightening"),
        task_seconds: 1.0,
        most_tasks: 16,
        ..Conditions::default()
    };
    run_until(conditions, Trial::shared, |t| {
        t.raising_knots >= 5 && t.raising_regions >= 10 && t.stars.min(t.forks) >= 20
    });
}

#[test]
fn regions_that_run_side_by_side_leave_the_bound_valid() {
    // A region is only a part of a network of this size.
    let conditions = Conditions {
        has_faults: true,
        failing_kind: Some("tightening"),
        task_seconds: 1.0,
        most_tasks: 40,
        ..Conditions::default()
    };
    run_until(conditions, |seed| trial_of_size(seed, 100, 6), |tally| tally.raising_regions >= 5);
}

#[test]
fn idle_slots_lay_out_a_large_network_while_its_root_is_solved() {
    for (buses, slots, layouts) in [(2000, 8, 5), (2000, 3, 0), (100, 8, 0)] {
        let problem = sample_of_size(&mut StdRng::seed_from_u64(0), buses, 6).problem;
        let instance = Arc::new(Instance::new(problem));
        let mut search = Search::new(instance.clone(), Options::default());
        let mut tasks: Vec<_> = (0..slots).map_while(|_| search.next_task(slots)).collect();
        tasks.retain(|(_, task)| task.kind() == "layout");
        assert_eq!(tasks.len(), layouts);
        for (id, task) in tasks {
            search.on_result(id, Ok(execute(&instance, task)));
        }
        assert_eq!(search.progress().tasks_done, layouts as u64);
    }
}

#[test]
fn wide_cliques_leave_the_bound_valid() {
    let conditions = Conditions { most_tasks: 12, ..Conditions::default() };
    run_until(conditions, |seed| Trial::new(seed, dense(seed)), |tally| tally.sharp_bounds >= 2);
}

#[test]
fn cliques_pass_their_cap_as_far_as_the_budget_goes() {
    for (buses, loops, is_complete) in [(300, 70, true), (300, 600, false)] {
        let problem = sample_of_size(&mut StdRng::seed_from_u64(0), buses, loops).problem;
        let instance = Instance::new(problem);
        let Topology { cliques, clusters, .. } = instance.topology(Lifting::Chordal);
        let (large, small): (Vec<_>, _) =
            cliques.iter().map(Vec::len).partition(|&nodes| nodes > CliqueCap::Wide as usize);
        let [large, small] =
            [large, small].map(|sizes| sizes.iter().map(|nodes| nodes.pow(4)).sum::<usize>());
        assert!((1..=2 * small).contains(&large), "{large} beside {small}");
        assert_eq!(clusters.is_empty(), is_complete);
    }
}

#[test]
fn a_search_that_began_with_narrow_cliques_resumes_with_them() {
    let wide = Arc::new(Instance::new(dense(0).problem));
    let narrow = Arc::new(wide.with_clique_cap(CliqueCap::Narrow));
    let pairs = |instance: &Instance| instance.topology(Lifting::Chordal).fingerprint();
    assert_ne!(pairs(&wide), pairs(&narrow));
    let checkpoint = Search::new(narrow.clone(), Options::default()).checkpoint().clone();
    assert!(checkpoint.fits(&wide));
    assert_eq!(pairs(Search::resume(wide, checkpoint).instance()), pairs(&narrow));
}

#[test]
fn a_solution_that_fails_the_check_is_not_taken() {
    let instance = Arc::new(Instance::new(sample(0).problem));
    let mut search = Search::new(instance.clone(), Options::default());
    let (id, task) = search.next_task(1).unwrap();
    let TaskResult::Dispatched(Some(mut found)) = execute(&instance, task) else {
        panic!("the first task is an NLP")
    };
    found.candidate.point.pg_pu.iter_mut().for_each(|output| *output -= 0.01);
    search.on_result(id, Ok(TaskResult::Dispatched(Some(found))));
    assert_eq!(search.progress().upper_bound, None);
    assert_eq!(search.progress().tasks_done, 1);
}
