//! What was said in a prompt or an answer, whole, from whatever structure it is recorded in.

use crate::format::{Body, Content, Role};
use crate::json::Json;

/// A client's opening that is longer than this is context, and not part of what was asked.
const LONGEST_OPENING: usize = 60;
const DEEPEST_NESTING: usize = 8;

/// What was asked. Of a whole history of messages, the user's last.
pub fn prompt(content: &Content) -> Option<String> {
    let whole = said(content.input()?, &["user", "human"]);
    Some(without_context(whole, content)).filter(|words| !words.trim().is_empty())
}

pub fn answer(content: &Content) -> Option<String> {
    let whole = said(content.first(Role::Output)?, &["assistant", "ai", "model"]);
    Some(without_context(whole, content)).filter(|words| !words.trim().is_empty())
}

fn without_context(whole: String, content: &Content) -> String {
    let Some(own) = content.own_words.as_deref().filter(|own| !own.is_empty()) else {
        return whole;
    };
    match whole.find(own) {
        Some(start) if start <= LONGEST_OPENING && !whole[..start].contains('<') => whole,
        Some(start) if !whole.trim_end().ends_with('>') => whole[start..].to_owned(),
        _ => own.to_owned(),
    }
}

fn said(body: &Body, roles: &[&str]) -> String {
    match body {
        Body::Json(json) => said_in(Json::checked(json), roles, DEEPEST_NESTING),
        Body::Text(text) | Body::Diff(text) | Body::Note(text) => text.clone(),
    }
}

fn said_in(value: Json<'_>, roles: &[&str], depth: usize) -> String {
    let Some(depth) = depth.checked_sub(1) else {
        return String::new();
    };
    if value.is_string() {
        return value.text().into_owned();
    }
    let items = value.items();
    if items.iter().any(|item| item.get("role").exists()) {
        let last = items
            .into_iter()
            .rfind(|item| roles.iter().any(|role| item.get("role").is(role)));
        return said_in(last.unwrap_or_default(), roles, depth);
    }
    if value.is_array() {
        let texts: Vec<String> = items
            .into_iter()
            .map(|item| said_in(item, roles, depth))
            .filter(|text| !text.is_empty())
            .collect();
        return texts.join("\n\n");
    }
    let fields = value.object();
    let kind = fields.get("type").text();
    if kind.ends_with("image") {
        return "‹an image›".to_owned();
    }
    if kind.starts_with("tool") || kind == "thinking" || kind == "reasoning" {
        return String::new();
    }
    said_in(
        fields.first(&[
            "content", "text", "parts", "message", "messages", "choices", "prompt", "input",
            "output",
        ]),
        roles,
        depth,
    )
}
