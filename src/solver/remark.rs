//! What a result says beyond why the run stopped.

use crate::error::{Part, message};

/// The most values that a conflict names.
const MOST_NAMED: usize = 6;

/// One value of a term, with its force as a share of the largest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Value {
    pub force: f32,
    pub term: u32,
    /// The name of an array and an index in it, unless the whole term is meant.
    pub part: Option<(&'static str, usize)>,
}

/// The values of the constraints that contradict each other most strongly.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conflict {
    /// In the order of the terms.
    named: [Value; MOST_NAMED],
    count: usize,
}

impl Conflict {
    pub(super) fn offer(&mut self, value: Value) {
        let weakest = (0..MOST_NAMED)
            .min_by(|&a, &b| self.named[a].force.total_cmp(&self.named[b].force))
            .unwrap_or(0);
        if self.count < MOST_NAMED {
            self.named[self.count] = value;
        } else if value.force > self.named[weakest].force {
            self.named[weakest..].rotate_left(1);
            self.named[MOST_NAMED - 1] = value;
        }
        self.count += 1;
    }

    /// It allocates nothing, since an infeasible problem is an ordinary result in a real-time loop.
    fn visit(&self, visit: &mut dyn FnMut(&Part)) {
        let words = |words: &'static str| Part::Words(words.into());
        for (k, &Value { term, part, .. }) in self.named.iter().take(self.count).enumerate() {
            let joint = if k == 0 {
                " They are "
            } else if k + 1 == self.count {
                " and "
            } else {
                ", "
            };
            visit(&words(joint));
            if let Some((array, index)) = part {
                [Part::Item(array, index), words(" of ")].iter().for_each(&mut *visit);
            }
            visit(&Part::Item("terms", term as usize));
        }
        if self.count > 0 {
            visit(&words(if self.count > MOST_NAMED { " and others." } else { "." }));
        }
    }
}

/// What is odd about a run's data.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Remark {
    /// The named item of a network's data lies far from the others.
    FarPoint(&'static str, usize),
    RepeatedSamples {
        first: usize,
        count: usize,
    },
    /// A scatter estimate is little more than its target.
    Swamped,
    NoAffineMedian,
    Conflict(Conflict),
    /// The term with this index has a kink.
    KinkedTerm(usize),
}

impl Remark {
    /// Hands over the parts of its sentence.
    pub(super) fn visit(self, visit: &mut dyn FnMut(&Part)) {
        let message = match self {
            Self::Conflict(conflict) => return conflict.visit(visit),
            Self::KinkedTerm(index) => {
                let parts = [
                    Part::Words(" The kink is in ".into()),
                    Part::Item("terms", index),
                    Part::Words(".".into()),
                ];
                return parts.iter().for_each(visit);
            }
            Self::FarPoint(name, index) => message![
                " The data point ",
                [name, index],
                " lies so far from the rest that its rounding may hide them. If it is a fill \
                 value, give it and any like it the weight 0."
            ],
            Self::RepeatedSamples { first, count } => message![
                " The row ",
                ["samples", first],
                " is repeated: its {count} copies hold too much of the weight. If they mark missing \
                 data, leave them out or give them the weight 0."
            ],
            Self::NoAffineMedian => message![
                " But the samples are too few to have an affine median, so the ",
                ["location"],
                " is the geometric median of the variables in units of their own spread."
            ],
            Self::Swamped => message![
                " But the samples are so small that the identity swamps them in the shrinkage. To \
                 shrink at their own size, make the ",
                ["target"],
                " \"scale\". To keep this result, make it \"identity\"."
            ],
        };
        message.parts().iter().for_each(visit);
    }
}
