//! The HTML around the figures. All text is escaped here.

use serde_json::{Value, json};

use super::labels;
use crate::io::escape;
use crate::model::Ruler;

/// A longer table is cut off, to keep the report small.
pub(super) const MOST_TABLE_ROWS: usize = 2000;

/// Whether a key of the input describes the melt and its surroundings, rather than how it is solved.
pub(super) fn describes_model(key: &str) -> bool {
    ["model", "sample", "film", "external"].iter().any(|section| key.starts_with(section))
}

pub(super) struct Page {
    /// The unit of its lengths.
    pub ruler: Ruler,
    title: String,
    body: String,
    /// What `viewer.js` draws, one entry per canvas.
    pictures: Vec<Value>,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { ruler: Ruler::RG, title: escape(title), body: String::new(), pictures: Vec::new() }
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn warning(&mut self, code: &str, message: &str) {
        self.body += &format!("<p class=\"warning\"><b>{}</b> {}</p>\n", escape(code), escape(message));
    }

    /// The first cell of each row is its label, and so is all of the first row if `has_header`.
    pub fn table(&mut self, has_header: bool, rows: impl IntoIterator<Item = Vec<String>>) {
        self.body += "<table>\n";
        for (index, row) in rows.into_iter().enumerate() {
            let cell = |(column, text): (usize, &String)| {
                let is_label = if has_header { index == 0 } else { column == 0 };
                let tag = if is_label { "th" } else { "td" };
                format!("<{tag}>{}</{tag}>", escape(text))
            };
            self.body += &format!("<tr>{}</tr>\n", row.iter().enumerate().map(cell).collect::<String>());
        }
        self.body += "</table>\n";
    }

    /// A table of keys of the input, each with its value.
    pub fn settings(&mut self, settings: impl IntoIterator<Item = (String, String)>) {
        self.table(false, settings.into_iter().take(MOST_TABLE_ROWS).map(|(key, value)| vec![key, value]));
    }

    pub fn figure(&mut self, svg: &str, caption: &str) {
        self.body += &format!("<figure>{svg}<figcaption>{}</figcaption></figure>\n", escape(caption));
    }

    pub fn picture(&mut self, picture: Value, caption: &str) {
        self.figure(&format!("<canvas id=\"picture{}\"></canvas>", self.pictures.len()), caption);
        self.pictures.push(picture);
    }

    pub fn html(&self) -> String {
        let colours: Vec<[u8; 3]> = (0..256).map(|i| colorous::VIRIDIS.eval_rational(i, 256).into_array()).collect();
        // Escaped, so that no name can end the script element.
        let waves = ["k_{x}", "k_{y}"].map(|name| labels::wavenumber(name, self.ruler));
        let unit = self.ruler.name;
        let data =
            json!({"colours": colours, "unit": labels::unit(self.ruler), "waves": waves, "pictures": self.pictures})
                .to_string()
                .replace('<', "\\u003c");
        let Self { title, body, .. } = self;
        let version = env!("CARGO_PKG_VERSION");
        let style = include_str!("style.css");
        let viewer = concat!(include_str!("viewer.js"), include_str!("save.js"));
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<h1>{title}</h1>
<main>
{body}</main>
<footer>scft-mpi {version}. Lengths are in {unit}, and energies in kT per N monomers.</footer>
<script id="data" type="application/json">{data}</script>
<script>{viewer}</script>
</body>
</html>
"#
        )
    }
}
