//! `fields.xdmf`: tells ParaView how to read `fields.h5`. The points are explicit, so oblique cells keep their shape.

use super::escape;
use super::hdf5::closed;
use super::names::FIELDS;
use crate::model::Model;

pub(crate) fn describe(model: &Model, mesh: &[usize]) -> String {
    let dimensions =
        |width: usize| closed::shape(mesh, width).iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
    let data = |path: &str, width: usize| {
        let shape = dimensions(width);
        let path = escape(path);
        format!(
            r#"<DataItem Dimensions="{shape}" NumberType="Float" Precision="4" Format="HDF">{FIELDS}:/closed/{path}</DataItem>"#
        )
    };
    let attribute = |(path, width): (String, usize)| {
        let name = escape(&path.replace('/', "_"));
        let kind = match width {
            1 => "Scalar",
            3 => "Vector",
            _ => "Tensor",
        };
        format!(
            "      <Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"Node\">\n        {}\n      </Attribute>\n",
            data(&path, width)
        )
    };
    let shape = dimensions(1);
    let attributes = closed::fields(model).into_iter().map(attribute).collect::<String>();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<Xdmf Version="2.0">
  <Domain>
    <Grid Name="cell" GridType="Uniform">
      <Topology TopologyType="3DSMesh" Dimensions="{shape}"/>
      <Geometry GeometryType="XYZ">
        {}
      </Geometry>
{attributes}    </Grid>
  </Domain>
</Xdmf>
"#,
        data("points", 3)
    )
}
