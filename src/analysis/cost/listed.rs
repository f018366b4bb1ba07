//! List prices on a call's date, from the table that `genai-prices` bundles.
//!
//! The table is decoded on first use, which takes longer than a frame, so only jobs and commands come here.

use std::cell::RefCell;
use std::sync::Once;
use std::time::{Duration, UNIX_EPOCH};

use foldhash::HashMap;
use genai_prices::{PriceRequest, Usage, UsageKey};

use super::Billed;
use crate::model::{Cost, Name, Time};

/// How the table knows a model.
struct Listing {
    provider: String,
    model: &'static str,
}

thread_local! {
    /// Looking for a model's provider takes most of the time, and an unknown model the longest.
    static LISTINGS: RefCell<HashMap<Name, Option<Listing>>> = RefCell::default();
}

pub fn cost(model: Name, billed: Billed, date: Time) -> Option<Cost> {
    if model.is_empty() {
        return None;
    }
    LISTINGS.with_borrow_mut(|listings| {
        let listing = listings
            .entry(model)
            .or_insert_with(|| find(model.as_str()))
            .as_ref()?;
        let usage = usage(billed);
        let date = UNIX_EPOCH + Duration::from_micros(u64::try_from(date.micros()).unwrap_or(0));
        let request = PriceRequest::new(listing.model, &usage)
            .with_provider_id(&listing.provider)
            .with_timestamp(date);
        Cost::from_dollars(genai_prices::calculate(&request).ok()?.total_price)
    })
}

/// Starts to decode the table on another thread, unless that has been done.
pub fn prepare_list_prices() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| drop(std::thread::spawn(genai_prices::Calculator::bundled)));
}

/// In `openrouter:x/y` or `anthropic/y`, the first part names the provider. One that sells nothing has no price.
fn find(name: &'static str) -> Option<Listing> {
    let usage = Usage::new();
    let listed = |provider: Option<&str>, model: &'static str| {
        let mut request = PriceRequest::new(model, &usage);
        if let Some(provider) = provider {
            request = request.with_provider_id(provider);
        }
        Some(Listing {
            provider: genai_prices::calculate(&request).ok()?.provider_id,
            model,
        })
    };
    match name.split_once([':', '/']) {
        Some((provider, model)) if !provider.contains(['.', '-']) && provider != "models" => {
            listed(Some(provider), model)
        }
        Some(("models", model)) => listed(None, model),
        _ => listed(None, name),
    }
}

fn usage(billed: Billed) -> Usage {
    let written = billed.cache_write + billed.cache_write_1h;
    let mut usage = Usage::from([
        (
            UsageKey::INPUT_TOKENS,
            billed.uncached + billed.cache_read + written,
        ),
        (UsageKey::OUTPUT_TOKENS, billed.output),
    ]);
    let cached = [
        (UsageKey::CACHE_READ_TOKENS, billed.cache_read),
        (UsageKey::CACHE_WRITE_TOKENS, written),
        (UsageKey::CACHE_WRITE_1H_TOKENS, billed.cache_write_1h),
    ];
    for (key, count) in cached.into_iter().filter(|&(_, count)| count > 0.0) {
        usage.insert(key, count);
    }
    usage
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dollars(model: &str, seconds: i64) -> Option<f64> {
        let billed = Billed {
            uncached: 1e5,
            cache_read: 0.0,
            cache_write: 0.0,
            cache_write_1h: 0.0,
            output: 0.0,
        };
        cost(
            Name::new(model),
            billed,
            Time::from_micros(seconds * 1_000_000),
        )
        .map(Cost::dollars)
    }

    #[test]
    fn a_call_is_priced_on_its_own_date() {
        // The price of o3 fell from $10 to $2 a million in June 2025.
        assert_eq!(dollars("o3", 1_746_000_000), Some(1.0));
        assert_eq!(dollars("openai/o3", 1_760_000_000), Some(0.2));
    }

    #[test]
    fn an_unknown_or_local_model_has_no_price() {
        assert_eq!(dollars("our-own-model", 1_760_000_000), None);
        assert_eq!(dollars("localbox/gpt-4o", 1_760_000_000), None);
    }
}
