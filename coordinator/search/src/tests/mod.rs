//! The search without a solver. Each test also checks the invariants of [`Rig`] at every event.

mod knotting;
mod rig;
mod survey;
mod toy;

use crate::search::Purpose;
use crate::tuning::SLOW_NLP_SECONDS;
use crate::turn::Step;
use crate::{Search, TaskId};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use rig::{Rig, options};
use ropf_grid::options::{Method, PaperOptions};
use ropf_grid::outcome::{Outcome, Status, StopReason};
use ropf_tasks::task::{Depth, Formulation, Relaxed, Task, TaskError, TaskResult};
use toy::{Remedy, Toy};

const STEPS: [Step; 5] = [Step::BoundRoot, Step::Separate, Step::Tighten, Step::Branch, Step::Knot];

fn methods() -> [Method; 2] {
    [Method::Auto, Method::Paper(PaperOptions::default())]
}

/// Toys whose workers can and cannot tighten, and whose NLPs do and do not find the best.
fn toys() -> impl Iterator<Item = Toy> {
    (0..12).map(|seed| {
        let mut toy = Toy::new(seed);
        toy.yields_to = [Remedy::Tightening, Remedy::Branching][seed as usize % 2];
        toy.hidden = [0, 1, 20][seed as usize % 3];
        toy
    })
}

fn in_order(rig: &mut Rig) {
    rig.answer(0);
}

fn has_cliques(task: &Task) -> bool {
    matches!(task, Task::Relax { model, .. } if model.formulation == Formulation::Cliques)
}

/// The steps of the bound, with those that follow each other as one. Knots run beside them all.
fn steps(rig: &Rig) -> Vec<Step> {
    let step =
        |purpose: &Purpose| if let Purpose::Bound(step) = purpose { Some(*step) } else { None };
    let mut steps: Vec<_> = rig.purposes.iter().filter_map(step).collect();
    steps.retain(|&step| step != Step::Knot);
    steps.dedup();
    steps
}

/// With no task lost, the default method leaves nothing between its bound and the best cost.
#[track_caller]
fn assert_closed(toy: &Toy, outcome: &Outcome) {
    let (bound, best) = (outcome.lower_bound.unwrap(), toy.best_cost());
    assert!(bound >= best * (1.0 - 1.001e-4), "the bound ends at {bound}, and not at {best}");
    assert_eq!(outcome.tasks_failed, 0);
}

#[test]
fn the_root_is_bounded_before_and_after_each_round() {
    let toy = Toy::new(0);
    let mut rig = Rig::new(&toy, options(Method::Auto), 1);
    let outcome = rig.run(in_order);
    assert_eq!(rig.purposes[..2], [Purpose::Improve, Purpose::Bound(Step::BoundRoot)]);
    assert_eq!(steps(&rig)[..3], [Step::BoundRoot, Step::Tighten, Step::BoundRoot]);
    assert_eq!((outcome.status, outcome.upper_bound()), (Status::Optimal, Some(toy.best_cost())));
}

#[test]
fn branching_begins_when_a_round_does_not_pay() {
    let mut toy = Toy::new(0);
    toy.yields_to = Remedy::Branching;
    let mut rig = Rig::new(&toy, options(Method::Auto), 1);
    assert_closed(&toy, &rig.run(in_order));
    assert_eq!(steps(&rig)[..4], [Step::BoundRoot, Step::Tighten, Step::BoundRoot, Step::Branch]);
}

#[test]
fn nodes_are_tightened_where_splits_gain_little() {
    let (rng, mut tightened) = (&mut StdRng::seed_from_u64(0), 0);
    for mut toy in toys() {
        toy.yields_to = Remedy::TighteningInNodes;
        let outcome = Rig::new(&toy, options(Method::Auto), 3).run(|rig| {
            let position = rng.random_range(0..rig.running.len());
            let is_in_node = rig.purpose(position) == Purpose::Bound(Step::Branch)
                && matches!(rig.running[position].1, Task::Tighten { .. });
            tightened += usize::from(is_in_node);
            rig.answer(position);
        });
        assert_closed(&toy, &outcome);
    }
    assert!(tightened > 50, "only {tightened} nodes were tightened");
}

#[test]
fn pairs_and_cuts_take_over_from_cliques_that_fail() {
    let toy = Toy::new(0);
    let mut rig = Rig::new(&toy, options(Method::Auto), 1);
    let outcome =
        rig.run(|rig| if has_cliques(&rig.running[0].1) { rig.fail(0) } else { in_order(rig) });
    assert_eq!(steps(&rig)[..3], [Step::BoundRoot, Step::Separate, Step::Tighten]);
    assert_eq!((outcome.status, outcome.tasks_failed), (Status::Optimal, 1));
}

#[test]
fn results_in_any_order_close_the_gap() {
    let rng = &mut StdRng::seed_from_u64(0);
    for toy in toys() {
        for slots in [2, 5, 16] {
            let mut rig = Rig::new(&toy, options(Method::Auto), slots);
            let outcome = rig.run(|rig| _ = rig.answer(rng.random_range(0..rig.running.len())));
            assert_closed(&toy, &outcome);
        }
    }
}

#[test]
fn a_result_may_come_after_all_the_others() {
    let mut overtaken = 0;
    for toy in toys() {
        for late in (0..25).step_by(2) {
            let mut rig = Rig::new(&toy, options(Method::Auto), 3);
            let outcome = rig.run(|rig| {
                let is_late = rig.running[0].0 == TaskId(late) && rig.running.len() > 1;
                overtaken += usize::from(is_late);
                rig.answer(usize::from(is_late));
            });
            assert_closed(&toy, &outcome);
        }
    }
    assert!(overtaken > 500, "only {overtaken} results overtook a late one");
}

#[test]
fn moves_that_close_the_gap_do_not_wait_for_the_full_dive() {
    let is_full = |task: &Task| matches!(task, Task::DiveFrom { depth: Depth::Full, .. });
    let mut spared = 0;
    for toy in (0..6).map(Toy::new) {
        let mut rig = Rig::new(&toy, options(Method::Auto), 3);
        let outcome = rig.run(|rig| {
            let position = rig.running.iter().position(|(_, task)| !is_full(task)).unwrap_or(0);
            let mut result = toy.answer(&rig.running[position].1);
            if let TaskResult::Dispatched(Some(found)) = &mut result {
                found.is_hasty = true;
                rig.search.pass_time(SLOW_NLP_SECONDS);
            }
            rig.end(position, Ok(result));
        });
        assert_eq!(outcome.status, Status::Optimal);
        spared += usize::from(rig.running.iter().any(|(_, task)| is_full(task)));
    }
    assert!(spared > 0, "every run waited");
}

#[test]
fn a_doubled_or_unknown_result_changes_nothing() {
    for (toy, method) in toys().take(4).zip(methods().into_iter().cycle().flat_map(|m| [m; 2])) {
        let mut earlier = Vec::new();
        Rig::new(&toy, options(method), 3).run(|rig| {
            earlier.push(rig.answer(0));
            let before = rig.stored();
            for (id, result) in &earlier {
                rig.search.on_result(*id, Ok(result.clone()));
                rig.search.on_result(*id, Err(TaskError::Cancelled));
                rig.search.on_result(TaskId(u64::MAX - id.0), Ok(result.clone()));
            }
            assert!(rig.stored() == before);
        });
    }
}

#[test]
fn failures_and_restarts_leave_the_bound_valid() {
    let (rng, mut failed) = (&mut StdRng::seed_from_u64(0), Vec::new());
    for toy in toys() {
        for method in methods().into_iter().cycle().take(8) {
            let (mut rig, mut count) = (Rig::new(&toy, options(method), 4), 0);
            let outcome = rig.run(|rig| {
                let position = rng.random_range(0..rig.running.len());
                match rng.random_range(0..20) {
                    0..4 => {
                        failed.push(rig.purpose(position));
                        count += 1;
                        rig.fail(position);
                    }
                    4 => rig.restart(),
                    _ => _ = rig.answer(position),
                }
            });
            assert_eq!(outcome.tasks_failed, count);
        }
    }
    let purposes = STEPS.map(Purpose::Bound).into_iter().chain([Purpose::Improve]);
    purposes.for_each(|purpose| assert!(failed.contains(&purpose), "no {purpose:?} failed"));
}

#[test]
fn knots_go_on_after_a_restart() {
    let mut toy = Toy::new(0);
    (toy.yields_to, toy.hidden) = (Remedy::TighteningInNodes, 1);
    let (mut regions, mut after_restart) = (0, Vec::new());
    Rig::new(&toy, options(Method::Auto), 1).run(|rig| {
        // Regions are for slow solves.
        rig.search.pass_time(0.2);
        let kind = rig.running[0].1.kind();
        after_restart.extend((regions >= 2).then_some(kind));
        regions += usize::from(kind == "region");
        if kind == "region" && regions == 2 { rig.restart() } else { in_order(rig) }
    });
    after_restart.retain(|kind| !["nlp", "milp", "map"].contains(kind));
    assert!(matches!(after_restart[..2], ["relaxation", "region" | "knots"]), "{after_restart:?}");
}

#[test]
fn a_result_of_the_wrong_shape_counts_as_a_failure() {
    let relaxed =
        |bound, point| TaskResult::Relaxed(vec![Relaxed { point, ..Relaxed::only(bound) }]);
    let toy = Toy::new(0);
    for wrong in [
        TaskResult::Relaxed(Vec::new()),
        TaskResult::Relaxed(vec![Relaxed::only(1e9); 2]),
        relaxed(f64::NAN, None),
        relaxed(1e9, Some(Default::default())),
        TaskResult::Proposed(None),
    ] {
        let mut wrong = Some(wrong);
        let outcome = Rig::new(&toy, options(Method::Auto), 1).run(|rig| {
            match wrong.take_if(|_| rig.purpose(0) == Purpose::Bound(Step::BoundRoot)) {
                Some(wrong) => rig.end(0, Ok(wrong)),
                None => in_order(rig),
            }
        });
        assert_eq!((outcome.status, outcome.tasks_failed), (Status::Optimal, 1));
    }
}

#[test]
fn a_search_whose_every_task_fails_ends_and_claims_nothing() {
    let toy = Toy::new(0);
    for method in methods() {
        let outcome = Rig::new(&toy, options(method), 2).run(|rig| rig.fail(0));
        assert_eq!((outcome.status, outcome.lower_bound), (Status::NoSolution, None));
    }
}

#[test]
fn an_infeasible_problem_is_proven_so_and_diagnosed() {
    let toy = Toy::infeasible();
    for method in methods() {
        let outcome = Rig::new(&toy, options(method), 3).run(in_order);
        assert_eq!(outcome.stop_reason, StopReason::ProvenInfeasible);
        assert!(outcome.diagnosis.is_some());
    }
}

#[test]
fn the_papers_bound_depends_on_neither_slots_nor_order() {
    let rng = &mut StdRng::seed_from_u64(0);
    let method = Method::Paper(PaperOptions { max_nodes: 12, ..PaperOptions::default() });
    for toy in toys() {
        let bounds = [1, 3, 16].map(|slots| {
            let mut rig = Rig::new(&toy, options(method), slots);
            rig.run(|rig| _ = rig.answer(rng.random_range(0..rig.running.len()))).lower_bound
        });
        assert!(bounds[0].is_some() && bounds == [bounds[0]; 3], "{bounds:?}");
    }
}

#[test]
fn a_purpose_that_was_not_stored_is_inferred() {
    let mut seen = Vec::new();
    for (k, toy) in toys().enumerate() {
        Rig::new(&toy, options(Method::Auto), 4).run(|rig| {
            let (id, task) = &rig.running[0];
            // Release 0.1.0 had no knots.
            if rig.purpose(0) != Purpose::Bound(Step::Knot) {
                assert_eq!(Purpose::infer(&rig.search.state.method, *id, task), rig.purpose(0));
            }
            seen.push(rig.purpose(0));
            // Without the cliques there are cuts to separate.
            if k < 2 && has_cliques(task) { rig.fail(0) } else { in_order(rig) }
        });
    }
    assert!(STEPS.iter().all(|&step| seen.contains(&Purpose::Bound(step))));
}

#[test]
fn a_bound_well_above_a_checked_cost_is_held_down_and_marked() {
    let toy = Toy::new(0);
    let told = |bound| {
        let mut search = Search::new(toy.instance.clone(), options(Method::Auto));
        while search.stop_reason().is_none() {
            let (id, task) = search.next_task(1).unwrap();
            let wrong = Relaxed::only(bound);
            let is_root = matches!(task, Task::Relax { .. });
            search.on_result(
                id,
                Ok(if is_root { TaskResult::Relaxed(vec![wrong]) } else { toy.answer(&task) }),
            );
        }
        search.outcome(StopReason::GapReached)
    };
    // Such a bound ends the search at its first solution, which need not be the best.
    let first_cost = told(f64::INFINITY).upper_bound().unwrap();
    for (share, is_marked) in [(1.00001, false), (1.001, true), (f64::INFINITY, true)] {
        let outcome = told(share * first_cost);
        assert_eq!(outcome.upper_bound(), Some(first_cost));
        assert!(outcome.lower_bound < outcome.upper_bound());
        assert_eq!(outcome.do_bounds_cross, is_marked, "the bound is {share} times the cost");
    }
}
