//! Reads the model's own types out of JSON values.

use super::{Digest, Duration, Name, Time, timestamp};
use crate::json::{Json, scan};

impl Json<'_> {
    pub fn name(self) -> Name {
        if !self.exists() || self.is_object() || self.is_array() {
            return Name::default();
        }
        Name::new(&self.prefix(400))
    }

    pub fn millis(self) -> Option<Duration> {
        Duration::from_millis(self.number()?)
    }

    pub fn seconds(self) -> Option<Duration> {
        Duration::from_millis(self.number()? * 1e3)
    }

    pub fn time(self) -> Option<Time> {
        timestamp::parse(self.str()?.trim())
    }

    /// A field that is known to count nanoseconds, however small it is.
    pub fn nanos(self) -> Option<Time> {
        match self.count() {
            Some(nanos) => Some(Time::from_micros((nanos / 1_000) as i64)),
            None => self.time(),
        }
    }

    /// The same for values that differ only in spacing, escapes or the order of keys.
    pub fn digest(self) -> Digest {
        if self.exists() {
            Digest::new(scan::hash(self.raw()))
        } else {
            Digest::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_ignores_spelling_and_not_content() {
        let digest = |text| Json::parse(text).unwrap().digest();
        assert_eq!(
            digest(r#"{"a":"\u00e9/\n","b":[1,2]}"#),
            digest("{ \"b\": [1, 2],\n \"a\": \"é\\/\\u000a\" }")
        );
        assert_ne!(digest(r#"{"a":1,"b":2}"#), digest(r#"{"a":2,"b":1}"#));
        assert_ne!(digest("[1,2]"), digest("[2,1]"));
        assert_ne!(digest("[[1],2]"), digest("[[1,2]]"));
    }
}
