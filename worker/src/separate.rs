//! SDP separation: a cut that shows that values on a cycle belong to no semidefinite matrix.
//!
//! It minimises `<A, X>` over Hermitian `A ⪰ 0` with the cycle's sparsity and entries in
//! `[-1, 1]`. Such an `A` is a sum of 3 by 3 blocks on a fan of triangles whose chords cancel, so
//! the work is linear in the cycle's length.

use crate::conic::{Affine, ComplexAffine, Effort, Program, semidefinite_shift};
use num_complex::Complex64;
use ropf_common::executor::CancellationToken;
use ropf_common::interval::Interval;
use ropf_common::task::{Cut, CycleStep, CycleValues};

/// A cut that is violated by less than this is not worth its row.
const LEAST_VIOLATION: f64 = 1e-7;
pub(crate) const EFFORT: Effort = Effort { tolerance: 1e-7, max_iterations: 50, is_careful: false };

/// On the cycle's first node and two neighbours: the diagonal, and the entries round the triangle.
struct Block<R, C> {
    diagonal: [R; 3],
    to_next: [C; 3],
}

pub(crate) fn separate(
    cycle: &CycleValues,
    effort: Effort,
    cancel: &CancellationToken,
) -> Option<Cut> {
    let mut program = Program::new();
    let blocks = fan(&mut program, cycle.steps.len());
    let (diagonal, to_next) = sum_of(&blocks);
    let mut objective = Affine::default();
    for ((step, diagonal), to_next) in cycle.steps.iter().zip(diagonal).zip(to_next) {
        objective += &diagonal * step.diagonal + to_next.times(step.to_next.conj() * 2.0).re;
        // In a semidefinite matrix this bounds the other entries too.
        program.nonnegative(-diagonal + 1.0);
    }
    let values = program.minimise(&objective, effort, cancel).values?;

    let certain: Vec<_> = blocks.iter().map(|block| made_semidefinite(block, &values)).collect();
    let (diagonal, to_next) = sum_of(&certain);
    let entries = cycle.steps.iter().zip(diagonal).zip(to_next);
    let steps: Vec<_> = entries
        .map(|((step, diagonal), to_next)| CycleStep { node: step.node, diagonal, to_next })
        .collect();
    let products = steps
        .iter()
        .zip(&cycle.steps)
        .map(|(a, x)| a.diagonal * x.diagonal + 2.0 * (a.to_next.conj() * x.to_next).re);
    (products.sum::<f64>() < -LEAST_VIOLATION).then_some(Cut(CycleValues { steps }))
}

fn fan(program: &mut Program, length: usize) -> Vec<Block<Affine, ComplexAffine>> {
    let entry = |program: &mut Program| Affine::from(program.variable(Interval::symmetric(1.0)));
    let complex = |program: &mut Program| ComplexAffine { re: entry(program), im: entry(program) };
    let mut outward = complex(program);
    let block = |_| {
        let inward = complex(program);
        // The next block has this chord the other way round, and must cancel it.
        let opposite = inward.clone().conj().times(-Complex64::ONE);
        let to_next = [std::mem::replace(&mut outward, opposite), complex(program), inward];
        let block = Block { diagonal: [(); 3].map(|()| entry(program)), to_next };
        program.semidefinite(6, |i, j| block.real_entry(i, j));
        block
    };
    (2..length).map(block).collect()
}

impl Block<Affine, ComplexAffine> {
    /// Of `[[Re, -Im], [Im, Re]]`.
    fn real_entry(&self, i: usize, j: usize) -> Affine {
        let (row, column) = (i % 3, j % 3);
        let entry = match (column + 3 - row) % 3 {
            0 => ComplexAffine::real(&self.diagonal[row]),
            1 => self.to_next[row].clone(),
            _ => self.to_next[column].clone().conj(),
        };
        if i / 3 == j / 3 { entry.re } else { -entry.im }
    }
}

/// The block's values, with the diagonal raised until it is semidefinite whatever the solver did.
fn made_semidefinite(
    block: &Block<Affine, ComplexAffine>,
    values: &[f64],
) -> Block<f64, Complex64> {
    let shift = semidefinite_shift(6, |i, j| block.real_entry(i, j).at(values));
    Block {
        // The factor covers the rounding of the sums of diagonals, however long the cycle.
        diagonal: block.diagonal.each_ref().map(|entry| (entry.at(values) + shift) * (1.0 + 1e-10)),
        to_next: block.to_next.each_ref().map(|entry| entry.at(values)),
    }
}

/// The diagonal of the sum of a fan's blocks, and its entries along the cycle.
fn sum_of<R: Clone + Default + std::ops::AddAssign, C: Clone>(
    blocks: &[Block<R, C>],
) -> (Vec<R>, Vec<C>) {
    let mut diagonal = vec![R::default(); blocks.len() + 2];
    for (k, block) in blocks.iter().enumerate() {
        for (position, entry) in [0, k + 1, k + 2].into_iter().zip(&block.diagonal) {
            diagonal[position] += entry.clone();
        }
    }
    let first = blocks.first().map(|block| &block.to_next[0]);
    let last = blocks.last().map(|block| &block.to_next[2]);
    let rim = blocks.iter().map(|block| &block.to_next[1]);
    (diagonal, first.into_iter().chain(rim).chain(last).cloned().collect())
}
