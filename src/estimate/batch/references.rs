//! Distances from many points to many.

use super::geometry::{BatchGeometry, MOST_ITEMS, TableKernel};
use super::monitor::{Monitor, report};
use super::workers::{Demand, Workers};
use crate::error::{Error, Result, message, require_len};
use crate::manifold::Manifold;
use crate::manifold::geometry::Facts;
use crate::runtime::memory::{self, Aligned};
use std::ops::Range;

/// With fewer references, the lanes of a table kernel would be mostly empty.
const LEAST_COLUMNS: usize = 3;

/// Fixed points, prepared for measuring others against: the centres of classes, or a training set.
///
/// On one thread its calls allocate nothing. Every point is validated before anything is written.
pub struct References {
    workers: Workers,
    records: Vec<f64>,
    /// The references as a table kernel reads them, if one serves.
    columns: Aligned<f64>,
    count: usize,
    /// What errors call the points and the references.
    names: [&'static str; 2],
}

impl References {
    /// Prepares `points`, which lie end to end, for calls on up to this many threads.
    pub fn new(manifold: &Manifold, points: &[f64], threads: usize) -> Result<Self> {
        Self::named(manifold, points, Demand::unknown(threads), ["points", "references"])
    }

    fn named(
        manifold: &Manifold,
        points: &[f64],
        demand: Demand,
        names: [&'static str; 2],
    ) -> Result<Self> {
        let count = memory::whole_items(names[1], points, manifold.point_len())?;
        let mut workers = Workers::new(manifold, demand, true)?;
        let record_len = workers.geometries.choose(0).record_len();
        let mut records = memory::zeros(memory::count("count", &[count, record_len])?)?;
        workers.load(names[1], points, &mut records, &mut None)?;
        let kernel =
            workers.geometries.choose(usize::MAX / 2).table().filter(|_| count >= LEAST_COLUMNS);
        let mut columns = Aligned::zeros(kernel.map_or(0, |kernel| kernel.columns_len(count)))?;
        kernel.inspect(|kernel| kernel.write_columns(points, &mut columns));
        Ok(Self { workers, records, columns, count, names })
    }

    /// The number of references.
    pub fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn facts(&self) -> &Facts {
        &self.workers.geometries.facts
    }

    /// Writes the distance from point `i` to reference `j` to `out[i * count + j]`. Without `points`
    /// the references are measured against themselves, in half the time.
    pub fn distances(
        &mut self,
        points: Option<&[f64]>,
        out: &mut [f64],
        mut monitor: Monitor,
    ) -> Result<()> {
        let rows = points.map_or(Ok(self.count), |points| {
            memory::whole_items(self.names[0], points, self.facts().point_len)
        })?;
        require_len("the output", out, memory::count("count", &[rows, self.count])?)?;
        self.workers.load(self.names[0], points.unwrap_or_default(), &mut [], &mut monitor)?;
        let (Workers { geometries, threads }, total) = (&mut self.workers, out.len());
        let geometry = geometries.choose(if points.is_some() { total } else { total / 2 });
        let (records, facts, mut size) =
            (&self.records[..], &geometries.facts, geometries.share_size(geometry));
        let kernel = geometry.table().filter(|_| !self.columns.is_empty());
        if kernel.is_some() {
            size = (8 * size).next_multiple_of(geometry.width() * self.count);
        }
        let names = [self.names[usize::from(points.is_none())], self.names[1]];
        let table = Table {
            geometry,
            one_by_one: geometries.choose(1),
            points,
            records,
            columns: self.count,
            lens: [facts.point_len, facts.state_len],
            names,
        };
        threads.run_reporting(
            out.chunks_mut(size).enumerate(),
            |share| {
                let left = 1.0 - (share * size) as f64 / total as f64;
                report(&mut monitor, 1.0 - if points.is_some() { left } else { left * left })
            },
            |(share, out), scratch| match kernel {
                Some(kernel) => {
                    table.fill_whole_rows((kernel, &self.columns), share * size, out, scratch)
                }
                None => table.fill(share * size, out, scratch),
            },
        )?;
        if points.is_none() {
            mirror(out, rows);
        }
        Ok(())
    }
}

/// Copies the upper triangle to the lower in strips that fit the cache, and zeroes the diagonal.
fn mirror(table: &mut [f64], n: usize) {
    const STRIP: usize = 64;
    for first in (0..n).step_by(STRIP) {
        for i in first..n {
            (first..i.min(first + STRIP)).for_each(|j| table[i * n + j] = table[j * n + i]);
            table[i * n + i] = 0.0;
        }
    }
}

/// The table of distances. Without `points`, only its upper triangle is filled.
struct Table<'a> {
    geometry: &'a dyn BatchGeometry,
    one_by_one: &'a dyn BatchGeometry,
    points: Option<&'a [f64]>,
    records: &'a [f64],
    columns: usize,
    /// Of a point, and of a state.
    lens: [usize; 2],
    names: [&'static str; 2],
}

impl<'a> Table<'a> {
    /// Fills the entries from `first` on, for as many rows at a time as the geometry takes.
    fn fill(&self, first: usize, out: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (scratch, states) = scratch.split_at_mut(self.geometry.scratch_len());
        let ([point_len, state_len], record_len) = (self.lens, self.geometry.record_len());
        let end = (first + out.len()).div_ceil(self.columns);
        for top in (first / self.columns..end).step_by(self.geometry.width()) {
            let rows = top..end.min(top + self.geometry.width());
            let Some(points) = self.points else {
                self.fill_rows(
                    rows,
                    |i| &self.records[i * record_len..][..record_len],
                    (first, out),
                    scratch,
                )?;
                continue;
            };
            let states = &mut states[..rows.len() * state_len];
            let loaded =
                self.geometry.load(&points[top * point_len..rows.end * point_len], states, scratch);
            loaded.map_err(|(_, error)| error)?;
            self.fill_rows(
                rows,
                |i| &states[(i - top) * state_len..][..state_len],
                (first, out),
                scratch,
            )?;
        }
        Ok(())
    }

    /// [`Self::fill`] by a kernel on the references as `columns`.
    fn fill_whole_rows(
        &self,
        (kernel, columns): (&dyn TableKernel, &[f64]),
        first: usize,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (count, point_len, width) = (self.columns, self.lens[0], self.geometry.width());
        let (points, stride) = self
            .points
            .map_or((self.records, self.geometry.record_len()), |points| (points, point_len));
        let point =
            |points: &'a [f64], index: usize, stride: usize| &points[index * stride..][..point_len];
        for (top, out) in (first / count..).step_by(width).zip(out.chunks_mut(width * count)) {
            let skipped = if self.points.is_some() { 0 } else { top };
            if kernel.fill(
                &|k| point(points, top + k, stride),
                (columns, [skipped, count]),
                out,
                scratch,
            ) {
                continue;
            }
            for (i, row) in (top..).zip(out.chunks_exact_mut(count)) {
                for (j, out) in
                    row.iter_mut().enumerate().skip(skipped).filter(|entry| entry.1.is_nan())
                {
                    let pair = [
                        point(points, i, stride),
                        point(self.records, j, self.geometry.record_len()),
                    ];
                    let found =
                        self.one_by_one.paired_distances(pair, std::slice::from_mut(out), scratch);
                    found.map_err(|(_, error)| self.about(i * count + j, error))?;
                }
            }
        }
        Ok(())
    }

    fn fill_rows<'s>(
        &self,
        rows: Range<usize>,
        state: impl Fn(usize) -> &'s [f64],
        (first, out): (usize, &mut [f64]),
        scratch: &mut [f64],
    ) -> Result<()> {
        let (record_len, width, end) =
            (self.geometry.record_len(), self.geometry.width(), first + out.len());
        let (mut pairs, mut places, mut held) = ([[&[][..]; 2]; MOST_ITEMS], [0; MOST_ITEMS], 0);
        let mut measure = |pairs: &[[&[f64]; 2]], places: &[usize]| {
            let found = &mut [0.0; MOST_ITEMS][..pairs.len()];
            self.geometry
                .distances(pairs, found, scratch)
                .map_err(|(k, error)| self.about(places[k], error))?;
            places.iter().zip(found).for_each(|(place, found)| out[place - first] = *found);
            Ok(())
        };
        for i in rows {
            let (start, state) = (i * self.columns, state(i));
            let skipped = if self.points.is_some() { 0 } else { i + 1 };
            for place in (start + skipped).max(first)..(start + self.columns).min(end) {
                (pairs[held], places[held]) =
                    ([state, &self.records[(place - start) * record_len..][..record_len]], place);
                held += 1;
                if held == width {
                    measure(&pairs[..std::mem::take(&mut held)], &places)?;
                }
            }
        }
        if held > 0 { measure(&pairs[..held], &places) } else { Ok(()) }
    }

    fn about(&self, place: usize, error: Error) -> Error {
        let ([from, to], i, j) = (self.names, place / self.columns, place % self.columns);
        error.about(message!["the distance from ", [from, i], " to ", [to, j]])
    }
}

impl Manifold {
    /// Writes the distance from point `i` of `p` to point `j` of `q` to `out[i * q_count + j]`. The
    /// points lie end to end, and without `q`, `p` is measured against itself.
    pub fn distances(
        &self,
        p: &[f64],
        q: Option<&[f64]>,
        threads: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let names = ["p", if q.is_some() { "q" } else { "p" }];
        let demand = Demand { threads, most_items: out.len() };
        References::named(self, q.unwrap_or(p), demand, names)?.distances(q.and(Some(p)), out, None)
    }

    /// Writes the distance from each point of `p` to the one of `q` that has the same index. After an
    /// error, `out` may hold some of them.
    pub fn paired_distances(
        &self,
        p: &[f64],
        q: &[f64],
        threads: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let (len, count) = (self.point_len(), memory::whole_items("p", p, self.point_len())?);
        require_len("q", q, p.len())?;
        require_len("the output", out, count)?;
        let mut workers = Workers::new(self, Demand { threads, most_items: count }, false)?;
        workers.map(
            ("pairs", p, len),
            out,
            (&mut None, 1.0),
            |geometry, (first, own), out, scratch| {
                geometry.paired_distances([own, &q[first * len..][..own.len()]], out, scratch)
            },
        )
    }
}

impl std::fmt::Debug for References {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("References").field("count", &self.count).finish_non_exhaustive()
    }
}
