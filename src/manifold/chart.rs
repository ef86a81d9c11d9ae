//! Flat and hyperbolic points side by side in the lanes.
//!
//! A flat point is held by its Cartesian coordinates, which for the orthant are logarithms. A
//! hyperbolic one is held in the unit ball. A *record* is those coordinates, then one over the margin
//! `1 - ‖x‖²`, then the least squared chord from the point that keeps its digits. Each operation
//! says in which lanes it can be trusted, and the geometry's own code must take the others.

use crate::linalg::lanes::{Lanes, Mask, WIDE};

/// The conversions to a chart round each coordinate. A chord of this share of the point's size then
/// keeps 13 digits.
const SHORT_CHORD: f64 = 1e-3;

/// Exact coordinates differ by more than rounding at this share.
const LAST_BITS: f64 = 8.0 * f64::EPSILON;

/// Squares in this range neither underflow nor overflow.
const SAFE_SQUARES: [f64; 2] = [1e-280, 1e280];

/// Points nearer the rim than this are left to the geometry, which knows its own limit.
const LEAST_MARGIN: f64 = 1e-15;

/// A time coordinate that is right to this share is plainly valid.
const TIME_TOLERANCE: f64 = 5e-6;

/// The formula for a step's end cancels below this length, or this denominator.
const SHORT_STEP: f64 = 1e-2;

/// Longer vectors fill the registers themselves, and side by side would outgrow the cache.
const MOST_DIMENSIONS: usize = 1024;

/// Items leave the lanes this many numbers at a time, which stay in the first cache until every lane
/// has had its turn.
const BLOCK: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Model {
    Euclidean,
    Orthant,
    Poincare,
    Hyperboloid,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Chart {
    pub model: Model,
    pub dimension: usize,
    /// The root of minus the curvature, or 1 if that is zero.
    pub root: f64,
}

/// A logarithm, as a multiple of a vector that has been written.
pub(crate) struct Logarithm<L: Lanes> {
    pub factor: L,
    pub distance: L,
    pub is_trusted: L::Mask,
}

/// Whether a lane of a mask is set.
#[inline(always)]
pub(crate) fn holds<L: Lanes>(mask: L::Mask, lane: usize) -> bool {
    mask.select(L::splat(1.0), L::zeroed()).values()[lane] != 0.0
}

#[inline(always)]
pub(crate) fn dot<L: Lanes>(a: &[L], b: &[L]) -> L {
    let mut sum = L::zeroed();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum.plus(a, b);
    }
    sum
}

/// Gives each lane the numbers of its own item. Filling one lane at a time would cross `out` once for
/// each lane, and a long one outgrows the cache.
#[inline(always)]
pub(crate) fn gather<'d, L: Lanes>(item: impl Fn(usize) -> &'d [f64], out: &mut [L]) {
    let mut items: [&[f64]; WIDE] = [&[]; WIDE];
    for (lane, slot) in items[..L::WIDTH].iter_mut().enumerate() {
        *slot = &item(lane)[..out.len()];
    }
    for (k, out) in out.iter_mut().enumerate() {
        *out = L::from_fn(
            #[inline(always)]
            |lane| items[lane][k],
        );
    }
}

/// Writes the numbers of each lane to its own item, for as many items as `out` holds.
#[inline(always)]
pub(crate) fn store_items<L: Lanes>(numbers: &[L], out: &mut [f64]) {
    let len = numbers.len();
    if len <= BLOCK {
        return store_block(numbers, [0, len], out);
    }
    for (block, numbers) in numbers.chunks(BLOCK).enumerate() {
        store_block(numbers, [block * BLOCK, len], out);
    }
}

/// The same for the numbers from `first` on, of items that have `len`.
#[inline(always)]
fn store_block<L: Lanes>(numbers: &[L], [first, len]: [usize; 2], out: &mut [f64]) {
    for (lane, item) in out.chunks_exact_mut(len).enumerate() {
        for (out, x) in item[first..].iter_mut().zip(numbers) {
            *out = x.values()[lane];
        }
    }
}

/// `1 - ‖x‖²`, summed in double length. Dekker's splitting needs no fused multiply-add.
#[inline(always)]
pub(super) fn margin_of<L: Lanes>(x: &[L]) -> L {
    let (mut margin, mut lost) = (L::splat(1.0), L::zeroed());
    for &x in x {
        let (square, spread) = (x * x, x * L::splat(134_217_729.0));
        let high = spread - (spread - x);
        // Inside the ball `margin >= square`, so the subtraction's error is recovered exactly too.
        let (low, rest) = (x - high, margin - square);
        let error = ((high * high - square) + (high + high) * low) + low * low;
        lost = lost + (((margin - rest) - square) - error);
        margin = rest;
    }
    margin + lost
}

impl Chart {
    pub(super) fn new(model: Model, dimension: usize) -> Option<Self> {
        (dimension <= MOST_DIMENSIONS).then_some(Self { model, dimension, root: 1.0 })
    }

    #[inline(always)]
    pub(crate) fn is_ball(self) -> bool {
        matches!(self.model, Model::Poincare | Model::Hyperboloid)
    }

    /// Whether one point at a time is as fast, where each is used only once or twice.
    pub(crate) fn is_long_and_plain(self) -> bool {
        self.model == Model::Euclidean && self.dimension > 16
    }

    #[inline(always)]
    pub(crate) fn point_len(self) -> usize {
        self.dimension + usize::from(self.model == Model::Hyperboloid)
    }

    #[inline(always)]
    pub(crate) fn record_len(self) -> usize {
        self.dimension + 2
    }

    /// Writes the record of each lane's point, and says which are plainly valid. The others get the
    /// origin, from which no chord is trusted.
    #[inline(always)]
    pub(crate) fn read<'d, L: Lanes>(
        self,
        point: impl Fn(usize) -> &'d [f64],
        record: &mut [L],
    ) -> L::Mask {
        let (n, zero, one) = (self.dimension, L::zeroed(), L::splat(1.0));
        let skipped = self.point_len() - n;
        let (x, rest) = record[..n + 2].split_at_mut(n);
        gather(
            #[inline(always)]
            |lane| &point(lane)[skipped..],
            x,
        );
        if self.root != 1.0 {
            for x in x.iter_mut() {
                *x = *x * L::splat(self.root);
            }
        }
        let (mut is_valid, mut margin) = (zero.at_most(zero), one);
        match self.model {
            Model::Euclidean => {}
            Model::Orthant => {
                for x in x.iter_mut() {
                    is_valid = is_valid
                        .and(L::splat(f64::MIN_POSITIVE).at_most(*x))
                        .and(x.at_most(L::splat(f64::MAX)));
                    *x = x.ln();
                }
            }
            Model::Poincare => margin = margin_of(x),
            Model::Hyperboloid => {
                let time = (one + dot(x, x)).sqrt();
                let given = L::from_fn(
                    #[inline(always)]
                    |lane| point(lane)[0],
                ) * L::splat(self.root);
                is_valid = (given - time).abs().at_most(L::splat(TIME_TOLERANCE) * time);
                let shrinkage = (one + time).recip();
                for x in x.iter_mut() {
                    *x = *x * shrinkage;
                }
                margin = shrinkage + shrinkage;
            }
        }
        let square = dot(x, x);
        is_valid = is_valid
            .and(L::splat(LEAST_MARGIN).at_most(margin))
            .and(square.at_most(L::splat(SAFE_SQUARES[1])));
        rest[0] = margin.recip();
        rest[1] = self.least_square(square);
        if !is_valid.all() {
            for x in x.iter_mut() {
                *x = is_valid.select(*x, zero);
            }
            rest[0] = is_valid.select(rest[0], one);
            rest[1] = is_valid.select(rest[1], L::splat(f64::INFINITY));
        }
        is_valid
    }

    #[inline(always)]
    fn least_square<L: Lanes>(self, square: L) -> L {
        let share = if matches!(self.model, Model::Euclidean | Model::Poincare) {
            LAST_BITS
        } else {
            SHORT_CHORD
        };
        (square * L::splat(share * share)).max(L::splat(SAFE_SQUARES[0]))
    }

    /// Completes the record of coordinates in the chart, and returns the margin. That is accurate for
    /// the doubles as they are.
    #[inline(always)]
    pub(crate) fn complete<L: Lanes>(self, record: &mut [L]) -> L {
        let (x, rest) = record.split_at_mut(self.dimension);
        let margin = if self.is_ball() { margin_of(x) } else { L::splat(1.0) };
        (rest[0], rest[1]) = (margin.recip(), self.least_square(dot(x, x)));
        margin
    }

    /// Turns a record into the caller's coordinates, at its front. It says which are in range.
    #[inline(always)]
    pub(crate) fn leave<L: Lanes>(self, record: &mut [L]) -> L::Mask {
        let (n, nearness) = (self.dimension, record[self.dimension]);
        let mut is_valid =
            L::splat(0.5).at_most(nearness).and(nearness.at_most(L::splat(0.01 / LEAST_MARGIN)));
        let (mut factor, mut largest) = (L::splat(self.root.recip()), L::splat(f64::MAX));
        match self.model {
            Model::Hyperboloid => factor = factor * (nearness + nearness),
            Model::Orthant => largest = L::splat(700.0),
            _ => {}
        }
        for x in &mut record[..n] {
            is_valid = is_valid.and(x.abs().at_most(largest));
            *x = if self.model == Model::Orthant { x.exp() } else { *x * factor };
        }
        if self.model == Model::Hyperboloid {
            let time = (L::splat(self.root.powi(-2)) + dot(&record[..n], &record[..n])).sqrt();
            record.copy_within(..n, 1);
            record[0] = time;
        }
        is_valid
    }

    /// The distance for a squared chord between two records, of which these are the last two numbers.
    /// Also `sinh d` for the unit ball's distance `d`, and the lanes to trust.
    #[inline(always)]
    pub(crate) fn distance<L: Lanes>(self, square: L, p: [L; 2], q: [L; 2]) -> ([L; 2], L::Mask) {
        let is_trusted = p[1].max(q[1]).at_most(square);
        if !self.is_ball() {
            let distance = square.sqrt();
            return ([distance; 2], is_trusted);
        }
        let (one, half_sinh_square) = (L::splat(1.0), square * (p[0] * q[0]));
        let sinh = L::splat(2.0) * half_sinh_square.plus(half_sinh_square, half_sinh_square).sqrt();
        let rise = sinh + (half_sinh_square + half_sinh_square);
        // The second term restores what the sum rounded away, where that matters.
        let sum = one + rise;
        let distance = sum.ln().plus(rise - (sum - one), (one - rise).max(L::zeroed()));
        ([distance * L::splat(self.root.recip()), sinh], is_trusted)
    }

    /// The logarithm of `q` at `p`, in the geometry's own frame. Its factor is zero unless it is trusted.
    #[inline(always)]
    pub(crate) fn log<L: Lanes>(self, p: &[L], q: &[L], v: &mut [L]) -> Logarithm<L> {
        let (n, mut square) = (self.dimension, L::zeroed());
        for ((v, &p), &q) in v[..n].iter_mut().zip(p).zip(q) {
            *v = q - p;
            square = square.plus(*v, *v);
        }
        let ([distance, sinh], is_trusted) =
            self.distance(square, [p[n], p[n + 1]], [q[n], q[n + 1]]);
        let mut factor = L::splat(1.0);
        if self.is_ball() {
            let inward = square * p[n];
            for (v, &p) in v[..n].iter_mut().zip(p) {
                *v = v.minus(inward, p);
            }
            // That vector has the length `sinh d` times half the margin of `q`.
            factor = (distance + distance) * q[n] / sinh;
        }
        Logarithm { factor: is_trusted.select(factor, L::zeroed()), distance, is_trusted }
    }

    /// Moves a record along `v`, and says in which lanes no digits were lost. The last number of the
    /// record is not updated.
    #[inline(always)]
    pub(crate) fn exp<L: Lanes>(self, record: &mut [L], v: &[L]) -> L::Mask {
        let (n, one) = (self.dimension, L::splat(1.0));
        let ((x, rest), v) = (record.split_at_mut(n), &v[..n]);
        let norm = dot(v, v).sqrt();
        let length = norm * L::splat(self.root);
        let is_trusted =
            L::splat(SHORT_STEP).at_most(length).and(rest[1].at_most(L::splat(f64::MAX)));
        if !self.is_ball() {
            for (x, &v) in x.iter_mut().zip(v) {
                *x = *x + v;
            }
            return is_trusted;
        }
        let decay = (L::zeroed() - length.min(L::splat(700.0))).exp();
        let inverse = (one + decay).recip();
        let tanh = is_trusted.select(
            (one - decay) * inverse,
            length * L::splat(0.5).minus(length * length, L::splat(1.0 / 24.0)),
        );
        let (share, square) = (tanh / norm.max(L::splat(f64::MIN_POSITIVE)), tanh * tanh);
        let divisor = one.plus(share + share, dot(x, v)).plus(square, dot(x, x));
        let gain = (rest[0] * divisor).recip();
        for (x, &v) in x.iter_mut().zip(v) {
            *x = x.plus(gain, (share * v).plus(square, *x));
        }
        rest[0] = rest[0] * divisor / (L::splat(4.0) * decay * inverse * inverse);
        is_trusted.and(L::splat(SHORT_STEP).at_most(divisor))
    }
}
