//! A rectangle in the plane of a sweep, with the boundaries that cross its sides.

use super::curve::Vertex;
use crate::studies::sweep::axes::{Shares, leftwards};

/// Where a boundary enters the rectangle.
#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub vertex: Vertex,
    pub at: Shares,
    /// The sides are numbered anticlockwise from the bottom.
    pub side: usize,
    /// The phases before it and after it, anticlockwise. Looking inwards, the first lies on the left.
    pub phases: [usize; 2],
}

/// The direction along a side, anticlockwise.
fn onwards(side: usize) -> Shares {
    (0..side).fold(Shares::x(), |direction, _| leftwards(direction))
}

impl Entry {
    /// The direction in which the boundary goes in. If that is not known, it is taken to go straight in.
    pub fn heading(&self) -> Shares {
        let inwards = leftwards(onwards(self.side));
        self.vertex.normal.map(leftwards).map_or(inwards, |tangent| tangent * tangent.dot(&inwards).signum())
    }

    /// How well it points at another entry, as the cosine of the angle between its heading and the way there.
    fn aim_at(&self, other: &Self) -> f64 {
        (other.at - self.at).try_normalize(0.0).map_or(0.0, |way| way.dot(&self.heading()))
    }
}

#[derive(Debug, Clone)]
pub(super) struct Outline {
    pub low: Shares,
    pub high: Shares,
    /// Anticlockwise from the lowest corner.
    pub entries: Vec<Entry>,
}

/// The line across a rectangle at one `value` of one key. It runs from low values of the other key to high ones.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub key: usize,
    pub value: f64,
}

impl Cut {
    /// The sides on which it begins and ends.
    fn crossed_sides(self) -> [usize; 2] {
        if self.key == 0 { [0, 2] } else { [3, 1] }
    }

    /// The side that it makes of the lower part, and of the higher part.
    fn new_sides(self) -> [usize; 2] {
        if self.key == 0 { [1, 3] } else { [2, 0] }
    }
}

impl Outline {
    pub fn size(&self) -> Shares {
        self.high - self.low
    }

    /// The nearest point within it.
    pub fn clamped(&self, point: Shares) -> Shares {
        point.sup(&self.low).inf(&self.high)
    }

    /// The pairs of entries that one boundary joins, and the entries that are left, whose boundaries end at a junction.
    ///
    /// Boundaries do not cross, so a pair must be neighbours, once the pairs between them are gone. Where there is a
    /// choice, the two that point best at each other go first.
    pub fn paired(&self) -> (Vec<[Entry; 2]>, Vec<Entry>) {
        let mut loose = self.entries.clone();
        let mut pairs = Vec::new();
        loop {
            let count = loose.len();
            let neighbours = (0..count).map(|first| [first, (first + 1) % count]);
            let alike = neighbours.filter(|&[a, b]| loose[a].phases[0] == loose[b].phases[1]);
            let aim = |&[a, b]: &[usize; 2]| loose[a].aim_at(&loose[b]).min(loose[b].aim_at(&loose[a]));
            let Some([a, b]) = alike.max_by(|one, other| aim(one).total_cmp(&aim(other))) else {
                return (pairs, loose);
            };
            pairs.push([loose[a].clone(), loose[b].clone()]);
            loose.remove(a.max(b));
            loose.remove(a.min(b));
        }
    }

    /// A cut that parts the `loose` entries where they lie furthest apart, and keeps clear of every entry.
    pub fn cut_between(&self, loose: &[Entry]) -> Cut {
        let (low, high) = bounds(loose);
        let key = (high - low).imax();
        let mut values: Vec<f64> = self.entries.iter().map(|entry| entry.at[key]).collect();
        values.retain(|value| (low[key]..=high[key]).contains(value));
        values.sort_by(f64::total_cmp);
        let widest = values.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
        Cut { key, value: widest.map_or(low[key], |gap| 0.5 * (gap[0] + gap[1])) }
    }

    pub fn ends_of(&self, cut: Cut) -> [Shares; 2] {
        [self.low, self.high].map(|mut end| {
            end[cut.key] = cut.value;
            end
        })
    }

    /// The stable phases at the two ends of a cut.
    pub fn phases_at(&self, cut: Cut) -> [usize; 2] {
        let ends = self.ends_of(cut);
        [0, 1].map(|end| {
            let side = cut.crossed_sides()[end];
            let is_before = |entry: &&Entry| {
                entry.side < side || (entry.side == side && (ends[end] - entry.at).dot(&onwards(side)) > 0.0)
            };
            self.entries.iter().rfind(is_before).map_or(self.entries[0].phases[0], |entry| entry.phases[1])
        })
    }

    /// Whether a cut lies within it and has two phases at its ends, so that a search along it finds what lies between.
    pub fn is_parted_by(&self, cut: Cut) -> bool {
        let [first, last] = self.phases_at(cut);
        first != last && self.low[cut.key] < cut.value && cut.value < self.high[cut.key]
    }

    /// The parts on either side of a cut. The boundaries that cross it are given in its own direction.
    pub fn parted(&self, cut: Cut, crossings: &[Entry]) -> [Self; 2] {
        [0, 1].map(|part| {
            let mut outline = self.clone();
            let moved_corner = if part == 0 { &mut outline.high } else { &mut outline.low };
            moved_corner[cut.key] = cut.value;
            outline.entries.retain(|entry| usize::from(entry.at[cut.key] > cut.value) == part);
            let side = cut.new_sides()[part];
            let mut added: Vec<Entry> = crossings.iter().map(|entry| Entry { side, ..entry.clone() }).collect();
            // The top and the left side run towards lower values.
            if side >= 2 {
                added.reverse();
                added.iter_mut().for_each(|entry| entry.phases.reverse());
            }
            outline.entries.extend(added);
            outline.entries.sort_by_key(|entry| entry.side);
            outline
        })
    }
}

/// The lowest and the highest corner of the least rectangle around some entries.
pub(super) fn bounds(entries: &[Entry]) -> (Shares, Shares) {
    let widen = |(low, high): (Shares, Shares), entry: &Entry| (low.inf(&entry.at), high.sup(&entry.at));
    entries.iter().fold((entries[0].at, entries[0].at), widen)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::studies::sweep::root::Kind;

    fn entry(at: [f64; 2], side: usize, phases: [usize; 2]) -> Entry {
        let vertex = Vertex { place: at.into(), kind: Kind::Limit, is_junction: false, uncertainty: 0.0, normal: None };
        Entry { vertex, at: at.into(), side, phases }
    }

    fn unit_square(entries: Vec<Entry>) -> Outline {
        Outline { low: Shares::zeros(), high: Shares::repeat(1.0), entries }
    }

    #[test]
    fn a_band_runs_across_the_rectangle_and_not_back_to_its_own_side() {
        let bottom = [entry([0.4, 0.0], 0, [0, 1]), entry([0.5, 0.0], 0, [1, 0])];
        let top = [entry([0.7, 1.0], 2, [0, 1]), entry([0.6, 1.0], 2, [1, 0])];
        let (pairs, loose) = unit_square([bottom, top].concat()).paired();
        assert!(loose.is_empty() && pairs.len() == 2 && pairs.iter().all(|[a, b]| a.side != b.side), "{pairs:?}");
    }

    #[test]
    fn a_cut_leaves_the_junction_in_one_part_and_a_plain_boundary_in_the_other() {
        let whole =
            unit_square(vec![entry([1.0, 0.3], 1, [0, 1]), entry([1.0, 0.6], 1, [1, 2]), entry([0.0, 0.5], 3, [2, 0])]);
        let cut = whole.cut_between(&whole.paired().1);
        assert_eq!((cut.key, cut.value, whole.phases_at(cut)), (0, 0.5, [0, 2]));
        let [left, right] = whole.parted(cut, &[entry([0.5, 0.45], 0, [0, 2])]);
        assert_eq!((left.paired().0.len(), left.paired().1.len()), (1, 0));
        assert_eq!(right.entries.iter().map(|entry| entry.phases).collect::<Vec<_>>(), [[0, 1], [1, 2], [2, 0]]);
        assert_eq!(right.phases_at(Cut { key: 1, value: 0.4 }), [0, 1]);
    }
}
