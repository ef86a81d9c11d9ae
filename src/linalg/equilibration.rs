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

/// Adds to `sums` and `counts` how far the row's entries lie from their mean, apart from those that lie
/// `deepest` below the largest.
#[inline(always)]
fn add_row(row: &[f64], exponents: &[f32], deepest: f32, [scaled, sums, counts]: [&mut [f32]; 3]) {
    scaled
        .iter_mut()
        .zip(row)
        .zip(exponents)
        .for_each(|((out, &a), column)| *out = exponent(a) + column);
    let least = scaled.iter().fold(f32::MIN, |top, &e| if e > top { e } else { top }) - deepest;
    let (mut sum, mut count) = (0.0, 0.0);
    for &e in scaled.iter().filter(|&&e| e >= least) {
        (sum, count) = (sum + e, count + 1.0);
    }
    // A row of one entry says nothing about its column.
    if count > 1.0 {
        let mean = sum / count;
        for ((&e, sum), count) in scaled.iter().zip(sums).zip(counts) {
            *sum += if e >= least { e - mean } else { 0.0 };
            *count += f32::from(e >= least);
        }
    }
}

/// Improves the binary `exponents` of the columns' factors. Those that `are_tied` change together.
/// `work` holds three numbers for each column.
pub(crate) fn equilibrate<'a>(
    rows: impl Iterator<Item = &'a [f64]> + Clone,
    are_tied: impl Fn(usize) -> bool,
    exponents: &mut [f32],
    work: &mut [f32],
) {
    let [scaled, sums, counts] = split_into(work, [exponents.len(); 3]);
    for deepest in DEEPEST {
        for _ in 0..MOST_SWEEPS {
            sums.fill(0.0);
            counts.fill(0.0);
            rows.clone().for_each(|row| add_row(row, exponents, deepest, [scaled, sums, counts]));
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
