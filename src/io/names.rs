//! The names of the files in an output folder.

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const FIELDS: &str = "fields.h5";
pub(crate) const HISTORY: &str = "history.csv";
pub(crate) const PROFILE: &str = "profile.csv";
pub(crate) const BANDS: &str = "bands.csv";
pub(crate) const SCATTERING: &str = "scattering.csv";
pub(crate) const REFLECTIONS: &str = "reflections.csv";
pub(crate) const XDMF: &str = "fields.xdmf";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const DOMAINS: &str = "domains.json";
pub(crate) const DIAGRAM: &str = "diagram.json";
pub(crate) const SWEEP: &str = "sweep.csv";
pub(crate) const BOUNDARIES: &str = "boundaries.csv";
pub(crate) const CURVES: &str = "curves.csv";
pub(crate) const COEXISTENCE: &str = "coexistence.csv";
pub(crate) const UNDETERMINED: &str = "undetermined.csv";
pub(crate) const SEARCH: &str = "search.csv";
pub(crate) const SEARCH_STATES: &str = "search_states";
pub(crate) const ORDERS: &str = "orders.csv";
pub(crate) const BENCH: &str = "bench.json";
pub(crate) const SWEEP_POINTS: &str = "sweep_points";
/// The newest first.
pub(crate) const CHECKPOINTS: [&str; 2] = ["checkpoint.h5", "checkpoint.previous.h5"];
