//! The colours of phases and curves.

use serde::{Serialize, Serializer};

/// Red, green and blue. It is stored as `#rrggbb`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Colour(pub [u8; 3]);

impl Colour {
    pub const GREY: Self = Self([170, 170, 170]);
    pub const PALE_GREY: Self = Self([236, 236, 240]);

    /// The colour of a place in a list. No two places share one, and none is grey, which marks what is undetermined.
    pub fn numbered(index: usize) -> Self {
        // Steps of the golden ratio round a circle of hues never come back to one.
        let hue = || colorous::SINEBOW.eval_continuous((0.618_034 * index as f64).fract());
        Self(colorous::TABLEAU10[..9].get(index).copied().unwrap_or_else(hue).into_array())
    }

    /// The colour of a monomer in a map of them all. The first three stay distinct when they are mixed.
    pub fn of_monomer(index: usize) -> Self {
        let primaries = [[214, 47, 39], [250, 214, 80], [33, 90, 172]];
        primaries.get(index).map_or_else(|| Self::numbered(index + 1), |&own| Self(own))
    }

    /// The colour mixed with white, so that lines and text stand out on a region that it fills.
    pub fn paled(self) -> Self {
        Self(self.0.map(|value| 255 - ((255 - u16::from(value)) * 11 / 20) as u8))
    }
}

impl Serialize for Colour {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [red, green, blue] = self.0;
        serializer.serialize_str(&format!("#{red:02x}{green:02x}{blue:02x}"))
    }
}

#[test]
fn the_most_phases_that_a_sweep_can_list_have_a_colour_each() {
    let all: std::collections::HashSet<_> = (0..33).map(|index| Colour::numbered(index).paled().0).collect();
    assert_eq!(all.len(), 33);
}
