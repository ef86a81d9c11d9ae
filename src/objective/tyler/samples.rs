//! The samples of Tyler's estimator, one to a SIMD lane, and the sums over them.

use crate::error::{Error, Result, require_len};
use crate::linalg::lanes::{Isa, Lanes, Task, view, view_mut};
use crate::linalg::{rows, triangular, vector};
use crate::manifold::spd::factor_of;
use crate::memory::{self, Aligned, split_into};
use crate::objective::workspace::{Properties, Workspace};
use crate::threads::{Shares, Threads};
use std::marker::PhantomData;

/// The whitened batches that are held at once, so that each entry of a sum is a long dot product.
const BLOCK: usize = 16;

/// The sum that is wanted, over the whitened samples `u` of unit length.
#[derive(Clone, Copy)]
pub(super) enum Sweep<'a> {
    /// `uuᵀ`
    Gradient,
    /// The symmetric part of `(Vu - (uᵀVu)u)uᵀ`.
    Hessian(&'a [f64]),
}

pub(super) trait Samples: Send + Sync {
    fn needs(&self) -> Properties;

    /// Validates every sample, and only then stores them. It uses `4n²` doubles of the buffer.
    fn store(&mut self, work: &mut Workspace, data: &[f64]) -> Result<()>;

    /// The sum of `xxᵀ` over the samples scaled to one length: a robust first estimate.
    fn scatter(&self) -> &[f64];

    /// Writes the sum to `out`, and returns `Σ ln(xᵀP⁻¹x)`. `sums` is the buffer.
    fn sweep(
        &self,
        threads: &mut Threads,
        sums: &mut [f64],
        p: &[f64],
        sweep: Sweep,
        out: &mut [f64],
    ) -> Result<f64>;
}

pub(super) fn samples(n: usize, count: usize, isa: Isa) -> Result<Box<dyn Samples>> {
    struct NewDirections(usize, usize);
    impl Task for NewDirections {
        type Output = Result<Box<dyn Samples>>;

        fn with<L: Lanes>(self) -> Self::Output {
            let (Self(n, count), batches) = (&self, self.1.div_ceil(L::WIDTH));
            Ok(Box::new(Directions::<L> {
                n: *n,
                count: *count,
                entries: Aligned::zeros(batches * L::WIDTH * n)?,
                shares: Shares::new(batches, L::WIDTH * n * (n + 10))
                    .at_most(count.div_ceil(2 * n)),
                scatter: memory::zeros(n * n)?,
                log_lengths: 0.0,
                lanes: PhantomData,
            }))
        }
    }
    memory::count("count", &[n, count])?;
    isa.wide(NewDirections(n, count))
}

struct Directions<L> {
    n: usize,
    count: usize,
    /// The samples over their lengths. Zeros fill the last batch.
    entries: Aligned<f64>,
    shares: Shares,
    scatter: Vec<f64>,
    /// The sum of the logarithms of the squared lengths.
    log_lengths: f64,
    lanes: PhantomData<L>,
}

/// Validates the samples, and writes a typical size of each variable, as a power of two.
fn find_units(data: &[f64], units: &mut [f64], nonzero: &mut [f64]) -> Result<()> {
    units.fill(0.0);
    nonzero.fill(0.0);
    for (index, sample) in data.chunks_exact(units.len()).enumerate() {
        if !vector::all_finite(sample) {
            return Err(Error::argument(format!(
                "samples[{index}] has an entry that is NaN or infinite, not finite"
            )));
        }
        if vector::largest(sample) < 1e-290 {
            return Err(Error::argument(format!(
                "samples[{index}] is zero, which has no direction: leave it out"
            )));
        }
        for ((x, exponents), seen) in sample.iter().zip(&mut *units).zip(&mut *nonzero) {
            *exponents += (x.abs().to_bits() >> 52) as f64;
            *seen += f64::from(x.is_normal());
        }
    }
    units.iter_mut().zip(&*nonzero).for_each(|(exponent, seen)| *exponent /= seen.max(1.0));
    let middle = units.iter().sum::<f64>() / units.len() as f64;
    units.iter_mut().for_each(|unit| *unit = (*unit - middle).round().clamp(-400.0, 400.0).exp2());
    Ok(())
}

/// Writes a sample over its length in the given units, and returns the logarithm of that length.
fn normalise(sample: &[f64], units: &[f64], direction: &mut [f64]) -> f64 {
    let largest = vector::largest(sample);
    let scaled = sample.iter().map(|x| x / largest);
    let length = scaled.clone().zip(units).map(|(x, unit)| (x / unit).powi(2)).sum::<f64>().sqrt();
    direction.iter_mut().zip(scaled).for_each(|(direction, x)| *direction = x / length);
    largest.ln() + length.ln()
}

impl<L: Lanes> Samples for Directions<L> {
    fn needs(&self) -> Properties {
        Properties {
            shares: self.shares.count,
            buffer_len: self.shares.buffer_len(self.n * self.n + 1),
            thread_scratch_len: 2 * (BLOCK + 1) * self.n * L::WIDTH,
            ..Properties::default()
        }
    }

    fn store(&mut self, work: &mut Workspace, data: &[f64]) -> Result<()> {
        let n = self.n;
        require_len("samples", data, self.count * n)?;
        let [scatter, state] = split_into(&mut work.buffer, [n * n, 2 * n * n]);
        let [units, direction] = split_into(work.threads.scratch(), [n; 2]);
        find_units(data, units, direction)?;
        scatter.fill(0.0);
        for sample in data.chunks_exact(n) {
            normalise(sample, units, direction);
            for (row, &factor) in scatter.chunks_exact_mut(n).zip(&*direction) {
                vector::add_scaled(row, factor, direction);
            }
        }
        work.space.load_point("", scatter, state).map_err(|_| {
            Error::argument("samples: they all lie in one subspace, so no minimiser exists")
        })?;
        self.scatter.copy_from_slice(scatter);
        self.log_lengths = 0.0;
        for (index, sample) in data.chunks_exact(n).enumerate() {
            self.log_lengths += 2.0 * normalise(sample, units, direction);
            let first = index / L::WIDTH * L::WIDTH * n + index % L::WIDTH;
            let slots = self.entries[first..].iter_mut().step_by(L::WIDTH);
            slots.zip(&*direction).for_each(|(slot, &x)| *slot = x);
        }
        Ok(())
    }

    fn scatter(&self) -> &[f64] {
        &self.scatter
    }

    fn sweep(
        &self,
        threads: &mut Threads,
        sums: &mut [f64],
        p: &[f64],
        sweep: Sweep,
        out: &mut [f64],
    ) -> Result<f64> {
        let n = self.n;
        let batches = view::<f64, L>(&self.entries).chunks(self.shares.size * n);
        threads.run(
            batches.zip(self.shares.sums(sums, n * n + 1)),
            |(batches, sum), scratch| {
                sum[n * n] = L::run(
                    #[inline(always)]
                    || sweep_share(batches, n, factor_of(p), sweep, sum, view_mut(scratch)),
                );
                Ok(())
            },
        )?;
        let total = self.shares.add_up(sums, n * n + 1);
        out.copy_from_slice(&total[..n * n]);
        Ok(total[n * n] + self.log_lengths)
    }
}

/// Whitens a batch and scales it to unit length. Returns `ln(xᵀP⁻¹x)`, or 0 for the filling.
#[inline(always)]
fn whiten<L: Lanes>(u: &mut [L], r: &[f64]) -> L {
    triangular::divide(
        u,
        0,
        (r, u.len()),
        #[inline(always)]
        |entry| L::splat(entry),
    );
    let square = rows::dot(u, u);
    let square = square.at_most(L::zeroed()).select(L::splat(1.0), square);
    rows::scale(u, L::splat(1.0) / square.sqrt());
    // Zero times the square makes an overflow show.
    square.ln().plus(L::zeroed(), square)
}

#[inline(always)]
fn sweep_share<L: Lanes>(
    batches: &[L],
    n: usize,
    r: &[f64],
    sweep: Sweep,
    sum: &mut [f64],
    scratch: &mut [L],
) -> f64 {
    let [left, right, u, image] = split_into(scratch, [BLOCK * n, BLOCK * n, n, n]);
    let mut total = L::zeroed();
    sum.fill(0.0);
    for block in batches.chunks(BLOCK * n) {
        for (k, batch) in block.chunks_exact(n).enumerate() {
            u.copy_from_slice(batch);
            total = total + whiten(u, r);
            for i in 0..n {
                left[i * BLOCK + k] = u[i];
            }
            if let Sweep::Hessian(v) = sweep {
                for (entry, row) in image.iter_mut().zip(v.chunks_exact(n)) {
                    *entry = L::zeroed();
                    for (&v, &u) in row.iter().zip(&*u) {
                        *entry = entry.plus(L::splat(v), u);
                    }
                }
                rows::subtract(image, rows::dot(image, u), u);
                for i in 0..n {
                    right[i * BLOCK + k] = L::splat(0.5) * image[i];
                }
            }
        }
        let held = block.len() / n;
        for i in 0..n {
            for j in 0..=i {
                let (a, b) = (&left[i * BLOCK..][..held], &left[j * BLOCK..][..held]);
                let entry = match sweep {
                    Sweep::Gradient => rows::dot(a, b),
                    Sweep::Hessian(_) => {
                        rows::dot(a, &right[j * BLOCK..]) + rows::dot(b, &right[i * BLOCK..])
                    }
                };
                sum[i * n + j] += entry.sum();
                sum[j * n + i] = sum[i * n + j];
            }
        }
    }
    total.sum()
}
