//! One link in the primal-dual Newton system of a smoothed network, after Chan, Golub and Mulet.
//!
//! A link of weight `λ` and logarithm `z` should have the force `λz/σ`, where `σ = μ + ρ` and
//! `ρ = √(d² + μ²)`. While it has the force `φ`, it answers a change `δ` in `z` with the force
//! `(λδ - (φ⟨z, δ⟩ + z⟨φ, δ⟩)/2ρ)/σ`.
//!
//! Transport between frames is taken as the identity. Where nothing else holds a link's ends, they
//! may slide along it at no cost, and it is the least rotation that carries `z` rightly. This changes
//! only the Hessian: the gradient is exact.

use crate::linalg::width::Width;
use crate::runtime::plain_data::zeroable;

/// The numbers in a link's Hessian.
#[derive(Clone, Copy)]
pub(super) struct Coefficients {
    /// `λ/σ`, or the weight of a square.
    pub stiffness: f64,
    /// `1/2ρλ`, or zero for a square.
    pub softening: f64,
    /// If the ends may slide, the stiffness that curvature gives each across the link. Otherwise NaN.
    pub bending: f64,
}

zeroable!(Coefficients { stiffness, softening, bending });

impl Coefficients {
    pub(super) const SLACK: Self = Self { stiffness: 0.0, softening: 0.0, bending: f64::NAN };
}

pub(super) struct Spring<'a, W> {
    pub width: W,
    pub coefficients: Coefficients,
    pub near: usize,
    /// Absent for a link to data.
    pub far: Option<usize>,
    pub log: &'a [f64],
    /// Absent unless it is an edge whose ends may slide.
    pub far_log: Option<&'a [f64]>,
}

/// Applies the least rotation that takes `from` to `to`, which are equally long and not opposite.
#[inline(always)]
fn rotate<W: Width>(width: W, [from, to]: [&[f64]; 2], v: &mut [f64]) {
    let (square, along) = (width.dot(from, from), width.dot(from, v));
    let both = (along + width.dot(to, v)) / (square + width.dot(from, to));
    let gain = 2.0 * along / square - both;
    v.iter_mut().zip(from).zip(to).for_each(|((v, from), to)| *v += gain * to - both * from);
}

impl<W: Width> Spring<'_, W> {
    /// Writes how the logarithm changes when the nodes move by `v`.
    #[inline(always)]
    pub(super) fn stretch(&self, v: &[f64], change: &mut [f64]) {
        match self.far {
            Some(far) => change.copy_from_slice(self.width.at(v, far)),
            None => change.fill(0.0),
        }
        if let Some(far_log) = self.far_log {
            rotate(self.width, [far_log, self.log], change);
        }
        change.iter_mut().zip(self.width.at(v, self.near)).for_each(|(change, v)| *change -= v);
    }

    /// Replaces a change in the logarithm by the change in the `force`.
    #[inline(always)]
    pub(super) fn respond(&self, force: &[f64], change: &mut [f64]) {
        let Coefficients { stiffness, softening, .. } = self.coefficients;
        let along_log = softening * self.width.dot(self.log, change);
        let along_force = softening * self.width.dot(force, change);
        for ((change, log), force) in change.iter_mut().zip(self.log).zip(force) {
            *change = stiffness * (*change - along_log * force - along_force * log);
        }
    }

    /// Adds a force, which it overwrites, to the gradients at the free ends.
    #[inline(always)]
    pub(super) fn exert(&self, force: &mut [f64], sums: &mut [f64]) {
        self.width
            .at_mut(sums, self.near)
            .iter_mut()
            .zip(&*force)
            .for_each(|(sum, force)| *sum -= force);
        if let Some(far_log) = self.far_log {
            rotate(self.width, [self.log, far_log], force);
        }
        if let Some(far) = self.far {
            self.width
                .at_mut(sums, far)
                .iter_mut()
                .zip(force)
                .for_each(|(sum, force)| *sum += *force);
        }
    }

    /// The model counts a link's bending in every direction. This takes back the part along the
    /// link, if its ends may slide.
    #[inline(always)]
    pub(super) fn unbend(&self, v: &[f64], product: &mut [f64]) {
        if self.coefficients.bending > 0.0 {
            self.unbend_end(self.near, self.log, v, product);
            if let (Some(far), Some(far_log)) = (self.far, self.far_log) {
                self.unbend_end(far, far_log, v, product);
            }
        }
    }

    #[inline(always)]
    fn unbend_end(&self, node: usize, log: &[f64], v: &[f64], product: &mut [f64]) {
        let width = self.width;
        let along =
            self.coefficients.bending * width.dot(log, width.at(v, node)) / width.dot(log, log);
        width
            .at_mut(product, node)
            .iter_mut()
            .zip(log)
            .for_each(|(product, log)| *product -= along * log);
    }
}
