//! The Newton system of a smoothed network: its gradient, Hessian and preconditioner.

use super::sliding::{Attachment, Sliding};
use super::smoothing::Smoothing;
use super::spring::{Coefficients, Spring};
use crate::error::Result;
use crate::linalg::laplacian::Laplacian;
use crate::linalg::vector;
use crate::linalg::width::Width;
use crate::objective::links::{Dimensions, LinkState, Links, Power, smoothed};
use crate::runtime::interrupt;
use crate::runtime::memory;

/// The share of the curvature that a typical direction has, for the end of an edge and for a link to
/// data. Without bending, steps overshoot where the points lie far apart.
const EDGE_BENDING: f64 = 0.5;
const DATA_BENDING: f64 = 0.75;

/// A force keeps this share of the margin that the barrier leaves it below its weight. Without a
/// margin the Hessian along a long link vanishes.
const MARGIN: f64 = 0.3;

/// The least cosine between a link's directions in the two frames for which a rotation is accurate.
const LEAST_COSINE: f64 = -0.999;

/// An edge shorter than this multiple of the smoothing is stiff in every direction.
const RIGID: f64 = 10.0;

/// About `x coth x - 1`: what curvature adds to the Hessian of `d²/2`, where `x = d √κ`.
fn spreading(x: f64) -> f64 {
    x * x / (3.0 + x)
}

pub(super) struct Model {
    /// Of each link whose force is an unknown. These come first.
    coefficients: Vec<Coefficients>,
    /// The mean eigenvalues of those links' Hessians.
    mean_stiffness: Vec<f64>,
    /// The multiple of the identity that each node adds to the Hessian.
    diagonal: Vec<f64>,
    laplacian: Laplacian,
    sliding: Sliding,
    spare: Vec<f64>,
}

/// What the model is a model of.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a, W> {
    pub links: &'a Links,
    pub smoothing: &'a Smoothing,
    pub width: W,
}

impl<W: Width> Problem<'_, W> {
    #[inline(always)]
    pub(super) fn spring<'a>(
        self,
        link: usize,
        coefficients: Coefficients,
        [logs, far_logs]: [&'a [f64]; 2],
    ) -> Spring<'a, W> {
        let ([near, far], width) = (self.links.ends[link].map(|end| end as usize), self.width);
        let far = (link < self.links.dimensions.edges).then_some(far);
        let far_log =
            (far.is_some() && coefficients.bending >= 0.0).then(|| width.at(far_logs, link));
        Spring { width, coefficients, near, far, log: width.at(logs, link), far_log }
    }
}

impl Model {
    pub(super) fn len(dimensions: &Dimensions) -> usize {
        4 * dimensions.links()
            + dimensions.nodes
            + Sliding::len(dimensions)
            + Laplacian::len(dimensions.nodes, dimensions.edges)
    }

    pub(super) fn new(links: &Links) -> Result<Self> {
        let dimensions = links.dimensions;
        let unknowns =
            if links.point_power == Power::Two { dimensions.edges } else { dimensions.links() };
        Ok(Self {
            coefficients: memory::zeros(unknowns)?,
            mean_stiffness: memory::zeros(unknowns)?,
            diagonal: memory::zeros(dimensions.nodes)?,
            laplacian: Laplacian::new(
                dimensions.nodes,
                &links.ends[..dimensions.edges],
                dimensions.width,
            )?,
            sliding: Sliding::new(&dimensions)?,
            spare: memory::zeros(dimensions.width)?,
        })
    }

    /// Builds the model at the point last evaluated, on a space of about this `curvature`, and writes
    /// the smoothed gradient.
    pub(super) fn build<W: Width>(
        &mut self,
        problem: Problem<W>,
        state: &LinkState,
        curvature: f64,
        gradient: &mut [f64],
    ) {
        let (Problem { links, smoothing, width }, root) = (problem, curvature.sqrt());
        gradient.fill(0.0);
        // The first evaluation knew no limit on the weights, so its defect may be their rounding.
        if state.smoothing.is_some() {
            gradient[..state.defect.len()].copy_from_slice(&state.defect);
        }
        let is_pinned =
            |node: usize| links.point_power == Power::Two && links.node_weights[node] > 0.0;
        for (node, diagonal) in self.diagonal.iter_mut().enumerate() {
            *diagonal = if is_pinned(node) { links.node_weights[node] } else { 0.0 };
        }
        for (link, (ends, &length)) in links.ends.iter().zip(&state.lengths).enumerate() {
            let ([near, far], is_edge) =
                (ends.map(|end| end as usize), link < links.dimensions.edges);
            let ((power, weight), log) = (smoothing.term(links, link), width.at(&state.logs, link));
            let far_log = if is_edge && links.dimensions.is_curved {
                width.at(&state.far_logs, link)
            } else {
                log
            };
            let stiffness = power.stiffness(weight, length, smoothing.length);
            let share = if is_edge { EDGE_BENDING } else { DATA_BENDING };
            let bending = share * stiffness * spreading(root * length);
            width.add_scaled(width.at_mut(gradient, near), -stiffness, log);
            self.diagonal[near] += bending;
            if is_edge {
                width.add_scaled(width.at_mut(gradient, far), stiffness, far_log);
                self.diagonal[far] += bending;
            }
            let Some(coefficients) = self.coefficients.get_mut(link) else { continue };
            let square = width.dot(log, log);
            let may_slide = links.dimensions.is_curved
                && length > smoothing.length
                && !(is_edge && is_pinned(near) && is_pinned(far))
                && square.is_normal()
                && width.dot(log, far_log) > LEAST_COSINE * square;
            let softening = match power {
                Power::One if weight > 0.0 => 0.5 / smoothed(length, smoothing.length) / weight,
                _ => 0.0,
            };
            *coefficients = Coefficients {
                stiffness,
                softening,
                bending: if may_slide { bending } else { f64::NAN },
            };
            let lost = 2.0 * softening * width.dot(width.at(&state.forces, link), log);
            self.mean_stiffness[link] = stiffness * (1.0 - lost / width.len() as f64).max(0.0);
        }
    }

    /// Adds the bending of the ball's boundary, which acts like a link from each node to its centre.
    pub(super) fn bend_with_ball(&mut self, to_centre: &[f64], multiplier: f64, curvature: f64) {
        for (diagonal, v) in self.diagonal.iter_mut().zip(to_centre.chunks_exact(self.spare.len()))
        {
            *diagonal += DATA_BENDING * multiplier * spreading(curvature.sqrt() * vector::norm(v));
        }
    }

    /// Adds `multiplier` times the identity to the Hessian, and factors the preconditioner: a scalar
    /// Laplacian, the same for every coordinate. `temp` has room for a number at each node.
    pub(super) fn factor<W: Width>(
        &mut self,
        (problem, state): (Problem<W>, &LinkState),
        multiplier: f64,
        temp: &mut [f64],
    ) -> Result<()> {
        let links = problem.links;
        // In one dimension the Laplacian is the Hessian.
        if problem.width.len() > 1 {
            self.find_sliding(problem, state, multiplier);
            interrupt::poll()?;
        }
        let Dimensions { nodes, edges, .. } = links.dimensions;
        temp[..nodes].copy_from_slice(&self.diagonal);
        for (&[node, _], stiffness) in links.ends[edges..].iter().zip(&self.mean_stiffness[edges..])
        {
            temp[node as usize] += stiffness;
        }
        let diagonal = temp.iter().map(|entry| entry + multiplier);
        self.laplacian.factor(&links.ends[..edges], &self.mean_stiffness, diagonal)
    }

    fn find_sliding<W: Width>(&mut self, problem: Problem<W>, state: &LinkState, multiplier: f64) {
        let Problem { links, smoothing, width } = problem;
        self.sliding.clusters.clear();

        for (&ends, &length) in links.ends[..links.dimensions.edges].iter().zip(&state.lengths) {
            if length < RIGID * smoothing.length {
                self.sliding.clusters.join(ends);
            }
        }
        let diagonal = self.diagonal.iter().map(|entry| entry + multiplier);
        self.sliding.build(width, diagonal, |roots, see| {
            for (link, (&coefficients, &supposed)) in
                self.coefficients.iter().zip(&self.mean_stiffness).enumerate()
            {
                let spring = problem.spring(link, coefficients, [&state.logs, &state.far_logs]);
                if spring.far.is_some_and(|far| roots[far] == roots[spring.near]) {
                    continue;
                }
                let (across, length) = (coefficients.stiffness, state.lengths[link]);
                let along = across
                    - width.len() as f64 * (across - supposed)
                    - coefficients.bending.max(0.0);
                let end = |node, log| Attachment { node, log, length, across, along, supposed };
                see(end(spring.near, spring.log));
                if let Some(far) = spring.far {
                    see(end(far, spring.far_log.unwrap_or(spring.log)));
                }
            }
        });
    }

    pub(super) fn precondition<W: Width>(&mut self, width: W, v: &[f64], out: &mut [f64]) {
        self.laplacian.solve(v, width.len(), out);
        self.sliding.correct(width, v, out);
    }

    #[inline(always)]
    pub(super) fn multiply<W: Width>(
        &mut self,
        (problem, state): (Problem<W>, &LinkState),
        multiplier: f64,
        v: &[f64],
        product: &mut [f64],
    ) {
        let width = problem.width;
        let nodes = product.chunks_exact_mut(width.len()).zip(v.chunks_exact(width.len()));
        for ((product, v), diagonal) in nodes.zip(&self.diagonal) {
            product
                .iter_mut()
                .zip(v)
                .for_each(|(product, v)| *product = (diagonal + multiplier) * v);
        }
        width.with_temp(
            &mut self.spare,
            #[inline(always)]
            |change| {
                for (link, (&coefficients, force)) in
                    self.coefficients.iter().zip(state.forces.chunks_exact(width.len())).enumerate()
                {
                    let spring = problem.spring(link, coefficients, [&state.logs, &state.far_logs]);
                    spring.stretch(v, change);
                    spring.respond(force, change);
                    spring.exert(change, product);
                    spring.unbend(v, product);
                }
            },
        );
    }

    /// Sets the forces to those that the model predicts after the step `v`, within their weights.
    pub(super) fn update_forces<W: Width>(
        &mut self,
        problem: Problem<W>,
        state: &mut LinkState,
        v: &[f64],
    ) {
        let Problem { links, smoothing, width } = problem;
        (state.smoothing, state.edge_weight_limit) =
            (Some(smoothing.length), smoothing.edge_weight_limit);

        width.with_temp(
            &mut self.spare,
            #[inline(always)]
            |change| {
                for (link, &coefficients) in self.coefficients.iter().enumerate() {
                    let spring = problem.spring(link, coefficients, [&state.logs, &state.far_logs]);
                    let (stiffness, force) =
                        (coefficients.stiffness, width.at_mut(&mut state.forces, link));
                    spring.stretch(v, change);
                    spring.respond(force, change);
                    change
                        .iter_mut()
                        .zip(spring.log)
                        .for_each(|(change, log)| *change += stiffness * log);
                    let margin = MARGIN * smoothing.length.min(state.lengths[link]) * stiffness;
                    let kept = match smoothing.term(links, link) {
                        (Power::One, weight) => {
                            ((weight - margin) / width.dot(change, change).sqrt()).min(1.0)
                        }
                        (Power::Two, _) => 1.0,
                    };
                    force
                        .iter_mut()
                        .zip(&*change)
                        .for_each(|(force, change)| *force = kept * change);
                }
            },
        );
    }
}
