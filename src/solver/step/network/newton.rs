//! The model's minimiser over the ball, by conjugate gradients and a search for the multiplier.

use super::model::{Model, Problem};
use crate::error::Result;
use crate::linalg::conjugate_gradient::{self, System, Update};
use crate::linalg::vector;
use crate::linalg::width::Width;
use crate::objective::links::{Dimensions, LinkState};
use crate::runtime::interrupt;
use crate::runtime::memory;
use crate::solver::flow::{Flow, Halt};

/// The most conjugate gradient steps in one solve. Tens are usual, but nodes without data can take
/// thousands, and starting afresh sooner never gets there.
const PRODUCT_LIMIT: usize = 20_000;

/// The share of its right-hand side that a solve usually leaves.
pub(super) const ACCURACY: f64 = 1e-2;

/// A step that ends within this share of the radius from the boundary is on it.
pub(super) const BOUNDARY: f64 = 1e-3;

/// The most multipliers tried for one step. The last step's is usually close enough.
const MULTIPLIER_LIMIT: usize = 20;

/// A multiplier within this share of the right one is corrected to first order.
const MULTIPLIER_ACCURACY: f64 = 0.1;

/// All vectors are over all the nodes, in their frames.
pub(super) struct Newton {
    pub model: Model,
    pub gradient: Vec<f64>,
    pub step: Vec<f64>,
    pub to_centre: Vec<f64>,
    /// The ball's multiplier θ.
    pub multiplier: f64,
    /// How the step changes as the multiplier falls.
    drift: Vec<f64>,
    work: [Vec<f64>; 3],
}

/// What a solve is for, and what it is charged to.
pub(super) struct Context<'a, W> {
    pub problem: Problem<'a, W>,
    pub state: &'a LinkState,
    /// Counts one product, and ends the run if its time is up.
    pub charge: &'a mut dyn FnMut() -> Flow,
    /// The share of the right-hand side that may remain.
    pub accuracy: f64,
}

struct Equations<'a, 'c, W> {
    context: &'a mut Context<'c, W>,
    model: &'a mut Model,
    multiplier: f64,
    solution: &'a mut [f64],
}

impl<W: Width> System for Equations<'_, '_, W> {
    type Halt = Halt;

    fn multiply(&mut self, v: &[f64], product: &mut [f64]) -> Flow {
        (self.context.charge)()?;
        let at = (self.context.problem, self.context.state);
        vector::with_best_isa(
            #[inline(always)]
            || self.model.multiply(at, self.multiplier, v, product),
        );
        Ok(())
    }

    fn advance(&mut self, update: Update) {
        vector::add_scaled(self.solution, update.length, update.direction);
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) -> Flow {
        interrupt::poll()?;
        self.model.precondition(self.context.problem.width, v, out);
        Ok(())
    }
}

impl Newton {
    pub(super) fn len(dimensions: &Dimensions) -> usize {
        7 * dimensions.nodes * dimensions.width + Model::len(dimensions)
    }

    pub(super) fn new(model: Model, dimensions: &Dimensions) -> Result<Self> {
        let vector = || memory::zeros(dimensions.nodes * dimensions.width);
        Ok(Self {
            model,
            gradient: vector()?,
            step: vector()?,
            to_centre: vector()?,
            multiplier: 0.0,
            drift: vector()?,
            work: [vector()?, vector()?, vector()?],
        })
    }

    /// Solves for the right-hand side in the first work vector, into the drift.
    fn solve<W: Width>(&mut self, context: &mut Context<W>, accuracy: f64) -> Flow {
        self.drift.fill(0.0);
        let mut equations = Equations {
            context,
            model: &mut self.model,
            multiplier: self.multiplier,
            solution: &mut self.drift,
        };
        let target = accuracy * vector::norm(&self.work[0]);
        let work = self.work.each_mut().map(|vector| &mut vector[..]);
        conjugate_gradient::solve(&mut equations, work, (target, PRODUCT_LIMIT)).map(drop)
    }

    /// Finds the step. `radius_for` gives the ball's radius, after any widening for a step that would
    /// end at the given distance from its centre.
    pub(super) fn minimise<W: Width>(
        &mut self,
        mut context: Context<W>,
        mut radius_for: impl FnMut(f64) -> f64,
    ) -> Flow {
        let accuracy = context.accuracy;
        for _ in 0..MULTIPLIER_LIMIT {
            interrupt::poll()?;
            let multiplier = self.multiplier;
            self.model.factor((context.problem, context.state), multiplier, &mut self.work[0])?;
            vector::set_scaled(&mut self.work[0], multiplier, &self.to_centre);
            vector::add_scaled(&mut self.work[0], -1.0, &self.gradient);
            self.solve(&mut context, accuracy)?;
            self.step.copy_from_slice(&self.drift);

            vector::set_sum(&mut self.work[0], &self.step, -1.0, &self.to_centre);
            let reach = vector::norm(&self.work[0]);
            let radius = radius_for(reach);
            if multiplier == 0.0 && reach <= radius || !reach.is_normal() {
                break;
            }
            // Newton's method on 1/reach, as Moré and Sorensen use it for trust regions.
            self.solve(&mut context, ACCURACY)?;
            let slope =
                vector::dot(&self.drift, &self.step) - vector::dot(&self.drift, &self.to_centre);
            let change = (reach / radius - 1.0) * reach * (reach / slope);
            if !change.is_finite() {
                break;
            }
            self.multiplier = (multiplier + change).max(0.0);
            if change.abs() <= MULTIPLIER_ACCURACY * multiplier
                || (reach - radius).abs() <= BOUNDARY * radius
            {
                vector::add_scaled(
                    &mut self.step,
                    (multiplier - self.multiplier) * radius / reach,
                    &self.drift,
                );
                break;
            }
        }
        Ok(())
    }
}
