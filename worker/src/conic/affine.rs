//! Affine expressions. Like terms stay apart, so that the certificate sees what cancels.

use num_complex::Complex64;
use smallvec::{SmallVec, smallvec};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(pub(super) usize);

impl Var {
    /// The variable whose value is 1. Constants are multiples of it.
    pub(super) const ONE: Self = Self(0);
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub(super) var: Var,
    pub(super) factor: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Affine {
    /// Most are short, and allocating each took a tenth of a run.
    pub(super) terms: SmallVec<[Term; 4]>,
}

/// Of a variable, among merged terms.
pub(super) fn largest_factor(terms: &[Term]) -> f64 {
    let of_variables = terms.iter().filter(|term| term.var != Var::ONE);
    of_variables.map(|term| term.factor.abs()).fold(0.0, f64::max)
}

impl Affine {
    pub(crate) fn at(&self, values: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.factor * values[term.var.0]).sum()
    }

    pub(crate) fn largest_factor(&self) -> f64 {
        largest_factor(&self.merged())
    }

    /// One term for each variable, without those that cancel to within rounding.
    pub(super) fn merged(&self) -> Vec<Term> {
        let mut terms = Vec::new();
        self.merge_onto(&mut terms);
        terms
    }

    /// Appends what `merged` gives.
    pub(super) fn merge_onto(&self, terms: &mut Vec<Term>) {
        let (mut kept, mut next) = (terms.len(), terms.len());
        terms.extend_from_slice(&self.terms);
        terms[next..].sort_by_key(|term| term.var);
        while let Some(&Term { var, .. }) = terms.get(next) {
            let (mut factor, mut size) = (0.0, 0.0);
            while let Some(like) = terms.get(next).filter(|term| term.var == var) {
                (factor, size, next) = (factor + like.factor, size + like.factor.abs(), next + 1);
            }
            if f64::abs(factor) > 4.0 * f64::EPSILON * size {
                terms[kept] = Term { var, factor };
                kept += 1;
            }
        }
        terms.truncate(kept);
    }
}

impl From<Var> for Affine {
    fn from(var: Var) -> Self {
        Self { terms: smallvec![Term { var, factor: 1.0 }] }
    }
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Var::ONE * constant
    }
}

impl From<&Affine> for Affine {
    fn from(expression: &Affine) -> Self {
        Self { terms: SmallVec::from_slice(&expression.terms) }
    }
}

impl<T: Into<Affine>> AddAssign<T> for Affine {
    fn add_assign(&mut self, other: T) {
        self.terms.extend_from_slice(&other.into().terms);
    }
}

impl<T: Into<Affine>> SubAssign<T> for Affine {
    fn sub_assign(&mut self, other: T) {
        *self += -other.into();
    }
}

macro_rules! arithmetic {
    ($($operand:ty),*) => {$(
        impl<T: Into<Affine>> Add<T> for $operand {
            type Output = Affine;
            fn add(self, other: T) -> Affine {
                let mut sum = Affine::from(self);
                sum += other;
                sum
            }
        }

        impl<T: Into<Affine>> Sub<T> for $operand {
            type Output = Affine;
            fn sub(self, other: T) -> Affine {
                self + -other.into()
            }
        }

        impl Mul<f64> for $operand {
            type Output = Affine;
            fn mul(self, factor: f64) -> Affine {
                if factor == 0.0 {
                    return Affine::default();
                }
                let mut product = Affine::from(self);
                product.terms.iter_mut().for_each(|term| term.factor *= factor);
                product
            }
        }

        impl Neg for $operand {
            type Output = Affine;
            fn neg(self) -> Affine {
                self * -1.0
            }
        }
    )*};
}

arithmetic!(Affine, &Affine, Var);

impl<T: Into<Affine>> Sum<T> for Affine {
    fn sum<I: Iterator<Item = T>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ComplexAffine {
    pub(crate) re: Affine,
    pub(crate) im: Affine,
}

impl ComplexAffine {
    pub(crate) fn real(re: impl Into<Affine>) -> Self {
        Self { re: re.into(), im: Affine::default() }
    }

    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    pub(crate) fn times(&self, factor: Complex64) -> Self {
        Self {
            re: &self.re * factor.re - &self.im * factor.im,
            im: &self.re * factor.im + &self.im * factor.re,
        }
    }

    pub(crate) fn at(&self, values: &[f64]) -> Complex64 {
        Complex64::new(self.re.at(values), self.im.at(values))
    }
}

impl AddAssign for ComplexAffine {
    fn add_assign(&mut self, other: Self) {
        self.re += other.re;
        self.im += other.im;
    }
}

impl Add for ComplexAffine {
    type Output = Self;
    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}
