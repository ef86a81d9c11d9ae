//! Loads SPD data: validates it in batches, and makes the start from the same inverses.
//!
//! The start is the midpoint of the arithmetic and harmonic means of the matrices scaled to
//! determinant 1, scaled back to the determinant that the true mean has.

use crate::error::Result;
use crate::linalg::lanes::{Lanes, WIDE, view_mut};
use crate::linalg::packed::{triangle, unpack};
use crate::linalg::product::{Left, Part, multiply};
use crate::linalg::{rows, triangular};
use crate::manifold::{spd, symmetry};
use crate::memory::split_into;
use crate::objective::centre::point_set::Resources;
use crate::objective::centre::weights::Weights;

/// The packed sums of the matrices and of their inverses, then the mean log-determinant.
pub(super) fn summary_len(n: usize) -> usize {
    2 * triangle(n) + 1
}

/// The symmetric part's entry `(i, j)` for a batch, and the asymmetry there.
#[inline(always)]
fn gather<L: Lanes>(data: &[f64], n: usize, starts: &[usize], (i, j): (usize, usize)) -> (L, L) {
    let below = L::from_fn(
        #[inline(always)]
        |lane| data[starts[lane] + i * n + j],
    );
    if i == j {
        return (below, L::zeroed());
    }
    let asymmetry = L::from_fn(
        #[inline(always)]
        |lane| data[starts[lane] + j * n + i],
    ) - below;
    (below + L::splat(0.5) * asymmetry, asymmetry)
}

/// Where each matrix of a batch starts in the caller's data.
#[inline(always)]
fn starts<L: Lanes>(data: &[f64], n: usize, batch: usize) -> [usize; WIDE] {
    std::array::from_fn(|lane| ((batch * L::WIDTH + lane) * n * n).min(data.len() - n * n))
}

pub(super) fn pack<L: Lanes>(data: &[f64], n: usize, triangles: &mut [L]) {
    L::run(
        #[inline(always)]
        || {
            for (batch, packed) in triangles.chunks_exact_mut(triangle(n)).enumerate() {
                let starts = starts::<L>(data, n, batch);
                for i in 0..n {
                    for j in 0..=i {
                        packed[triangle(i) + j] = gather(data, n, &starts, (i, j)).0;
                    }
                }
            }
        },
    )
}

/// Adds `weight * GᵀG` to a packed sum.
#[inline(always)]
fn add_gram<L: Lanes>(g: &[L], n: usize, part: Part, weight: L, sum: &mut [f64]) {
    multiply(
        n,
        Left::Transposed(g),
        g,
        part,
        #[inline(always)]
        |i, j, entry| sum[triangle(i) + j] += (weight * entry).sum(),
    );
}

/// Adds a batch to the summary. False if a matrix may be invalid.
#[inline(always)]
fn summarise<L: Lanes>(
    data: &[f64],
    n: usize,
    batch: usize,
    weight: L,
    summary: &mut [f64],
    scratch: &mut [L],
) -> bool {
    let (stride, starts) = (L::stride(n), starts::<L>(data, n, batch));
    let [r, inverse, diagonal, roots] = split_into(scratch, [n * stride, n * stride, n, n]);
    let [arithmetic, harmonic, log_determinant] =
        split_into(summary, [triangle(n), triangle(n), 1]);
    let ([least, most], mut is_valid) = (spd::DIAGONAL_RANGE.map(L::splat), true);
    for i in 0..n {
        diagonal[i] = gather(data, n, &starts, (i, i)).0;
        (r[i * stride + i], roots[i]) = (diagonal[i], diagonal[i].sqrt());
        is_valid &= least.at_most(diagonal[i]).all() & diagonal[i].at_most(most).all();
        let allowed = L::splat(0.5 * symmetry::TOLERANCE) * roots[i];
        for j in 0..i {
            let asymmetry: L;
            (r[j * stride + i], asymmetry) = gather(data, n, &starts, (i, j));
            is_valid &= asymmetry.abs().at_most(allowed * roots[j]).all();
        }
    }
    triangular::cholesky(r, n);
    let condition = triangular::invert(
        r,
        n,
        #[inline(always)]
        |i| diagonal[i],
        inverse,
    );
    let mut logarithm = L::zeroed();
    for i in 0..n {
        logarithm = logarithm.plus(L::splat(2.0), r[i * stride + i].ln());
    }
    log_determinant[0] += (weight * logarithm).sum();
    let size = L::from_fn(|lane| (logarithm.values()[lane] / n as f64).exp());
    add_gram(r, n, Part::GramOfUpper, weight / size, arithmetic);
    rows::transpose(inverse, n);
    add_gram(inverse, n, Part::GramOfLower, weight * size, harmonic);
    is_valid && condition.at_most(L::splat(0.5 * spd::CONDITION_LIMIT)).all()
}

/// Validates the data, and leaves its summary in the buffer.
pub(super) fn validate<L: Lanes>(
    n: usize,
    mut resources: Resources,
    data: &[f64],
    weights: &Weights,
    temp: &mut [f64],
) -> Result<()> {
    resources.buffer.fill(0.0);
    let count = data.len() / (n * n);
    for batch in 0..count.div_ceil(L::WIDTH) {
        let first = batch * L::WIDTH;
        let (summary, scratch) = (&mut *resources.buffer, view_mut(resources.threads.scratch()));
        let weight = L::from_fn(|lane| weights.get(first + lane));
        let is_valid = match n {
            3 => L::run(
                #[inline(always)]
                || summarise(data, 3, batch, weight, summary, scratch),
            ),
            n => L::run(
                #[inline(always)]
                || summarise(data, n, batch, weight, summary, scratch),
            ),
        };
        // The manifold has the last word, and says what is wrong.
        for index in (first..count.min(first + L::WIDTH)).filter(|_| !is_valid) {
            resources.load(data, index, temp)?;
        }
    }
    Ok(())
}

pub(super) fn start<L: Lanes>(
    n: usize,
    summary: &[f64],
    resources: Resources,
    p: &mut [f64],
    temp: &mut [f64],
) -> Result<()> {
    let stride = L::stride(n);
    let (arithmetic, harmonic) = summary.split_at(triangle(n));
    let [r, inverse] = split_into(view_mut::<f64, L>(resources.threads.scratch()), [n * stride; 2]);
    let packed = &mut resources.buffer[..triangle(n)];
    packed.fill(0.0);
    L::run(
        #[inline(always)]
        || {
            for i in 0..n {
                (0..=i).for_each(|j| r[j * stride + i] = L::splat(harmonic[triangle(i) + j]));
            }
            triangular::cholesky(r, n);
            triangular::invert(r, n, |_| L::zeroed(), inverse);
            rows::transpose(inverse, n);
            add_gram(inverse, n, Part::GramOfLower, L::splat(1.0 / L::WIDTH as f64), packed);
        },
    );
    let matrix = &mut resources.threads.scratch()[..n * n];
    for (packed, state) in [(&*packed, &mut *p), (arithmetic, &mut *temp)] {
        unpack(|k| packed[k], n, matrix);
        resources.space.load_point("the start", matrix, state)?;
    }
    resources.space.log(temp, p, matrix)?;
    crate::linalg::vector::scale(matrix, 0.5);
    let lift = (harmonic[triangle(n)] - spd::log_determinant(temp, n)) / n as f64;
    let excess = spd::trace(matrix, n) / n as f64;
    spd::add_identity(matrix, n, lift - excess);
    resources.space.exp(temp, matrix, p)
}
