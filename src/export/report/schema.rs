//! What the report needs of types that have no use for it themselves.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ObjectBuilder, RefOr, Schema, Type},
};

use crate::{
    forecast::{ByMethod, Method},
    units::{Probability, Rate, Size, Span},
};

macro_rules! numbers {
    ($($unit:ty: $description:literal),*) => {$(
        impl ToSchema for $unit {}
        impl PartialSchema for $unit {
            fn schema() -> RefOr<Schema> {
                let number = ObjectBuilder::new().schema_type(Type::Number);
                number.description(Some($description)).into()
            }
        }
    )*};
}

numbers!(Rate: "Bytes per second", Size: "Bytes", Span: "Seconds", Probability: "From 0 to 1");

/// Ignores methods that it does not know, so that a newer daemon is understood.
impl<'de, T: Copy + Deserialize<'de>> Deserialize<'de> for ByMethod<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let figures = BTreeMap::<String, Option<T>>::deserialize(deserializer)?;
        Ok(Self::from_fn(|method: Method| {
            *figures.get(method.key())?
        }))
    }
}
