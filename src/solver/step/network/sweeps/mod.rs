//! The first-order way of choosing a network's forces: accelerated sweeps over the dual of a flat
//! model. It serves until it predicts that Newton's method would finish sooner.

mod dual;
mod kernels;
mod tiles;

use super::placement::place_trial;
use crate::error::Result;
use crate::objective::function::Want;
use crate::objective::links::{Dimensions, Links, Power, state_of};
use crate::solver::ball::Ball;
use crate::solver::flow::Flow;
use crate::solver::run::Run;
use dual::Dual;
use kernels::Number;

/// With fewer edges the tiles are mostly empty, and Newton's method is quick.
const LEAST_EDGES: usize = 128;

/// Single precision halves the memory to be read. It serves while the wanted gap is this many times
/// the cost of rounding each force.
const SINGLE_ROUNDINGS: f64 = 2.0;

/// The gap falls about as this power of the count of sweeps.
const RATE: f64 = 2.5;

/// Newton's method takes about as long as this many sweeps, for each digit of the relative gap.
const SWEEPS_PER_DIGIT: f64 = 600.0;

/// Fewer sweeps than this show nothing of their rate.
const FIRST_FORECAST: usize = 30;

/// A pass must leave at most this share of the gap, or else the flat model is too poor.
const SLOW_PASS: f64 = 0.8;

/// The share of the wanted gap that the model aims at, which leaves room for its errors.
const AIM: f64 = 0.8;

/// A pass ends once the model's gap is this share of that of staying. In flat space the model is exact,
/// and passes serve only to show progress.
const CURVED_SHARE: f64 = 0.15;
const FLAT_SHARE: f64 = 0.003;

/// Sweep `k` has the momentum `k/(k + DAMPING)`. With Nesterov's 3 the nodes' steps oscillate for longer.
const DAMPING: f64 = 6.0;

/// The sweeps that cross the graph together.
const TOGETHER: usize = 4;

pub(super) struct Sweeps {
    dual: Dual,
    /// Those made in this run.
    count: usize,
    is_single: bool,
}

fn momentum(count: usize) -> f64 {
    count as f64 / (count as f64 + DAMPING)
}

impl Sweeps {
    /// A host's certificate takes only forces that lie along their edges, which these do not.
    fn may_suit(dimensions: &Dimensions) -> bool {
        dimensions.edges >= LEAST_EDGES && !dimensions.is_hosted
    }

    /// Its size in doubles.
    pub(super) fn len(dimensions: &Dimensions) -> usize {
        usize::from(Self::may_suit(dimensions)) * Dual::len(dimensions)
    }

    pub(super) fn new(links: &Links) -> Result<Option<Self>> {
        let may_suit = Self::may_suit(&links.dimensions) && links.point_power == Power::Two;
        may_suit
            .then(|| Ok(Self { dual: Dual::new(links)?, count: 0, is_single: false }))
            .transpose()
    }

    /// Prepares for a run, and says whether every node has the squared data that the dual needs.
    pub(super) fn start(&mut self, links: &Links) -> bool {
        self.count = 0;
        links.node_weights.iter().all(|&weight| weight > 0.0)
    }

    /// Sweeps, and moves to the point that this leads to, which is on the boundary of a ball that
    /// nothing limits. False if Newton's method should take over.
    pub(super) fn pass(&mut self, run: &mut Run, ball: &mut Ball, links: &Links) -> Flow<bool> {
        let (value, wanted) = (run.current.value, run.tolerance().error);
        if self.count == 0 {
            self.dual.choose_units(links, value);
        }
        let is_single = (self.count == 0 || self.is_single)
            && wanted >= SINGLE_ROUNDINGS * self.dual.rounding::<f32>();
        let is_new =
            std::mem::replace(&mut self.is_single, is_single) != is_single || self.count == 0;
        let pass = if is_single { Self::pass_in::<f32> } else { Self::pass_in::<f64> };
        pass(self, run, ball, (links, is_new))
    }

    fn pass_in<N: Number>(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        (links, is_new): (&Links, bool),
    ) -> Flow<bool> {
        let threads = &mut run.work.threads;
        if is_new {
            self.dual.start::<N>(links, state_of(&mut run.work.link_state)?, threads)?;
        }
        let at = (links, &*state_of(&mut run.work.link_state)?, &run.current.gradient[..]);
        self.dual.load::<N>(at, momentum(self.count), threads)?;
        if !self.solve_model::<N>(run, links)? {
            return Ok(false);
        }
        self.dual.export::<N>(links, state_of(&mut run.work.link_state)?, &mut run.work.threads)?;
        run.evaluator.is_at_current = false;
        let dual = &self.dual;
        if !(place_trial(run, links, &|node, step| dual.step::<N>(node, step))?
            && run.evaluate_trial(Want::Both)?)
        {
            return Ok(false);
        }
        let is_better = run.trial.value <= run.current.value + run.tolerance().error
            && (run.trial.excess() <= SLOW_PASS * run.current.excess() || run.accepts(run.trial));
        if is_better {
            ball.accept_step(run, self.dual.step_length::<N>());
        }
        Ok(is_better)
    }

    /// Sweeps until the model's gap is a small share of that of staying, or as small as is wanted.
    /// False if that is too far off.
    fn solve_model<N: Number>(&mut self, run: &mut Run, links: &Links) -> Flow<bool> {
        let (value, excess, wanted) =
            (run.current.value, run.current.excess(), run.tolerance().error);
        let is_curved = links.dimensions.is_curved;
        let share = if is_curved { CURVED_SHARE } else { FLAT_SHARE };
        let digits = (value / wanted).log10().clamp(1.0, 16.0);
        let budget = SWEEPS_PER_DIGIT * digits / self.dual.irregularity();
        // Each round adds sweeps, and the forecast grows with their count.
        loop {
            let end = self.count + 4 + self.count / 12;
            while self.count < end {
                let count = TOGETHER.min(end - self.count);
                run.evaluator.counts.hessian_products += count as u64;
                run.limits.check_time()?;
                let momenta: [f64; TOGETHER + 1] =
                    std::array::from_fn(|k| momentum(self.count + k));
                self.dual.sweep::<N>(&momenta[..=count], &mut run.work.threads)?;
                self.count += count;
            }
            let [gap, staying] = self.dual.gaps::<N>(&mut run.work.threads)?;
            // The value will fall, and the wanted gap with it.
            let aim = AIM * wanted * (1.0 - (staying - gap) / value).clamp(0.1, 1.0);
            let (count, growth) = (self.count as f64, (gap / aim).powf(RATE.recip()));
            let is_in_reach = count * (growth - 1.0) <= budget && count <= 2.0 * budget;
            if !gap.is_finite() || self.count >= FIRST_FORECAST && !is_in_reach && gap > aim {
                return Ok(false);
            }
            // A pass costs dozens of sweeps, so none is made just short of the aim.
            let enough = share * excess.min(staying);
            if gap <= aim || gap <= enough && (is_curved || enough > aim / share) {
                return Ok(true);
            }
        }
    }
}
