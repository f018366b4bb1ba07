//! What the flags and `config.toml` decide.

use std::sync::Arc;

use jiff::tz::TimeZone;

use super::keys::Keys;
use crate::analysis::Prices;
use crate::model::Folder;
use crate::paint::Theme;

/// The title of a viewer that reads every agent's sessions.
pub const ALL_AGENTS: &str = "all agents";

#[derive(Clone, Debug)]
pub struct Settings {
    /// What is being viewed, as the header names it.
    pub title: String,
    pub notifies: bool,
    /// The coding agents whose folders exist, and the folder that the viewer was started in.
    pub present_agents: Vec<&'static str>,
    pub working_folder: Option<Folder>,
    pub keys: Keys,
    pub theme: Theme,
    pub prices: Arc<Prices>,
    pub zone: TimeZone,
}

impl Settings {
    pub fn new(zone: TimeZone) -> Settings {
        Settings {
            title: String::new(),
            notifies: false,
            present_agents: Vec::new(),
            working_folder: None,
            keys: Keys::default(),
            theme: Theme::default(),
            prices: Arc::default(),
            zone,
        }
    }
}
