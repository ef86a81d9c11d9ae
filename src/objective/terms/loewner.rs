//! Bounds on the matrices of a point in the Loewner order, and on their condition numbers.
//!
//! Each side is whitened by its bound, so no value depends on units. With `P = RᴴR` and the bound `SᴴS`, a
//! side's value is `GᴴG - I`, where `G` is `RS⁻¹` for the upper side and `(SR⁻¹)ᴴ` for the lower.

use super::source::{Source, Tools};
use crate::error::{Error, Part, Result, message, require_len};
use crate::linalg::lanes::{Real, view_mut};
use crate::linalg::layout::{Doubles, Pack, enter};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::product::{Product, Sparsity, congruence};
use crate::linalg::spectrum::{self, Spectrum};
use crate::linalg::{square, triangular, vector};
use crate::manifold::bounds::{NAMES, OUTWARD};
use crate::manifold::factors::{Factor, Factors};
use crate::manifold::geometry::{Geometry, Kind};
use crate::manifold::space::Space;
use crate::manifold::spd::state;
use crate::runtime::memory::{self, split_into};
use std::ops::Range;
use std::sync::Arc;

/// A lower bound may exceed the upper one by this share, which rounding explains.
const OVERLAP: f64 = 1e-8;

/// A start is moved onto each side in turn so many times. The eigenvalues that one move sees span 16 decades.
const START_MOVES: usize = 3;

/// Where a point has one of its matrices.
struct Place {
    state: Range<usize>,
    vector: Range<usize>,
}

pub(super) struct Loewner {
    matrices: Matrices,
    geometry: Arc<dyn Geometry>,
    places: Vec<Place>,
    /// The states of the bounds.
    sides: [Option<Vec<f64>>; 2],
    /// If both bounds are multiplied by a hidden variable for each matrix: where the first lies in a state, and in a vector.
    hidden: Option<[usize; 2]>,
    spectrum: Box<dyn Spectrum>,
}

/// The matrix factors that a term applies to, which must be alike. It returns the first too, and its kind.
fn matrices_of<'f>(
    geometry: &dyn Geometry,
    factors: &'f Factors,
    chosen: Option<usize>,
) -> Result<(impl Iterator<Item = &'f Factor> + Clone + use<'f>, &'f Factor, Matrices)> {
    let (members, copies) = geometry.factors().unwrap_or((&[], 1));
    let count = (members.len() * copies).max(1);
    let start = |index: usize| {
        members.iter().cycle().take(index).map(|(_, facts)| facts.state_len).sum::<usize>()
    };
    let within = match chosen {
        Some(index) if index >= count => {
            return Err(Error::argument(message![
                "there is no ",
                ["factor", index],
                ", since the manifold has only {count}"
            ]));
        }
        Some(index) if !members.is_empty() => start(index)..start(index + 1),
        _ => 0..usize::MAX,
    };
    let kind = |factor: &Factor| factor.geometry.facts().kind;
    let found = factors.iter().filter(move |factor| {
        within.contains(&factor.state.start) && matches!(kind(factor), Kind::Spd(_))
    });
    match found.clone().next().map(|first| (first, kind(first))) {
        Some((first, own @ Kind::Spd(matrices)))
            if found.clone().all(|factor| kind(factor) == own) =>
        {
            Ok((found, first, matrices))
        }
        Some(_) => Err(Error::argument(message![
            "the product's matrices differ in order or in being complex, so give each its own term, with its ",
            ["factor"]
        ])),
        None => Err(Error::argument(message![
            "it applies to the built-in SPD and HPD matrices, and has none here. For coordinates use ",
            ["BROX_TERM_BOUNDS"],
            ", and for any other matrix a term of the kind ",
            ["BROX_TERM_SEMIDEFINITE"]
        ])),
    }
}

impl Loewner {
    pub(super) fn between(
        (space, factors): (&mut Space, &Factors),
        chosen: Option<usize>,
        given: [Option<&[f64]>; 2],
    ) -> Result<Self> {
        let (found, first, matrices) = matrices_of(&*space.geometry, factors, chosen)?;
        let mut places = memory::reserved(found.clone().count())?;
        places.extend(
            found
                .clone()
                .map(|factor| Place { state: factor.state.clone(), vector: factor.vector.clone() }),
        );
        let mut term = Self {
            matrices,
            geometry: first.geometry.clone(),
            places,
            sides: [None, None],
            hidden: None,
            spectrum: spectrum::new(matrices),
        };
        let mut own = Space::new(&first.geometry)?;
        for side in 0..2 {
            term.sides[side] =
                given[side].map(|given| term.bound(&mut own, side, given)).transpose()?.flatten();
        }
        if let [Some(lower), Some(_)] = &term.sides {
            let mut c = memory::zeros(term.len())?;
            term.write_value(lower, (1, 1.0), &mut c, space.scratch());
            if term.spectrum.largest(&c, space.scratch()) > OVERLAP {
                return Err(Error::argument(message![
                    ["lower"],
                    " is not below ",
                    ["upper"],
                    " in every direction, so no matrix lies between them"
                ]));
            }
        }
        Ok(term)
    }

    /// Its variables are the next after the `hidden` ones of earlier terms.
    pub(super) fn condition(
        domain: (&mut Space, &Factors),
        chosen: Option<usize>,
        most: f64,
        hidden: usize,
    ) -> Result<Self> {
        if !(1.0..f64::INFINITY).contains(&most) {
            return Err(Error::argument(message![
                ["most"],
                " is {most}, but a condition number is finite and at least 1"
            ]));
        }
        let hidden = Some([domain.0.facts.state_len + hidden, domain.0.facts.vector_len + hidden]);
        Ok(Self {
            hidden,
            ..Self::between(domain, chosen, [Some(&[1.0]), Some(&[most.min(1e280)])])?
        })
    }

    /// The doubles in a matrix.
    fn len(&self) -> usize {
        self.matrices.order.pow(2) * self.matrices.parts()
    }

    /// The state of one side, unless it is no bound.
    fn bound(&self, space: &mut Space, side: usize, given: &[f64]) -> Result<Option<Vec<f64>>> {
        let (mut matrix, mut state) = (memory::zeros(self.len())?, space.new_point()?);
        match *given {
            [number] if number == f64::INFINITY && side == 1 || number <= 0.0 && side == 0 => {
                return Ok(None);
            }
            [number] if !(number > 0.0 && number.is_finite()) => {
                return Err(Error::argument(message![
                    [NAMES[side]],
                    " is {number}, but must be positive and finite"
                ]));
            }
            [number] => state::add_identity(&mut matrix, self.matrices.order, number),
            _ => require_len(NAMES[side], given, self.len())
                .map(|()| matrix.copy_from_slice(given))?,
        }
        space.load_point(Part::Name(NAMES[side]), &matrix, &mut state)?;
        Ok(Some(state))
    }

    /// The factor on one side of matrix `k` that its hidden variable gives.
    fn stretch(&self, p: &[f64], k: usize, side: usize) -> f64 {
        self.hidden.map_or(1.0, |[first, _]| p[first + k].powf(-OUTWARD[side]))
    }

    fn run(&self, own: &[f64], (side, stretch): (usize, f64), job: Job, scratch: &mut [f64]) {
        if let Some(bound) = &self.sides[side] {
            let factors = [own, bound].map(state::factor_of);
            self.matrices.for_one(Side { factors, is_lower: side == 0, stretch, job, scratch });
        }
    }

    fn write_value(&self, own: &[f64], side: (usize, f64), c: &mut [f64], scratch: &mut [f64]) {
        c.fill(0.0);
        self.run(own, side, Job::Square(c), scratch);
        state::add_identity(c, self.matrices.order, -1.0);
    }

    /// The value of a hidden variable that leaves the two sides equally near to their bounds.
    fn middle(&self, (space, buffer): Tools, own: &[f64]) -> f64 {
        let [lower, upper] = [0, 1].map(|side| {
            let square = &mut buffer[..self.len()];
            self.run(own, (side, 1.0), Job::Square(square), space.scratch());
            self.spectrum.largest(square, space.scratch()).sqrt()
        });
        if (upper / lower).is_normal() { upper / lower } else { 1.0 }
    }

    /// Moves a matrix to the nearest one that meets one side. False if it stays.
    fn move_within(
        &self,
        (space, buffer): Tools,
        own: &mut [f64],
        side: (usize, f64),
        temp: &mut [f64],
    ) -> bool {
        let [identity, step] = split_into(buffer, [self.len(); 2]);
        [&mut *identity, &mut *step].iter_mut().for_each(|matrix| matrix.fill(0.0));
        state::add_identity(identity, self.matrices.order, 1.0);
        self.run(own, side, Job::Gradient(identity, step), space.scratch());
        let ratios = self.spectrum.decompose(step, space.scratch());
        if vector::largest(ratios) <= 1.0 + OVERLAP {
            return false;
        }
        let outward = OUTWARD[side.0];
        ratios.iter_mut().for_each(|ratio| *ratio = -outward * (outward * *ratio).max(1.0).ln());
        self.spectrum.compose(space.scratch(), step);
        let moved = &mut temp[..own.len()];
        self.geometry
            .exp(own, step, moved, space.scratch())
            .map(|()| own.copy_from_slice(moved))
            .is_ok()
    }
}

enum Job<'a> {
    /// Writes `GᴴG`.
    Square(&'a mut [f64]),
    /// Adds the gradient for these weights, which is `±GWGᴴ`.
    Gradient(&'a [f64], &'a mut [f64]),
}

struct Side<'a> {
    /// `R` and `S`.
    factors: [&'a [f64]; 2],
    is_lower: bool,
    stretch: f64,
    job: Job<'a>,
    scratch: &'a mut [f64],
}

impl LayoutTask for Side<'_> {
    type Output = ();

    fn with<M: Doubles>(self, m: M) {
        let [quotient, temp, inverse]: [&mut [Pack<M>]; 3] =
            split_into(view_mut(&mut self.scratch[..3 * m.len() * M::NUMBERS]), [m.len(); 3]);
        let [above, below] = [self.is_lower, !self.is_lower].map(|k| self.factors[usize::from(k)]);
        square::load(m, below, temp);
        triangular::invert(m, temp, inverse);
        square::load(m, above, temp);
        let product = Product::of(m, temp, inverse).with_sparsity(Sparsity::Upper, Sparsity::Upper);
        product.scaled(M::Real::splat(self.stretch.sqrt())).write(quotient);
        square::adjoint(m, quotient, inverse);
        let (g, adjoint) = if self.is_lower { (inverse, quotient) } else { (quotient, inverse) };
        match self.job {
            Job::Square(out) => {
                Product::of(m, adjoint, g).write_hermitian(temp);
                square::store(m, temp, out);
            }
            Job::Gradient(w, out) => {
                square::load(m, w, g);
                congruence(m, adjoint, g, temp);
                if self.is_lower {
                    enter!(m, square::scale(m, g, M::Real::splat(-1.0)));
                }
                square::add_to(m, g, out);
            }
        }
    }
}

impl Source for Loewner {
    fn count(&self) -> usize {
        self.places.len().saturating_mul(2 * self.len())
    }

    fn group_size(&self) -> Option<usize> {
        Some(self.len())
    }

    fn hidden_len(&self) -> usize {
        self.hidden.map_or(0, |_| self.places.len())
    }

    fn values(&self, (space, _): Tools, p: &[f64], c: &mut [f64]) -> Result<()> {
        for (index, c) in c.chunks_exact_mut(self.len()).enumerate() {
            let (k, side) = (index / 2, index % 2);
            self.write_value(
                &p[self.places[k].state.clone()],
                (side, self.stretch(p, k, side)),
                c,
                space.scratch(),
            );
        }
        Ok(())
    }

    fn gradient(&self, (space, _): Tools, p: &[f64], w: &[f64], g: &mut [f64]) -> Result<()> {
        g.fill(0.0);
        for (index, w) in
            w.chunks_exact(self.len()).enumerate().filter(|(_, w)| vector::largest(w) > 0.0)
        {
            let (k, side) = (index / 2, index % 2);
            let Place { state, vector } = &self.places[k];
            let job = Job::Gradient(w, &mut g[vector.clone()]);
            self.run(&p[state.clone()], (side, self.stretch(p, k, side)), job, space.scratch());
            // Raising the bounds is lowering the matrix.
            if let Some([_, first]) = self.hidden {
                g[first + k] = -state::trace(&g[vector.clone()], self.matrices.order);
            }
        }
        Ok(())
    }

    /// Far outside, the values grow exponentially, and the rounds would take long to come in.
    fn place_start(&self, (space, buffer): Tools, p: &mut [f64], temp: &mut [f64]) {
        for (k, place) in self.places.iter().enumerate() {
            if let Some([first, _]) = self.hidden {
                p[first + k] = self.middle((space, buffer), &p[place.state.clone()]);
            }
            let sides = [0, 1].map(|side| (side, self.stretch(p, k, side)));
            for _ in 0..START_MOVES {
                if sides.map(|side| {
                    self.move_within((space, buffer), &mut p[place.state.clone()], side, temp)
                }) == [false; 2]
                {
                    break;
                }
            }
        }
    }
}
