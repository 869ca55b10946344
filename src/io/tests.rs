use proptest::prelude::*;

use super::hdf5::fields;
use super::header::Header;
use super::{Table, pscf, stored, write_table};
use crate::grid::{Fields, Points};
use crate::model::{Cell, FieldLayout, Model};
use crate::parallel::Comm;

/// Cells of every lattice system, as equal edges and special angles come up often.
fn headers() -> impl Strategy<Value = Header> {
    let length = prop::sample::select(vec![2.5, 2.5, 3.7]);
    let angle = prop::sample::select(vec![90.0, 90.0, 90.0, 120.0, 75.0]);
    let header = |(d, lengths, angles, mesh): (usize, [f64; 3], [f64; 3], [usize; 3])| Header {
        cell: Cell { lengths: lengths[..d].into(), angles: angles[..Cell::angle_count(d)].into() },
        mesh: mesh[..d].into(),
        monomers: vec!["A".into(), "B".into()],
        dealiased: false,
    };
    let parts =
        (1usize..4, prop::array::uniform3(length), prop::array::uniform3(angle), prop::array::uniform3(1usize..6));
    parts.prop_map(header).prop_filter("the cell has a volume", |header| header.cell.is_sound())
}

fn values(header: &Header, count: usize) -> Fields {
    let points = header.mesh.iter().product();
    let scalars = header.monomers.len();
    Fields {
        layout: FieldLayout { scalars, tensors: (count - scalars) / 5 },
        points,
        values: (0..count * points).map(|i| 20.0 * (i as f64).sin()).collect(),
    }
}

fn pscf_text(header: &Header) -> String {
    let fields = values(header, 2);
    let file = pscf::FieldFile {
        layout: pscf::Layout::RGrid,
        group: Some("P_1".into()),
        lattice: None,
        columns: vec![fields[0].to_vec(), fields[1].to_vec()],
    };
    pscf::format(header, &file, false).unwrap()
}

#[test]
fn pscf_files_read_back_as_written() {
    let round_trip = |header: Header| {
        let (read, pscf::FieldFile { columns, .. }) = pscf::parse(&pscf_text(&header)).unwrap();
        prop_assert!((read.cell.edges() - header.cell.edges()).norm() < 1e-10);
        prop_assert_eq!((read.mesh, columns.concat()), (header.mesh.clone(), values(&header, 2).values));
        Ok(())
    };
    crate::testing::seeded(500).run(&headers(), round_trip).unwrap();
}

#[test]
fn pscf_files_have_the_first_index_fastest_and_lengths_in_b_root_n() {
    let text = "format 1 0 dim 2 crystal_system hexagonal N_cell_param 1 cell_param 2.0 group_name p_6_m_m \
                N_monomer 1 ngrid 2 3 \n 0 10 1 11 2 12\n";
    let (header, pscf::FieldFile { columns, .. }) = pscf::parse(text).unwrap();
    assert_eq!((&header.cell.angles[..], &columns[0][..]), (&[120.0][..], &[0.0, 1.0, 2.0, 10.0, 11.0, 12.0][..]));
    assert!((header.cell.lengths[1] - 2.0 * 6f64.sqrt()).abs() < 1e-12);
}

#[test]
fn a_pscf_file_that_is_cut_short_is_refused() {
    let cut = |(header, share): (Header, f64)| {
        let text = pscf_text(&header);
        prop_assert!(pscf::parse(&text[..(share * (text.len() - 4) as f64) as usize]).is_err());
        Ok(())
    };
    crate::testing::seeded(500).run(&(headers(), 0.0..1.0), cut).unwrap();
}

#[test]
fn field_files_read_back_as_written_and_damage_never_panics() {
    let folder = tempfile::tempdir().unwrap();
    let model = Model::diblock(1.0, 1.0, 0.5, 1.0, 1.0);
    let path = folder.path().join("fields");
    let check =
        |(header, damage): (Header, Vec<(prop::sample::Index, u8)>)| {
            let points = Points::whole(&Comm::alone(), &header.mesh);
            let written = values(&header, 2);
            fields::write_scalars(&path, &points, &header, "w", &written).unwrap();
            let read = stored::load(&path, false, &model, &points, &header.cell, &[1; 3]).unwrap();
            prop_assert!(read.values.iter().zip(&written.values).all(|(a, b)| (a - b).abs() < 1e-13));
            prop_assert!(read.values[written.values.len()..].iter().all(|of_tensor| *of_tensor == 0.0));
            let mut whole = std::fs::read(&path).unwrap();
            let mut text = pscf_text(&header).into_bytes();
            whole.truncate(damage[0].0.index(whole.len()));
            damage.iter().for_each(|(at, byte)| *at.get_mut(&mut text) = *byte);
            for bytes in [whole, text] {
                std::fs::write(&path, bytes).unwrap();
                let outcome = stored::load(&path, false, &model, &points, &header.cell, &[1; 3]);
                prop_assert!(outcome.map_or_else(
                    |error| error.exit_code() == 2,
                    |read| read.values.iter().all(|value| value.is_finite())
                ));
            }
            Ok(())
        };
    crate::testing::seeded(150)
        .run(&(headers(), prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..3)), check)
        .unwrap();
}

#[test]
fn text_in_a_table_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    write_table(&path, [["a", "b", "c"], ["=1+1", "x,\"y\"", "-1e-3"]].map(|row| row.map(String::from).to_vec()))
        .unwrap();
    assert_eq!(Table::read(&path).unwrap().rows, [["'=1+1", "x,\"y\"", "-1e-3"]]);
}

#[test]
fn any_table_reads_back_as_written_and_one_cut_short_loses_only_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    let check = |(rows, share): (Vec<[String; 3]>, f64)| {
        write_table(&path, rows.iter().map(|row| row.to_vec())).unwrap();
        let table = Table::read(&path).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        prop_assert!(table.header == rows[0] && table.rows == rows[1..]);
        std::fs::write(&path, &bytes[..(share * bytes.len() as f64) as usize]).unwrap();
        let cut = Table::read(&path).unwrap_or_default().rows;
        prop_assert!(cut.iter().zip(&rows[1..]).rev().skip(1).all(|(read, written)| read == written));
        Ok(())
    };
    let rows = prop::collection::vec(prop::array::uniform3("[a-c0-9 ,;.\"\nχ]{0,6}"), 1..6);
    crate::testing::seeded(300).run(&(rows, 0.0..1.0), check).unwrap();
}
