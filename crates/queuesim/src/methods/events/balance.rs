//! Which replica gets the next try.

use rand::RngExt;
use traffic_core::Seed;
use traffic_core::numerics::Generator;

use crate::describe::pool::Balancer;

pub(super) struct Dealer {
    replicas: usize,
    /// Whose turn it is.
    next: usize,
    rule: Rule,
}

enum Rule {
    InTurn,
    Random(Generator),
    Fewest(Connections),
}

impl Dealer {
    /// There are so many `replicas` now, and never more than `most`.
    pub fn new(balancer: Balancer, [replicas, most]: [usize; 2], seed: Seed) -> Self {
        let rule = match balancer {
            _ if most == 1 => Rule::InTurn,
            Balancer::RoundRobin => Rule::InTurn,
            Balancer::Random => Rule::Random(seed.generator()),
            Balancer::LeastConnections => Rule::Fewest(Connections::new(&vec![0; replicas])),
        };
        Self { replicas, next: 0, rule }
    }

    /// The last replicas go, or new ones join after them.
    pub fn resize(&mut self, replicas: usize) {
        if let Rule::Fewest(connections) = &mut self.rule {
            let mut each = connections.least[connections.first_leaf..][..self.replicas].to_vec();
            each.resize(replicas, 0);
            *connections = Connections::new(&each);
        }
        self.replicas = replicas;
        if self.next >= replicas {
            self.next = 0;
        }
    }

    /// Whether it must be told of all that join and leave a replica.
    pub fn counts(&self) -> bool {
        matches!(self.rule, Rule::Fewest(_))
    }

    #[inline]
    pub fn pick(&mut self) -> usize {
        let replica = match &mut self.rule {
            Rule::InTurn => self.next,
            Rule::Random(generator) => generator.random_range(0..self.replicas),
            Rule::Fewest(connections) => connections.fewest_from(self.next),
        };
        self.next = if replica + 1 == self.replicas { 0 } else { replica + 1 };
        replica
    }

    #[inline]
    pub fn note(&mut self, replica: usize, change: i32) {
        if let Rule::Fewest(connections) = &mut self.rule {
            connections.add(replica, change);
        }
    }
}

/// The connections of each replica, as the leaves of a tree whose nodes have the least below them. Each step then
/// takes a time in proportion to the logarithm of the replicas.
struct Connections {
    /// The root is 1, and the children of n are 2n and 2n + 1.
    least: Vec<u32>,
    first_leaf: usize,
}

impl Connections {
    fn new(each: &[u32]) -> Self {
        let first_leaf = each.len().next_power_of_two();
        let mut least = vec![u32::MAX; 2 * first_leaf];
        least[first_leaf..][..each.len()].copy_from_slice(each);
        for node in (1..first_leaf).rev() {
            least[node] = least[2 * node].min(least[2 * node + 1]);
        }
        Self { least, first_leaf }
    }

    #[inline]
    fn add(&mut self, replica: usize, change: i32) {
        let mut node = self.first_leaf + replica;
        self.least[node] = self.least[node].saturating_add_signed(change);
        while node > 1 {
            let least = self.least[node].min(self.least[node ^ 1]);
            node /= 2;
            if std::mem::replace(&mut self.least[node], least) == least {
                break;
            }
        }
    }

    /// The first with the fewest from this one on, and then from the start.
    #[inline]
    fn fewest_from(&self, replica: usize) -> usize {
        let (fewest, mut node) = (self.least[1], self.first_leaf + replica);
        while self.least[node] != fewest {
            // On to the largest subtree that starts just after this one. After the last, that is the root.
            node += 1;
            node >>= node.trailing_zeros();
        }
        while node < self.first_leaf {
            node = 2 * node + usize::from(self.least[2 * node] != fewest);
        }
        node - self.first_leaf
    }
}
