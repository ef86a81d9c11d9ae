//! Curtis and Reid's scaling: the factors on a matrix's columns, and on its rows, that bring the
//! logarithms of its entries nearest to zero. Unlike a scaling by norms, it undoes any change of units.

use crate::runtime::memory::split_into;

/// Sweeps end once no column's exponent changes by this much.
const SETTLED: f32 = 0.25;
const MOST_SWEEPS: usize = 20;

/// An entry is left out if it lies this many bits below its row's largest, in a first stage and in a second.
/// Such entries may be rounding, or the slopes of exponentials.
const DEEPEST: [f32; 2] = [50.0, 16.0];

/// The binary exponent of a number, or minus infinity for one that is zero or next to it.
#[inline(always)]
fn exponent(x: f64) -> f32 {
    match (x.to_bits() >> 52) as i32 & 0x7ff {
        0 => f32::NEG_INFINITY,
        biased => (biased - 1023) as f32,
    }
}

/// One pass over the rows. Each row ends in a constant, whose column has a factor too.
pub(crate) struct Sweep<'a> {
    exponents: &'a [f32],
    /// An entry is left out if it lies this far below its row's largest.
    deepest: f32,
    scaled: &'a mut [f32],
    sums: &'a mut [f32],
    counts: &'a mut [f32],
}

impl Sweep<'_> {
    /// The least exponent that counts in a row, the mean of those that do, and their number.
    #[inline(always)]
    fn scan(&mut self, row: &[f64], constant: f64) -> [f32; 3] {
        let entries = self.scaled.iter_mut().zip(row).zip(self.exponents);
        entries.for_each(|((out, &a), column)| *out = exponent(a) + column);
        self.scaled[row.len()] = exponent(constant) + self.exponents[row.len()];
        let least = self.scaled.iter().fold(f32::MIN, |top, &e| if e > top { e } else { top })
            - self.deepest;
        let (mut sum, mut count) = (0.0, 0f32);
        for &e in self.scaled.iter().filter(|&&e| e >= least) {
            (sum, count) = (sum + e, count + 1.0);
        }
        [least, sum / count.max(1.0), count]
    }

    /// The exponent that a row would choose for its own unit, and the number of entries that it rests on.
    pub(crate) fn level(&mut self, row: &[f64], constant: f64) -> [f64; 2] {
        let [_, mean, count] = self.scan(row, constant);
        [mean.into(), count.into()]
    }

    /// Takes in how far a row's entries lie from a `level` that it shares with others, or else from its own.
    #[inline(always)]
    pub(crate) fn add(&mut self, row: &[f64], constant: f64, level: Option<f64>) {
        let [least, mean, count] = self.scan(row, constant);
        // On its own, a row of one entry says nothing about its column.
        if count > 1.0 || level.is_some() {
            let level = level.map_or(mean, |level| level as f32);
            for ((&e, sum), count) in self.scaled.iter().zip(&mut *self.sums).zip(&mut *self.counts)
            {
                *sum += if e >= least { e - level } else { 0.0 };
                *count += f32::from(e >= least);
            }
        }
    }
}

/// Improves the binary `exponents` of the columns' factors, of which the last is the constants'. Those that
/// `are_tied` change together. `work` holds three numbers for each.
pub(crate) fn equilibrate(
    mut add_rows: impl FnMut(&mut Sweep),
    are_tied: impl Fn(usize) -> bool,
    exponents: &mut [f32],
    work: &mut [f32],
) {
    let [scaled, sums, counts] = split_into(work, [exponents.len(); 3]);
    for deepest in DEEPEST {
        for _ in 0..MOST_SWEEPS {
            sums.fill(0.0);
            counts.fill(0.0);
            add_rows(&mut Sweep { exponents, deepest, scaled, sums, counts });
            let tied = (0..sums.len()).filter(|&j| are_tied(j));
            let together =
                tied.fold([0.0; 2], |[sum, count], j| [sum + sums[j], count + counts[j]]);
            let mut largest = 0f32;
            for (j, exponent) in exponents.iter_mut().enumerate() {
                let [sum, count] = if are_tied(j) { together } else { [sums[j], counts[j]] };
                let change = sum / count.max(1.0);
                (*exponent, largest) = (*exponent - change, largest.max(change.abs()));
            }
            if largest < SETTLED {
                break;
            }
        }
    }
}
