//! A mean or median of points that lie in chunks elsewhere, such as on the workers of a cluster.
//!
//! Each chunk writes a short *summary* at a point, and the solver's side combines them. The Python
//! package needs this, but it is not part of the library's interface.

use super::median::{MedianSums, NearPoint};
use super::point_set::{Centre, Summand};
use super::{CentreCost, mean_evaluation};
use crate::error::{Error, Part, Result, require_len};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::objective::Objective;
use crate::objective::abilities::{Abilities, Data, Kinks};
use crate::objective::function::{Evaluation, Function, Want};
use crate::objective::weights::Weights;
use crate::objective::workspace::{Properties, Workspace};
use crate::runtime::memory;

/// The numbers of a [`MedianSums`], which a summary has before its gradient.
const FIGURES: usize = 8;

/// The way to the chunks.
pub trait Chunks: Send + Sync {
    /// Writes what [`summarise`] gives for each chunk at `p`, end to end.
    fn summaries(&self, p: &[f64], out: &mut [f64]) -> Result<()>;

    /// Writes one point of one chunk.
    fn point(&self, chunk: usize, index: usize, out: &mut [f64]) -> Result<()>;
}

/// The doubles in a summary. Its gradient is a vector, whose frame depends on the point alone.
pub fn summary_len(manifold: &Manifold) -> usize {
    FIGURES + manifold.facts.vector_len
}

fn term_of(centre: Centre) -> Result<Summand> {
    match centre {
        Centre::Mean => Ok(Summand::HalfSquare),
        Centre::Median => Ok(Summand::Distance),
        Centre::Minimax => Err(Error::argument("only a mean or a median can be found in chunks")),
    }
}

/// Writes the summary of one chunk's points and weights at `p`.
pub fn summarise(
    (manifold, centre): (&Manifold, Centre),
    (points, weights): (&[f64], Option<&[f64]>),
    p: &[f64],
    out: &mut [f64],
) -> Result<()> {
    require_len("the output", out, summary_len(manifold))?;
    let count = memory::whole_items("points", points, manifold.point_len())?;
    let mut cost = CentreCost::new(&manifold.facts, centre, count)?;
    let work = &mut Workspace::new([manifold; 2], &cost.properties(), false)?;
    cost.set_data(work, points, weights)?;
    let (mut state, (figures, gradient)) = (work.space.new_point()?, out.split_at_mut(FIGURES));
    work.space.load_point(Part::Name("p"), p, &mut state)?;
    let sums = match cost.pass(work, &state, (term_of(centre)?, 0.0), gradient)? {
        false => None,
        true if centre == Centre::Median => cost.median_sums(work, &state, Some(gradient))?,
        true => Some(MedianSums { value: cost.mean(work).value, ..MedianSums::default() }),
    };
    let MedianSums { value, error, curvature, held, on_kink, near } =
        sums.unwrap_or(MedianSums { value: f64::INFINITY, ..MedianSums::default() });
    let (on_kink, index) = (on_kink.map_or(-1.0, |index| index as f64), near.index as f64);
    figures.copy_from_slice(&[
        value,
        error,
        curvature,
        held,
        on_kink,
        index,
        near.distance,
        near.weight,
    ]);
    Ok(())
}

/// The objective over chunks that have these total weights.
pub fn objective(
    (manifold, centre): (&Manifold, Centre),
    totals: &[f64],
    chunks: impl Chunks + 'static,
) -> Result<Objective> {
    let (weights, mut shares) =
        (Weights::new(Some(totals), totals.len())?, memory::zeros(totals.len())?);
    shares.iter_mut().enumerate().for_each(|(chunk, share)| *share = weights.get(chunk));
    let summaries_len = memory::count("chunks", &[shares.len(), summary_len(manifold)])?;
    let function = ChunkedCentre {
        term: term_of(centre)?,
        point_len: manifold.point_len(),
        summaries_len,
        shares,
        chunks,
    };
    Ok(Objective::new(manifold, function, None))
}

struct ChunkedCentre<C> {
    term: Summand,
    point_len: usize,
    summaries_len: usize,
    /// They sum to 1.
    shares: Vec<f64>,
    chunks: C,
}

impl<C> ChunkedCentre<C> {
    /// Point `index` of a chunk is the kink `index * chunks + chunk`.
    fn add_up(&self, summaries: &[f64], gradient: &mut [f64]) -> MedianSums {
        let count = self.shares.len();
        let each = || summaries.chunks_exact(summaries.len() / count).zip(&self.shares);
        let (mut sums, mut stiffest) = (MedianSums::default(), 0.0);
        gradient.fill(0.0);
        for (chunk, (summary, share)) in each().enumerate() {
            let Some((&[value, error, curvature, held, on_kink, index, distance, weight], own)) =
                summary.split_first_chunk()
            else {
                continue;
            };
            vector::add_scaled(gradient, *share, own);
            sums.value += share * value;
            sums.curvature += share * curvature;
            sums.held += share * held;
            sums.error = sums.error.max(error);
            sums.on_kink =
                sums.on_kink.or((on_kink >= 0.0).then(|| on_kink as usize * count + chunk));
            let stiffness = Summand::Distance.coefficient(share * weight, distance);
            if stiffness > stiffest {
                let index = index as usize * count + chunk;
                (sums.near, stiffest) = (NearPoint { index, distance, weight }, stiffness);
            }
        }
        let near =
            each().map(|(summary, share)| (share * summary[FIGURES - 1], summary[FIGURES - 2]));
        sums.near.weight = sums.near.weight_among(near);
        sums
    }
}

impl<C: Chunks> Function for ChunkedCentre<C> {
    fn properties(&self) -> Properties {
        Properties {
            coercive: true,
            has_own_tolerance: true,
            joint: true,
            buffer_len: self.point_len + self.summaries_len,
            ..Properties::default()
        }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        _: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation> {
        let (coordinates, summaries) = work.buffer.split_at_mut(self.point_len);
        work.space.geometry.store_point(p, coordinates);
        self.chunks.summaries(coordinates, summaries)?;
        let sums = self.add_up(summaries, gradient);
        Ok(match self.term {
            _ if !sums.value.is_finite() => Evaluation::beyond_range(gradient),
            Summand::Distance => {
                let slope = work.space.norm(p, gradient)?;
                sums.evaluation(gradient, slope).0
            }
            _ => mean_evaluation(sums.value),
        })
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities { kinks: Some(self), ..Abilities::default() }
    }
}

impl<C: Chunks> Kinks for ChunkedCentre<C> {
    fn kink(&self, work: &mut Workspace, index: usize, p: &mut [f64]) -> Result<()> {
        let (count, coordinates) = (self.shares.len(), &mut work.buffer[..self.point_len]);
        self.chunks.point(index % count, index / count, coordinates)?;
        work.space.load_point(Part::Name("a stored point"), coordinates, p)
    }
}
