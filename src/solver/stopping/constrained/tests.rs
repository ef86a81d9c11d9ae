//! Verdicts from the exact figures of linear programmes in two variables.

use super::*;

/// The cost `q·x` under `Ax ≤ b`, at the point `x` with the weights `w`.
#[derive(Clone, Copy)]
struct Programme {
    q: [f64; 2],
    a: [[f64; 2]; 2],
    b: [f64; 2],
    x: [f64; 2],
    w: [f64; 2],
}

fn pair(entry: impl Fn(usize) -> f64) -> [f64; 2] {
    [entry(0), entry(1)]
}

fn sum(entry: impl Fn(usize) -> f64) -> f64 {
    entry(0) + entry(1)
}

impl Programme {
    fn value(&self) -> f64 {
        sum(|j| self.q[j] * self.x[j])
    }

    fn row(&self, i: usize) -> f64 {
        sum(|j| self.a[i][j] * self.x[j]) - self.b[i]
    }

    fn row_size(&self, i: usize) -> f64 {
        sum(|j| (self.a[i][j] * self.x[j]).abs())
    }

    fn judge(&self, hypothesis: Hypothesis) -> Shortfalls {
        let Self { q, a, x, w, .. } = *self;
        let defects = pair(|i| if w[i] == 0.0 { self.row(i).max(0.0) } else { self.row(i).abs() });
        judge(Findings {
            hypothesis,
            rows: Rows { defects: &defects, sizes: &pair(|i| self.row_size(i)), rounding: 1e-15 },
            variables: Variables {
                sizes: &x.map(f64::abs),
                travels: &x.map(f64::abs),
                residuals: &pair(|j| (q[j] + sum(|i| w[i] * a[i][j])).abs()),
                forces: &pair(|j| q[j].abs() + sum(|i| (w[i] * a[i][j]).abs())),
                curvature_forces: &[0.0; 2],
                curvatures: &[0.0; 2],
            },
        })
    }

    fn optimum(&self, promise: f64, has_gone_far: bool) -> Shortfalls {
        let slackness = sum(|i| (self.w[i] * self.row(i)).abs());
        self.judge(Hypothesis::Optimum {
            value: self.value(),
            first_value: 0.0,
            has_gone_far,
            slackness,
            weighted_values: slackness,
            kink_sizes: 0.0,
            promise,
        })
    }

    fn is_optimal(&self) -> bool {
        self.optimum(0.0, false).is_proof()
    }

    fn is_conflict(&self) -> bool {
        let height = sum(|i| self.w[i] * self.row(i));
        let weighted_sizes = sum(|i| self.w[i] * self.row_size(i));
        Self { q: [0.0; 2], ..*self }
            .judge(Hypothesis::Conflict { height, weighted_sizes, promise: 0.0 })
            .is_proof()
    }

    /// For the ray from zero through the point.
    fn is_ray(&self, is_at_edge: bool) -> bool {
        let fall = Fall { values: [0.0, 0.1 * self.value(), self.value()], share: 0.1 };
        Self { w: [0.0; 2], ..*self }
            .judge(Hypothesis::Ray { fall, is_at_edge, kink_sizes: 0.0 })
            .is_proof()
    }

    /// The same programme with other units for the first variable, the first row and the cost.
    fn in_all_units(self) -> impl Iterator<Item = Self> {
        let units = [1e-30, 1.0, 1e30];
        (0..27).map(move |k| {
            let [column, row, cost] = [k % 3, k / 3 % 3, k / 9].map(|k| units[k]);
            let (columns, rows) = ([column, 1.0], [row, 1.0]);
            Self {
                q: pair(|j| cost * self.q[j] / columns[j]),
                a: [0, 1].map(|i| pair(|j| rows[i] * self.a[i][j] / columns[j])),
                b: pair(|i| rows[i] * self.b[i]),
                x: pair(|j| columns[j] * self.x[j]),
                w: pair(|i| cost * self.w[i] / rows[i]),
            }
        })
    }
}

/// `x + y` with `x ≥ 1e9` and `y ≥ 1`, at its answer.
const CORNER: Programme = Programme {
    q: [1.0; 2],
    a: [[-1.0, 0.0], [0.0, -1.0]],
    b: [-1e9, -1.0],
    x: [1e9, 1.0],
    w: [1.0; 2],
};

#[test]
fn an_optimum_needs_every_row_and_every_variable_in_any_units() {
    assert!(CORNER.in_all_units().all(|at| at.is_optimal()));
    let violated = Programme { x: [1e9, 0.999], ..CORNER };
    let slack = Programme { x: [1e9, 1.001], ..CORNER };
    let unbalanced = Programme { w: [1.0, 0.999], ..CORNER };
    for wrong in [violated, slack, unbalanced] {
        assert!(!wrong.in_all_units().any(|at| at.is_optimal()));
    }
}

#[test]
fn a_model_that_still_promises_much_withholds_the_verdict() {
    for at in CORNER.in_all_units() {
        assert!(at.optimum(1e-12 * at.value(), false).is_proof());
        assert!(!at.optimum(1e-4 * at.value(), false).is_proof());
    }
}

#[test]
fn a_run_that_has_drifted_to_where_the_value_has_no_digits_proves_nothing() {
    let valley = Programme {
        q: [1.0, -1.0],
        a: [[-1.0, 1.0], [0.0; 2]],
        b: [-1.0, 0.0],
        x: [2.0, 1.0],
        w: [1.0, 0.0],
    };
    assert!(valley.optimum(0.0, true).is_proof());
    assert!(!Programme { x: [1e12 + 1.0, 1e12], ..valley }.optimum(0.0, true).is_proof());
}

#[test]
fn a_conflict_needs_forces_that_cancel_in_every_variable() {
    // x + y ≤ 1 and x + y ≥ 2.
    let apart = Programme {
        q: [0.0; 2],
        a: [[1.0; 2], [-1.0; 2]],
        b: [1.0, -2.0],
        x: [1.5, 0.0],
        w: [1.0; 2],
    };
    assert!(apart.in_all_units().all(|at| at.is_conflict()));
    let crossing = Programme { a: [[1.0; 2], [-1.0, -1.0001]], ..apart };
    let touching = Programme { b: [1.5, -1.5 - 1e-9], ..apart };
    let overlapping = Programme { b: [2.0, -1.0], ..apart };
    for feasible in [crossing, touching, overlapping] {
        assert!(!feasible.in_all_units().any(|at| at.is_conflict()));
    }
}

#[test]
fn a_ray_needs_a_clear_fall_and_no_growing_violation() {
    // -x, with x ≤ y + 1.
    let open = Programme {
        q: [-1.0, 0.0],
        a: [[1.0, -1.0], [0.0; 2]],
        b: [1.0, 0.0],
        x: [1e100; 2],
        w: [0.0; 2],
    };
    assert!(open.in_all_units().all(|at| at.is_ray(true) && !at.is_ray(false)));
    let leaving = Programme { x: [1e100, 0.999_999e100], ..open };
    let level = Programme { q: [-1.0, 1.0 - 1e-15], ..open };
    for bounded in [leaving, level] {
        assert!(!bounded.in_all_units().any(|at| at.is_ray(true)));
    }
}

#[test]
fn figures_that_are_not_numbers_prove_nothing() {
    for bad in [f64::NAN, f64::INFINITY] {
        for at in [Programme { w: [1.0, bad], ..CORNER }, Programme { x: [1e9, bad], ..CORNER }] {
            assert!(!at.is_optimal() && !at.is_conflict());
        }
        assert!(!CORNER.optimum(bad, false).is_proof());
    }
}
