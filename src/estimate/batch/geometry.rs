//! The geometry of a few points at a time.

use crate::error::Error;
use crate::linalg::lanes::WIDE;

/// The most items in one call of a [`BatchGeometry`].
pub(super) const MOST_ITEMS: usize = WIDE;

/// An error, and the first item that it may be due to.
pub(super) type ItemResult = Result<(), (usize, Error)>;

/// A *record* is a point's state, followed by what makes it cheap to measure from.
pub(super) trait BatchGeometry: Send + Sync {
    /// The items that it is best to take at once.
    fn width(&self) -> usize;

    fn record_len(&self) -> usize;

    fn scratch_len(&self) -> usize;

    /// Validates points, and writes their states or their records, whichever `out` has room for. It
    /// may be empty.
    fn load(&self, points: &[f64], out: &mut [f64], scratch: &mut [f64]) -> ItemResult;

    /// Each pair is a state, and a record.
    fn distances(&self, pairs: &[[&[f64]; 2]], out: &mut [f64], scratch: &mut [f64]) -> ItemResult;

    /// Validates two equal counts of points, and measures each of the first to its partner.
    fn paired_distances(
        &self,
        points: [&[f64]; 2],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult;

    /// Present if it is much faster on whole rows of a table than on pairs.
    fn table(&self) -> Option<&dyn TableKernel> {
        None
    }

    /// The coordinates of the logarithms of valid points, at a record with its frame.
    fn to_tangent(
        &self,
        base: [&[f64]; 2],
        points: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult;

    /// The points that have these finite coordinates.
    fn to_points(
        &self,
        base: [&[f64]; 2],
        coordinates: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult;
}

pub(super) trait TableKernel: Sync {
    /// The doubles that hold this many points as columns.
    fn columns_len(&self, count: usize) -> usize;

    fn write_columns(&self, points: &[f64], columns: &mut [f64]);

    /// Fills up to a geometry's width of rows, whose points `row` gives. Of the columns' count, it may
    /// skip the first few. An entry that it cannot trust is NaN, and the result is then false.
    fn fill<'p>(
        &self,
        row: &dyn Fn(usize) -> &'p [f64],
        columns: (&[f64], [usize; 2]),
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> bool;
}

/// Runs `work` on each item, until one fails.
pub(super) fn each<T>(
    items: impl Iterator<Item = T>,
    mut work: impl FnMut(T) -> Result<(), Error>,
) -> ItemResult {
    items.enumerate().try_for_each(|(index, item)| work(item).map_err(|error| (index, error)))
}
