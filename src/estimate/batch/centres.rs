//! The centres of many groups of points, with a verdict for each.

use super::monitor::{Monitor, cancelled, report};
use crate::error::{Error, ErrorKind, Part, Result, message, require_len, require_nonnegative};
use crate::linalg::lanes::WIDE;
use crate::manifold::Manifold;
use crate::objective::{Centre, Group, Objective, SmallCentres, small_centres};
use crate::runtime::memory;
use crate::runtime::threads::{self, Shares, Threads};
use crate::solver::{Hooks, Progress, Solver, Stop};
use std::ops::ControlFlow;

/// A group with more work than this in each pass is shared among the threads.
const LARGE_GROUP: usize = 100 * Shares::LEAST_WORK;

/// Groups of points that each want a centre of their own.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Groups<'a> {
    /// Which centre.
    pub centre: Centre,
    /// The points of all the groups, end to end.
    pub points: &'a [f64],
    /// The number of points in each group.
    pub sizes: &'a [usize],
    /// A weight for each point. They are scaled to sum to 1 in each group. Default: equal.
    pub weights: Option<&'a [f64]>,
    /// An absolute tolerance, as for [`Solver::set_tolerance`]. Default: relative to each group.
    pub tolerance: Option<f64>,
    /// The most threads to use, the caller's included. The results do not depend on it. Default 1.
    pub threads: usize,
}

impl<'a> Groups<'a> {
    /// Groups with the default settings.
    pub fn new(centre: Centre, points: &'a [f64], sizes: &'a [usize]) -> Self {
        Self { centre, points, sizes, weights: None, tolerance: None, threads: 1 }
    }

    /// The sum of the sizes.
    pub(crate) fn point_count(sizes: &[usize]) -> Result<usize> {
        memory::count("sizes", &[sizes.iter().copied().fold(0, usize::saturating_add)])
    }

    fn validate(&self, point_len: usize, out: &[f64]) -> Result<()> {
        let count = Self::point_count(self.sizes)?;
        require_len("points", self.points, memory::count("sizes", &[count, point_len])?)?;
        require_len("the output", out, memory::count("sizes", &[self.sizes.len(), point_len])?)?;
        self.weights.map(|weights| require_len("weights", weights, count)).transpose()?;
        self.tolerance.map(|tolerance| require_nonnegative("tolerance", tolerance)).transpose()?;
        match self.centre == Centre::Minimax && self.weights.is_some() {
            true => Err(Error::argument(message![["weights"], ": the minimax centre takes none"])),
            false => Ok(()),
        }
    }

    fn each(&self, point_len: usize) -> impl Iterator<Item = Group<'a>> {
        let Self { points, weights, .. } = *self;
        self.sizes.iter().scan(0, move |end, &size| {
            let range = *end..*end + size;
            *end = range.end;
            let points = &points[range.start * point_len..range.end * point_len];
            Some(Group { points, weights: weights.map(|weights| &weights[range]) })
        })
    }

    /// Splits off the first `count` groups.
    fn take(&mut self, count: usize, point_len: usize) -> Self {
        let (sizes, points, weights);
        (sizes, self.sizes) = self.sizes.split_at(count.min(self.sizes.len()));
        let taken: usize = sizes.iter().sum();
        (points, self.points) = self.points.split_at(taken * point_len);
        (weights, self.weights) = self.weights.map(|weights| weights.split_at(taken)).unzip();
        Self { points, sizes, weights, ..*self }
    }
}

/// Solves one group after another, with the same solver while their size stays the same.
struct Estimator<'a> {
    manifold: &'a Manifold,
    groups: Groups<'a>,
    solver: Option<(usize, Solver)>,
}

impl Estimator<'_> {
    fn estimate(&mut self, group: Group, out: &mut [f64], hooks: Hooks) -> Result<()> {
        let size = group.points.len() / self.manifold.point_len();
        self.solver.take_if(|(held, _)| *held != size);
        let solver = match &mut self.solver {
            Some((_, solver)) => solver,
            empty => {
                let Groups { centre, threads, tolerance, .. } = self.groups;
                let objective = Objective::empty_centre(self.manifold, centre, size)?;
                let solver = Solver::with_settings(&objective, threads, tolerance)?;
                &mut empty.insert((size, solver)).1
            }
        };
        solver.set_data(group.points, group.weights)?;
        let outcome = solver.estimate_with(out, hooks)?;
        if outcome.stop == Stop::Cancelled { Err(cancelled()) } else { outcome.require_converged() }
    }

    /// The verdict on a group, unless the whole call must end.
    fn judge(
        &mut self,
        (index, group): (usize, Group),
        out: &mut [f64],
        hooks: Hooks,
    ) -> Result<Result<()>> {
        let Err(error) = self.estimate(group, out, hooks) else { return Ok(Ok(())) };
        match error.kind() {
            ErrorKind::Cancelled => return Err(error),
            ErrorKind::NotConverged => {}
            _ => out.fill(f64::NAN),
        }
        let error = error.about(Part::Item("groups", index));
        if matches!(error.kind(), ErrorKind::Callback | ErrorKind::Memory) {
            Err(error)
        } else {
            Ok(Err(error))
        }
    }
}

impl Manifold {
    /// Writes the centre of each group, and returns a verdict for each. A group with bad data gets
    /// NaN, and one that did not converge its best point; neither affects the others.
    pub fn centres(
        &self,
        groups: &Groups,
        out: &mut [f64],
        mut monitor: Monitor,
    ) -> Result<Vec<Result<()>>> {
        let (len, count) = (self.point_len(), groups.sizes.len());
        groups.validate(len, out)?;
        threads::useful(groups.threads, 1)?;
        let mut verdicts = memory::reserved(count)?;
        verdicts.resize(count, Ok(()));
        let largest = groups.sizes.iter().copied().max().unwrap_or(0);
        if count > 1
            && largest.saturating_mul(self.facts.work()) <= LARGE_GROUP
            && !self.facts.hosted
        {
            self.small_centres(*groups, largest, (out, &mut verdicts), &mut monitor)?;
            return Ok(verdicts);
        }
        let mut estimator = Estimator { manifold: self, groups: *groups, solver: None };
        for ((index, group), out) in groups.each(len).enumerate().zip(out.chunks_exact_mut(len)) {
            let mut observer =
                |_: &Progress| match report(&mut monitor, index as f64 / count as f64) {
                    Ok(()) => ControlFlow::Continue(()),
                    Err(_) => ControlFlow::Break(()),
                };
            let hooks = Hooks::default().observer(&mut observer).inner_iterates(true);
            verdicts[index] = estimator.judge((index, group), out, hooks)?;
        }
        Ok(verdicts)
    }

    /// Gives each thread whole groups.
    fn small_centres(
        &self,
        mut groups: Groups,
        largest: usize,
        (out, verdicts): (&mut [f64], &mut [Result<()>]),
        monitor: &mut Monitor,
    ) -> Result<()> {
        let (len, count) = (self.point_len(), verdicts.len());
        let lanes = small_centres(&self.facts, groups.centre, [count, largest]);
        let width = lanes.as_ref().map_or(1, |lanes| lanes.width());
        let size = (20 * Shares::LEAST_WORK)
            .div_ceil((largest + 8) * self.facts.work())
            .next_multiple_of(width);
        let threads =
            threads::useful(std::mem::replace(&mut groups.threads, 1), count.div_ceil(size))?;
        let shares = out
            .chunks_mut(size * len)
            .zip(verdicts.chunks_mut(size))
            .map(|outputs| (groups.take(size, len), outputs));
        Threads::new(threads, lanes.as_ref().map_or(0, |lanes| lanes.scratch_len()))?.run_reporting(
            shares.enumerate(),
            |share| report(monitor, (share * size) as f64 / count as f64),
            |(share, (mut groups, (out, verdicts))), scratch| {
                let mut estimator = Estimator { manifold: self, groups, solver: None };
                let batches = out.chunks_mut(width * len).zip(verdicts.chunks_mut(width));
                for (first, (out, verdicts)) in (share * size..).step_by(width).zip(batches) {
                    let (batch, mut members) = (groups.take(width, len), [Group::default(); WIDE]);
                    members
                        .iter_mut()
                        .zip(batch.each(len))
                        .for_each(|(member, group)| *member = group);
                    let members = &members[..verdicts.len()];
                    let solve = |lanes: &dyn SmallCentres| {
                        lanes.solve(members, groups.tolerance, out, scratch)
                    };
                    let is_solved = lanes.as_deref().map_or([false; WIDE], solve);
                    for k in (0..members.len()).filter(|&k| !is_solved[k]) {
                        verdicts[k] = estimator.judge(
                            (first + k, members[k]),
                            &mut out[k * len..][..len],
                            Hooks::default(),
                        )?;
                    }
                }
                Ok(())
            },
        )
    }
}
