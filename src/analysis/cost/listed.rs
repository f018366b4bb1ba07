//! List prices on a call's date, from the table that `genai-prices` bundles.
//!
//! The table is decoded on first use, which takes longer than a frame, so only jobs and commands come here.

use std::cell::RefCell;
use std::sync::Once;
use std::time::{Duration, UNIX_EPOCH};

use foldhash::HashMap;
use genai_prices::{PriceRequest, Usage, UsageKey};

use super::{Billed, Price};
use crate::model::{Cost, Name, Time};

/// How the table knows a model.
struct Listing {
    provider: String,
    model: &'static str,
    /// The half hour that was last asked about, counted from the epoch, and whether `price` holds in it.
    half_hour: Option<u64>,
    has_price: bool,
    /// The prices that it was last found to have.
    price: Option<Price>,
}

/// No price in the table changes within a half hour of the clock.
const HALF_HOUR: u64 = 1_800;
/// Many models cost more from about this input on, so a longer one is always looked up.
const LONG_INPUT: f64 = 199_999.0;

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
            .as_mut()?;
        let second = u64::try_from(date.micros() / 1_000_000).unwrap_or(0);
        match listing
            .price_at(second)
            .filter(|_| billed.input() <= LONG_INPUT)
        {
            Some(price) => price.of(billed),
            None => Cost::from_dollars(listing.look_up(billed, second)?),
        }
    })
}

/// Looking a call up takes a hundred times as long as multiplying, and the table does not give its prices away.
/// So they are read off a few calls, and used for as long as they give what the table does.
impl Listing {
    /// `None` if the cost of a call depends on more than five prices.
    fn price_at(&mut self, second: u64) -> Option<Price> {
        let half_hour = second / HALF_HOUR;
        if self.half_hour.replace(half_hour) != Some(half_hour) {
            self.has_price = self.price_holds(second);
            if !self.has_price {
                self.price = self.read_off_price(second);
                self.has_price = self.price_holds(second);
            }
        }
        self.price.filter(|_| self.has_price)
    }

    fn read_off_price(&self, second: u64) -> Option<Price> {
        let per_million = |set: fn(&mut Billed)| {
            let mut billed = Billed::default();
            set(&mut billed);
            let dollars = self.look_up(billed, second)? * 1e6;
            Some((dollars * 1e9).round() / 1e9)
        };
        Some(Price {
            input: per_million(|one| one.uncached = 1.0)?,
            output: per_million(|one| one.output = 1.0)?,
            cache_read: Some(per_million(|one| one.cache_read = 1.0)?),
            cache_write: Some(per_million(|one| one.cache_write = 1.0)?),
            cache_write_1h: Some(per_million(|one| one.cache_write_1h = 1.0)?),
        })
    }

    /// Tries a call with the longest input that the price is used for. A lower tier or a fee would show in it.
    fn price_holds(&self, second: u64) -> bool {
        let sample = Billed {
            uncached: LONG_INPUT - 150_000.0,
            cache_read: 100_000.0,
            cache_write: 30_000.0,
            cache_write_1h: 20_000.0,
            output: 7_000.0,
        };
        let by_price = self.price.and_then(|price| price.of(sample));
        let costs = by_price.zip(self.look_up(sample, second));
        costs.is_some_and(|(by_price, listed)| (by_price.dollars() - listed).abs() <= 1e-9)
    }

    /// In dollars, at a second since the epoch.
    fn look_up(&self, billed: Billed, second: u64) -> Option<f64> {
        let usage = usage(billed);
        let request = PriceRequest::new(self.model, &usage)
            .with_provider_id(&self.provider)
            .with_timestamp(UNIX_EPOCH + Duration::from_secs(second));
        Some(genai_prices::calculate(&request).ok()?.total_price)
    }
}

/// Starts to decode the table on another thread, unless that has been done.
pub fn prepare_list_prices() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| drop(std::thread::spawn(genai_prices::Calculator::bundled)));
}

/// The same on one of the loader's threads, whose next spans then fill the 10 MB that decoding leaves free.
pub fn prepare_list_prices_while_loading() {
    static STARTED: Once = Once::new();
    let decode = || {
        let _ = genai_prices::Calculator::bundled();
    };
    STARTED.call_once(|| rayon::spawn(decode));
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
            half_hour: None,
            has_price: false,
            price: None,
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
        (UsageKey::INPUT_TOKENS, billed.input()),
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

    #[test]
    fn every_model_costs_what_the_table_says_at_any_size_and_time() {
        let providers = genai_prices::Calculator::bundled().providers();
        let names = providers.flat_map(|provider| {
            provider
                .models()
                .map(move |model| format!("{}:{}", provider.id(), model.id()))
        });
        let midnight = 1_790_035_200;
        let calls = [
            (0, 900.0),
            (1_799, 40_000.0),
            (1_800, 150_000.0),
            (5_000, 199_999.0),
            (5_001, 300_000.0),
            (59_400, 5.0),
        ];
        let mut priced = 0;
        for name in names.map(|name| Name::new(&name)) {
            let Some(listing) = find(name.as_str()) else {
                continue;
            };
            for (second, input) in calls {
                let billed = Billed {
                    uncached: input * 0.2,
                    cache_read: input * 0.6,
                    cache_write: input * 0.2,
                    cache_write_1h: 0.0,
                    output: 321.0,
                };
                let date = Time::from_micros((midnight + second) as i64 * 1_000_000);
                let quick = cost(name, billed, date).map(Cost::dollars);
                let plain = listing.look_up(billed, midnight + second);
                assert_eq!(quick.is_some(), plain.is_some(), "{name}");
                assert!(
                    (quick.unwrap_or(0.0) - plain.unwrap_or(0.0)).abs() <= 1e-9,
                    "{name} {input}"
                );
                priced += usize::from(quick.is_some());
            }
        }
        assert!(priced > 1_000);
    }
}
