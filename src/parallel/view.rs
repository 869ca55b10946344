//! The columns of an array along one axis.

use std::ops::Range;

/// An array seen as [outer][length][inner]. A column is one (outer, inner) pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct View {
    pub outer: usize,
    pub length: usize,
    pub inner: usize,
}

impl View {
    pub fn along(shape: &[usize], axis: usize, batch: usize) -> Self {
        let inner = shape[axis + 1..].iter().product::<usize>() * batch;
        Self { outer: shape[..axis].iter().product(), length: shape[axis], inner }
    }

    pub fn columns(&self) -> usize {
        self.outer * self.inner
    }

    pub fn size(&self) -> usize {
        self.columns() * self.length
    }

    /// Where `column` starts; its next entry is `inner` further on.
    #[inline(always)]
    pub fn start(&self, column: usize) -> usize {
        column / self.inner * self.length * self.inner + column % self.inner
    }

    /// Calls `copy(in the array, in a packed [length][columns] block)` for each contiguous run.
    pub(super) fn runs(&self, columns: Range<usize>, mut copy: impl FnMut(Range<usize>, Range<usize>)) {
        let mut column = columns.start;
        while column < columns.end {
            let run = (self.inner - column % self.inner).min(columns.end - column);
            let start = self.start(column);
            for row in 0..self.length {
                let (array, block) = (start + row * self.inner, row * columns.len() + column - columns.start);
                copy(array..array + run, block..block + run);
            }
            column += run;
        }
    }
}
