//! Terms, as the package describes them.

use crate::callbacks::{Callbacks, call};
use crate::calls::{Indices, Input, optional};
use broximal::{CustomTerm, Result, Term, TermKind};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub enum Description<'py> {
    /// The kind, the number of values and of those in a group, and whether gradients are Euclidean.
    Custom(String, usize, usize, bool, Callbacks),
    /// The kind, the number of values in a group, any compressed rows, the entries and `b`.
    Linear(String, usize, Option<[Indices<'py>; 2]>, Input<'py>, Input<'py>),
    Ball(f64, Input<'py>),
    /// The two sides, and the factor.
    Between([Option<Input<'py>>; 2], Option<usize>),
    Condition(f64, Option<usize>),
    Bounds(Option<Input<'py>>, Option<Input<'py>>),
}

struct HostTerm(Callbacks, bool);

impl CustomTerm for HostTerm {
    fn values(&self, p: &[f64], c: &mut [f64]) -> Result<()> {
        call(&self.0, "values", &[p], c).map(drop)
    }

    fn gradient(&self, p: &[f64], weights: &[f64], g: &mut [f64]) -> Result<()> {
        call(&self.0, "gradient", &[p, weights], g).map(drop)
    }

    fn has_euclidean_gradient(&self) -> bool {
        self.1
    }
}

fn kind_named(name: &str) -> PyResult<TermKind> {
    Ok(match name {
        "inequality" => TermKind::Inequality,
        "equality" => TermKind::Equality,
        "hinge" => TermKind::Hinge,
        "abs" => TermKind::Abs,
        "max" => TermKind::Max,
        "norm" => TermKind::Norm,
        "semidefinite" => TermKind::Semidefinite,
        "lambda_max" => TermKind::LambdaMax,
        "cone" => TermKind::Cone,
        _ => return Err(PyValueError::new_err(format!("there is no kind of term {name:?}"))),
    })
}

impl Description<'_> {
    /// It gives its callbacks away.
    pub fn take_term(&mut self) -> PyResult<Term<'_>> {
        Ok(match self {
            Self::Custom(kind, count, group_size, is_euclidean, callbacks) => {
                let host = HostTerm(std::mem::take(callbacks), *is_euclidean);
                Term::custom(kind_named(kind)?, *count, host).in_groups(*group_size)
            }
            Self::Linear(kind, group_size, pattern, entries, b) => {
                let (kind, entries, b) = (kind_named(kind)?, entries.as_slice()?, b.as_slice()?);
                match pattern {
                    Some([starts, columns]) => Term::sparse_linear(
                        kind,
                        starts.as_slice()?,
                        columns.as_slice()?,
                        entries,
                        b,
                    ),
                    None => Term::linear(kind, entries, b),
                }
                .in_groups(*group_size)
            }
            Self::Ball(radius, centre) => Term::ball(centre.as_slice()?, *radius),
            Self::Between([lower, upper], factor) => factor
                .iter()
                .copied()
                .fold(Term::between(optional(lower)?, optional(upper)?), Term::on_factor),
            Self::Condition(most, factor) => {
                factor.iter().copied().fold(Term::condition(*most), Term::on_factor)
            }
            Self::Bounds(lower, upper) => Term::bounds(optional(lower)?, optional(upper)?),
        })
    }
}
