//! The orthogonal factor of a matrix's polar decomposition.

use super::lanes::Lanes;
use super::product::{Left, Part, full_product, multiply};
use super::{jacobi, rows};

/// Replaces `g`, whose largest entry is about 1, by `G(GᵀG)^(-1/2)`. `a` and `b` are temporary
/// matrices, and `values` a temporary row. False if `G` is singular.
pub(crate) fn orthogonalise<L: Lanes>(
    g: &mut [L],
    n: usize,
    [a, b, values]: [&mut [L]; 3],
) -> bool {
    let stride = L::stride(n);
    // Newton-Schulz steps are products alone, and few are needed near an orthogonal matrix.
    for _ in 0..8 {
        let defect = L::run(
            #[inline(always)]
            || write_correction(g, n, a),
        );
        if !defect.at_most(L::splat(0.5)).all() {
            break;
        }
        full_product(n, Left::Plain(g), a, b);
        g.copy_from_slice(b);
        if defect.at_most(L::splat(1e-16)).all() {
            return true;
        }
    }
    rows::set_identity(a, n);
    let is_regular = jacobi::decompose(g, n, values, a);
    full_product(n, Left::Transposed(a), g, b);
    g[..n * stride].copy_from_slice(b);
    is_regular
}

/// Scales `G` so that `C = GᵀG` has the trace of `I`, writes `(3I - C)/2`, and returns `‖C - I‖²`.
#[inline(always)]
fn write_correction<L: Lanes>(g: &mut [L], n: usize, correction: &mut [L]) -> L {
    let stride = L::stride(n);
    let mut trace = L::zeroed();
    for row in g.chunks(stride) {
        trace = trace + rows::dot(&row[..n], row);
    }
    rows::scale(g, (L::splat(n as f64) / trace).sqrt());
    let mut defect = L::zeroed();
    multiply(
        n,
        Left::Transposed(g),
        g,
        Part::Lower,
        #[inline(always)]
        |i, j, entry| {
            let identity = L::splat(f64::from(i == j));
            defect = defect.plus(entry - identity, (entry - identity) * (L::splat(2.0) - identity));
            correction[i * stride + j] = identity.minus(L::splat(0.5), entry - identity);
            correction[j * stride + i] = correction[i * stride + j];
        },
    );
    defect
}
