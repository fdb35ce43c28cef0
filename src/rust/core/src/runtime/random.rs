use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::iter::IntoParallelIterator;

/// The random stream of one unit of work.
pub type Stream = Xoshiro256PlusPlus;

/// Endless non-overlapping streams, all determined by `seed`.
pub fn streams(seed: u64) -> impl Iterator<Item = Stream> {
    std::iter::successors(Some(stream(seed)), |stream| {
        let mut next = stream.clone();
        next.jump();
        Some(next)
    })
}

/// The first `count` of them, for as many pieces of parallel work.
pub fn parallel_streams(seed: u64, count: usize) -> rayon::vec::IntoIter<Stream> {
    Vec::from_iter(streams(seed).take(count)).into_par_iter()
}

/// The first of them.
pub fn stream(seed: u64) -> Stream {
    Stream::seed_from_u64(seed)
}
