use rand::SeedableRng;

use crate::numerics::Generator;

/// The source of all randomness. The same seed and release give the same draws, on any number of threads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Seed(u64);

impl Seed {
    /// The seed with this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// An independent seed for the `stream`-th use under this one (SplitMix64's mixing function).
    pub const fn derive(self, stream: u64) -> Self {
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        Self(mix(mix(self.0).wrapping_add(GOLDEN.wrapping_mul(stream.wrapping_add(1)))))
    }

    #[doc(hidden)]
    pub fn generator(self) -> Generator {
        Generator::seed_from_u64(self.0)
    }
}

impl Default for Seed {
    fn default() -> Self {
        Self(1)
    }
}

const fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
