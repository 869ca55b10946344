//! x

mod anderson;
pub(crate) mod davidson;
mod krylov;
mod lbfgs;

pub(crate) use anderson::{Anderson, Array, Point, Trust};
pub(crate) use davidson::{DEPTH, Pencil};
pub(crate) use krylov::{Limits, Positive, conjugate_gradients};
pub(crate) use lbfgs::Lbfgs;
