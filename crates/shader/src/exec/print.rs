//! `debugPrintfEXT`: the conversions of C, with `v2` to `v4` for vectors and `l` for 64 bits.

use super::machine::for_each_lane;
use super::{Machine, Step};
use crate::ir::{Op, PrintFormat};
use crate::{Number, ShaderEvent, ShaderFinding};

/// The greatest width or precision, so that a format cannot ask for a huge message.
const MOST_DIGITS: usize = 256;

pub unsafe fn print(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let code = machine.code;
    let Op::Print(format) = call.op else { return };
    let source = machine.module.source_line(call.word);
    for_each_lane(machine.effective(), |lane| {
        // SAFETY: the locations are the call's.
        let scalars: Vec<_> = call.args.iter().map(|&arg| unsafe { machine.read(arg, lane) }).collect();
        let event = ShaderEvent::Print(render(&code.formats[format as usize], &scalars));
        machine.findings.add(ShaderFinding {
            invocation: machine.caller.invocation(lane),
            word: call.word,
            event,
            source: source.clone(),
        });
    });
}

/// A conversion that is malformed or has no argument stays as it is.
fn render(format: &PrintFormat, mut scalars: &[u64]) -> String {
    let mut text = String::new();
    let mut rest = &format.text[..];
    let mut arguments = format.arguments.iter();
    while let Some((before, after)) = rest.split_once('%') {
        text += before;
        rest = after.strip_prefix('%').unwrap_or(after);
        let Some(((conversion, after), &(number, bits, len))) =
            Conversion::parse(after).and_then(|found| Some((found, arguments.next()?)))
        else {
            text.push('%');
            continue;
        };
        let components = scalars.split_off(..len as usize).unwrap_or_default();
        text +=
            &components.iter().map(|&word| conversion.apply(number, bits == 64, word)).collect::<Vec<_>>().join(", ");
        rest = after;
    }
    text + rest
}

struct Conversion<'a> {
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

fn take_while(text: &str, accepts: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|letter| !accepts(letter)).unwrap_or(text.len()))
}

fn take_number(text: &str) -> (usize, &str) {
    let (digits, rest) = take_while(text, |letter| letter.is_ascii_digit());
    (digits.parse().unwrap_or(0).min(MOST_DIGITS), rest)
}

impl<'a> Conversion<'a> {
    /// Reads what follows a percent sign, and returns the text after it too.
    fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        let (flags, rest) = take_while(text, |letter| "-+ #0".contains(letter));
        let (width, rest) = take_number(rest);
        let (precision, rest) =
            rest.strip_prefix('.').map(take_number).map_or((None, rest), |(digits, rest)| (Some(digits), rest));
        // The argument itself says how wide and how long it is.
        let (_, rest) = take_while(rest, |letter| "v234lh".contains(letter));
        let letter = rest.chars().next().filter(|&letter| "diuoxXpfFeEgGaA".contains(letter))?;
        // The Khronos layer spells `%lu` as `%ul` too.
        let rest = rest.strip_prefix("ul").unwrap_or(&rest[1..]);
        Some((Self { flags, width, precision, letter }, rest))
    }

    fn apply(&self, number: Number, is_wide: bool, word: u64) -> String {
        let signed = if is_wide { word as i64 } else { (word as i32).into() };
        let float = match number {
            Number::Float if is_wide => f64::from_bits(word),
            Number::Float => f32::from_bits(word as u32).into(),
            Number::Sint => signed as f64,
            Number::Uint => word as f64,
        };
        let least = self.precision.unwrap_or(1);
        let prefix = |prefix| if self.flags.contains('#') { prefix } else { "" };
        let sign = |is_negative| match is_negative {
            true => "-",
            false => ["+", " "].into_iter().find(|&flag| self.flags.contains(flag)).unwrap_or(""),
        };
        let (lead, digits) = match self.letter.to_ascii_lowercase() {
            'd' | 'i' => (sign(signed < 0), format!("{:0least$}", signed.unsigned_abs())),
            'u' => ("", format!("{word:0least$}")),
            'o' => (prefix("0"), format!("{word:0least$o}")),
            'x' => (prefix("0x"), format!("{word:0least$x}")),
            'p' => ("0x", format!("{word:x}")),
            _ if float.is_nan() => ("", "nan".into()),
            letter => (sign(float.is_sign_negative()), self.float_digits(letter, float.abs())),
        };
        let padding = self.width.saturating_sub(lead.len() + digits.len());
        let text = match (self.flags.contains('-'), self.flags.contains('0')) {
            (true, _) => format!("{lead}{digits}{:padding$}", ""),
            (_, true) => format!("{lead}{:0<padding$}{digits}", ""),
            _ => format!("{:padding$}{lead}{digits}", ""),
        };
        if self.letter.is_ascii_uppercase() { text.to_uppercase() } else { text }
    }

    fn float_digits(&self, letter: char, magnitude: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let scientific = |precision: usize| {
            let text = format!("{magnitude:.precision$e}");
            let (digits, exponent) = text.split_once('e').unwrap_or_default();
            (digits.to_owned(), exponent.parse::<i32>().unwrap_or(0))
        };
        let trimmed = |digits: String| match digits.contains('.') {
            true => digits.trim_end_matches('0').trim_end_matches('.').to_owned(),
            false => digits,
        };
        match letter {
            _ if magnitude.is_infinite() => "inf".into(),
            'f' => format!("{magnitude:.precision$}"),
            'e' => {
                let (digits, exponent) = scientific(precision);
                format!("{digits}e{exponent:+03}")
            }
            'g' => match scientific(precision.max(1) - 1) {
                (_, exponent) if (-4..precision.max(1) as i32).contains(&exponent) => {
                    trimmed(format!("{magnitude:.*}", (precision.max(1) as i32 - 1 - exponent) as usize))
                }
                (digits, exponent) => format!("{}e{exponent:+03}", trimmed(digits)),
            },
            _ => {
                let field = magnitude.to_bits() >> 52;
                let fraction = magnitude.to_bits() & ((1 << 52) - 1);
                let exponent = if magnitude == 0.0 { 0 } else { field.max(1) as i32 - 1023 };
                format!("0x{}p{exponent:+}", trimmed(format!("{}.{fraction:013x}", field.min(1))))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(text: &str, argument: (Number, u8, u32), scalars: &[u64]) -> String {
        render(
            &PrintFormat { text: text.into(), arguments: vec![argument; scalars.len() / argument.2 as usize] },
            scalars,
        )
    }

    #[test]
    fn conversions_follow_c() {
        let floats = [1.5, -0.25, 12345.678, 0.0001, 1e-5, 1.5, f32::INFINITY].map(|x| f32::to_bits(x).into());
        let text = rendered("%f %+08.2f %e %g %G %a %f", (Number::Float, 32, 1), &floats);
        assert_eq!(text, "1.500000 -0000.25 1.234568e+04 0.0001 1E-05 0x1.8p+0 inf");
        let text = rendered("%d|%-4u|%#x|%04X|%.3i", (Number::Uint, 32, 1), &[u32::MAX.into(), 7, 255, 171, 5]);
        assert_eq!(text, "-1|7   |0xff|00AB|005");
        assert_eq!(
            rendered("%lu %ul %lx", (Number::Uint, 64, 1), &[1 << 40, 3, 1 << 40]),
            "1099511627776 3 10000000000"
        );
        assert_eq!(rendered("(%v3d)", (Number::Sint, 32, 3), &[1, 2, 3]), "(1, 2, 3)");
    }

    #[test]
    fn stray_percent_signs_stay() {
        assert_eq!(rendered("100%% %s %é %d %d %", (Number::Sint, 32, 1), &[4]), "100% %s %é 4 %d %");
    }
}
