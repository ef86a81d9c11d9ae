//! Batch operations on flat and hyperbolic points, side by side in the lanes.

use super::general::General;
use super::geometry::{BatchGeometry, ItemResult, TableKernel};
use crate::linalg::lanes::{Isa, Lanes, Mask, Registers, Task, WIDE, vectorised, view, view_mut};
use crate::manifold::Manifold;
use crate::manifold::chart::{Chart, gather, store_items};
use crate::manifold::spd::batch::items;
use crate::runtime::memory::split_into;
use std::marker::PhantomData;

pub(super) fn geometry(manifold: &Manifold, chart: Chart) -> Box<dyn BatchGeometry> {
    struct NewGeometry(Chart, General);
    impl Task for NewGeometry {
        type Output = Box<dyn BatchGeometry>;

        fn with<R: Registers>(self) -> Self::Output {
            Box::new(Vectors::<R::Wide> { chart: self.0, general: self.1, lanes: PhantomData })
        }
    }
    Isa::best().run(NewGeometry(chart, General::new(manifold)))
}

struct Vectors<L> {
    chart: Chart,
    /// It takes the items that the chart does not trust.
    general: General,
    lanes: PhantomData<L>,
}

impl<L: Lanes> Vectors<L> {
    /// Two records and a vector.
    #[inline(always)]
    fn split<'a>(&self, scratch: &'a mut [f64]) -> [&'a mut [L]; 3] {
        split_into(view_mut(scratch), [self.chart.record_len(); 3])
    }

    /// Has `redo` take each of `count` items that is not trusted.
    fn finish(
        is_trusted: L,
        count: usize,
        mut redo: impl FnMut(usize) -> ItemResult,
    ) -> ItemResult {
        let mut doubtful = (0..count).filter(|&k| is_trusted.values()[k] == 0.0);
        doubtful.try_for_each(|k| redo(k).map_err(|(_, error)| (k, error)))
    }
}

#[inline(always)]
fn as_numbers<L: Lanes>(mask: L::Mask) -> L {
    mask.select(L::splat(1.0), L::zeroed())
}

impl<L: Lanes> BatchGeometry for Vectors<L> {
    fn width(&self) -> usize {
        L::WIDTH
    }

    fn record_len(&self) -> usize {
        self.general.record_len()
    }

    fn scratch_len(&self) -> usize {
        (3 * self.chart.record_len() * L::WIDTH).max(self.general.scratch_len())
    }

    fn load(&self, points: &[f64], out: &mut [f64], scratch: &mut [f64]) -> ItemResult {
        let is_plain = out.is_empty()
            && !self.chart.is_long_and_plain()
            && vectorised!(
                L,
                #[inline(always)]
                || {
                    self.chart
                        .read(items(points, self.chart.point_len(), 0), self.split(scratch)[0])
                        .all()
                }
            );
        if is_plain { Ok(()) } else { self.general.load(points, out, scratch) }
    }

    fn distances(&self, pairs: &[[&[f64]; 2]], out: &mut [f64], scratch: &mut [f64]) -> ItemResult {
        self.general.distances(pairs, out, scratch)
    }

    fn paired_distances(
        &self,
        [p, q]: [&[f64]; 2],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let (chart, len) = (self.chart, self.chart.point_len());
        if chart.is_long_and_plain() {
            return self.general.paired_distances([p, q], out, scratch);
        }
        let is_trusted = vectorised!(
            L,
            #[inline(always)]
            || {
                let [near, far, v] = self.split(scratch);
                for (points, record) in [(p, &mut *near), (q, &mut *far)] {
                    chart.read(items(points, len, 0), record);
                }
                let found = chart.log(near, far, v);
                out.copy_from_slice(&found.distance.values()[..out.len()]);
                as_numbers::<L>(found.is_trusted)
            }
        );
        Self::finish(is_trusted, out.len(), |k| {
            self.general.paired_distances(
                [p, q].map(|all| &all[k * len..][..len]),
                &mut out[k..=k],
                scratch,
            )
        })
    }

    fn table(&self) -> Option<&dyn TableKernel> {
        Some(self)
    }

    fn to_tangent(
        &self,
        base: [&[f64]; 2],
        points: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let (chart, n, len) = (self.chart, self.chart.dimension, self.chart.point_len());
        if chart.is_long_and_plain() {
            return self.general.to_tangent(base, points, out, scratch);
        }
        let is_trusted = vectorised!(
            L,
            #[inline(always)]
            || {
                let [p, q, v] = self.split(scratch);
                for (points, record) in [(&base[0][..len], &mut *p), (points, &mut *q)] {
                    chart.read(items(points, len, 0), record);
                }
                let found = chart.log(p, q, v);
                for v in v.iter_mut() {
                    *v = *v * found.factor;
                }
                store_items(&v[..n], out);
                as_numbers::<L>(found.is_trusted)
            }
        );
        Self::finish(is_trusted, out.len() / n, |k| {
            self.general.to_tangent(
                base,
                &points[k * len..][..len],
                &mut out[k * n..][..n],
                scratch,
            )
        })
    }

    fn to_points(
        &self,
        base: [&[f64]; 2],
        coordinates: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let (chart, n, len) = (self.chart, self.chart.dimension, self.chart.point_len());
        if chart.is_long_and_plain() {
            return self.general.to_points(base, coordinates, out, scratch);
        }
        let is_trusted = vectorised!(
            L,
            #[inline(always)]
            || {
                let [p, _, v] = self.split(scratch);
                chart.read(items(&base[0][..len], len, 0), p);
                gather(items(coordinates, n, 0), &mut v[..n]);
                let is_trusted = chart.exp(p, v).and(chart.leave(p));
                store_items(&p[..len], out);
                as_numbers::<L>(is_trusted)
            }
        );
        Self::finish(is_trusted, out.len() / len, |k| {
            self.general.to_points(
                base,
                &coordinates[k * n..][..n],
                &mut out[k * len..][..len],
                scratch,
            )
        })
    }
}

impl<L: Lanes> Vectors<L> {
    /// The distances from `ROWS` of the `rows`, from lane `top` on, to one batch of columns.
    #[inline(always)]
    fn tile<const ROWS: usize>(
        &self,
        (rows, top): (&[L], usize),
        columns: &[L],
        mut write: impl FnMut(usize, L),
    ) {
        let (n, mut squares) = (self.chart.dimension, [L::zeroed(); ROWS]);
        for (rows, &column) in rows[..n].iter().zip(columns) {
            for (square, &x) in squares.iter_mut().zip(&rows.values()[top..top + ROWS]) {
                let difference = column - L::splat(x);
                *square = square.plus(difference, difference);
            }
        }
        for (lane, square) in (top..).zip(squares) {
            let row = [L::splat(rows[n].values()[lane]), L::splat(rows[n + 1].values()[lane])];
            let ([distance, _], is_trusted) =
                self.chart.distance(square, row, [columns[n], columns[n + 1]]);
            write(lane, is_trusted.select(distance, L::splat(f64::NAN)));
        }
    }
}

impl<L: Lanes> TableKernel for Vectors<L> {
    fn columns_len(&self, count: usize) -> usize {
        count.next_multiple_of(L::WIDTH) * self.chart.record_len()
    }

    fn write_columns(&self, points: &[f64], columns: &mut [f64]) {
        vectorised!(
            L,
            #[inline(always)]
            || {
                let batches = view_mut::<f64, L>(columns).chunks_exact_mut(self.chart.record_len());
                for (batch, record) in batches.enumerate() {
                    self.chart
                        .read(items(points, self.chart.point_len(), batch * L::WIDTH), record);
                }
            }
        )
    }

    fn fill<'p>(
        &self,
        row: &dyn Fn(usize) -> &'p [f64],
        (columns, [skipped, count]): (&[f64], [usize; 2]),
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> bool {
        let held = out.len() / count;
        let points: [&[f64]; WIDE] = std::array::from_fn(|lane| row(lane.min(held - 1)));
        vectorised!(
            L,
            #[inline(always)]
            || {
                let ([rows, ..], mut total) = (self.split(scratch), L::zeroed());
                self.chart.read(
                    #[inline(always)]
                    |lane| points[lane],
                    rows,
                );
                let batches = view::<f64, L>(columns).chunks_exact(self.chart.record_len());
                for (first, columns) in
                    (0..count).step_by(L::WIDTH).zip(batches).skip(skipped / L::WIDTH)
                {
                    let mut write = std::convert::identity(
                        #[inline(always)]
                        |lane: usize, distances: L| {
                            let Some(out) = out.get_mut(lane * count + first..(lane + 1) * count)
                            else {
                                return;
                            };
                            total = total + distances;
                            match out.get_mut(..L::WIDTH) {
                                Some(whole) => whole.copy_from_slice(distances.values()),
                                None => out.copy_from_slice(&distances.values()[..count - first]),
                            }
                        },
                    );
                    // Eight registers of sums hide the latency of their additions.
                    if const { L::REGISTERS <= 2 } {
                        for top in (0..held).step_by(4) {
                            self.tile::<4>((rows, top), columns, &mut write);
                        }
                    } else {
                        for top in (0..held).step_by(2) {
                            self.tile::<2>((rows, top), columns, &mut write);
                        }
                    }
                }
                !total.sum().is_nan()
            }
        )
    }
}
