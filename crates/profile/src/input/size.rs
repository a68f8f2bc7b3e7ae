//! Sizes in bytes, and parts of them.

use super::Parsed;

const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

/// Reads `4096`, `256MiB`, `0.25 GiB` and `256 MB`, which is decimal. Parts of a byte are dropped.
pub fn parse_size(text: &str) -> Parsed<u64> {
    let refusal = |cause: &str| format!("{text:?} is not a size: {cause}");
    let (number, unit) = text.trim().split_at(text.trim().find(char::is_alphabetic).unwrap_or(text.trim().len()));
    let number = number.trim_end().replace('_', "");
    if number.contains(',') {
        return Err(refusal("a comma is ambiguous; write 1.5GiB or 1500MB"));
    }
    let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
        return Err(refusal("expected bytes, or a number and a unit, such as 256MiB"));
    }
    let factor = unit_size(unit).map_err(|cause| refusal(&cause))?;
    if factor == 1 && !fraction.is_empty() {
        return Err(refusal("bytes are whole; is the unit missing?"));
    }
    let scaled = digits.parse::<u128>().ok().and_then(|digits| digits.checked_mul(factor));
    let bytes = scaled.zip(10u128.checked_pow(fraction.len() as u32)).map(|(scaled, divisor)| scaled / divisor);
    bytes.and_then(|bytes| bytes.try_into().ok()).ok_or_else(|| refusal("it has too many digits"))
}

fn unit_size(unit: &str) -> Parsed<u128> {
    let upper = unit.to_ascii_uppercase();
    if ["", "B", "BYTE", "BYTES"].contains(&&*upper) {
        return Ok(1);
    }
    let prefixed = (1..).zip(PREFIXES).find_map(|(power, prefix)| Some((power, prefix, upper.strip_prefix(prefix)?)));
    match prefixed {
        Some((power, _, "IB" | "I")) => Ok(1024u128.pow(power)),
        Some((power, _, "B")) => Ok(1000u128.pow(power)),
        Some((_, prefix, "")) => Err(format!("{unit} is ambiguous; write {prefix}iB (binary) or {prefix}B (decimal)")),
        _ => Err("the units are B, KiB, MiB, GiB, TiB, kB, MB, GB and TB".into()),
    }
}

/// With the largest binary unit that is exact.
pub fn format_size(bytes: u64) -> String {
    match (bytes.trailing_zeros() as usize / 10).min(PREFIXES.len()) {
        power if power == 0 || bytes == 0 => bytes.to_string(),
        power => format!("{}{}iB", bytes >> (10 * power), PREFIXES[power - 1]),
    }
}

/// Reads `0.05` and `5%`.
pub fn parse_fraction(text: &str) -> Parsed<f64> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let fraction = number.trim().parse::<f64>().ok().map(|number| number / whole);
    let fraction = fraction.filter(|fraction| (0.0..=1.0).contains(fraction));
    fraction.ok_or_else(|| format!("{text:?} is not from 0% to 100%, or from 0 to 1"))
}

/// A size, or a percentage of another size.
#[derive(Clone, Copy)]
pub enum Share {
    Bytes(u64),
    Fraction(f64),
}

impl Share {
    pub fn parse(text: &str) -> Parsed<Self> {
        if text.contains('%') { parse_fraction(text).map(Self::Fraction) } else { parse_size(text).map(Self::Bytes) }
    }

    pub fn of(self, whole: u64) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Fraction(fraction) => (whole as f64 * fraction).round() as u64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{format_size, parse_size};

    #[test]
    fn spellings_are_read() {
        for text in ["256MiB", " 256 mib ", "256\u{a0}MiB", "0.25GiB", ".25Gi", "268435456", "268_435_456 bytes"] {
            assert_eq!(parse_size(text), Ok(256 << 20), "{text}");
        }
        assert_eq!(parse_size("256 MB"), Ok(256_000_000));
        assert_eq!(parse_size("0.1KiB"), Ok(102));
    }

    #[test]
    fn doubtful_spellings_are_refused_with_the_cause() {
        let causes = [
            ("256M", "write MiB (binary) or MB (decimal)"),
            ("1,5 GiB", "comma"),
            ("268 435 456", "expected bytes"),
            ("-1", "expected bytes"),
            ("", "expected bytes"),
            ("1.5", "unit missing"),
            ("2 gigs", "the units are"),
            ("99999999999TiB", "too many digits"),
        ];
        for (text, cause) in causes {
            assert!(parse_size(text).unwrap_err().contains(cause), "{text}");
        }
    }

    #[test]
    fn a_formatted_size_is_read_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in (0..1000).map(|_| random.u64(..) >> random.u32(..64) << random.u32(..64)) {
            assert_eq!(parse_size(&format_size(size)), Ok(size));
        }
    }
}
