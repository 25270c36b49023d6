//! What Ipopt calls during a solve.
//!
//! Safety, for all of them: `data` is the [`Context`] given to `IpoptSolve`, and each array has
//! the length that Ipopt passes with it.

use super::Nlp;
use super::ffi::{Data, Unread};
use super::pattern::Pattern;
use std::cell::Cell;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;

pub(super) struct Context<'a> {
    nlp: &'a dyn Nlp,
    pub(super) jacobian: Pattern,
    pub(super) hessian: Pattern,
    pub(super) iterations: Cell<c_int>,
    should_stop: &'a dyn Fn() -> bool,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        nlp: &'a dyn Nlp,
        x: &[f64],
        rows: usize,
        should_stop: &'a dyn Fn() -> bool,
    ) -> Self {
        let jacobian = Pattern::record(|emit| nlp.jacobian(x, emit));
        let hessian = Pattern::record(|emit| {
            let lower_triangle = &mut |i: usize, j: usize, value| emit(i.max(j), i.min(j), value);
            nlp.hessian(x, 1.0, &vec![1.0; rows], lower_triangle);
        });
        Self { nlp, jacobian, hessian, iterations: Cell::new(0), should_stop }
    }
}

/// Zeroes `out`, lets `fill` write it, and tells Ipopt whether that gave finite values. A panic
/// must not cross into C, and a value that is not finite can crash the linear solver.
unsafe fn evaluate(
    data: Data,
    out: *mut f64,
    length: c_int,
    fill: impl FnOnce(&Context, &mut [f64]),
) -> c_int {
    let context = unsafe { &*data.cast::<Context>() };
    let out = unsafe {
        out.write_bytes(0, length as usize);
        slice::from_raw_parts_mut(out, length as usize)
    };
    let is_done = catch_unwind(AssertUnwindSafe(|| fill(context, out))).is_ok();
    c_int::from(is_done && out.iter().all(|value| value.is_finite()))
}

unsafe fn view<'a>(values: *const f64, length: c_int) -> &'a [f64] {
    unsafe { slice::from_raw_parts(values, length as usize) }
}

unsafe fn write_pattern(pattern: &Pattern, rows: *mut c_int, columns: *mut c_int) -> c_int {
    for (k, &[row, column]) in pattern.positions.iter().enumerate() {
        unsafe {
            rows.add(k).write(row as c_int);
            columns.add(k).write(column as c_int);
        }
    }
    1
}

pub(super) unsafe extern "C" fn objective(
    n: c_int,
    x: *const f64,
    _: Unread,
    out: *mut f64,
    data: Data,
) -> c_int {
    unsafe { evaluate(data, out, 1, |c, out| out[0] = c.nlp.objective(view(x, n))) }
}

pub(super) unsafe extern "C" fn gradient(
    n: c_int,
    x: *const f64,
    _: Unread,
    out: *mut f64,
    data: Data,
) -> c_int {
    unsafe { evaluate(data, out, n, |c, out| c.nlp.gradient(view(x, n), out)) }
}

pub(super) unsafe extern "C" fn constraints(
    n: c_int,
    x: *const f64,
    _: Unread,
    m: c_int,
    out: *mut f64,
    data: Data,
) -> c_int {
    unsafe { evaluate(data, out, m, |c, out| c.nlp.constraints(view(x, n), out)) }
}

/// With `out` null, Ipopt is asking for the positions.
pub(super) unsafe extern "C" fn jacobian(
    n: c_int,
    x: *const f64,
    _: Unread,
    _m: c_int,
    entries: c_int,
    rows: *mut c_int,
    columns: *mut c_int,
    out: *mut f64,
    data: Data,
) -> c_int {
    unsafe {
        if out.is_null() {
            return write_pattern(&(*data.cast::<Context>()).jacobian, rows, columns);
        }
        evaluate(data, out, entries, |c, out| {
            c.jacobian.fill(out, |emit| c.nlp.jacobian(view(x, n), emit))
        })
    }
}

pub(super) unsafe extern "C" fn hessian(
    n: c_int,
    x: *const f64,
    _: Unread,
    factor: f64,
    m: c_int,
    multipliers: *const f64,
    _: Unread,
    entries: c_int,
    rows: *mut c_int,
    columns: *mut c_int,
    out: *mut f64,
    data: Data,
) -> c_int {
    unsafe {
        if out.is_null() {
            return write_pattern(&(*data.cast::<Context>()).hessian, rows, columns);
        }
        let (x, multipliers) = (view(x, n), view(multipliers, m));
        evaluate(data, out, entries, |c, out| {
            c.hessian.fill(out, |emit| c.nlp.hessian(x, factor, multipliers, emit))
        })
    }
}

pub(super) unsafe extern "C" fn keep_going(
    _: c_int,
    iteration: c_int,
    objective: f64,
    infeasibility: f64,
    dual: f64,
    mu: f64,
    _: f64,
    shift: f64,
    _: f64,
    step: f64,
    _: c_int,
    data: Data,
) -> c_int {
    let context = unsafe { &*data.cast::<Context>() };
    tracing::trace!(iteration, objective, infeasibility, dual, mu, shift, step, "Ipopt");
    context.iterations.set(iteration);
    c_int::from(!(context.should_stop)())
}
