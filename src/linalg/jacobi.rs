//! The one-sided Jacobi singular value decomposition. It is slower than [`super::eigen`], but finds
//! small singular values to high relative accuracy.

use super::lanes::Lanes;
use super::rows;

/// About ten are usual.
const SWEEPS: usize = 60;

/// Turns the rows of `g`, whose largest entry is about 1, into the eigenvectors of `GᵀG`, and
/// writes its eigenvalues. The rows of `companion`, unless it is empty, are turned alike. False if
/// an eigenvalue underflows or is NaN.
pub(crate) fn decompose<L: Lanes>(
    g: &mut [L],
    n: usize,
    values: &mut [L],
    companion: &mut [L],
) -> bool {
    L::run(
        #[inline(always)]
        || {
            for _ in 0..SWEEPS {
                if !sweep(g, n, values, companion) {
                    break;
                }
            }
            let mut is_normal = true;
            for (row, value) in g.chunks_mut(L::stride(n)).zip(&mut values[..n]) {
                *value = rows::dot(&row[..n], row);
                is_normal &= L::splat(1e-300).at_most(*value).all();
                rows::scale(&mut row[..n], L::splat(1.0) / value.sqrt());
            }
            is_normal
        },
    )
}

/// Returns whether any pair of rows was not yet orthogonal.
#[inline(always)]
fn sweep<L: Lanes>(g: &mut [L], n: usize, squares: &mut [L], companion: &mut [L]) -> bool {
    let (one, tolerance) = (L::splat(1.0), L::splat(f64::EPSILON * (n as f64).sqrt()));
    for (row, square) in g.chunks(L::stride(n)).zip(&mut squares[..n]) {
        *square = rows::dot(&row[..n], row);
    }
    let mut turned = false;
    for i in 0..n {
        for j in i + 1..n {
            let (x, y) = rows::two(g, n, i, j);
            let (a, b, overlap) = (squares[i], squares[j], rows::dot(x, y));
            let is_orthogonal = overlap.abs().at_most(tolerance * a.sqrt() * b.sqrt());
            if is_orthogonal.all() {
                continue;
            }
            turned = true;
            let unit = one / (a + b);
            let (gap, twice) = ((b - a) * unit, (overlap + overlap) * unit);
            let tangent = twice / (gap + (gap * gap).plus(twice, twice).sqrt().copysign(gap));
            let tangent = is_orthogonal.select(L::zeroed(), tangent);
            let c = one / one.plus(tangent, tangent).sqrt();
            rows::rotate(x, y, c, c * tangent);
            (squares[i], squares[j]) = (a.minus(tangent, overlap), b.plus(tangent, overlap));
            // An update that cancels has lost its digits.
            if !(L::splat(1e-3) * a).at_most(squares[i]).all()
                || !(L::splat(1e-3) * b).at_most(squares[j]).all()
            {
                (squares[i], squares[j]) = (rows::dot(x, x), rows::dot(y, y));
            }
            if !companion.is_empty() {
                let (x, y) = rows::two(companion, n, i, j);
                rows::rotate(x, y, c, c * tangent);
            }
        }
    }
    turned
}
