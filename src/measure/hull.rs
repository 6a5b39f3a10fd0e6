//! The lower convex hull of cumulative arrivals.

/// Beyond this the older vertices are thinned. Only a smooth ramp gets here, and there the chords
/// that replace them are off by parts in a hundred thousand.
const MAX_VERTICES: usize = 512;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ArrivalHull(Vec<HullPoint>);

/// So many bytes by the end of so many slots.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HullPoint {
    pub slots: f64,
    pub bytes: f64,
}

impl ArrivalHull {
    /// Adds a point to the right of all others.
    #[inline]
    pub fn push(&mut self, point: HullPoint) {
        while let [.., before, last] = self.0[..] {
            if steeper(point, last, before) {
                break;
            }
            self.0.pop();
        }
        self.0.push(point);
        if self.0.len() > MAX_VERTICES {
            let mut index = 0;
            self.0.retain(|_| {
                index += 1;
                index % 2 == 1 || index > MAX_VERTICES * 3 / 4
            });
        }
    }

    /// Adds the vertices of a hull that lies to the right of this one.
    pub fn extend(&mut self, later: &Self) {
        later.0.iter().for_each(|&point| self.push(point));
    }

    /// Makes `origin` the new zero, so that coordinates stay exact over months.
    pub fn rebase(&mut self, origin: HullPoint) {
        for point in &mut self.0 {
            point.slots -= origin.slots;
            point.bytes -= origin.bytes;
        }
    }

    /// The steepest slope from a vertex to `to`, a point to the right of a hull that is not empty.
    /// The search starts at `vertex` and leaves the answer there, as it seldom moves far.
    #[inline(always)]
    pub fn tangent(&self, to: HullPoint, vertex: &mut usize) -> f64 {
        let hull = &self.0[..];
        let mut at = (*vertex).min(hull.len() - 1);
        while at + 1 < hull.len() && steeper(to, hull[at + 1], hull[at]) {
            at += 1;
        }
        while at > 0 && steeper(to, hull[at - 1], hull[at]) {
            at -= 1;
        }
        *vertex = at;
        (to.bytes - hull[at].bytes) / (to.slots - hull[at].slots)
    }
}

/// Whether the line to `to` is steeper from `from` than from `other`.
#[inline]
fn steeper(to: HullPoint, from: HullPoint, other: HullPoint) -> bool {
    (to.bytes - from.bytes) * (to.slots - other.slots)
        > (to.bytes - other.bytes) * (to.slots - from.slots)
}
