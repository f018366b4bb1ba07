//! Reads `config.toml`: keys, colours and prices. None of it is ever needed.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use serde::Deserialize;
use toml::Spanned;

use crate::analysis::Price;
use crate::paint::Theme;
use crate::source::describe_error;
use crate::text;
use crate::ui::Settings;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Config {
    keys: BTreeMap<String, Spanned<KeyNames>>,
    colors: BTreeMap<String, Spanned<Colour>>,
    prices: BTreeMap<String, Spanned<Price>>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "expected a key such as \"x\", or a list of keys"
)]
enum KeyNames {
    One(String),
    Many(Vec<String>),
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a colour such as \"red\" or 208")]
enum Colour {
    Name(String),
    Number(i64),
}

/// Applies the named file, or the usual one if it exists.
pub fn apply(named: Option<&Path>, settings: &mut Settings) -> Result<()> {
    let usual = dirs::config_dir()
        .map(|folder| folder.join("traceview").join("config.toml"))
        .filter(|path| path.exists());
    let Some(path) = named.or(usual.as_deref()) else {
        return Ok(());
    };
    let name = text::file_name(path);
    let text = std::fs::read_to_string(path)
        .map_err(|error| anyhow!("{name}: {}", describe_error(&error)))?;
    apply_text(&text, settings).map_err(|mistake| {
        let line = text
            .bytes()
            .take(mistake.offset)
            .filter(|&byte| byte == b'\n')
            .count()
            + 1;
        anyhow!("{name}:{line}: {}", mistake.cause)
    })
}

struct Mistake {
    offset: usize,
    cause: String,
}

impl Mistake {
    fn at<T>(value: &Spanned<T>, cause: impl Into<String>) -> Mistake {
        Mistake {
            offset: value.span().start,
            cause: cause.into(),
        }
    }
}

fn apply_text(text: &str, settings: &mut Settings) -> Result<(), Mistake> {
    let config: Config = toml::from_str(text).map_err(|error| Mistake {
        offset: error.span().map_or(0, |span| span.start),
        cause: error.message().to_owned(),
    })?;
    for (action, keys) in &config.keys {
        let names = match keys.get_ref() {
            KeyNames::One(name) => std::slice::from_ref(name),
            KeyNames::Many(names) => names,
        };
        settings
            .keys
            .rebind(action, names)
            .map_err(|cause| Mistake::at(keys, cause))?;
    }
    for (part, colour) in &config.colors {
        set_colour(&mut settings.theme, part, colour.get_ref())
            .map_err(|cause| Mistake::at(colour, cause))?;
    }
    for (model, price) in config.prices {
        if !price.get_ref().is_valid() {
            return Err(Mistake::at(
                &price,
                "a price is dollars for a million tokens, and cannot be negative",
            ));
        }
        Arc::make_mut(&mut settings.prices)
            .0
            .insert(model, price.into_inner());
    }
    Ok(())
}

fn set_colour(theme: &mut Theme, part: &str, colour: &Colour) -> Result<(), String> {
    let written = match colour {
        Colour::Name(name) => name.clone(),
        Colour::Number(number) => number.to_string(),
    };
    let Ok(colour) = written.parse() else {
        return Err(format!(
            "`{written}` is no colour; write it like red, light-blue, 208 or #ff8700"
        ));
    };
    if !theme.set(part, colour) {
        return Err(format!(
            "`{part}` has no colour; these do: {}",
            Theme::names().join(", ")
        ));
    }
    Ok(())
}
