//! Linear and quadratic functions of a star's coordinates `x`. Like terms stay apart, so that the
//! certificate sees what cancels.

use num_complex::Complex64;
use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

/// `Σ factor · x_a`: a voltage or a current.
#[derive(Clone, Default)]
pub(super) struct Vector(Vec<(usize, Complex64)>);

/// `constant + Σ factor · x_a conj(x_b)`: a squared voltage or a power.
#[derive(Clone, Default)]
pub(super) struct Form {
    pub(super) constant: Complex64,
    pub(super) terms: Vec<([usize; 2], Complex64)>,
}

impl Vector {
    pub(super) fn coordinate(a: usize) -> Self {
        Self(vec![(a, Complex64::ONE)])
    }

    pub(super) fn times(&self, factor: Complex64) -> Self {
        Self(self.0.iter().map(|&(a, own)| (a, own * factor)).collect())
    }

    /// `self · conj(other)`.
    pub(super) fn dot(&self, other: &Self) -> Form {
        let row = |&(a, own): &(usize, Complex64)| {
            other.0.iter().map(move |&(b, factor)| ([a, b], own * factor.conj()))
        };
        Form { constant: Complex64::ZERO, terms: self.0.iter().flat_map(row).collect() }
    }
}

impl Add for Vector {
    type Output = Self;
    fn add(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl Form {
    pub(super) fn times(&self, factor: Complex64) -> Self {
        let terms = self.terms.iter().map(|&(pair, own)| (pair, own * factor)).collect();
        Self { constant: self.constant * factor, terms }
    }

    pub(super) fn conj(&self) -> Self {
        let terms = self.terms.iter().map(|&([a, b], factor)| ([b, a], factor.conj())).collect();
        Self { constant: self.constant.conj(), terms }
    }

    pub(super) fn re(&self) -> Self {
        &(self.clone() + self.conj()) * 0.5
    }

    pub(super) fn im(&self) -> Self {
        self.times(-Complex64::I).re()
    }

    /// A positive multiple whose largest coefficient is about 1.
    pub(super) fn scaled_to_one(&self) -> Self {
        let mut merged = BTreeMap::<_, Complex64>::new();
        self.terms.iter().for_each(|&(pair, factor)| *merged.entry(pair).or_default() += factor);
        let sizes = merged.values().chain([&self.constant]).map(|factor| factor.norm());
        self * sizes.fold(1e-9, f64::max).recip()
    }
}

impl From<f64> for Form {
    fn from(constant: f64) -> Self {
        Self { constant: constant.into(), terms: Vec::new() }
    }
}

impl<T: Into<Form>> Add<T> for Form {
    type Output = Self;
    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.constant += other.constant;
        self.terms.extend(other.terms);
        self
    }
}

impl<T: Into<Form>> Sub<T> for Form {
    type Output = Self;
    fn sub(self, other: T) -> Self {
        self + -&other.into()
    }
}

impl Mul<f64> for &Form {
    type Output = Form;
    fn mul(self, factor: f64) -> Form {
        self.times(factor.into())
    }
}

impl Neg for &Form {
    type Output = Form;
    fn neg(self) -> Form {
        self * -1.0
    }
}
