//! Text as editors and shells save it.

use super::Parsed;

/// Reads UTF-8 and UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> Parsed<String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => return Err(wrong_encoding("", "UTF-8 or UTF-16")),
        // Without a mark, UTF-16 shows by the zero in its first, ASCII character.
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            wrong_encoding(&String::from_utf8_lossy(&bytes[..error.utf8_error().valid_up_to()]), "UTF-8")
        })?,
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Parsed<String> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::new();
    for symbol in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(symbol.map_err(|_| wrong_encoding(&text, "UTF-16"))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(wrong_encoding(&text, "UTF-16")) }
}

fn wrong_encoding(before: &str, expected: &str) -> String {
    format!("line {} is not {expected} text; save the file as UTF-8", before.matches('\n').count() + 1)
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let plain = "a = \"é𝄞\"\nb = 2\n";
        let saved = "a = \"é𝄞\"\r\nb = 2\r";
        for text in [saved.to_owned(), format!("\u{feff}{saved}")] {
            let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
            for bytes in [text.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                assert_eq!(decode(&bytes).as_deref(), Ok(plain));
            }
        }
    }

    #[test]
    fn other_encodings_are_refused_with_the_line() {
        assert!(decode(b"a\nb \xe9\n").unwrap_err().starts_with("line 2 is not UTF-8"));
        assert!(decode(b"a\0\n\0b").unwrap_err().starts_with("line 2 is not UTF-16"));
        assert!(decode(b"a\0\0\0").unwrap_err().starts_with("line 1 is not UTF-8 or UTF-16"));
    }
}
