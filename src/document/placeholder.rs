//! Recognises the stand-ins that producers write in place of a value.

use crate::json::Json;
use crate::text;

/// The part of a text that is still worth showing, and what the rest stands for.
pub fn of_text(text: &str) -> Option<(&str, String)> {
    if let Some(kept) = text.strip_suffix("__TRUNCATED__") {
        return Some((kept, "cut by the producer".to_owned()));
    }
    if text.len() > 200 {
        let starts = ["data:image/", "iVBORw0KGg", "/9j/", "R0lGOD", "UklGR"];
        let is_image = starts.iter().any(|start| text.starts_with(start)) && !text.contains(' ');
        let data = || text.split_once(',').map_or(text, |(_, data)| data);
        return is_image.then(|| {
            (
                "",
                format!("an image, {}", text::size(data().len() as u64 * 3 / 4)),
            )
        });
    }
    if text == "__REDACTED__" {
        return Some((text, "hidden by the producer".to_owned()));
    }
    let (kind, size) = text.strip_suffix(')')?.split_once('(')?;
    let size: u64 = size.split(' ').next()?.parse().ok()?;
    let meaning = match kind {
        "List" => format!("a list of {}", text::counted(size, "item")),
        "Map" => format!("a map of {}", text::counted(size, "key")),
        "String" => format!("{} of text", text::size(size)),
        _ => return None,
    };
    Some((text, format!("{meaning}, not recorded")))
}

pub fn of_object(value: Json<'_>) -> Option<String> {
    let object = Some(value)
        .filter(|value| value.raw().len() < 100)?
        .object();
    object.get("__binary__").bool()?;
    Some(format!(
        "{} of binary data, not recorded",
        text::size(object.get("size").count()?)
    ))
}
