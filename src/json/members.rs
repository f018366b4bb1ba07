//! Steps through the members of an object or array that is known to be valid.
//!
//! A record is checked once, when it is parsed. Looking into one of its values then needs only to find where each
//! member ends, which is several times faster than parsing it again.

use super::block::{container_end, string_end};

/// The text of each member. For an object, keys and values take turns.
pub struct Members<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Members<'a> {
    pub fn of(container: &'a str) -> Members<'a> {
        Members {
            text: container,
            at: 1,
        }
    }
}

impl<'a> Iterator for Members<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let bytes = self.text.as_bytes();
        while matches!(bytes.get(self.at)?, b',' | b':' | ..=b' ') {
            self.at += 1;
        }
        let start = self.at;
        self.at = match bytes[start] {
            b'}' | b']' => return None,
            b'"' => string_end(bytes, start + 1)?,
            b'{' | b'[' => container_end(bytes, start)?,
            _ => {
                start
                    + bytes[start..]
                        .iter()
                        .position(|byte| matches!(byte, b',' | b'}' | b']' | ..=b' '))?
            }
        };
        self.text.get(start..self.at)
    }
}

#[cfg(test)]
pub mod tests {
    use proptest::prelude::*;
    use serde_json::Value;

    use crate::json::{Json, Object};

    pub fn any_value() -> impl Strategy<Value = Value> {
        let text = "[a\"\\\\{}\\[\\],: \né]{0,90}";
        let leaf = prop_oneof![
            Just(Value::Null),
            any::<i32>().prop_map(Value::from),
            any::<bool>().prop_map(Value::from),
            any::<f32>().prop_map(Value::from),
            text.prop_map(Value::from)
        ];
        leaf.prop_recursive(3, 20, 4, move |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                prop::collection::vec((text, inner), 0..4).prop_map(Value::from_iter),
            ]
        })
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn members_are_those_that_a_full_parse_finds(value in any_value()) {
            for text in [value.to_string(), format!("{value:#}")] {
                let json = Json::parse(&text).unwrap();
                                let object: Object<'_> = serde_json::from_str(&text).unwrap_or_default();
                prop_assert_eq!(Object::parse(&text).unwrap_or_default().fields().to_vec(), object.fields());
                let items: Vec<Json<'_>> = serde_json::from_str(&text).unwrap_or_default();
                prop_assert_eq!(json.object().fields().to_vec(), object.fields());
                prop_assert_eq!(json.items(), items);
            }
        }
    }
}
