//! The test for a symmetric or Hermitian matrix, in any units. A matrix of order `n` is complex if
//! it has `2n²` doubles.

use crate::error::{Error, ErrorKind, Message, Result, message};

/// The asymmetry allowed between two entries, relative to the geometric mean of their diagonal
/// entries. Single precision leaves up to half of it in a whitened matrix that had a condition of 1e5.
pub(crate) const TOLERANCE: f64 = 1e-3;

/// An entry that should be zero may hold the rounding of the largest. The tolerance applies to this share of that.
const ROUNDING: f64 = 1e-11;

pub(crate) fn require(kind: ErrorKind, a: &[f64], n: usize) -> Result<()> {
    let step = (n + 1) * (a.len() / (n * n));
    require_relative_to(kind, a, n, |i, j| a[i * step].abs().sqrt() * a[j * step].abs().sqrt())
}

/// For a matrix whose diagonal says nothing about its scale, such as a tangent.
pub(crate) fn require_within_norm(a: &[f64], n: usize) -> Result<()> {
    let largest = crate::linalg::vector::largest(a);
    require_relative_to(ErrorKind::Argument, a, n, |_, _| largest)
}

/// For the values of a term, whose diagonal may be zero. Those at a `neighbour` point show their sizes too.
pub(crate) fn require_beside(a: &[f64], neighbour: &[f64], n: usize) -> Result<()> {
    let (step, floor) =
        ((n + 1) * (a.len() / (n * n)), ROUNDING * crate::linalg::vector::largest(a));
    let root = |i: usize| a[i * step].abs().max(neighbour[i * step].abs()).sqrt();
    require_relative_to(ErrorKind::Argument, a, n, |i, j| floor.max(root(i) * root(j)))
}

/// The sign that each part of an entry has in its mirror image.
const SIGNS: [f64; 2] = [1.0, -1.0];

fn require_relative_to(
    kind: ErrorKind,
    a: &[f64],
    n: usize,
    scale: impl Fn(usize, usize) -> f64,
) -> Result<()> {
    let parts = a.len() / (n * n);
    for (part, sign) in SIGNS.into_iter().enumerate().take(parts) {
        for i in 0..n {
            for j in 0..i + part {
                let (low, high) = (i * n + j, j * n + i);
                let (below, above) = (a[low * parts + part], sign * a[high * parts + part]);
                if below != above
                    && (below - above).abs() > TOLERANCE * scale(i, j).max(below.abs())
                {
                    return Err(Error::new(kind, describe(a, parts, [low, high])));
                }
            }
        }
    }
    Ok(())
}

fn describe(a: &[f64], parts: usize, [low, high]: [usize; 2]) -> Message {
    let (below, above) = (&a[low * parts..][..parts], &a[high * parts..][..parts]);
    let (fault, [above, below], advice) = match (above, below) {
        (&[a, b], _) if low == high => {
            return message![
                "the matrix is not Hermitian: ",
                ["entry", low],
                " on its diagonal is {a:e}{b:+e}i, which is not real"
            ];
        }
        (&[a, b], &[c, d]) => {
            let entries = [format!("{a:e}{b:+e}i"), format!("{c:e}{d:+e}i")];
            match (a - c).hypot(b - d) <= TOLERANCE * a.hypot(b) {
                true => ("symmetric but not Hermitian", entries, ". Was a conjugate left out?"),
                false => ("not Hermitian", entries, ""),
            }
        }
        _ => ("not symmetric", [above[0], below[0]].map(|entry| format!("{entry:e}")), ""),
    };
    message![
        "the matrix is {fault}: ",
        ["entry", high],
        " is {above}, but its mirror image ",
        ["entry", low],
        " is {below}{advice}"
    ]
}

/// Writes the Hermitian part of `a`, which is `a` itself, bit for bit, if that is Hermitian.
#[inline]
pub(crate) fn symmetrise(a: &[f64], n: usize, out: &mut [f64]) {
    out[..a.len()].copy_from_slice(a);
    symmetrise_in_place(&mut out[..a.len()], n);
}

#[inline]
pub(crate) fn symmetrise_in_place(a: &mut [f64], n: usize) {
    let parts = a.len() / (n * n);
    for (part, sign) in SIGNS.into_iter().enumerate().take(parts) {
        for i in 0..n {
            for j in 0..=i {
                let (low, high) = ((i * n + j) * parts + part, (j * n + i) * parts + part);
                let mean = a[low] + 0.5 * (sign * a[high] - a[low]);
                (a[high], a[low]) = (sign * mean, mean);
            }
        }
    }
}
