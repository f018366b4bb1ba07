//! Recognises the stand-ins that producers write in place of a value.

use crate::json::Json;
use crate::text;

/// How an image starts as a data URL, or as PNG, JPEG, GIF or WebP in base64.
const IMAGE_OPENINGS: [&str; 5] = ["data:image/", "iVBORw0KGg", "/9j/", "R0lGOD", "UklGR"];
const LONGEST_STAND_IN: usize = 200;

pub struct Placeholder<'a> {
    /// The part of the text that is still worth showing.
    pub kept: &'a str,
    /// What the rest stands for.
    pub meaning: String,
}

pub fn of_text(text: &str) -> Option<Placeholder<'_>> {
    if let Some(kept) = text.strip_suffix("__TRUNCATED__") {
        Some(Placeholder {
            kept,
            meaning: "cut by the producer".to_owned(),
        })
    } else if text.len() > LONGEST_STAND_IN {
        Some(Placeholder {
            kept: "",
            meaning: image(text)?,
        })
    } else if text == "__REDACTED__" {
        Some(Placeholder {
            kept: text,
            meaning: "hidden by the producer".to_owned(),
        })
    } else {
        Some(Placeholder {
            kept: text,
            meaning: format!("{}, not recorded", stub(text)?),
        })
    }
}

fn image(text: &str) -> Option<String> {
    if !IMAGE_OPENINGS
        .iter()
        .any(|opening| text.starts_with(opening))
        || text.contains(' ')
    {
        return None;
    }
    let base64 = text.split_once(',').map_or(text, |(_, data)| data);
    Some(format!(
        "an image, {}",
        text::size(base64.len() as u64 * 3 / 4)
    ))
}

/// PtcRunner writes `List(500)` or `String(2048 bytes)` for a large value.
fn stub(text: &str) -> Option<String> {
    let (kind, size) = text.strip_suffix(')')?.split_once('(')?;
    let size: u64 = size.split(' ').next()?.parse().ok()?;
    match kind {
        "List" => Some(format!("a list of {}", text::counted(size, "item"))),
        "Map" => Some(format!("a map of {}", text::counted(size, "key"))),
        "String" => Some(format!("{} of text", text::size(size))),
        _ => None,
    }
}

pub fn of_object(value: Json<'_>) -> Option<String> {
    if value.raw().len() >= LONGEST_STAND_IN / 2 {
        return None;
    }
    let object = value.object();
    object.get("__binary__").bool()?;
    Some(format!(
        "{} of binary data, not recorded",
        text::size(object.get("size").count()?)
    ))
}
