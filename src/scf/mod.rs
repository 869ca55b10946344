//! x

mod equations;
mod exchange;
mod first_fields;
mod methods;
mod metric;
mod preconditioner;
mod residual;
mod safeguard;
mod settings;

pub(crate) use equations::Equations;
pub(crate) use exchange::{Exchange, rich_in, uniform_states};
pub(crate) use first_fields::Starter;
pub(crate) use methods::{
    Auto, AutoMemory, CellSearch, Landscape, Method, Outcome, Paper, PaperMemory, Stationary, Step, ascent,
    central_differences, free_strains, mixing,
};
pub(crate) use preconditioner::Preconditioner;
pub(crate) use safeguard::Safeguard;
pub(crate) use settings::{
    Aim, CellMethod, Dealias, Iteration, LevelSettings, Levels, Measurement, Problem, Refine, Settings, Stability,
    StopRule,
};
