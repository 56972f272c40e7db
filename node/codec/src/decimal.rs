//! Decimal strings, to and from whole numbers of a small unit. Nothing is ever rounded.

use std::fmt;

use crate::quoted;

pub(crate) const PRICE_DECIMALS: u32 = 6;
pub(crate) const PERCENT_DECIMALS: u32 = 2;

const SCALES: [i64; 7] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000];

const LENGTH_MAX: usize = 64;

/// Reads `text` in units of the last of `decimals` places, saturating if it is huge.
#[inline]
pub(crate) fn parse(text: &[u8], decimals: u32) -> Result<i64, String> {
    #[cold]
    fn fault(text: &[u8], problem: fmt::Arguments) -> Result<i64, String> {
        Err(format!("{} {problem}", quoted(&String::from_utf8_lossy(text))))
    }
    let not_a_number = || fault(text, format_args!("is not a decimal number such as 10.25"));
    let unsigned = match text {
        _ if text.len() > LENGTH_MAX => {
            return fault(text, format_args!("is longer than {LENGTH_MAX} characters"));
        }
        [] | [b'.' | b'-' | b'+'] | [b'-' | b'+', b'.'] => return not_a_number(),
        [b'-' | b'+', unsigned @ ..] | unsigned => unsigned,
    };
    // `places` counts those still to come once the point has been seen.
    let (mut units, mut places, mut is_too_fine) = (0_i64, None, false);
    for &byte in unsigned {
        match (byte, places) {
            (b'.', None) => places = Some(decimals),
            (b'0'..=b'9', Some(0)) => is_too_fine |= byte != b'0',
            (b'0'..=b'9', _) => {
                units = units.saturating_mul(10).saturating_add((byte - b'0').into());
                places = places.map(|places| places - 1);
            }
            _ => return not_a_number(),
        }
    }
    if is_too_fine {
        return fault(text, format_args!("has more than {decimals} decimals"));
    }
    let magnitude = units.saturating_mul(SCALES[places.unwrap_or(decimals) as usize]);
    Ok(if text[0] == b'-' { -magnitude } else { magnitude })
}

/// Writes `units` of the last of `decimals` places, with at least `decimals_min` of them.
pub(crate) fn write(units: i64, decimals: u32, decimals_min: u32) -> String {
    let mut text = [0; 24];
    let length = write_to(&mut text, units, decimals, decimals_min);
    str::from_utf8(&text[..length]).unwrap_or_default().to_owned()
}

/// Writes a price at the start of `text`, which must have 24 bytes, and returns its length. Nearly
/// every price fits four digits on each side of the point, and those take no loop.
pub(crate) fn write_price(text: &mut [u8], micros: i64) -> usize {
    if !(0..10_000_000_000).contains(&micros) || micros % 100 != 0 {
        return write_to(text, micros, PRICE_DECIMALS, 2);
    }
    let digits = (micros as u64 / 100) as u32;
    let (whole, fraction) = (four_digits(digits / 10_000), four_digits(digits % 10_000));
    // The lowest byte is the first digit. One stays before the point, and two after it.
    let leading_zeros = (whole | 1 << 24).trailing_zeros() as usize / 8;
    let trailing_zeros = (fraction | 1 << 8).leading_zeros() as usize / 8;
    let in_ascii = |digits: u32| digits | u32::from_le_bytes(*b"0000");
    let (text, point) = (&mut text[..9], 4 - leading_zeros);
    text[..4].copy_from_slice(&(in_ascii(whole) >> (8 * leading_zeros)).to_le_bytes());
    text[point] = b'.';
    text[point + 1..][..4].copy_from_slice(&in_ascii(fraction).to_le_bytes());
    point + 5 - trailing_zeros
}

/// The digits of a number below 10,000, one to a byte.
fn four_digits(number: u32) -> u32 {
    let pairs = (number / 100) | (number % 100) << 16;
    // Below 100, multiplying by 103/1024 divides by ten.
    let tens = ((pairs * 103) >> 10) & 0x000f_000f;
    tens | (pairs - 10 * tens) << 8
}

/// Writes what [`write`] does at the start of `text`, and returns its length.
#[inline(never)]
fn write_to(text: &mut [u8], units: i64, mut decimals: u32, decimals_min: u32) -> usize {
    let mut rest = units.unsigned_abs();
    // Most numbers have no more than the fewest decimals, and lose their zeros in one division.
    let spare = SCALES[(decimals - decimals_min) as usize] as u64;
    if rest.is_multiple_of(spare) {
        (rest, decimals) = (rest / spare, decimals_min);
    }
    while decimals > decimals_min && rest.is_multiple_of(10) {
        (rest, decimals) = (rest / 10, decimals - 1);
    }
    let sign = usize::from(units < 0);
    let point = sign + rest.checked_ilog10().unwrap_or(0).saturating_sub(decimals) as usize + 1;
    let length = point + if decimals > 0 { 1 + decimals as usize } else { 0 };
    // Either mark is overwritten by a digit, or lies beyond the length, if it is not wanted.
    text[0] = b'-';
    text[point] = b'.';
    let mut fill = |digits: &mut [u8]| {
        for digit in digits.iter_mut().rev() {
            *digit = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
    };
    fill(&mut text[point + 1..][..decimals as usize]);
    fill(&mut text[sign..point]);
    length
}

#[cfg(test)]
mod tests {
    use tamarack_engine::Price;

    use super::{write, write_price};

    fn parse(text: &str, decimals: u32) -> Result<i64, String> {
        super::parse(text.as_bytes(), decimals)
    }

    #[test]
    fn every_plain_spelling_is_read_exactly() {
        for (text, micros) in [
            ("10", 10_000_000),
            ("10.", 10_000_000),
            ("100.00", 100_000_000),
            ("+010.005", 10_005_000),
            (".5", 500_000),
            ("-0.05", -50_000),
            ("0.000001", 1),
            ("1.50000000000000000000000000000000000", 1_500_000),
            ("-0.0", 0),
        ] {
            assert_eq!(parse(text, 6), Ok(micros), "{text}");
        }
    }

    #[test]
    fn a_huge_number_saturates() {
        assert_eq!(parse("9999999999999999999.999999", 6), Ok(i64::MAX));
        assert_eq!(parse(&format!("-{}", "9".repeat(60)), 6), Ok(-i64::MAX));
    }

    #[test]
    fn anything_else_is_refused() {
        for text in ["", ".", "-", "+.", "1e3", "1_0", "1,0", " 1", "1.2.3", "--1", "NaN", "٣"] {
            assert!(parse(text, 6).unwrap_err().contains("not a decimal"), "{text}");
        }
        assert_eq!(parse("0.0000001", 6).unwrap_err(), r#""0.0000001" has more than 6 decimals"#);
        assert!(parse(&"é".repeat(1_000), 6).unwrap_err().len() < 200);
    }

    #[test]
    fn the_quick_way_to_write_a_price_agrees_with_the_general_one() {
        let wholes = (0..=10_001).map(|dollars| dollars * 1_000_000);
        let fractions = (-1..=10_000).map(|part| 7_000_000 + part * 100);
        for micros in wholes.chain(fractions).chain([-100, 1, 9_999_999_900, i64::MIN]) {
            let mut text = [0; 24];
            let length = write_price(&mut text, micros);
            assert_eq!(&text[..length], write(micros, 6, 2).as_bytes());
        }
    }

    #[test]
    fn a_price_is_written_as_the_engine_shows_it() {
        for micros in [0, 1, -50_000, 10_000_000, 10_005_000, 10_123_450, i64::MAX, i64::MIN] {
            assert_eq!(write(micros, 6, 2), Price(micros).to_string());
        }
        assert_eq!([0, 5, 300, 8_550].map(|n| write(n, 2, 0)), ["0", "0.05", "3", "85.5"]);
    }
}
