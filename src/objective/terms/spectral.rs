//! A kind of term that acts on the eigenvalues of a Hermitian matrix, as another kind does on a vector.
//!
//! A matrix inequality is the same in any units of its rows and columns. So entry `(a, b)` may have the
//! unit `u[a] u[b]`, and the eigenvalues are those of the matrix in such units.

use super::weight_set::{AddRow, Tools, WeightSet, share_evenly, share_mean};
use crate::error::{Error, Result};
use crate::linalg::lanes::Isa;
use crate::linalg::matrices::Matrices;
use crate::linalg::spectrum::{self, Spectrum};
use crate::linalg::vector;
use crate::runtime::memory::split_into;

/// A diagonal entry of the weights below this share of the largest is only the eigenvectors' rounding.
const NEGLIGIBLE_ROW: f64 = 1e-26;

/// Rows whose magnitudes differ by less than this factor keep the same units.
const EVEN_UNITS: f64 = 16.0;

/// The sweeps that fit a level to each row.
const LEVEL_SWEEPS: usize = 8;

pub(super) struct Spectral {
    set: Box<dyn WeightSet>,
    matrices: Matrices,
    spectrum: Box<dyn Spectrum>,
}

/// The parts of the scratch memory.
struct Memory<'s> {
    eigen: &'s mut [f64],
    matrix: &'s mut [f64],
    units: &'s mut [f64],
    values: &'s mut [f64],
}

impl Spectral {
    /// A real matrix has `n²` values and a complex one `2n²`, which is never a square.
    pub(super) fn new(set: impl WeightSet + 'static, size: usize) -> Result<Self> {
        let fits = |parts: usize| {
            let order = (size / parts).isqrt();
            (parts * order * order == size).then(|| Matrices {
                order,
                is_complex: parts == 2,
                isa: Isa::best(),
            })
        };
        let matrices = fits(1).or_else(|| fits(2)).ok_or_else(|| {
            Error::argument(format!(
                "its values must form square matrices, but a group of {size} is neither n² real numbers nor the 2n² parts of complex ones"
            ))
        })?;
        Ok(Self { set: Box::new(set), matrices, spectrum: spectrum::new(matrices) })
    }

    fn lens(&self) -> [usize; 4] {
        let n = self.matrices.order;
        [self.spectrum.scratch_len(), n * self.row_len(), n, n]
    }

    fn split<'s>(&self, scratch: &'s mut [f64]) -> Memory<'s> {
        let [eigen, matrix, units, values] = split_into(scratch, self.lens());
        Memory { eigen, matrix, units, values }
    }

    fn row_len(&self) -> usize {
        self.matrices.order * self.matrices.parts()
    }

    /// The place of a diagonal entry.
    fn diagonal(&self, a: usize) -> usize {
        a * (self.row_len() + self.matrices.parts())
    }

    /// Calls `visit` with each number of a matrix, its row and its column.
    fn each(&self, matrix: &mut [f64], mut visit: impl FnMut(&mut f64, usize, usize)) {
        let shift = self.matrices.parts() - 1;
        for (a, row) in matrix.chunks_exact_mut(self.row_len()).enumerate() {
            row.iter_mut().enumerate().for_each(|(k, number)| visit(number, a, k >> shift));
        }
    }

    /// Takes the rows' units from the `magnitude` of each diagonal entry, and divides the matrix by them.
    /// True if they are all the same.
    fn remove_units(
        &self,
        matrix: &mut [f64],
        units: &mut [f64],
        magnitude: impl Fn(usize) -> f64,
    ) -> bool {
        for (a, unit) in units.iter_mut().enumerate() {
            let root = if self.is_constraint() { magnitude(self.diagonal(a)).sqrt() } else { 1.0 };
            *unit = if (root * root).is_normal() { root } else { 1.0 };
        }
        self.each(matrix, |number, a, b| *number /= units[a] * units[b]);
        units.iter().all(|&unit| unit == units[0])
    }

    /// Gershgorin's test, which spares the decomposition of a constraint that is far from active.
    fn is_clearly_slack(&self, matrix: &[f64]) -> bool {
        let mut rows = matrix.chunks_exact(self.row_len()).enumerate();
        self.is_constraint()
            && rows.all(|(a, row)| {
                row.iter().map(|x| x.abs()).sum::<f64>() <= -2.0 * matrix[self.diagonal(a)]
            })
    }

    /// Writes the gradients of row `i` of `UCUᴴ`, less the factor `Uᴴ`. `u` is that row of `U`.
    fn rotate_rows(&self, u: &[f64], jacobian: &[f64], out: &mut [f64]) {
        let width = out.len() / self.row_len();
        out.fill(0.0);
        for (u, block) in
            u.chunks_exact(self.matrices.parts()).zip(jacobian.chunks_exact(out.len()))
        {
            vector::add_scaled(out, u[0], block);
            for (out, entry) in out
                .chunks_exact_mut(2 * width)
                .zip(block.chunks_exact(2 * width))
                .filter(|_| u.len() == 2)
            {
                vector::add_scaled(&mut out[..width], -u[1], &entry[width..]);
                vector::add_scaled(&mut out[width..], u[1], &entry[..width]);
            }
        }
    }

    /// Completes one `part` of an entry of that row, whose column has the row `u` of `U`.
    fn rotate_entry(&self, u: &[f64], part: usize, half_rotated: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (k, row) in half_rotated.chunks_exact(out.len()).enumerate() {
            // The product with a conjugate.
            let factor = if part == 0 {
                u[k]
            } else if k % 2 == 0 {
                -u[k + 1]
            } else {
                u[k - 1]
            };
            vector::add_scaled(out, factor, row);
        }
    }
}

impl WeightSet for Spectral {
    fn project(&self, w: &mut [f64], (penalties, scratch): Tools) {
        let Memory { eigen, matrix, units, values: diagonal } = self.split(scratch);
        matrix.copy_from_slice(w);
        // Multipliers that a caller gives have no penalties yet.
        self.remove_units(matrix, units, |i| {
            if penalties[i] > 0.0 { penalties[i].sqrt() } else { w[i].abs() }
        });
        if self.is_clearly_slack(matrix) {
            return w.fill(0.0);
        }
        let values = self.spectrum.decompose(matrix, eigen);
        self.set.project(values, (&[], &mut []));
        self.spectrum.compose(eigen, w);
        diagonal.iter_mut().enumerate().for_each(|(a, entry)| *entry = w[self.diagonal(a)]);
        let least = NEGLIGIBLE_ROW * vector::largest(diagonal);
        units
            .iter_mut()
            .zip(&*diagonal)
            .for_each(|(unit, &entry)| *unit *= f64::from(entry > least));
        self.each(w, |number, a, b| *number *= units[a] * units[b]);
    }

    /// In the eigenvectors' frame, the diagonal changes as the eigenvalues' own weights do, and any other
    /// entry by a divided difference. That is zero unless its row or its column has weight.
    fn differentiate(
        &self,
        z: &mut [f64],
        jacobian: &[f64],
        temp: &mut [f64],
        (penalties, scratch): Tools,
        add: AddRow,
    ) {
        let (n, len, width) = (self.matrices.order, self.row_len(), jacobian.len() / z.len());
        let Memory { eigen, matrix: vectors, units, values: weights } = self.split(scratch);
        self.remove_units(z, units, |i| (penalties[i] / penalties[0]).sqrt());
        if self.is_clearly_slack(z) {
            return;
        }
        let found = self.spectrum.decompose(z, eigen);
        let values = &mut z[..n];
        values.copy_from_slice(found);
        weights.copy_from_slice(values);
        self.set.project(weights, (&[], &mut []));
        self.spectrum.write_vectors(eigen, vectors);
        self.each(vectors, |number, _, b| *number *= units[b]);
        let [half_rotated, diagonal, temp] = split_into(temp, [len * width, n * width, 2 * width]);
        let vector = |i: usize| &vectors[i * len..][..len];
        for i in (0..n).filter(|&i| weights[i] > 0.0) {
            self.rotate_rows(vector(i), jacobian, half_rotated);
            self.rotate_entry(vector(i), 0, half_rotated, &mut diagonal[i * width..][..width]);
            for j in (0..n).filter(|&j| j > i || weights[j] == 0.0) {
                let share = if weights[j] > 0.0 {
                    1.0
                } else {
                    (weights[i] / (values[i] - values[j])).min(1.0)
                };
                for part in 0..self.matrices.parts() {
                    self.rotate_entry(vector(j), part, half_rotated, &mut temp[..width]);
                    add(None, 2.0 * share, &temp[..width]);
                }
            }
        }
        self.set.differentiate(values, diagonal, temp, (&[], &mut []), &mut |_, share, row| {
            add(None, share, row)
        });
    }

    fn value(&self, c: &[f64], scratch: &mut [f64]) -> f64 {
        if self.is_constraint() { 0.0 } else { self.spectrum.largest(c, scratch) }
    }

    fn take_excess(&self, c: &mut [f64], (sizes, scratch): Tools) -> f64 {
        let Memory { eigen, matrix, units, .. } = self.split(scratch);
        matrix.copy_from_slice(c);
        let is_even = self
            .remove_units(matrix, units, |i| if sizes[i] > 0.0 { sizes[i] } else { c[i].abs() });
        let share = if self.is_clearly_slack(matrix) {
            0.0
        } else {
            self.spectrum.largest(matrix, eigen).max(0.0)
        };
        let violation = if is_even || share == 0.0 {
            share * units[0] * units[0]
        } else {
            self.spectrum.largest(c, eigen)
        };
        self.each(c, |number, a, b| *number = share * units[a] * units[b]);
        violation.max(0.0)
    }

    /// Each row gets the unit of its diagonal entry, raised until no other entry exceeds its own.
    fn share_units(&self, magnitudes: &mut [f64], scratch: &mut [f64]) {
        if !self.is_constraint() {
            return share_evenly(magnitudes);
        }
        let Memory { units, values: raised, .. } = self.split(scratch);
        units
            .iter_mut()
            .enumerate()
            .for_each(|(a, unit)| *unit = magnitudes[self.diagonal(a)].sqrt());
        // A row with nothing on its diagonal takes its unit from the rows that have one, or else from itself.
        for pass in 0..3 {
            raised.copy_from_slice(units);
            self.each(magnitudes, |&mut magnitude, a, b| {
                let needed = match pass {
                    0 if units[a] == 0.0 && units[b] > 0.0 => magnitude / units[b],
                    1 if units[a] == 0.0 => magnitude.sqrt(),
                    2 if magnitude > 0.0 => (magnitude / units[b] * units[a]).sqrt(),
                    _ => 0.0,
                };
                raised[a] = raised[a].max(needed);
            });
            units.copy_from_slice(raised);
        }
        let largest = vector::largest(units);
        units.iter_mut().filter(|unit| **unit == 0.0).for_each(|unit| *unit = largest);
        if units.iter().all(|unit| EVEN_UNITS.sqrt() * unit >= largest) {
            share_evenly(units);
        }
        self.each(magnitudes, |number, a, b| *number = units[a] * units[b]);
    }

    /// Gauss and Seidel's method finds the rows' own levels.
    fn share_levels(&self, levels: &mut [f64], counts: &[f64], scratch: &mut [f64]) {
        if !self.is_constraint() {
            return share_mean(levels, counts);
        }
        let (own, len, parts) = (self.split(scratch).units, self.row_len(), self.matrices.parts());
        own.iter_mut().enumerate().for_each(|(a, own)| *own = 0.5 * levels[self.diagonal(a)]);
        for a in (0..own.len()).cycle().take(LEVEL_SWEEPS * own.len()) {
            let (mut error, mut total) = (0.0, 0.0);
            for (k, (level, count)) in
                levels[a * len..][..len].iter().zip(&counts[a * len..]).enumerate()
            {
                error += count * (level - own[a] - own[k / parts]);
                total += count * if k / parts == a { 2.0 } else { 1.0 };
            }
            own[a] += error / f64::max(total, 1.0);
        }
        self.each(levels, |level, a, b| *level = own[a] + own[b]);
    }

    fn weight_size(&self, w: &[f64], index: usize) -> f64 {
        let [a, b] = [index / self.row_len(), index % self.row_len() / self.matrices.parts()];
        w[self.diagonal(a)].abs().sqrt() * w[self.diagonal(b)].abs().sqrt()
    }

    fn is_signed(&self, index: usize) -> bool {
        index != self.diagonal(index / self.row_len())
    }

    fn is_constraint(&self) -> bool {
        self.set.is_constraint()
    }

    fn matrices(&self) -> Option<Matrices> {
        Some(self.matrices)
    }

    fn scratch_len(&self) -> usize {
        self.lens().iter().sum()
    }

    fn temp_rows(&self) -> usize {
        self.row_len() + self.matrices.order + 2
    }
}
