//! A bounded set of cutting planes, all held at the current point.
//!
//! An objective cut says `f(exp(s)) ≥ f - error + ⟨slope, s⟩`, and a constraint cut says that
//! feasible steps have `⟨slope, s⟩ ≤ error`. Both are exact in flat space. Elsewhere a slope that
//! has travelled a distance `r` is off by about `‖slope‖Kr²/6`, so its error is raised in step.

use super::span::Span;
use crate::error::Result;
use crate::linalg::simplex_qp::{Columns, Role, SimplexQp};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::runtime::memory;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cut {
    pub error: f64,
    /// What rounding may have taken off the error.
    pub rounding: f64,
    /// The length of the path from where the slope was computed.
    pub travel: f64,
    /// How far the stored slope may be from the true one. The basis keeps a slope only to the rounding
    /// of its largest component, which may be all of a small one.
    pub slope_error: f64,
    /// What rounding may have done to the host's value. Only the certificate allows for it, since in
    /// the model it would hide the gentler slopes.
    pub value_rounding: f64,
}

pub(super) struct Cuts {
    pub span: Span,
    /// The square root of a bound on minus the curvature.
    pub root_curvature: f64,
    slopes: Vec<f64>,
    cuts: Vec<Cut>,
    roles: Vec<Role>,
    norms: Vec<f64>,
    /// The solves since each cut last had weight.
    idle: Vec<u64>,
    linear: Vec<f64>,
    coordinates: Vec<f64>,
    qp: SimplexQp,
}

/// The slack spreads the cost of shrinking the basis over many iterations.
pub(super) fn basis_capacity(cuts: usize) -> usize {
    cuts + cuts / 4
}

impl Cuts {
    pub(super) fn new(vector_len: usize, capacity: usize) -> Result<Self> {
        let max_rank = vector_len.min(basis_capacity(capacity));
        Ok(Self {
            span: Span::new(vector_len, max_rank)?,
            root_curvature: 0.0,
            slopes: memory::zeros(capacity * max_rank)?,
            cuts: vec![Cut::default(); capacity],
            roles: vec![Role::Unused; capacity],
            norms: memory::zeros(capacity)?,
            idle: memory::zeros(capacity)?,
            linear: memory::zeros(capacity)?,
            coordinates: memory::zeros(max_rank)?,
            qp: SimplexQp::new(max_rank, capacity)?,
        })
    }

    pub(super) fn capacity(&self) -> usize {
        self.cuts.len()
    }

    /// The cuts that had weight in the last solve.
    pub(super) fn active_count(&self) -> usize {
        self.qp.weights.iter().filter(|&&weight| weight > 0.0).count()
    }

    pub(super) fn has_objective_cut(&self) -> bool {
        self.roles.contains(&Role::Simplex)
    }

    pub(super) fn clear(&mut self) {
        self.roles.fill(Role::Unused);
        self.qp.weights.fill(0.0);
        self.qp.invalidate();
        self.span.rank = 0;
    }

    fn slope(&self, slot: usize) -> &[f64] {
        &self.slopes[slot * self.span.max_rank..][..self.span.rank]
    }

    fn used(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.capacity()).filter(|&slot| self.roles[slot] != Role::Unused)
    }

    /// The error that the model trusts. A negative one, from a fault, must not pass for exact.
    pub(super) fn safe_error(&self, cut: &Cut, slope_norm: f64) -> f64 {
        cut.error.abs()
            + cut.rounding
            + slope_norm * self.root_curvature * cut.travel * cut.travel / 6.0
    }

    /// A free slot: that of the longest idle cut, or else one made by merging two.
    fn free_slot(&mut self) -> usize {
        if let Some(slot) = self.roles.iter().position(|&role| role == Role::Unused) {
            return slot;
        }
        let idle = self.used().filter(|&slot| self.qp.weights[slot] == 0.0 && self.idle[slot] > 0);
        if let Some(slot) = idle.max_by_key(|&slot| (self.cuts[slot].travel > 0.0, self.idle[slot]))
        {
            return slot;
        }
        let objective_cuts = self.used().filter(|&slot| self.roles[slot] == Role::Simplex).count();
        let role = if 2 * objective_cuts > self.capacity() { Role::Simplex } else { Role::Cone };
        let farthest = |except: usize| {
            let candidates = self.used().filter(|&slot| self.roles[slot] == role && slot != except);
            candidates
                .max_by(|&a, &b| self.cuts[a].travel.total_cmp(&self.cuts[b].travel))
                .unwrap_or(0)
        };
        let kept = farthest(usize::MAX);
        let freed = farthest(kept);
        self.merge(kept, freed);
        freed
    }

    /// Replaces two cuts by their weighted mean, which keeps the last solution.
    fn merge(&mut self, kept: usize, freed: usize) {
        let (stride, total) = (self.span.max_rank, self.qp.weights[kept] + self.qp.weights[freed]);
        let share = if total > 0.0 { self.qp.weights[freed] / total } else { 0.0 };
        let mix = |a: f64, b: f64| a + share * (b - a);
        for k in 0..self.span.rank {
            self.slopes[kept * stride + k] =
                mix(self.slopes[kept * stride + k], self.slopes[freed * stride + k]);
        }
        let (a, b) = (self.cuts[kept], self.cuts[freed]);
        let travel = mix(a.travel * a.travel, b.travel * b.travel).sqrt();
        self.cuts[kept] = Cut {
            error: mix(a.error, b.error),
            rounding: mix(a.rounding, b.rounding),
            value_rounding: mix(a.value_rounding, b.value_rounding),
            travel,
            slope_error: mix(a.slope_error, b.slope_error)
                + f64::EPSILON * mix(self.norms[kept], self.norms[freed]),
        };
        // The slopes may cancel, but their distortion by curvature need not.
        self.norms[kept] = mix(self.norms[kept], self.norms[freed]);
        (self.qp.weights[kept], self.qp.weights[freed]) = (total, 0.0);
        self.qp.invalidate();
    }

    /// Turns the basis so that its first members span the slopes in use, and drops the rest.
    fn shrink_basis(&mut self, temp: &mut [f64]) {
        let (stride, rank) = (self.span.max_rank, self.span.rank);
        let mut spanned = 0;
        for slot in (0..self.cuts.len()).filter(|&slot| self.roles[slot] != Role::Unused) {
            let reflector = &mut self.coordinates[spanned..rank];
            reflector.copy_from_slice(&self.slopes[slot * stride..][spanned..rank]);
            let length = vector::norm(reflector);
            if length.is_normal() {
                reflector[0] += length.copysign(reflector[0]);
                vector::scale(reflector, vector::norm(reflector).recip());
                for slope in self.slopes.chunks_exact_mut(stride) {
                    let tail = &mut slope[spanned..rank];
                    vector::add_scaled(tail, -2.0 * vector::dot(reflector, tail), reflector);
                }
                self.span.reflect(spanned, reflector, temp);
                spanned += 1;
            }
        }
        self.slopes.chunks_exact_mut(stride).for_each(|slope| slope[spanned..].fill(0.0));
        for (cut, norm) in self.cuts.iter_mut().zip(&self.norms) {
            cut.slope_error += self.span.rounding() * norm;
        }
        self.span.rank = spanned;
        self.qp.invalidate();
    }

    /// Adds a cut whose `slope`, a vector at `p`, is destroyed. False if the cut is unusable.
    pub(super) fn add(
        &mut self,
        space: &mut Space,
        p: &[f64],
        role: Role,
        cut: Cut,
        [slope, temp]: [&mut [f64]; 2],
    ) -> Result<bool> {
        let slot = self.free_slot();
        self.roles[slot] = Role::Unused;
        if self.qp.is_active(slot) {
            self.qp.invalidate();
        }
        if self.span.is_full() {
            self.shrink_basis(temp);
        }
        let coordinates = &mut self.slopes[slot * self.span.max_rank..][..self.span.max_rank];
        if !cut.error.is_finite() {
            return Ok(false);
        }
        let Some(slope_error) = self.span.absorb(space, p, slope, coordinates)? else {
            return Ok(false);
        };
        self.norms[slot] = vector::norm(coordinates);
        (self.cuts[slot], self.roles[slot], self.idle[slot]) =
            (Cut { slope_error, ..cut }, role, 0);
        Ok(true)
    }

    /// Moves the cuts along `step`, from `p` to `q`, over which the value changed by `rise`.
    pub(super) fn shift(
        &mut self,
        space: &mut Space,
        [p, q]: [&[f64]; 2],
        step: &[f64],
        rise: f64,
    ) -> Result<()> {
        self.span.project(space, p, step, &mut self.coordinates)?;
        let length = space.norm(p, step)?;
        let along = &self.coordinates[..self.span.rank];
        if !(length.is_finite() && vector::all_finite(along) && self.span.transport(space, p, q)?) {
            self.clear();
            return Ok(());
        }
        for slot in 0..self.capacity() {
            let gain = vector::dot(self.slope(slot), along);
            let cut = &mut self.cuts[slot];
            cut.rounding += f64::EPSILON
                * (cut.error.abs() + rise.abs() + self.norms[slot] * length)
                + cut.slope_error * length;
            cut.error += if self.roles[slot] == Role::Simplex { rise - gain } else { -gain };
            cut.travel += length;
        }
        Ok(())
    }

    /// Finds the weights for the model plus `weight * ‖s‖²/2 - multiplier * ⟨centre, s⟩`, where `centre`
    /// is in coordinates. Returns the coordinates of the weighted slope.
    pub(super) fn solve(&mut self, weight: f64, multiplier: f64, centre: &[f64]) -> &[f64] {
        let rank = self.span.rank;
        for slot in 0..self.capacity() {
            let toward = if multiplier > 0.0 {
                multiplier * vector::dot(self.slope(slot), &centre[..rank])
            } else {
                0.0
            };
            self.linear[slot] =
                weight * self.safe_error(&self.cuts[slot], self.norms[slot]) - toward;
        }
        self.qp.solve(&Columns {
            entries: &self.slopes,
            stride: self.span.max_rank,
            rows: rank,
            roles: &self.roles,
            norms: &self.norms,
            linear: &self.linear,
        });
        self.qp.combination(rank)
    }

    /// The slope behind the step, as [`Self::solve`] last returned it.
    pub(super) fn solved_slope(&self) -> &[f64] {
        self.qp.combination(self.span.rank)
    }

    /// The aggregate cut, summed afresh from the weights so that it holds however they were found:
    /// its slope's coordinates, and its errors. It also ages the cuts that took no part.
    pub(super) fn aggregate(&mut self) -> (&[f64], Cut) {
        let (stride, rank) = (self.span.max_rank, self.span.rank);
        let (mut total, mut sums) = (0.0, [0.0; 3]);
        self.coordinates.fill(0.0);
        for (slot, &weight) in self.qp.weights.iter().enumerate() {
            self.idle[slot] += 1;
            if weight > 0.0 {
                vector::add_scaled(
                    &mut self.coordinates[..rank],
                    weight,
                    &self.slopes[slot * stride..][..rank],
                );
                let cut = &self.cuts[slot];
                let errors =
                    [self.safe_error(cut, self.norms[slot]), cut.slope_error, cut.value_rounding];
                vector::add_scaled(&mut sums, weight, &errors);
                total += if self.roles[slot] == Role::Simplex { weight } else { 0.0 };
                self.idle[slot] = 0;
            }
        }
        vector::scale(&mut self.coordinates, f64::recip(total));
        let [error, slope_error, value_rounding] = sums.map(|sum| sum / total);
        (&self.coordinates[..rank], Cut { error, slope_error, value_rounding, ..Cut::default() })
    }
}
