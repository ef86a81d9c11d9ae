//! The values `Ax - b`, for a dense matrix or one with compressed rows.

use super::CustomTerm;
use crate::error::{Error, ErrorKind, Result, message, require_finite, require_len};
use crate::linalg::vector;
use crate::runtime::memory;

#[derive(Clone, Copy)]
pub(super) struct Description<'a> {
    /// Where each row starts among the entries, and each entry's column. A dense matrix has none.
    pub pattern: Option<[&'a [usize]; 2]>,
    pub entries: &'a [f64],
    pub b: &'a [f64],
}

pub(super) struct Linear {
    pattern: Option<[Vec<usize>; 2]>,
    entries: Vec<f64>,
    b: Vec<f64>,
}

fn require_pattern(
    [starts, columns]: [&[usize]; 2],
    [rows, entries, width]: [usize; 3],
) -> Result<()> {
    require_len("row_starts", starts, rows + 1)?;
    require_len("columns", columns, entries)?;
    let fault = |i: usize| match starts[i] {
        start if i == 0 && start != 0 => Some("0".into()),
        start if i > 0 && start < starts[i - 1] => Some("at least the one before".into()),
        start if i == rows && start != entries => Some(format!("the number of entries, {entries}")),
        _ => None,
    };
    if let Some((i, wanted)) = (0..=rows).find_map(|i| Some((i, fault(i)?))) {
        let start = starts[i];
        return Err(Error::argument(message![
            ["row_starts", i],
            " is {start}, but must be {wanted}"
        ]));
    }
    match columns.iter().enumerate().find(|&(_, &column)| column >= width) {
        Some((k, column)) => Err(Error::argument(message![
            ["columns", k],
            " is {column}, but a point has only {width} coordinates"
        ])),
        None => Ok(()),
    }
}

impl Linear {
    pub(super) fn new(
        Description { pattern, entries, b }: Description,
        width: usize,
    ) -> Result<Self> {
        match pattern {
            Some(pattern) => require_pattern(pattern, [b.len(), entries.len(), width])?,
            None => require_len("a", entries, memory::count("count", &[b.len(), width])?)?,
        }
        require_finite(ErrorKind::Argument, "a", entries)?;
        require_finite(ErrorKind::Argument, "b", b)?;
        let pattern = match pattern {
            Some([starts, columns]) => Some([memory::copy_of(starts)?, memory::copy_of(columns)?]),
            None => None,
        };
        Ok(Self { pattern, entries: memory::copy_of(entries)?, b: memory::copy_of(b)? })
    }

    /// A row's entries, and their columns unless it is dense.
    fn row(&self, i: usize, width: usize) -> (&[f64], Option<&[usize]>) {
        match &self.pattern {
            Some([starts, columns]) => {
                let range = starts[i]..starts[i + 1];
                (&self.entries[range.clone()], Some(&columns[range]))
            }
            None => (&self.entries[i * width..][..width], None),
        }
    }
}

impl CustomTerm for Linear {
    fn values(&self, x: &[f64], c: &mut [f64]) -> Result<()> {
        for (i, (c, b)) in c.iter_mut().zip(&self.b).enumerate() {
            *c = match self.row(i, x.len()) {
                (row, Some(columns)) => row.iter().zip(columns).map(|(a, &j)| a * x[j]).sum(),
                (row, None) => vector::dot(row, x),
            } - b;
        }
        Ok(())
    }

    fn gradient(&self, x: &[f64], weights: &[f64], g: &mut [f64]) -> Result<()> {
        g.fill(0.0);
        for (i, &w) in weights.iter().enumerate().filter(|&(_, &w)| w != 0.0) {
            match self.row(i, x.len()) {
                (row, Some(columns)) => row.iter().zip(columns).for_each(|(a, &j)| g[j] += w * a),
                (row, None) => vector::add_scaled(g, w, row),
            }
        }
        Ok(())
    }

    fn has_euclidean_gradient(&self) -> bool {
        true
    }
}
