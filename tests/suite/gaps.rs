//! Data with gaps and fill values.

use crate::common::spaces::Space;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Centre, Denoising, Grid, Groups, Manifold, Part, Stop};

#[test]
fn a_point_of_weight_zero_is_not_read() {
    let spaces = Space::all();
    sweep(150, |random| {
        let space = &spaces[random.usize(..spaces.len())];
        let (count, size) = ([1, 20][random.usize(..2)], random.usize(4..30));
        let (len, centre) =
            (space.manifold.point_len(), [Centre::Mean, Centre::Median][random.usize(..2)]);
        let (mut points, mut weights, mut kept, mut sizes) = (vec![], vec![], vec![], vec![]);
        for _ in 0..count {
            let gaps: Vec<bool> = (0..size).map(|k| k + 3 < size && random.bool()).collect();
            for &is_gap in &gaps {
                let filler = [f64::NAN, f64::INFINITY, -9999.0, 1e300][random.usize(..4)];
                let point = if is_gap { vec![filler; len] } else { space.point(random, 1.0) };
                points.extend(&point);
                weights.push(if is_gap { 0.0 } else { 0.5 + random.f64() });
                kept.extend(point.iter().filter(|_| !is_gap));
            }
            sizes.push(gaps.iter().filter(|&&is_gap| !is_gap).count());
        }
        let solve = |points: &[f64], sizes: &[usize], weights: &[f64]| {
            let (mut groups, mut out) =
                (Groups::new(centre, points, sizes), vec![0.0; count * len]);
            groups.weights = Some(weights);
            let verdicts = space.manifold.centres(&groups, &mut out, None).unwrap();
            verdicts.into_iter().collect::<Result<(), _>>().map(|()| out).map_err(|e| e.to_string())
        };
        let found = solve(&points, &vec![size; count], &weights)?;
        weights.retain(|&weight| weight > 0.0);
        let expected = solve(&kept, &sizes, &weights)?;
        found
            .chunks(len)
            .zip(expected.chunks(len))
            .for_each(|(a, b)| space.assert_near(a, b, 1e-5));
        Ok(())
    });
}

#[test]
fn a_huge_pixel_leaves_the_rest_denoised_or_is_named() {
    sweep(40, |random| {
        let (unit, place, width) =
            (magnitude(random, 6.0), random.usize(..256), random.usize(1..3));
        let noise = scaled(0.1 * unit, &normals(random, 256 * width));
        let (cell, how) =
            (Manifold::euclidean(width).unwrap(), Denoising::new(Grid::new(&[16, 16]), 0.1 * unit));
        let denoised = |height: f64| {
            let mut image = noise.clone();
            image[place * width] = height * unit;
            let (mut nodes, outcome) = solve_ready_made(&how.objective(&cell, &image).unwrap());
            nodes[place * width..][..width].fill(0.0);
            (scaled(unit.recip(), &nodes), outcome)
        };
        let height = 10f64.powf(3.0 + 34.0 * random.f64().powi(2));
        let (found, outcome) = denoised(height);
        if outcome.has_warning() && height > 1e9 {
            let is_named = outcome.full_message().contains(&Part::Item("image", place));
            return require(is_named, || format!("{:?}", outcome.full_message()));
        }
        require(outcome.stop == Stop::Converged, || format!("{height:e}: {}", outcome.message()))?;
        // The pixel pulls on its neighbours with the edges' weight, however far away it is.
        let error =
            found.iter().zip(denoised(100.0).0).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
        require(error < 5e-3, || format!("{height:e}: a pixel is off by {error:e}"))
    });
}
