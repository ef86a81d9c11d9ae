//! The smoothed network that the step minimises, and how it approaches the true one.
//!
//! A distance `d` becomes `ρ - μ log(μ + ρ)`, with `ρ = √(d² + μ²)`. That is what the logarithmic
//! barrier of a second-order cone makes of it, so the minimisers lie on a central path.

use crate::objective::links::{LinkSet, LinkState, Links, Power, smoothed};

/// No edge needs more than this multiple of all the data's force, raised to the edge's power, to
/// hold its ends together. A stiffer one would only cost the Newton system its digits.
const HEAVY: f64 = 1e8;

/// How boldly to follow the central path.
#[derive(Clone, Copy)]
struct Pace {
    /// The smoothing falls once a step has promised less than this multiple of its error.
    centring: f64,
    /// It falls at most to this share.
    reduction: f64,
}

/// The first serves until a step has had to be shortened. Both were tuned on images and signals.
const BOLD: Pace = Pace { centring: 5.0, reduction: 0.1 };
const CAUTIOUS: Pace = Pace { centring: 0.3, reduction: 0.2 };

/// The smoothing also falls once its error is this share of the whole gap.
const DOMINANT: f64 = 0.5;

/// Below this relative error the smoothing falls only while it is a significant share of the gap. A
/// run that asks for more than rounding allows then ends with the best gap that it can prove.
const FINE: f64 = 1e-7;
const SIGNIFICANT: f64 = 0.1;

/// The shares of the gap wanted that its error aims at, and that are enough.
const AIM: f64 = 0.3;
const ENOUGH: f64 = 0.5;

/// The smoothed network at one point.
#[derive(Clone, Copy)]
pub(super) struct Smoothed {
    pub value: f64,
    /// The linearisation error that the smoothing causes.
    pub error: f64,
    /// What rounding the nodes may do to the value.
    pub rounding: f64,
}

impl Smoothed {
    /// Whether the residual, and not only the smoothing, must now be driven down.
    pub(super) fn is_fine(&self, wanted_gap: f64) -> bool {
        self.error <= (ENOUGH * wanted_gap).max(FINE * self.value)
    }
}

pub(super) struct Smoothing {
    /// `μ`
    pub length: f64,
    pace: Pace,
    /// The figures at the current point, if the last step left them.
    pub latest: Option<Smoothed>,
    /// The decrease that the last step promised, if it was taken whole.
    promise: f64,
    pub edge_weight_limit: f64,
}

/// The standard one takes much longer than `ln`, which is accurate enough away from 0.
#[inline]
fn ln_1p(x: f64) -> f64 {
    if x < 1e-4 { x * (1.0 - x * (0.5 - x / 3.0)) } else { (1.0 + x).ln() }
}

impl Smoothing {
    pub(super) fn new(links: &Links, lengths: &[f64]) -> Self {
        let mean = |counts: &dyn Fn(&LinkSet) -> bool| {
            let counted = links.sets().into_iter().filter(counts).flat_map(|set| set.links);
            let (sum, count) =
                counted.fold((0.0, 0.0), |(sum, count), link| (sum + lengths[link], count + 1.0));
            Some(sum / count).filter(|mean: &f64| mean.is_normal())
        };
        let typical =
            mean(&|set| set.power == Power::One).or_else(|| mean(&|_| true)).unwrap_or(1.0);
        let size = links.diameter.max(typical);
        let data_weight: f64 = links.weights[links.dimensions.edges..].iter().sum();
        let force = if links.point_power == Power::Two { data_weight * size } else { data_weight };
        let edge_weight_limit =
            HEAVY * force * if links.edge_power == Power::Two { HEAVY / size } else { 1.0 };
        Self {
            length: typical,
            pace: BOLD,
            latest: None,
            promise: f64::INFINITY,
            edge_weight_limit,
        }
    }

    /// A link's power, and the weight that the model gives it.
    #[inline(always)]
    pub(super) fn term(&self, links: &Links, link: usize) -> (Power, f64) {
        match link < links.dimensions.edges {
            true => (links.edge_power, links.weights[link].min(self.edge_weight_limit)),
            false => (links.point_power, links.weights[link]),
        }
    }

    pub(super) fn record_step(&mut self, promise: f64, is_whole: bool) {
        self.promise = if is_whole { promise } else { f64::INFINITY };
        if !is_whole {
            self.pace = CAUTIOUS;
        }
    }

    /// Lowers the smoothing if its error stands between the ball's gap and the one wanted.
    pub(super) fn advance(
        &mut self,
        links: &Links,
        state: &LinkState,
        gap: f64,
        wanted_gap: f64,
    ) -> Smoothed {
        let now = self.latest.take().unwrap_or_else(|| self.measure(links, state));
        let is_centred = match now.is_fine(wanted_gap) {
            false => self.promise < self.pace.centring * now.error || now.error > DOMINANT * gap,
            true => now.error > SIGNIFICANT * gap,
        };
        let lower =
            self.length * (AIM * wanted_gap / now.error).clamp(self.pace.reduction, AIM / ENOUGH);
        if now.error <= ENOUGH * wanted_gap || !is_centred || !lower.is_normal() {
            return now;
        }
        self.length = lower;
        self.measure(links, state)
    }

    pub(super) fn measure(&self, links: &Links, state: &LinkState) -> Smoothed {
        let (mut value, mut error, mut rounding, mu) = (0.0, 0.0, 0.0, self.length);
        let half_inverse = 0.5 / mu;
        for (link, &length) in state.lengths.iter().enumerate() {
            let ((power, weight), noise) =
                (self.term(links, link), state.noise[links.ends[link][0] as usize]);
            if power == Power::Two {
                value += power.cost(weight, length);
                rounding += weight * (length + noise) * noise;
                continue;
            }
            // `ρ - μ` and `1 - d/σ` are formed so that they do not cancel.
            let rho = smoothed(length, mu);
            let inverse = (rho + mu).recip();
            let rise = length * (length * inverse);
            value += weight * (rise - mu * ln_1p(half_inverse * rise));
            error += weight * length * (mu * inverse) * (1.0 + mu / (rho + length));
            rounding += weight * noise * ((length + noise) * inverse).min(1.0);
        }
        Smoothed { value, error, rounding }
    }
}
