//! The columns that measurements add to `sweep.csv`.

use crate::io::number;
use crate::result::Summary;

type Cell = Box<dyn Fn(&Summary) -> Option<String>>;

pub(super) struct Column {
    pub name: String,
    /// None for a result that lacks it.
    pub cell: Cell,
}

fn column(name: impl Into<String>, value: impl Fn(&Summary) -> Option<f64> + 'static) -> Column {
    Column { name: name.into(), cell: Box::new(move |found| value(found).map(number)) }
}

fn columns_of(measurement: &str) -> Vec<Column> {
    match measurement {
        "bands" => vec![
            Column { name: "bands_stable".into(), cell: Box::new(|found| Some(found.bands?.stable.to_string())) },
            column("bands_eigenvalue", |found| Some(found.bands?.eigenvalue)),
            column("bands_kx", |found| Some(found.bands?.wavevector[0])),
            column("bands_ky", |found| Some(found.bands?.wavevector[1])),
            column("bands_kz", |found| Some(found.bands?.wavevector[2])),
        ],
        "frank" => vec![
            column("frank_splay", |found| Some(found.frank?.splay)),
            column("frank_twist", |found| Some(found.frank?.twist)),
            column("frank_bend", |found| Some(found.frank?.bend)),
        ],
        "moduli" => {
            let of_layers = [
                column("compression", |found| found.moduli?.compression),
                column("bending", |found| found.moduli?.bending),
            ];
            let entry = |(i, j): (usize, usize)| {
                column(format!("c{}{}", i + 1, j + 1), move |found| Some(found.moduli?.matrix[i][j]))
            };
            of_layers.into_iter().chain((0..6).flat_map(|i| (i..6).map(move |j| (i, j))).map(entry)).collect()
        }
        "interface" => vec![column("tension", |found| found.tension), column("width", |found| found.width)],
        _ => Vec::new(),
    }
}

pub(super) fn columns(measurements: &[&str]) -> Vec<Column> {
    measurements.iter().flat_map(|name| columns_of(name)).collect()
}
