use rustfft::algorithm::Radix4;
pub use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection, Length};

/// The discrete Fourier transform of an array whose sides are powers of two.
pub struct Fourier([Radix4<f64>; 2]);

impl Fourier {
    pub fn new(sides: [usize; 2]) -> Self {
        Self(sides.map(|side| Radix4::new(side, FftDirection::Forward)))
    }

    /// The first index runs fastest, before and after.
    pub fn transform(&self, mut values: Vec<Complex64>) -> Vec<Complex64> {
        let mut turned = values.clone();
        for along in &self.0 {
            along.process(&mut values);
            let (length, lines) = (along.len(), values.len() / along.len());
            transpose::transpose(&values, &mut turned, length, lines);
            std::mem::swap(&mut values, &mut turned);
        }
        values
    }
}
