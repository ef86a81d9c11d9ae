//! Which step serves which method and objective. A new step is added here, and nowhere else.

use super::baseline::gradient::GradientDescent;
use super::baseline::proximal::ProximalPoint;
use super::options::{Method, Options};
use super::step::bundle::Bundle;
use super::step::constrained::Constrained;
use super::step::interface::BallStep;
use super::step::network::NetworkStep;
use super::step::projected::Projected;
use super::step::quasi_newton::QuasiNewton;
use crate::error::Result;
use crate::manifold::geometry::Facts;
use crate::manifold::space::Space;
use crate::objective::function::Function;
use crate::objective::workspace::Properties;

/// The steps of every method, each with what it carries from one outer iteration to the next.
pub(super) struct Steps {
    default: Box<dyn BallStep>,
    paper: Projected,
    paper_to_gap: Projected,
    proximal: ProximalPoint,
    gradient: GradientDescent,
}

impl Steps {
    /// The doubles that the default step's model holds, when a vector has `vector_len`.
    pub(super) fn model_len(facts: &Facts, properties: &Properties, vector_len: usize) -> usize {
        if let Some(dimensions) = &properties.network {
            return NetworkStep::len(dimensions);
        }
        let has_bundle = properties.nonsmooth || properties.constrained;
        let pairs =
            if properties.nonsmooth { 0 } else { 2 * Options::new(properties).memory as usize };
        vector_len * (pairs + if has_bundle { Bundle::default_vectors(facts) } else { 0 })
    }

    pub(super) fn new(space: &Space, function: &dyn Function) -> Result<Self> {
        let properties = &function.properties();
        let smooth =
            || QuasiNewton::new(space, properties, Options::new(properties).memory as usize);
        let default: Box<dyn BallStep> = if let Some(links) = function.abilities().links {
            Box::new(NetworkStep::new(links)?)
        } else if properties.nonsmooth {
            Box::new(Bundle::new(space)?)
        } else if properties.constrained {
            Box::new(Constrained::new(smooth()?, Bundle::new(space)?))
        } else {
            Box::new(smooth()?)
        };
        Ok(Self {
            default,
            paper: Projected::as_in_paper(),
            paper_to_gap: Projected::ToGap,
            proximal: ProximalPoint::default(),
            gradient: GradientDescent,
        })
    }

    pub(super) fn reset(&mut self) {
        self.default.reset();
        self.paper.reset();
        self.proximal.reset();
    }

    pub(super) fn default_step(&mut self) -> &mut dyn BallStep {
        &mut *self.default
    }

    pub(super) fn for_method(&mut self, method: Method) -> &mut dyn BallStep {
        match method {
            Method::Broximal => &mut *self.default,
            Method::BroximalPaper => &mut self.paper,
            Method::Proximal => &mut self.proximal,
            Method::Gradient => &mut self.gradient,
        }
    }

    /// A single ball ends by its gap. The baselines have no ball, so the default step serves them.
    pub(super) fn for_one_ball(&mut self, method: Method) -> &mut dyn BallStep {
        match method {
            Method::BroximalPaper => &mut self.paper_to_gap,
            _ => &mut *self.default,
        }
    }
}
