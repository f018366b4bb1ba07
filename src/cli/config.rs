//! Reads `config.toml`: keys, colours and prices. None of it is ever needed.

use std::collections::BTreeMap;
use std::path::Path;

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
    colors: BTreeMap<String, Spanned<String>>,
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
    let mistake = |at: usize, cause: &str| {
        anyhow!(
            "{name}:{}: {cause}",
            text.bytes().take(at).filter(|&byte| byte == b'\n').count() + 1
        )
    };
    let config: Config = toml::from_str(&text)
        .map_err(|error| mistake(error.span().map_or(0, |span| span.start), error.message()))?;
    for (action, keys) in &config.keys {
        let names = match keys.get_ref() {
            KeyNames::One(name) => std::slice::from_ref(name),
            KeyNames::Many(names) => names,
        };
        settings
            .keys
            .rebind(action, names)
            .map_err(|cause| mistake(keys.span().start, &cause))?;
    }
    for (part, colour) in &config.colors {
        let (at, colour) = (colour.span().start, colour.get_ref());
        let wrong = |_| {
            mistake(
                at,
                &format!("`{colour}` is no colour; write it like red, light-blue, 208 or #ff8700"),
            )
        };
        if !settings.theme.set(part, colour.parse().map_err(wrong)?) {
            return Err(mistake(
                at,
                &format!(
                    "`{part}` has no colour; these do: {}",
                    Theme::names().join(", ")
                ),
            ));
        }
    }
    for (model, spanned) in config.prices {
        let price = *spanned.get_ref();
        if [
            Some(price.input),
            Some(price.output),
            price.cache_read,
            price.cache_write,
        ]
        .iter()
        .flatten()
        .any(|n| !n.is_finite() || *n < 0.0)
        {
            return Err(mistake(
                spanned.span().start,
                "a price is dollars for a million tokens, and cannot be negative",
            ));
        }
        settings.prices.0.insert(model, price);
    }
    Ok(())
}
