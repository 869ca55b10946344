//! `fields.xdmf`: tells ParaView how to read `fields.h5`. The points are explicit, so oblique cells keep their shape.

use super::escape;
use super::folder::FIELDS;
use crate::model::Model;

pub(crate) fn describe(model: &Model, mesh: &[usize]) -> String {
    let shape: Vec<String> = std::iter::repeat_n(&1, 3 - mesh.len()).chain(mesh).map(usize::to_string).collect();
    let shape = shape.join(" ");
    let data = |path: &str, width: &str| {
        format!(
            r#"<DataItem Dimensions="{shape}{width}" NumberType="Float" Precision="8" Format="HDF">{FIELDS}:/{}</DataItem>"#,
            escape(path)
        )
    };
    let attribute = |path: &str, kind: &str, width: &str| {
        let name = escape(&path.replace('/', "_"));
        format!(
            "      <Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"Node\">\n        {}\n      </Attribute>\n",
            data(path, width)
        )
    };
    let mut attributes = String::new();
    for group in ["phi", "w"] {
        attributes.extend(model.names().iter().map(|name| attribute(&format!("{group}/{name}"), "Scalar", "")));
    }
    if model.has_wormlike() {
        let oriented =
            [("order", "Scalar", ""), ("director", "Vector", " 3"), ("S", "Tensor", " 9"), ("M", "Tensor", " 9")];
        attributes.extend(oriented.map(|(path, kind, width)| attribute(path, kind, width)));
    }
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
        data("points", " 3")
    )
}
