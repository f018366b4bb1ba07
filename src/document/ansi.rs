//! Follows the colours that a tool asked for. They become a tone, and the escape itself is never kept.

use super::Tone;

/// The tone after an escape sequence. Only foreground colours and bold are followed.
pub fn tone_after(escape: &str, current: Tone, base: Tone) -> Tone {
    let Some(codes) = escape
        .strip_prefix("\x1b[")
        .and_then(|codes| codes.strip_suffix('m'))
    else {
        return current;
    };
    let (mut colour, mut is_bold) = match current {
        Tone::Ansi { colour, is_bold } => (colour, is_bold),
        _ => (None, false),
    };
    let mut codes = codes
        .split([';', ':'])
        .map(|code| code.parse::<u8>().unwrap_or(0));
    while let Some(code) = codes.next() {
        match code {
            0 => {
                colour = None;
                is_bold = false;
            }
            1 => is_bold = true,
            22 => is_bold = false,
            // Black and white would vanish on one background or the other.
            30 | 37 | 39 | 97 => colour = None,
            31..=36 => colour = Some(code - 30),
            90..=96 => colour = Some(code - 82),
            38 => colour = extended(&mut codes),
            48 => {
                extended(&mut codes);
            }
            _ => {}
        }
    }
    if colour.is_none() && !is_bold {
        base
    } else {
        Tone::Ansi { colour, is_bold }
    }
}

/// The palette's nearest to one of 256 colours, or to a mix of red, green and blue. A grey has none.
fn extended(codes: &mut impl Iterator<Item = u8>) -> Option<u8> {
    let mix = match codes.next()? {
        2 => [codes.next()?, codes.next()?, codes.next()?],
        _ => match codes.next()? {
            number @ (1..=6 | 9..=14) => return Some(number),
            number @ 16..232 => [(number - 16) / 36, (number - 16) / 6 % 6, (number - 16) % 6],
            _ => return None,
        },
    };
    let brightest = mix.into_iter().max()?;
    let [red, green, blue] = mix.map(|part| u8::from(part > brightest / 2));
    Some(red + 2 * green + 4 * blue).filter(|colour| (1..7).contains(colour))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_colour_becomes_one_of_the_palette() {
        let after = |escape| tone_after(escape, Tone::Plain, Tone::Plain);
        assert_eq!(
            after("\x1b[1;31m"),
            Tone::Ansi {
                colour: Some(1),
                is_bold: true
            }
        );
        assert_eq!(
            after("\x1b[38;5;46m"),
            Tone::Ansi {
                colour: Some(2),
                is_bold: false
            }
        );
        assert_eq!(
            after("\x1b[48;2;1;1;1;38;2;20;40;250m"),
            Tone::Ansi {
                colour: Some(4),
                is_bold: false
            }
        );
        assert_eq!(after("\x1b[38;2;250;250;250m"), Tone::Plain);
    }
}
