//! What every command starts from: the settings and the output.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result};
use clap::ColorChoice;
use jiff::tz::TimeZone;

use super::options::Global;
use super::output::Output;
use super::{config, paths};
use crate::load::Request;
use crate::model::{Moment, Time};
use crate::query::{Dialect, Query};
use crate::ui::Settings;

pub struct Context {
    pub settings: Settings,
    pub out: Output,
    pub json: bool,
    pub now: Moment,
    /// A command sets it before it prints, since printing ends early when the reader of a pipe leaves.
    pub answer: Answer,
    pub reach: Reach,
    format: Option<String>,
}

/// What is read besides the paths that are given.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Paths,
    AgentsHere,
    AllAgents,
}

/// Exit status 0 or 1. An error is status 2.
#[derive(Clone, Copy)]
pub enum Answer {
    Yes,
    No,
}

impl Answer {
    pub fn yes_if(condition: bool) -> Answer {
        if condition { Answer::Yes } else { Answer::No }
    }
}

impl Context {
    pub fn new(global: Global) -> Result<Context> {
        let mut settings = Settings::new(if global.utc {
            TimeZone::UTC
        } else {
            TimeZone::system()
        });
        config::apply(global.config.as_deref(), &mut settings)?;
        let has_colour = match global.color {
            ColorChoice::Always => true,
            ColorChoice::Auto => !is_colour_refused(),
            ColorChoice::Never => false,
        };
        settings.theme.has_colour = has_colour;
        settings.theme.is_ascii = global.ascii;
        // The theme decides on colour, so crossterm must not look at NO_COLOR too.
        crossterm::style::force_color_output(true);
        let is_styled =
            global.color == ColorChoice::Always || has_colour && std::io::stdout().is_terminal();
        Ok(Context {
            out: Output::new(settings.theme.clone(), is_styled),
            settings,
            json: global.json,
            now: Moment::At(Time::now()),
            answer: Answer::Yes,
            reach: match (global.all, global.here) {
                (true, _) => Reach::AllAgents,
                (_, true) => Reach::AgentsHere,
                _ => Reach::Paths,
            },
            format: global.format,
        })
    }

    /// For these paths and no others.
    pub fn request(&self, paths: Vec<PathBuf>) -> Request {
        Request {
            paths,
            format: self.format.clone(),
            ..Request::default()
        }
    }

    /// For the given paths with the agents' stores, if those are asked for. Else for the paths that `complete` gives.
    pub fn wide_request(
        &self,
        given: Vec<PathBuf>,
        complete: impl FnOnce(Vec<PathBuf>) -> Result<Vec<PathBuf>>,
    ) -> Result<Request> {
        let working_folder = match self.reach {
            Reach::Paths => return Ok(self.request(complete(given)?)),
            Reach::AgentsHere => {
                Some(paths::working_folder().context("this folder no longer exists")?)
            }
            Reach::AllAgents => None,
        };
        Ok(Request {
            stores: paths::stores(),
            working_folder,
            ..self.request(given)
        })
    }

    pub fn query(&self, text: &str, is_fuzzy: bool) -> Result<Query> {
        let dialect = Dialect {
            is_fuzzy,
            now: Time::now(),
            zone: self.settings.zone.clone(),
            prices: Arc::clone(&self.settings.prices),
        };
        Query::parse(text, &dialect).context("the query is wrong")
    }
}

fn is_colour_refused() -> bool {
    std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|term| term == "dumb")
}
