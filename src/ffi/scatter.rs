//! Robust estimates of scatter.

use super::codes::{brox_status, lookup};
use super::guard::guard;
use super::manifold::brox_manifold;
use super::objective::{brox_objective, create};
use super::pointers::{Aliases, Foreign, Growable, from_caller};
use super::solver::brox_result;
use crate::{
    Location, Manifold, Normalisation, Objective, Result, Scatter, ScatterKind, Shrinkage, Target,
};
use std::mem::offset_of;

/// The weight u(t) of a sample x, where t = x' inv(P) x for n variables.
#[repr(C)]
pub enum brox_scatter_kind {
    /// n/t. Only the samples' directions count, so it finds the shape but not the scale.
    BROX_SCATTER_TYLER = 0,
    /// (n + nu)/(nu + t), or (2n + nu)/(nu + 2t) for complex samples.
    BROX_SCATTER_STUDENT = 1,
    /// min(1, c/t)/b, where c is a quantile of t for Gaussian samples, and b makes the estimate their
    /// covariance.
    BROX_SCATTER_HUBER = 2,
}

/// Where the samples are centred.
#[repr(C)]
pub enum brox_location {
    /// At zero: they have been centred already.
    BROX_LOCATION_ORIGIN = 0,
    /// At their geometric median, which depends on the variables' units.
    BROX_LOCATION_MEDIAN = 1,
    /// Where Student's likelihood is greatest. It needs no shrinkage, and nu at least 1, or 2 for
    /// complex samples.
    BROX_LOCATION_JOINT = 2,
    /// At their geometric median in the metric of the estimate itself, which follows any units.
    BROX_LOCATION_AFFINE_MEDIAN = 3,
}

/// The matrix T that shrinkage pulls towards. A robust variance comes from the median size of a
/// centred variable.
#[repr(C)]
pub enum brox_target {
    /// The identity, but the samples' scale for Student's and Huber's kinds under an automatic
    /// shrinkage. The result has a warning if the identity swamps the samples.
    BROX_TARGET_DEFAULT = 0,
    /// The identity, whatever the samples' units.
    BROX_TARGET_IDENTITY = 1,
    /// The identity times the mean of the robust variances.
    BROX_TARGET_SCALE = 2,
    /// The diagonal of the robust variances. The estimate then follows each variable's units.
    BROX_TARGET_DIAGONAL = 3,
}

/// The scale of Tyler's estimate.
#[repr(C)]
pub enum brox_normalisation {
    /// Determinant 1 without shrinkage, and with it the scale that solves the equation.
    BROX_NORMALISATION_DEFAULT = 0,
    /// Determinant 1.
    BROX_NORMALISATION_DETERMINANT = 1,
    /// Trace n.
    BROX_NORMALISATION_TRACE = 2,
    /// The covariance, if the samples are Gaussian: the median of t is theirs.
    BROX_NORMALISATION_GAUSSIAN = 3,
}

/// How to estimate a scatter matrix P = (1 - shrinkage) sum w u(t) x x' + shrinkage T. Fields left
/// at 0 give their defaults.
#[repr(C)]
pub struct brox_scatter_options {
    /// Set it to `sizeof(brox_scatter_options)`.
    pub struct_size: usize,
    /// A `brox_scatter_kind`. The default is Tyler's.
    pub kind: i32,
    /// A `brox_location`. The default is the origin.
    pub location: i32,
    /// A `brox_normalisation`, for Tyler's estimate only.
    pub normalisation: i32,
    /// Anything but 0 gives no weight to samples that are zero. Otherwise Tyler's refuses them.
    pub skip_zeros: i32,
    /// Student's degrees of freedom. The default is 5.
    pub nu: f64,
    /// The share of Gaussian samples that get Huber's full weight. The default is 0.9.
    pub quantile: f64,
    /// From 0 to 1.
    pub shrinkage: f64,
    /// Anything but 0 chooses the shrinkage from the samples, by Ollila and Tyler's formula.
    pub automatic_shrinkage: i32,
    /// A weight for each sample. They are scaled to sum to 1, and a sample of weight 0 may hold
    /// anything. NULL: equal.
    pub weights: *const f64,
    /// An absolute bound on the defect of the whitened equation. The default is 1e-6.
    pub tolerance: f64,
    /// The most threads to use, the caller's included. The default is 1.
    pub threads: usize,
    /// A `brox_target`.
    pub target: i32,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and a nullable pointer.
unsafe impl Growable for brox_scatter_options {
    const LEAST: usize = offset_of!(Self, threads) + size_of::<usize>();
}

use {brox_location::*, brox_normalisation::*, brox_scatter_kind::*, brox_target::*};

fn with_scatter<R>(
    m: &Manifold,
    (samples, count): (&Foreign<f64>, usize),
    options: &Foreign<brox_scatter_options>,
    work: impl FnOnce(&[f64], &Scatter) -> Result<R>,
) -> Result<R> {
    let given = options.read_struct()?;
    let (weights, or) =
        (given.weights, |value: f64, default: f64| if value == 0.0 { default } else { value });
    from_caller!(weights);
    let kinds = [
        (BROX_SCATTER_TYLER as i32, ScatterKind::Tyler),
        (BROX_SCATTER_STUDENT as i32, ScatterKind::Student { nu: or(given.nu, 5.0) }),
        (BROX_SCATTER_HUBER as i32, ScatterKind::Huber { quantile: or(given.quantile, 0.9) }),
    ];
    let locations = [
        (BROX_LOCATION_ORIGIN as i32, Location::Origin),
        (BROX_LOCATION_MEDIAN as i32, Location::Median),
        (BROX_LOCATION_JOINT as i32, Location::Joint),
        (BROX_LOCATION_AFFINE_MEDIAN as i32, Location::AffineMedian),
    ];
    let targets = [
        (BROX_TARGET_DEFAULT as i32, None),
        (BROX_TARGET_IDENTITY as i32, Some(Target::Identity)),
        (BROX_TARGET_SCALE as i32, Some(Target::Scale)),
        (BROX_TARGET_DIAGONAL as i32, Some(Target::Diagonal)),
    ];
    let normalisations = [
        (BROX_NORMALISATION_DEFAULT as i32, None),
        (BROX_NORMALISATION_DETERMINANT as i32, Some(Normalisation::Determinant)),
        (BROX_NORMALISATION_TRACE as i32, Some(Normalisation::Trace)),
        (BROX_NORMALISATION_GAUSSIAN as i32, Some(Normalisation::Gaussian)),
    ];
    let samples = samples.items(count, Objective::sample_len(m)?)?;
    let scatter = Scatter {
        kind: lookup("kind", given.kind, &kinds)?,
        weights: weights.optional_slice(count)?,
        shrinkage: if given.automatic_shrinkage != 0 {
            Shrinkage::Automatic
        } else {
            Shrinkage::Fixed(given.shrinkage)
        },
        target: lookup("target", given.target, &targets)?,
        location: lookup("location", given.location, &locations)?,
        normalisation: lookup("normalisation", given.normalisation, &normalisations)?,
        skip_zeros: given.skip_zeros != 0,
        tolerance: (given.tolerance != 0.0).then_some(given.tolerance),
        threads: given.threads.max(1),
    };
    work(samples, &scatter)
}

/// The scatter matrix of `count` samples, on the SPD or HPD matrices `m` of order n. A sample is n
/// consecutive numbers. `location` receives their centre, and `shrinkage` the one that was used; both
/// may be NULL. The rest is as for `brox_mean`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_scatter(
    m: *const brox_manifold,
    samples: *const f64,
    count: usize,
    options: *const brox_scatter_options,
    out: *mut f64,
    location: *mut f64,
    shrinkage: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(m, samples, options, out, location, shrinkage, result);
    guard(|| {
        let m = m.share()?;
        location.write_unless_null(&[])?;
        shrinkage.write_unless_null(&[])?;
        if !result.is_null() {
            result.struct_size()?;
        }
        let fit = with_scatter(&m, (&samples, count), &options, |samples, scatter| {
            let inputs = [samples, scatter.weights.unwrap_or_default()];
            out.fill(m.point_len(), Aliases::on(&m, &inputs), |out| {
                scatter.estimate(&m, samples, out)
            })
        })?;
        location.write_unless_null(&fit.location)?;
        shrinkage.write_unless_null(&[fit.shrinkage])?;
        if !result.is_null() {
            result.write_struct(&brox_result::of(&fit.outcome))?;
        }
        fit.outcome.require_converged()
    })
}

/// The function that `brox_scatter` minimises, for a solver of your own and for
/// `brox_objective_set_data`. The samples must be centred, and the shrinkage given. Tyler's minimiser
/// has determinant 1. The tolerance and the threads are the solver's to set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_scatter(
    m: *const brox_manifold,
    samples: *const f64,
    count: usize,
    options: *const brox_scatter_options,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, samples, options, out);
    create(m, out, |m| {
        with_scatter(m, (&samples, count), &options, |samples, scatter| {
            Objective::scatter(m, samples, scatter)
        })
    })
}
