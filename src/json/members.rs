//! Steps through the members of an object or array that is known to be valid.
//!
//! Without an index, that needs only to find where each member ends, which is several times faster than parsing.

use super::block::{container_end, string_end};
use super::scan::unquote;
use super::value::{Json, Member};

pub enum Members<'a> {
    Indexed(std::slice::Iter<'a, Member<'a>>),
    InText(Values<'a>),
}

/// The text of each value in a container. For an object, keys and values take turns.
pub struct Values<'a> {
    container: &'a str,
    at: usize,
}

impl<'a> Members<'a> {
    pub fn none() -> Members<'a> {
        Members::Indexed([].iter())
    }

    pub fn in_text(container: &'a str) -> Members<'a> {
        Members::InText(Values { container, at: 1 })
    }
}

impl<'a> Iterator for Members<'a> {
    type Item = Member<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Member<'a>> {
        match self {
            Members::Indexed(members) => members.next().copied(),
            Members::InText(values) => values.next_member(),
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        match self {
            Members::Indexed(members) => members.size_hint(),
            Members::InText(_) => (0, None),
        }
    }
}

impl<'a> Values<'a> {
    #[inline(always)]
    fn next_member(&mut self) -> Option<Member<'a>> {
        let key = if self.container.starts_with('{') {
            unquote(self.next_value()?)
        } else {
            ""
        };
        Some((key, Json::checked(self.next_value()?)))
    }

    fn next_value(&mut self) -> Option<&'a str> {
        let bytes = self.container.as_bytes();
        while matches!(bytes.get(self.at)?, b',' | b':' | ..=b' ') {
            self.at += 1;
        }
        let start = self.at;
        let ends_word = |byte: &u8| matches!(byte, b',' | b'}' | b']' | ..=b' ');
        self.at = match bytes[start] {
            b'}' | b']' => return None,
            b'"' => string_end(bytes, start + 1)?,
            b'{' | b'[' => container_end(bytes, start + 1)?,
            _ => start + bytes[start..].iter().position(ends_word)?,
        };
        self.container.get(start..self.at)
    }
}

#[cfg(test)]
pub mod tests {
    use proptest::prelude::*;
    use serde_json::Value;

    use crate::json::{Index, Json, Object};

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

    fn assert_members_of_full_parse(json: Json<'_>) {
        let object: Object<'_> = serde_json::from_str(json.raw()).unwrap_or_default();
        let items: Vec<Json<'_>> = serde_json::from_str(json.raw()).unwrap_or_default();
        assert_eq!(json.object().fields(), object.fields());
        assert_eq!(json.items(), items);
        for inner in json
            .each_item()
            .chain(json.entries().map(|(_, value)| value))
        {
            assert_members_of_full_parse(inner);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn members_are_those_that_a_full_parse_finds_with_an_index_or_without(value in any_value()) {
            for text in [value.to_string(), format!("{value:#}")] {
                assert_members_of_full_parse(Json::parse(&text).unwrap());
                assert_members_of_full_parse(Index::default().read(&text).unwrap());
            }
        }
    }
}
