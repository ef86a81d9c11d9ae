//! The batch operations of a manifold, with the threads that run them.

use super::general::General;
use super::geometry::{BatchGeometry, ItemResult, MOST_ITEMS};
use super::monitor::{Monitor, report};
use super::spd::NewGeometry;
use super::vectors;
use crate::error::{Part, Result};
use crate::manifold::Manifold;
use crate::manifold::geometry::{Facts, Kind};
use crate::runtime::threads::{self, Shares, Threads, or_empty};

pub(super) struct Geometries {
    pub facts: Facts,
    for_few: Box<dyn BatchGeometry>,
    /// For points side by side.
    for_many: Option<Box<dyn BatchGeometry>>,
}

/// Whether this many items are fastest side by side.
fn suits_lanes(facts: &Facts, count: usize) -> bool {
    match facts.kind {
        Kind::Spd(matrices) => matrices.suits_lanes(count),
        _ => facts.chart.is_some() && count >= MOST_ITEMS,
    }
}

impl Geometries {
    /// No call will have more than `most` items.
    fn new(manifold: &Manifold, most: usize) -> Self {
        let (facts, is_many) = (manifold.facts, suits_lanes(&manifold.facts, most));
        let (for_few, for_many): (Box<dyn BatchGeometry>, _) = match facts.kind {
            Kind::Spd(matrices) => (
                matrices.along(NewGeometry(manifold)),
                is_many.then(|| matrices.across(NewGeometry(manifold))),
            ),
            _ => (
                Box::new(General::new(manifold)),
                facts.chart.filter(|_| is_many).map(|chart| vectors::geometry(manifold, chart)),
            ),
        };
        Self { facts, for_few, for_many }
    }

    /// The best geometry for `count` items.
    pub(super) fn choose(&self, count: usize) -> &dyn BatchGeometry {
        match &self.for_many {
            Some(geometry) if suits_lanes(&self.facts, count) => &**geometry,
            _ => &*self.for_few,
        }
    }

    /// The most of `figure` over the geometries.
    pub(super) fn most(&self, figure: impl Fn(&dyn BatchGeometry) -> usize) -> usize {
        figure(&*self.for_few).max(figure(self.choose(usize::MAX / 2)))
    }

    /// The items in a share, which is short enough for a cancellation to be felt at once.
    pub(super) fn share_size(&self, geometry: &dyn BatchGeometry) -> usize {
        (20 * Shares::LEAST_WORK).div_ceil(self.facts.work()).next_multiple_of(geometry.width())
    }
}

pub(super) struct Workers {
    pub geometries: Geometries,
    pub threads: Threads,
}

/// The limits of the calls that a handle will serve.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub threads: usize,
    pub most_items: usize,
}

impl Demand {
    pub(super) fn unknown(threads: usize) -> Self {
        Self { threads, most_items: usize::MAX / 2 }
    }
}

impl Workers {
    /// Each thread's scratch memory is a geometry's, then room for a geometry's width of states if it
    /// `holds_states`.
    pub(super) fn new(manifold: &Manifold, demand: Demand, holds_states: bool) -> Result<Self> {
        let (geometries, facts) = (Geometries::new(manifold, demand.most_items), &manifold.facts);
        let shares =
            demand.most_items.div_ceil(geometries.share_size(geometries.choose(demand.most_items)));
        let states = |geometry: &dyn BatchGeometry| {
            usize::from(holds_states) * geometry.width() * facts.state_len
        };
        let scratch_len = geometries.most(|geometry| geometry.scratch_len() + states(geometry));
        let threads = threads::useful(demand.threads, if facts.hosted { 1 } else { shares })?;
        Ok(Self { threads: Threads::new(threads, scratch_len)?, geometries })
    }

    /// Runs `work(geometry, (first index, inputs), outputs, scratch)` over items of `item_len` doubles,
    /// which errors call `name`. `out` may be empty. The monitor is told that share of `span` which
    /// is done.
    pub(super) fn map(
        &mut self,
        (name, input, item_len): (&'static str, &[f64], usize),
        out: &mut [f64],
        (monitor, span): (&mut Monitor, f64),
        work: impl Fn(&dyn BatchGeometry, (usize, &[f64]), &mut [f64], &mut [f64]) -> ItemResult + Sync,
    ) -> Result<()> {
        let count = input.len() / item_len;
        let (geometry, out_len) = (self.geometries.choose(count), out.len() / count.max(1));
        let (size, width) = (self.geometries.share_size(geometry), geometry.width());
        let shares =
            input.chunks(size * item_len).zip(or_empty(out.chunks_mut((size * out_len).max(1))));
        self.threads.run_reporting(
            shares.enumerate(),
            |share| report(monitor, span * (share * size) as f64 / count as f64),
            |(share, (input, out)), scratch| {
                let batches = input
                    .chunks(width * item_len)
                    .zip(or_empty(out.chunks_mut((width * out_len).max(1))));
                for (first, (input, out)) in (share * size..).step_by(width).zip(batches) {
                    work(geometry, (first, input), out, scratch)
                        .map_err(|(index, error)| error.about(Part::Item(name, first + index)))?;
                }
                Ok(())
            },
        )
    }

    /// Validates points, and writes their records unless `records` is empty.
    pub(super) fn load(
        &mut self,
        name: &'static str,
        points: &[f64],
        records: &mut [f64],
        monitor: &mut Monitor,
    ) -> Result<()> {
        let items = (name, points, self.geometries.facts.point_len);
        self.map(items, records, (monitor, 0.0), |geometry, (_, points), out, scratch| {
            geometry.load(points, out, scratch)
        })
    }
}
