//! One term among all: where its values lie, and its kind's operations on all its groups.

use super::CustomTerm;
use super::source::Source;
use super::weight_set::{Tools, WeightSet};
use crate::error::{Part, Result};
use crate::manifold::bounds::{self, Bounds};
use crate::manifold::symmetry;
use crate::objective::term_state::Aim;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct PlacedTerm {
    pub set: Box<dyn WeightSet>,
    pub range: Range<usize>,
    /// Their place among the values that have penalties. It is empty for bounds that hold throughout.
    pub rows: Range<usize>,
    pub group_size: usize,
    pub(super) source: Box<dyn Source>,
}

/// The arrays that its methods take hold its own values alone.
impl PlacedTerm {
    /// Its bounds, if they hold throughout.
    pub(crate) fn held_bounds(&self) -> Option<&Bounds> {
        self.source.bounds().filter(|_| self.rows.is_empty())
    }

    pub(crate) fn counts_for(&self, aim: Aim) -> bool {
        aim == Aim::Optimum || self.set.is_constraint()
    }

    /// The places of the values that share their units: each group, or each value that is free of the others.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = if self.set.is_separable() { 1 } else { self.group_size };
        self.range.clone().step_by(size).map(move |first| first..first + size)
    }

    /// Whether the weight at this place among all may be negative.
    pub(crate) fn is_signed(&self, place: usize) -> bool {
        self.set.is_signed(if self.set.is_separable() {
            0
        } else {
            (place - self.range.start) % self.group_size
        })
    }

    /// The size of the parts that add up to the weight at this place among `all`, with either sign.
    pub(crate) fn weight_size(&self, all: &[f64], place: usize) -> f64 {
        if self.set.is_separable() {
            return all[place];
        }
        let index = (place - self.range.start) % self.group_size;
        self.set.weight_size(&all[place - index..], index)
    }

    pub(crate) fn project(&self, w: &mut [f64], (penalties, scratch): Tools) {
        let groups = w.chunks_mut(self.group_size).zip(penalties.chunks(self.group_size));
        groups.for_each(|(w, penalties)| self.set.project(w, (penalties, scratch)));
    }

    /// What it adds to the objective.
    pub(crate) fn value(&self, c: &[f64], scratch: &mut [f64]) -> f64 {
        c.chunks(self.group_size).map(|group| self.set.value(group, scratch)).sum()
    }

    /// See [`WeightSet::take_excess`]. A term that is no constraint has none.
    pub(crate) fn take_excess(&self, c: &mut [f64], (sizes, scratch): Tools) -> f64 {
        if !self.set.is_constraint() || self.rows.is_empty() {
            c.fill(0.0);
            return 0.0;
        }
        let groups = c.chunks_mut(self.group_size).zip(sizes.chunks(self.group_size));
        groups.map(|(c, sizes)| self.set.take_excess(c, (sizes, scratch))).fold(0.0, f64::max)
    }

    pub(crate) fn share_units(&self, magnitudes: &mut [f64], scratch: &mut [f64]) {
        magnitudes
            .chunks_mut(self.group_size)
            .for_each(|group| self.set.share_units(group, scratch));
    }

    /// Replaces each matrix by its Hermitian part.
    pub(super) fn symmetrise(&self, numbers: &mut [f64]) {
        if let Some(matrices) = self.set.matrices() {
            numbers
                .chunks_mut(self.group_size)
                .for_each(|a| symmetry::symmetrise_in_place(a, matrices.order));
        }
    }

    /// Refuses matrices that are not Hermitian. Those of a `neighbour` point show their sizes too.
    pub(crate) fn require_hermitian(&self, c: &[f64], neighbour: &[f64]) -> Result<()> {
        let Some(matrices) = self.set.matrices() else { return Ok(()) };
        for (k, (a, other)) in
            c.chunks(self.group_size).zip(neighbour.chunks(self.group_size)).enumerate()
        {
            let checked = symmetry::require_beside(a, other, matrices.order);
            checked.map_err(|error| match self.name_of_part(k * self.group_size) {
                Some((name, index)) => error.about(Part::Item(name, index)),
                None => error,
            })?;
        }
        Ok(())
    }

    /// The array and the index by which a message names the part that starts with this value, unless
    /// that is the whole term.
    pub(crate) fn name_of_part(&self, index: usize) -> Option<(&'static str, usize)> {
        match self.source.bounds() {
            Some(bounds) => {
                Some((bounds::NAMES[index / bounds.point_len()], index % bounds.point_len()))
            }
            None if self.set.is_separable() => Some(("values", index)),
            None => (self.range.len() > self.group_size && self.host().is_some())
                .then(|| ("group", index / self.group_size)),
        }
    }

    pub(crate) fn host(&self) -> Option<Arc<dyn CustomTerm>> {
        self.source.host()
    }

    pub(crate) fn has_cheap_rows(&self) -> bool {
        self.source.has_cheap_rows()
    }
}
