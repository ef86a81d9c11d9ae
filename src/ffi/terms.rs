//! Objectives with terms, and their multipliers.

use super::callbacks::{Host, call};
use super::codes::brox_objective_flag::BROX_OBJECTIVE_EUCLIDEAN_GRADIENT;
use super::codes::{brox_status, lookup};
use super::floating_point::as_host;
use super::guard::guard;
use super::manifold::brox_manifold;
use super::objective::{brox_objective, create};
use super::pointers::{Foreign, Growable, from_caller};
use super::solver::brox_solver;
use crate::error::{Part, require_len};
use crate::runtime::memory;
use crate::{CustomTerm, Error, Manifold, Objective, Result, Term, TermKind};
use brox_term_kind::*;
use libc::{c_int, c_void};
use std::mem::offset_of;

/// What a term does with its values `c`.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum brox_term_kind {
    /// Requires `c <= 0`. Each value must be geodesically convex.
    BROX_TERM_INEQUALITY = 1,
    /// Requires `c = 0`. Each value must be affine along geodesics.
    BROX_TERM_EQUALITY = 2,
    /// Adds the sum of `max(c, 0)`. Each value must be geodesically convex.
    BROX_TERM_HINGE = 3,
    /// Adds the sum of `|c|`. Each value must be affine along geodesics.
    BROX_TERM_ABS = 4,
    /// Adds the largest `c` of each group. Each value must be geodesically convex.
    BROX_TERM_MAX = 5,
    /// Adds the Euclidean norm of each group. Each value must be affine along geodesics.
    BROX_TERM_NORM = 6,
    /// Bounds in flat space or the orthant, also as factors of a product. A solver evaluates nothing
    /// outside them. The values are `lower - x` for every coordinate, and then `x - upper`. On the
    /// orthant they are differences of logarithms.
    BROX_TERM_BOUNDS = 7,
    /// The ready-made inequality `d(p, centre) - radius <= 0`, on any manifold.
    BROX_TERM_BALL = 8,
    /// Requires that no matrix `C` has a positive eigenvalue. Each `v'Cv` must be geodesically convex. A
    /// group of `n * n` values is a symmetric matrix, and one of `2 * n * n` a Hermitian one, laid out as a point is.
    BROX_TERM_SEMIDEFINITE = 9,
    /// Adds the largest eigenvalue of each such matrix.
    BROX_TERM_LAMBDA_MAX = 10,
    /// Requires that in each group the norm of the other values is at most minus the first. That one must be
    /// geodesically convex, and the others affine.
    BROX_TERM_CONE = 11,
    /// Keeps each SPD or HPD matrix `P` of a point between `lower` and `upper` in the Loewner order.
    /// With the Cholesky factors `lower = LL'` and `upper = UU'`, its
    /// values are the two matrices `L' inv(P) L - I` and `inv(U) P inv(U)' - I` for each `P`.
    BROX_TERM_BETWEEN = 12,
    /// Keeps the condition number of each such matrix at `most`. Its values are those of
    /// `BROX_TERM_BETWEEN` with the bounds `t` and `most * t`, for a `t` that the solver finds.
    BROX_TERM_CONDITION = 13,
}

/// Constraints or kinks, as a simple function of many smooth values. Zero the struct before filling
/// in what its kind needs.
///
/// A callback returns 0, or anything else to end the call with `BROX_ERROR_CALLBACK`. A value that is
/// not finite means "outside the domain", and makes the solver try a shorter step.
#[repr(C)]
pub struct brox_term {
    /// `sizeof(brox_term)`.
    pub struct_size: usize,
    /// A `brox_term_kind`.
    pub kind: i32,
    /// 0, or `BROX_OBJECTIVE_EUCLIDEAN_GRADIENT`.
    pub flags: u32,
    /// The number of values.
    pub count: usize,
    /// Each so many consecutive values are a maximum, a norm, a cone or a matrix of their own. 0 means all of them.
    pub group_size: usize,
    /// Writes all the values at `p`.
    pub values:
        Option<unsafe extern "C" fn(user: *mut c_void, p: *const f64, c: *mut f64) -> c_int>,
    /// Writes the gradient at `p` of the sum of the values times the weights `w`.
    pub gradient: Option<
        unsafe extern "C" fn(user: *mut c_void, p: *const f64, w: *const f64, g: *mut f64) -> c_int,
    >,
    /// Passed to both. It must outlive every handle that uses the term.
    pub user: *mut c_void,
    /// The least of each coordinate, or NULL. Minus infinity is no bound. For `BROX_TERM_BETWEEN`, a
    /// positive definite matrix, one number, or NULL.
    pub lower: *const f64,
    /// The greatest of each coordinate, or NULL. Infinity is no bound. For `BROX_TERM_BETWEEN`, a
    /// positive definite matrix, one number, or NULL.
    pub upper: *const f64,
    /// The centre of a ball.
    pub centre: *const f64,
    /// Its radius.
    pub radius: f64,
    /// In place of callbacks, the matrix of the `count` values `Ax - b`, where `x` is a point's coordinates.
    /// Its rows lie end to end, unless `row_starts` is given.
    pub a: *const f64,
    /// The `count` entries of `b`.
    pub b: *const f64,
    /// NULL, or `count + 1` indices for compressed rows: row `i` has the entries of `a` from
    /// `row_starts[i]` up to `row_starts[i + 1]`.
    pub row_starts: *const usize,
    /// The column of each of those entries.
    pub columns: *const usize,
    /// For `BROX_TERM_BETWEEN`, the doubles in `lower`: those of a matrix, or 1 for a bound on the eigenvalues.
    pub lower_len: usize,
    /// The same for `upper`.
    pub upper_len: usize,
    /// The greatest condition number.
    pub most: f64,
    /// NULL, or the index of the one factor of a product whose matrices are meant.
    pub factor: *const usize,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and nullable pointers.
unsafe impl Growable for brox_term {
    const LEAST: usize = offset_of!(Self, lower);
}

impl CustomTerm for Host<brox_term> {
    fn values(&self, p: &[f64], c: &mut [f64]) -> Result<()> {
        call!(self.values(p.as_ptr(), c.as_mut_ptr()))
    }

    fn gradient(&self, p: &[f64], weights: &[f64], g: &mut [f64]) -> Result<()> {
        call!(self.gradient(p.as_ptr(), weights.as_ptr(), g.as_mut_ptr()))
    }

    fn has_euclidean_gradient(&self) -> bool {
        self.callbacks.flags != 0
    }
}

/// The arrays that a struct points to.
struct Arrays {
    lower: Foreign<f64>,
    upper: Foreign<f64>,
    centre: Foreign<f64>,
    a: Foreign<f64>,
    b: Foreign<f64>,
    row_starts: Foreign<usize>,
    columns: Foreign<usize>,
    factor: Foreign<usize>,
}

fn linear_term(kind: TermKind, count: usize, arrays: &Arrays, len: usize) -> Result<Term<'_>> {
    let b = arrays.b.items(count, 1)?;
    let Some(starts) = arrays.row_starts.optional_slice(count.saturating_add(1))? else {
        return Ok(Term::linear(kind, arrays.a.items(count, len)?, b));
    };
    let (columns, entries) =
        (arrays.columns.items(starts[count], 1)?, arrays.a.items(starts[count], 1)?);
    Ok(Term::sparse_linear(kind, starts, columns, entries, b))
}

/// A term of one of the general kinds.
fn general_term(given: brox_term, arrays: &Arrays, len: usize) -> Result<Term<'_>> {
    let kinds = [
        (BROX_TERM_INEQUALITY as i32, TermKind::Inequality),
        (BROX_TERM_EQUALITY as i32, TermKind::Equality),
        (BROX_TERM_HINGE as i32, TermKind::Hinge),
        (BROX_TERM_ABS as i32, TermKind::Abs),
        (BROX_TERM_MAX as i32, TermKind::Max),
        (BROX_TERM_NORM as i32, TermKind::Norm),
        (BROX_TERM_SEMIDEFINITE as i32, TermKind::Semidefinite),
        (BROX_TERM_LAMBDA_MAX as i32, TermKind::LambdaMax),
        (BROX_TERM_CONE as i32, TermKind::Cone),
    ];
    let (kind, group_size) = (lookup("kind", given.kind, &kinds)?, given.group_size);
    lookup(
        "flags",
        given.flags as i32,
        &[(0, ()), (BROX_OBJECTIVE_EUCLIDEAN_GRADIENT as i32, ())],
    )?;
    if given.row_starts.is_null() && !given.columns.is_null() {
        return Err(Error::argument("it has columns, but no row_starts"));
    }
    let is_linear = !(given.a.is_null() && given.b.is_null() && given.row_starts.is_null());
    let term = match [given.values.is_some(), given.gradient.is_some(), is_linear] {
        [true, true, false] => {
            Term::custom(kind, given.count, Host { user: given.user, callbacks: given })
        }
        [false, false, true] => linear_term(kind, given.count, arrays, len)?,
        _ => {
            return Err(Error::argument(
                "it needs both the values and the gradient callback, or else a matrix and neither",
            ));
        }
    };
    Ok(if group_size > 0 { term.in_groups(group_size) } else { term })
}

fn term_of(given: brox_term, arrays: &Arrays, len: usize) -> Result<Term<'_>> {
    let Arrays { lower, upper, centre, .. } = arrays;
    let factor = arrays.factor.optional_slice(1)?.map(|index| index[0]);
    let term = if given.kind == BROX_TERM_BOUNDS as i32 {
        Term::bounds(lower.optional_slice(len)?, upper.optional_slice(len)?)
    } else if given.kind == BROX_TERM_BALL as i32 {
        Term::ball(centre.slice(len)?, given.radius)
    } else if given.kind == BROX_TERM_BETWEEN as i32 {
        Term::between(
            lower.optional_slice(given.lower_len)?,
            upper.optional_slice(given.upper_len)?,
        )
    } else if given.kind == BROX_TERM_CONDITION as i32 {
        Term::condition(given.most)
    } else {
        general_term(given, arrays, len)?
    };
    Ok(factor.into_iter().fold(term, Term::on_factor))
}

fn with_terms(
    (terms, count): (Foreign<brox_term>, usize),
    m: &Manifold,
    make: impl FnOnce(&[Term]) -> Result<Objective>,
) -> Result<Objective> {
    let about = |index| move |error: Error| error.about(Part::Item("terms", index));
    let (mut structs, mut arrays) = (memory::reserved(count)?, memory::reserved(count)?);
    for index in 0..count {
        let given = terms.read_item(index).map_err(about(index))?;
        let brox_term { lower, upper, centre, a, b, row_starts, columns, factor, .. } = given;
        from_caller!(lower, upper, centre, a, b, row_starts, columns, factor);
        arrays.push(Arrays { lower, upper, centre, a, b, row_starts, columns, factor });
        structs.push(given);
    }
    let mut described = memory::reserved(count)?;
    for (index, (given, arrays)) in structs.into_iter().zip(&arrays).enumerate() {
        described.push(term_of(given, arrays, m.point_len()).map_err(about(index))?);
    }
    make(&described)
}

/// The smooth objective `f` plus an array of `count` terms, which are copied. `f` may be a host's
/// function, a mean, a median, a scatter objective or a quadratic. Bounds hold throughout. Other constraints are
/// met only in the limit, so `f` must be defined a little beyond them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_with_terms(
    f: *const brox_objective,
    terms: *const brox_term,
    count: usize,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(f, terms, out);
    guard(|| {
        out.create(|| {
            let f = f.share()?;
            with_terms((terms, count), f.manifold(), |terms| f.with_terms(terms))
                .map(brox_objective)
        })
    })
}

/// The same with no smooth part.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_of_terms(
    m: *const brox_manifold,
    terms: *const brox_term,
    count: usize,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, terms, out);
    create(m, out, |m| with_terms((terms, count), m, |terms| Objective::of_terms(m, terms)))
}

/// The number of values, and so of multipliers, that the term with this index has. It is 0 if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_term_len(f: *const brox_objective, index: usize) -> usize {
    from_caller!(f);
    f.get().map_or(0, |f| f.0.term_len(index).unwrap_or(0))
}

/// Writes the multipliers at the point that the last run returned: one for each value, term after
/// term. `count` is their number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_multipliers(
    s: *mut brox_solver,
    multipliers: *mut f64,
    count: usize,
) -> brox_status {
    from_caller!(s, multipliers);
    s.exclusively(|solver, _| {
        require_len("multipliers", multipliers.items(count, 1)?, solver.multipliers().len())?;
        multipliers.write_unless_null(solver.multipliers())
    })
}

/// Gives the `count` multipliers that the next solve starts from. Otherwise it starts from zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_multipliers(
    s: *mut brox_solver,
    multipliers: *const f64,
    count: usize,
) -> brox_status {
    from_caller!(s, multipliers);
    s.exclusively(|solver, _| solver.set_multipliers(multipliers.items(count, 1)?))
}
