//! The means or medians of many small groups of flat or hyperbolic points, one group to a lane.
//!
//! This takes gradient steps of Barzilai and Borwein's length. It claims only what a solver would,
//! and leaves every other group to one, such as a group whose median is one of its points.

use super::median::NEWTON_STEP;
use super::point_set::{MEAN_TOLERANCE, Summand};
use super::small::{Group, SmallCentres, members_of};
use super::vectors::{Sums, add_coordinates};
use crate::linalg::lanes::{Isa, Lanes, Mask, Registers, Task, WIDE, vectorised, view_mut};
use crate::manifold::chart::{Chart, dot, holds, store_items};
use crate::objective::function::ABSOLUTE_TOLERANCE;
use crate::runtime::memory::split_into;
use std::marker::PhantomData;

/// About ten are usual.
const MOST_PASSES: usize = 40;

/// A step is at most this many times as long as the one that the bound on the Hessian allows.
const LONGEST_STEP: f64 = 8.0;

/// A median aims at this share of its tolerance, which suffices unless the points lie near a line.
const USUAL_FLATNESS: f64 = 0.02;

/// A median is running into a data point once that has this share of the curvature.
const AT_A_POINT: f64 = 0.95;

/// Nearer the rim, rounding the answer to the caller's coordinates would change its gradient.
const LEAST_MARGIN: f64 = 1e-4;

pub(super) fn small_centres(chart: Chart, term: Summand, largest: usize) -> Box<dyn SmallCentres> {
    struct NewCentres(Chart, Summand, usize);
    impl Task for NewCentres {
        type Output = Box<dyn SmallCentres>;

        fn with<R: Registers>(self) -> Self::Output {
            Box::new(Centres::<R::Wide> {
                chart: self.0,
                term: self.1,
                largest: self.2,
                lanes: PhantomData,
            })
        }
    }
    Isa::best().run(NewCentres(chart, term, largest))
}

struct Centres<L> {
    chart: Chart,
    term: Summand,
    largest: usize,
    lanes: PhantomData<L>,
}

/// The groups' points and weights, each padded to the longest with points of no weight.
#[derive(Clone, Copy)]
struct Data<'a, L> {
    records: &'a [L],
    weights: &'a [L],
}

/// What a pass finds besides the gradient.
struct Figures<L> {
    /// `Σ w d²`, which is NaN if a distance is not trusted.
    spread: L,
    /// A bound on the Hessian, and the most that one point adds to it.
    curvature: L,
    stiffest: L,
}

impl<L: Lanes> Centres<L> {
    /// The points and the weights, then the centre, the answer and four vectors.
    #[inline(always)]
    fn lens(&self, size: usize) -> [usize; 8] {
        let (len, n) = (self.chart.record_len(), self.chart.dimension);
        [size * len, size, len, len, n, n, n, n]
    }

    #[inline(always)]
    fn pass(&self, data: Data<L>, p: &[L], mut sums: Sums<L>) -> Figures<L> {
        let (chart, zero) = (self.chart, L::zeroed());
        let mut figures = Figures { spread: zero, curvature: zero, stiffest: zero };
        let root = L::splat(if chart.is_ball() { chart.root } else { 0.0 });
        sums.gradient.fill(zero);
        for (q, &weight) in data.records.chunks_exact(p.len()).zip(data.weights) {
            let [distance, stiffness] = sums.add(chart, [p, q], (self.term, weight), 0.0);
            let distance = weight.at_most(zero).select(zero, distance);
            figures.spread = figures.spread.plus(weight * distance, distance);
            // Across a geodesic, the curvature of `d²/2` is `x coth x`, which is below `1 + x`.
            figures.curvature = figures.curvature + stiffness.plus(stiffness, root * distance);
            figures.stiffest = figures.stiffest.max(stiffness);
        }
        figures
    }

    /// A lower bound on the least eigenvalue of a median's Hessian. Two points with the stiffnesses
    /// `a` and `b`, at an angle θ, give it at least `sin²θ ab/(a + b)`.
    #[inline(always)]
    fn least_curvature(&self, data: Data<L>, p: &[L], [u, v]: [&mut [L]; 2]) -> L {
        let (zero, mut sum) = (L::zeroed(), L::zeroed());
        for (pair, weights) in
            data.records.chunks_exact(2 * p.len()).zip(data.weights.chunks_exact(2))
        {
            let mut stiffnesses = [zero; 2];
            for (k, (q, out)) in pair.chunks_exact(p.len()).zip([&mut *u, &mut *v]).enumerate() {
                let found = self.chart.log(p, q, out);
                stiffnesses[k] = found.is_trusted.select(weights[k] / found.distance, zero);
            }
            let ([a, b], cosine) = (stiffnesses, dot(u, v) / dot(u, u).sqrt() / dot(v, v).sqrt());
            let term = L::splat(1.0).minus(cosine, cosine) * (a / (a + b)) * b;
            sum = sum + zero.at_most(term).select(term, zero);
        }
        sum
    }

    /// Iterates from the centre `p` until every lane is solved or hopeless, and says which are solved.
    #[inline(always)]
    fn iterate(
        &self,
        data: Data<L>,
        tolerance: Option<f64>,
        p: &mut [L],
        [gradient, last, step, temp]: [&mut [L]; 4],
    ) -> L::Mask {
        let (chart, zero, one, splat) = (self.chart, L::zeroed(), L::splat(1.0), L::splat);
        let is_median = self.term == Summand::Distance;
        step.fill(zero);
        last.fill(zero);
        for pass in 0.. {
            let margin = chart.complete(p);
            let figures = self.pass(data, p, Sums { gradient, temp });
            let slope = dot(gradient, gradient).sqrt();
            let allowed = match tolerance {
                Some(tolerance) => splat(tolerance),
                None if is_median => splat(USUAL_FLATNESS * NEWTON_STEP),
                None => {
                    (splat(MEAN_TOLERANCE) * figures.spread.sqrt()).min(splat(ABSOLUTE_TOLERANCE))
                }
            };
            let is_sound = zero.at_most(figures.spread).and(splat(LEAST_MARGIN).at_most(margin));
            let is_solved = is_sound.and(slope.at_most(allowed));
            let has_room = figures
                .stiffest
                .at_most(splat(if is_median { AT_A_POINT } else { 1.0 }) * figures.curvature);
            let is_open = is_solved.select(zero, has_room.select(one, zero));
            if pass == MOST_PASSES || is_open.sum() == 0.0 {
                if !is_median || tolerance.is_some() {
                    return is_solved;
                }
                let flatness = self.least_curvature(data, p, [step, temp]) / figures.curvature;
                return is_solved
                    .and((slope * (one + flatness)).at_most(splat(NEWTON_STEP) * flatness));
            }
            let (safe, bend) = (figures.curvature.recip(), dot(step, gradient) - dot(step, last));
            let secant = (dot(step, step) / bend).max(safe).min(splat(LONGEST_STEP) * safe);
            let length = is_open * bend.at_most(zero).select(safe, secant);
            for ((step, last), &slope) in step.iter_mut().zip(&mut *last).zip(&*gradient) {
                (*step, *last) = (zero - length * slope, slope);
            }
            chart.exp(p, step);
        }
        one.at_most(zero)
    }
}

impl<L: Lanes> SmallCentres for Centres<L> {
    fn width(&self) -> usize {
        L::WIDTH
    }

    fn scratch_len(&self) -> usize {
        self.lens(self.largest).iter().sum::<usize>() * L::WIDTH
    }

    fn solve(
        &self,
        groups: &[Group],
        tolerance: Option<f64>,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> [bool; WIDE] {
        let (chart, len) = (self.chart, self.chart.point_len());
        let Some((mut is_solved, members)) = members_of(groups, len) else { return [false; WIDE] };
        let size = groups.iter().map(|group| group.points.len() / len).max().unwrap_or(0);
        let [records, weights, p, answer, gradient, last, step, temp] =
            split_into(view_mut::<f64, L>(scratch), self.lens(size));
        vectorised!(
            L,
            #[inline(always)]
            || {
                for (k, (record, weight)) in
                    records.chunks_exact_mut(p.len()).zip(&mut *weights).enumerate()
                {
                    chart.read(
                        #[inline(always)]
                        |lane| members[lane].1.item(members[lane].0, len, k),
                        record,
                    );
                    *weight = L::from_fn(
                        #[inline(always)]
                        |lane| members[lane].1.get(k),
                    );
                }
                add_coordinates(chart, records, weights.iter().copied(), p);
            }
        );
        vectorised!(
            L,
            #[inline(always)]
            || {
                let is_found = self.iterate(
                    Data { records, weights },
                    tolerance,
                    p,
                    [gradient, last, step, temp],
                );
                answer.copy_from_slice(p);
                let is_found = is_found.and(chart.leave(answer));
                for (lane, is_solved) in is_solved.iter_mut().take(groups.len()).enumerate() {
                    *is_solved &= holds::<L>(is_found, lane);
                }
                store_items(&answer[..len], out);
            }
        );
        is_solved
    }
}
