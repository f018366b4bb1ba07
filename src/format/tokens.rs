//! Reads a call's token counts, so that the input always includes the cache.

use crate::json::Object;
use crate::model::Tokens;

/// The keys that a producer may give each count under.
pub struct TokenKeys {
    pub input: &'static [&'static str],
    pub output: &'static [&'static str],
    pub total: &'static [&'static str],
    pub cache_read: &'static [&'static str],
    pub cache_write: &'static [&'static str],
    pub input_includes_cache: bool,
}

/// The names that most producers use.
const USUAL: TokenKeys = TokenKeys {
    input: &["input_tokens", "prompt_tokens", "input"],
    output: &["output_tokens", "completion_tokens", "output"],
    total: &["total_tokens", "total", "tokens"],
    cache_read: &["cache_read_tokens", "cache_read", "cached_input_tokens"],
    cache_write: &[
        "cache_creation_tokens",
        "cache_creation",
        "cache_write_input_tokens",
    ],
    input_includes_cache: true,
};

/// Anthropic's, in its API and in Claude Code's spans.
pub const ANTHROPIC: TokenKeys = TokenKeys {
    input: &["input_tokens"],
    output: &["output_tokens"],
    total: &[],
    cache_read: &["cache_read_input_tokens", "cache_read_tokens"],
    cache_write: &["cache_creation_input_tokens", "cache_creation_tokens"],
    input_includes_cache: false,
};

pub fn usual(usage: &Object<'_>) -> Tokens {
    USUAL.read(usage)
}

impl TokenKeys {
    pub fn read(&self, usage: &Object<'_>) -> Tokens {
        let read = usage.first(self.cache_read).count();
        let written = usage.first(self.cache_write).count();
        let cached = read.unwrap_or(0).saturating_add(written.unwrap_or(0));
        // An input smaller than the cache plainly leaves it out, whatever its producer means to do.
        let with_cache = |input: u64| {
            if self.input_includes_cache && input >= cached {
                input
            } else {
                input.saturating_add(cached)
            }
        };
        let input = usage.first(self.input).count().map(with_cache);
        Tokens::new(
            input,
            usage.first(self.output).count(),
            usage.first(self.total).count(),
        )
        .with_cache(read, written)
    }
}
