//! good_lp.
