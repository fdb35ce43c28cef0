//! Numbers as text. Both directions are exact, so a number that is written reads back the same.

const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Up to 15 digits and a power of ten are both exact, so their quotient is correctly rounded.
#[inline]
fn short_decimal(text: &[u8], mark: u8) -> Option<f64> {
    let (sign, digits) = text.strip_prefix(b"-").map_or((1.0, text), |digits| (-1.0, digits));
    if digits.len() >= POWERS_OF_TEN.len() || !digits.last()?.is_ascii_digit() {
        return None;
    }
    let (mut whole, mut decimals) = (0, 0);
    for (index, &byte) in digits.iter().enumerate() {
        if byte.is_ascii_digit() {
            whole = 10 * whole + i64::from(byte - b'0');
        } else if byte == mark && decimals == 0 {
            decimals = digits.len() - index - 1;
        } else {
            return None;
        }
    }
    Some(sign * whole as f64 / POWERS_OF_TEN[decimals])
}

/// The number in `text`, whose decimal mark is a comma or else a point.
#[inline]
pub fn parse_number(text: &str, decimal_comma: bool) -> Option<f64> {
    short_decimal(text.as_bytes(), if decimal_comma { b',' } else { b'.' }).or_else(|| {
        match (decimal_comma, text.contains('.')) {
            (false, _) => text.parse().ok(),
            (true, false) => text.replace(',', ".").parse().ok(),
            (true, true) => None,
        }
    })
}

/// The shortest text that stands for `number` alone.
pub fn format_number(number: f64) -> String {
    if number == 0.0 || (1e-5..1e15).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// Whether a number would lose what a label such as `007` or a long serial number says.
#[inline]
pub fn is_code(text: &str) -> bool {
    let bytes = text.as_bytes();
    matches!(bytes, [b'0', b'0'..=b'9', ..] | [b'1'..=b'9', b'E', b'0'..=b'9', ..])
        || (bytes.len() > 15 && bytes.iter().all(u8::is_ascii_digit))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::runtime::stream;

    #[test]
    fn every_number_reads_back_the_same() {
        let mut rng = stream(1);
        for _ in 0..10_000 {
            let short = f64::from(rng.random::<i32>()) / 1e4;
            for number in [f64::from_bits(rng.random()), rng.random::<f64>() * 1e4, short] {
                let text = format_number(number);
                assert!(number.is_nan() || parse_number(&text, false) == Some(number));
                assert!(
                    number.is_nan() || parse_number(&text.replace('.', ","), true) == Some(number)
                );
            }
        }
    }
}
