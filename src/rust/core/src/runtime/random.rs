use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

/// The random stream of one unit of work.
pub type Stream = Xoshiro256PlusPlus;

/// Endless non-overlapping streams, all determined by `seed`.
pub fn streams(seed: u64) -> impl Iterator<Item = Stream> {
    std::iter::successors(Some(Stream::seed_from_u64(seed)), |stream| {
        let mut next = stream.clone();
        next.jump();
        Some(next)
    })
}
