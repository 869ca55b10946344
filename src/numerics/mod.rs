//! General algorithms, which know nothing of melts. All but `roots` and `sparse` work on a `vector` that is spread over ranks.

mod anderson;
pub(crate) mod davidson;
mod krylov;
pub(crate) mod lbfgs;
pub(crate) mod roots;
pub(crate) mod sparse;
mod vector;

pub(crate) use anderson::{Anderson, Trust};
pub(crate) use krylov::{Limits, Positive, conjugate_gradients};
pub(crate) use vector::{Array, InnerProduct, Vector, add_scaled, plain_dot};
