//! The estimation methods, and a container with one figure for each.

use serde::{Serialize, Serializer};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Recommended,
    Replay,
    ManySources,
    ManySourcesRefined,
    LargeBuffer,
    Gaussian,
    HeavyTraffic,
    Fbm,
}

impl Method {
    pub const ALL: [Self; 8] = [
        Self::Recommended,
        Self::Replay,
        Self::ManySources,
        Self::ManySourcesRefined,
        Self::LargeBuffer,
        Self::Gaussian,
        Self::HeavyTraffic,
        Self::Fbm,
    ];

    /// As a JSON key and a label value.
    pub fn key(self) -> &'static str {
        self.names()[0]
    }

    pub fn title(self) -> &'static str {
        self.names()[1]
    }

    /// What the method rests on, in a few words.
    pub fn basis(self) -> &'static str {
        self.names()[2]
    }

    fn names(self) -> [&'static str; 3] {
        match self {
            Self::Recommended => ["recommended", "recommended", "cautious: allows for a rise"],
            Self::Replay => ["replay", "replay", "exactly this traffic, in hindsight"],
            Self::ManySources => [
                "many_sources",
                "many sources",
                "the bursts at each time scale",
            ],
            Self::ManySourcesRefined => [
                "many_sources_refined",
                "many sources, refined",
                "the same, less cautious",
            ],
            Self::LargeBuffer => ["large_buffer", "large buffer", "the decay of a long queue"],
            Self::Gaussian => ["gaussian", "Gaussian", "the variance at each time scale"],
            Self::HeavyTraffic => [
                "heavy_traffic",
                "heavy traffic",
                "one variance, for a load near 100%",
            ],
            Self::Fbm => ["fbm", "fBM", "one variance and the Hurst parameter"],
        }
    }
}

/// A figure for each method that has one. Serialises as an object with `null` for the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ByMethod<T>([Option<T>; Method::ALL.len()]);

impl<T: Copy> ByMethod<T> {
    pub fn from_fn(figure: impl FnMut(Method) -> Option<T>) -> Self {
        Self(Method::ALL.map(figure))
    }

    pub fn get(&self, method: Method) -> Option<T> {
        self.0[method as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = (Method, T)> {
        Method::ALL
            .into_iter()
            .filter_map(|method| Some((method, self.get(method)?)))
    }
}

impl<T: Copy> Default for ByMethod<T> {
    fn default() -> Self {
        Self::from_fn(|_| None)
    }
}

impl<T: Copy + Serialize> Serialize for ByMethod<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Method::ALL.map(|method| (method.key(), self.get(method))))
    }
}
