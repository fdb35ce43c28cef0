//! Numbers as text. Both directions are exact, so a number that is written reads back the same.

/// The number in `text`, whose decimal mark is a comma or else a point.
pub fn parse_number(text: &str, decimal_comma: bool) -> Option<f64> {
    if !decimal_comma {
        text.parse().ok()
    } else if text.contains('.') {
        None
    } else {
        text.replace(',', ".").parse().ok()
    }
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
pub fn is_code(text: &str) -> bool {
    let bytes = text.as_bytes();
    matches!(bytes, [b'0', b'0'..=b'9', ..])
        || (bytes.len() > 15 && bytes.iter().all(u8::is_ascii_digit))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::runtime::streams;

    #[test]
    fn every_number_reads_back_the_same() {
        let mut rng = streams(1).next().unwrap();
        for _ in 0..10_000 {
            for number in [f64::from_bits(rng.random()), rng.random::<f64>() * 1e4] {
                let text = format_number(number);
                assert!(number.is_nan() || parse_number(&text, false) == Some(number));
                assert!(
                    number.is_nan() || parse_number(&text.replace('.', ","), true) == Some(number)
                );
            }
        }
    }
}
