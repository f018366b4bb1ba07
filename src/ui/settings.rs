//! What the flags and `config.toml` decide.

use jiff::tz::TimeZone;
use std::sync::Arc;

use super::keys::Keys;
use crate::analysis::Prices;
use crate::paint::Theme;

#[derive(Clone, Debug)]
pub struct Settings {
    /// What is being viewed, as the header names it.
    pub title: String,
    pub keys: Keys,
    pub theme: Theme,
    pub prices: Arc<Prices>,
    pub zone: TimeZone,
}

impl Settings {
    pub fn new(zone: TimeZone) -> Settings {
        Settings {
            title: String::new(),
            keys: Keys::default(),
            theme: Theme::default(),
            prices: Arc::default(),
            zone,
        }
    }
}
