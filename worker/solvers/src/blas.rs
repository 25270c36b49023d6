//! The system OpenBLAS, which Clarabel and Ipopt both call.

use std::ffi::c_int;
use std::sync::Once;

#[link(name = "openblas")]
unsafe extern "C" {
    fn openblas_set_num_threads(threads: c_int);
}

/// Tasks are the unit of parallelism; threads inside BLAS would only fight them for cores.
pub(crate) fn use_one_thread() {
    static ONCE: Once = Once::new();
    // SAFETY: the call has no preconditions.
    ONCE.call_once(|| unsafe { openblas_set_num_threads(1) });
}
