//! An objective that the host supplies.

use super::abilities::{Abilities, Constraint, Hessian, Preconditioner, SuppliedGradient};
use super::function::{Evaluation, Function, Want};
use super::translation::Translation;
use super::workspace::{Properties, Workspace};
use crate::error::{Error, Result};
use crate::manifold::geometry::Facts;
use crate::runtime::memory::split_into;

/// A host's geodesically convex function. Methods run on the thread that called the library.
///
/// A value of +infinity or NaN means "outside the domain", and makes the solver try a shorter
/// step. An error ends the running call.
pub trait CustomObjective: Send + Sync {
    /// Returns the value at `p`, and writes the gradient to `g` if the value is finite.
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64>;

    /// Whether [`Self::value`] and [`Self::gradient`] exist, for methods that need only one.
    fn has_separate_calls(&self) -> bool {
        false
    }

    /// The value alone.
    fn value(&self, _p: &[f64]) -> Result<f64> {
        Err(Error::callback("has_separate_calls is true, but value is not implemented"))
    }

    /// The gradient alone.
    fn gradient(&self, _p: &[f64], _g: &mut [f64]) -> Result<()> {
        Err(Error::callback("has_separate_calls is true, but gradient is not implemented"))
    }

    /// Whether the function may have kinks. The gradient is then any subgradient.
    fn is_nonsmooth(&self) -> bool {
        false
    }

    /// Whether gradients, the constraint's too, are partial derivatives by a point's coordinates.
    fn has_euclidean_gradient(&self) -> bool {
        false
    }

    /// Whether to call [`Self::constraint`].
    fn has_constraint(&self) -> bool {
        false
    }

    /// Returns a convex `c(p)` and writes a subgradient to `g`. The domain is where `c <= 0`.
    fn constraint(&self, _p: &[f64], _g: &mut [f64]) -> Result<f64> {
        Err(Error::callback("has_constraint is true, but constraint is not implemented"))
    }

    /// Whether to call [`Self::hessian`].
    fn has_hessian(&self) -> bool {
        false
    }

    /// Writes to `out` the Riemannian Hessian at `p` times the tangent `v`, also when gradients are
    /// Euclidean. A wrong one may cost speed, but never correctness.
    fn hessian(&self, _p: &[f64], _v: &[f64], _out: &mut [f64]) -> Result<()> {
        Err(Error::callback("has_hessian is true, but hessian is not implemented"))
    }

    /// Whether to call [`Self::precondition`].
    fn has_preconditioner(&self) -> bool {
        false
    }

    /// Writes to `out` about the inverse of the Hessian at `p` times the tangent `v`. The operator
    /// should be symmetric and positive definite, and its scale does not matter.
    fn precondition(&self, _p: &[f64], _v: &[f64], _out: &mut [f64]) -> Result<()> {
        Err(Error::callback("has_preconditioner is true, but precondition is not implemented"))
    }
}

/// A closure is the `value_gradient` of a smooth objective with Riemannian gradients.
impl<F: Fn(&[f64], &mut [f64]) -> f64 + Send + Sync> CustomObjective for F {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        Ok(self(p, g))
    }
}

/// How a host's value and gradient are obtained.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Calls {
    Joint,
    Separate,
    Either,
}

pub(super) struct Custom<H> {
    host: H,
    calls: Calls,
    translation: Translation,
    /// The room for each of the two tangents of a Hessian product, or zero if they need none.
    tangent_buffer_len: usize,
}

impl<H: CustomObjective> Custom<H> {
    pub(super) fn new(facts: &Facts, host: H, calls: Calls) -> Result<Self> {
        let translation = Translation::new(facts, host.has_euclidean_gradient())?;
        let converts_tangents = !facts.plain && (host.has_hessian() || host.has_preconditioner());
        let tangent_buffer_len = if converts_tangents { facts.tangent_len } else { 0 };
        Ok(Self { host, calls, translation, tangent_buffer_len })
    }

    /// Applies a host's linear operator in the caller's coordinates.
    fn apply(
        &self,
        work: &mut Workspace,
        [p, v]: [&[f64]; 2],
        out: &mut [f64],
        operator: impl FnOnce(&H, &[f64], &[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let lens = [self.translation.point_len, self.tangent_buffer_len, self.tangent_buffer_len];
        let [point, tangent, image] = split_into(&mut work.buffer, lens);
        let point = work.space.coordinates(p, point);
        if tangent.is_empty() {
            return operator(&self.host, point, v, out);
        }
        work.space.store_tangent(p, v, tangent);
        operator(&self.host, point, tangent, image)?;
        work.space.load_tangent(p, image, out);
        Ok(())
    }
}

impl<H: CustomObjective> Function for Custom<H> {
    fn properties(&self) -> Properties {
        Properties {
            nonsmooth: self.host.is_nonsmooth(),
            constrained: self.host.has_constraint(),
            joint: self.calls == Calls::Joint,
            has_hessian: self.host.has_hessian(),

            hosted: true,
            may_be_badly_scaled: true,
            buffer_len: self.translation.point_len
                + self.translation.gradient_len.max(2 * self.tangent_buffer_len),
            ..Properties::default()
        }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        want: Want,
        v: &mut [f64],
    ) -> Result<Evaluation> {
        self.translation.call((&mut work.space, &mut work.buffer), p, v, |p, g| {
            match (self.calls, want) {
                (Calls::Joint, _) | (Calls::Either, Want::Both) => {
                    self.host.value_gradient(p, g).map(Evaluation::with_gradient)
                }
                (_, Want::Gradient) => {
                    self.host.gradient(p, g).map(|()| Evaluation::with_gradient(0.0))
                }
                (_, Want::Value | Want::Both) => {
                    let value = self.host.value(p)?;
                    let has_gradient = want == Want::Both && value.is_finite();
                    if has_gradient {
                        self.host.gradient(p, g)?;
                    }
                    Ok(Evaluation { value, has_gradient, ..Evaluation::default() })
                }
            }
        })
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities {
            constraint: self.host.has_constraint().then_some(self),
            hessian: self.host.has_hessian().then_some(self),
            preconditioner: self.host.has_preconditioner().then_some(self),
            supplied_gradient: Some(self),
            ..Abilities::default()
        }
    }
}

impl<H> SuppliedGradient for Custom<H> {
    fn supplied_gradient<'a>(&self, work: &'a Workspace, gradient: &'a [f64]) -> &'a [f64] {
        if self.translation.gradient_len == 0 {
            gradient
        } else {
            &work.buffer[self.translation.point_len..][..self.translation.gradient_len]
        }
    }
}

impl<H: CustomObjective> Constraint for Custom<H> {
    fn constraint(&self, work: &mut Workspace, p: &[f64], normal: &mut [f64]) -> Result<f64> {
        let call =
            |p: &[f64], g: &mut [f64]| self.host.constraint(p, g).map(Evaluation::with_gradient);
        Ok(self.translation.call((&mut work.space, &mut work.buffer), p, normal, call)?.value)
    }
}

impl<H: CustomObjective> Hessian for Custom<H> {
    fn hessian(&self, work: &mut Workspace, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.apply(work, [p, v], out, H::hessian)
    }
}

impl<H: CustomObjective> Preconditioner for Custom<H> {
    fn precondition(
        &self,
        work: &mut Workspace,
        p: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.apply(work, [p, v], out, H::precondition)
    }
}
