//! Marsaglia and Tsang's ziggurat for the unit exponential.
//!
//! `rand_distr` has the same method, but as one function that is too large to inline, and a call per draw took a
//! quarter of a whole fit. Here only the rare path is a call.

use std::sync::LazyLock;

use rand::{Rng, RngExt};

use super::Generator;

const LAYERS: usize = 256;
/// Where the tail begins, for which 256 layers of equal area end exactly at the peak.
const TAIL: f64 = 7.697_117_470_131_05;

/// The right edges of the layers, from the base up.
pub struct Ziggurat([f64; LAYERS + 1]);

pub static EXPONENTIAL: LazyLock<Ziggurat> = LazyLock::new(|| {
    let area = (TAIL + 1.0) * (-TAIL).exp();
    let mut edges = [0.0; LAYERS + 1];
    (edges[0], edges[1]) = (TAIL + 1.0, TAIL);
    (2..LAYERS).for_each(|layer| edges[layer] = -(area / edges[layer - 1] + (-edges[layer - 1]).exp()).ln());
    Ziggurat(edges)
});

impl Ziggurat {
    #[inline(always)]
    pub fn draw(&self, generator: &mut Generator) -> f64 {
        let bits = generator.next_u64();
        let layer = bits as usize % LAYERS;
        let x = ((bits >> 11) as i64 as f64 + 0.5) * (f64::EPSILON / 2.0) * self.0[layer];
        if x < self.0[layer + 1] {
            return x;
        }
        // By value, so that the caller's generator can stay in registers.
        let drawn;
        (drawn, *generator) = self.at_edge(layer, x, generator.clone());
        drawn
    }

    #[cold]
    #[inline(never)]
    fn at_edge(&self, layer: usize, x: f64, mut generator: Generator) -> (f64, Generator) {
        let (lower, upper) = ((-self.0[layer]).exp(), (-self.0[layer + 1]).exp());
        let drawn = match layer {
            0 => TAIL + self.draw(&mut generator),
            _ if lower + (upper - lower) * generator.random::<f64>() < (-x).exp() => x,
            _ => self.draw(&mut generator),
        };
        (drawn, generator)
    }
}
