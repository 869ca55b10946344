//! The colours of phases and curves.

use serde::{Serialize, Serializer};

/// Red, green and blue. It is stored as `#rrggbb`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Colour(pub [u8; 3]);

impl Colour {
    pub const GREY: Self = Self([170, 170, 170]);
    pub const PALE_GREY: Self = Self([236, 236, 240]);

    /// The colour of a place in a list. The palette repeats when it runs out.
    pub fn numbered(index: usize) -> Self {
        Self(colorous::TABLEAU10[index % colorous::TABLEAU10.len()].into_array())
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
