//! Classic nonsmooth convex tests, with the optima that Lukšan and Vlček published (2000).

use super::{Closure, dot};
use nalgebra::{DMatrix, DVector};

pub struct Classic {
    pub name: &'static str,
    pub function: Closure,
    pub start: Vec<f64>,
    pub minimum: f64,
}

/// The maximum of `count` pieces, each a value and a gradient.
pub fn maximum(
    count: usize,
    piece: impl Fn(usize, &[f64]) -> (f64, Vec<f64>) + Send + Sync + 'static,
) -> Closure {
    Box::new(move |x, g| {
        let (value, gradient) =
            (0..count).map(|k| piece(k, x)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        g.copy_from_slice(&gradient);
        value
    })
}

fn charalambous_bandler(powers: [i32; 2]) -> Closure {
    maximum(3, move |k, x| match k {
        0 => (
            x[0].powi(powers[0]) + x[1].powi(powers[1]),
            [0, 1].map(|i| f64::from(powers[i]) * x[i].powi(powers[i] - 1)).to_vec(),
        ),
        1 => {
            ((2.0 - x[0]).powi(2) + (2.0 - x[1]).powi(2), vec![2.0 * x[0] - 4.0, 2.0 * x[1] - 4.0])
        }
        _ => {
            let value = 2.0 * (x[1] - x[0]).exp();
            (value, vec![-value, value])
        }
    })
}

fn maxquad() -> Closure {
    maximum(5, |k, x| {
        let (k, x) = (k as f64 + 1.0, DVector::from_column_slice(x));
        let mut a = DMatrix::from_fn(10, 10, |i, j| {
            let (low, high) = (i.min(j) as f64 + 1.0, i.max(j) as f64 + 1.0);
            if i == j { 0.0 } else { (low / high).exp() * (low * high).cos() * k.sin() }
        });
        for i in 0..10 {
            a[(i, i)] = (i as f64 + 1.0) / 10.0 * k.sin().abs() + a.row(i).abs().sum();
        }
        let b = DVector::from_fn(10, |i, _| {
            ((i as f64 + 1.0) / k).exp() * ((i as f64 + 1.0) * k).sin()
        });
        (x.dot(&(&a * &x)) - b.dot(&x), (2.0 * a * x - b).as_slice().to_vec())
    })
}

fn shor() -> Closure {
    const SITES: [&str; 10] =
        ["00000", "21113", "12112", "14122", "32101", "02101", "11111", "10121", "00210", "11200"];
    const WEIGHTS: [f64; 10] = [1.0, 5.0, 10.0, 2.0, 4.0, 3.0, 1.7, 2.5, 6.0, 3.5];
    maximum(10, |k, x| {
        let offset: Vec<f64> =
            x.iter().zip(SITES[k].bytes()).map(|(x, digit)| x - f64::from(digit - b'0')).collect();
        (WEIGHTS[k] * dot(&offset, &offset), super::scaled(2.0 * WEIGHTS[k], &offset))
    })
}

/// The maximum of linear functions with these slopes.
fn linear(count: usize, slope: fn(usize, usize) -> f64) -> Closure {
    maximum(count, move |k, x| {
        let row: Vec<f64> = (0..x.len()).map(|j| slope(k, j)).collect();
        (dot(&row, x), row)
    })
}

pub fn classics() -> Vec<Classic> {
    let goffin = linear(50, |k, j| if k == j { 49.0 } else { -1.0 });
    let hilbert = linear(100, |k, j| [1.0, -1.0][k % 2] / (k / 2 + j + 1) as f64);
    let all = [
        ("CB2", charalambous_bandler([2, 4]), vec![1.0, -0.1], 1.9522245),
        ("CB3", charalambous_bandler([4, 2]), vec![2.0, 2.0], 2.0),
        ("MAXQUAD", maxquad(), vec![1.0; 10], -0.8414083),
        ("Shor", shor(), vec![0.0, 0.0, 0.0, 0.0, 1.0], 22.600162),
        ("Goffin", goffin, (0..50).map(|i| f64::from(i) - 24.5).collect(), 0.0),
        ("MXHILB", hilbert, vec![1.0; 50], 0.0),
    ];
    all.map(|(name, function, start, minimum)| Classic { name, function, start, minimum }).into()
}
