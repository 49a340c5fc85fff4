//! The rule of Kubernetes' horizontal autoscaler with its default settings, as its documentation gives it under
//! "Horizontal Pod Autoscaling". Times are seconds.

use std::collections::VecDeque;

use crate::describe::scaling::Autoscaler;
use crate::measure::course::{Course, Spell};

/// It looks at the use this often,
pub(crate) const TICK: f64 = 15.0;
/// and does nothing while that is within this share of its target.
pub const TOLERANCE: f64 = 0.1;
/// It goes down only to its highest wish of so long a time.
pub(crate) const STABILISING: f64 = 300.0;
/// It goes up by at most this many replicas or as many as it has, whichever is more.
const MOST_ADDED: usize = 4;
/// It is behind while the servers are busy for this share of the time.
const SATURATED: f64 = 0.99;
/// A quotient that should be whole may lie this far above that number.
pub(crate) const ROUNDING: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(crate) struct Controller {
    target: f64,
    range: [usize; 2],
    start_delay: f64,
    ready: usize,
    /// Those that serve, and those that are starting.
    ordered: usize,
    /// When each order will serve, and its replicas.
    starting: VecDeque<(f64, usize)>,
    /// The recent wishes that no later one has reached, with their times.
    wishes: VecDeque<(f64, usize)>,
    course: Course,
}

impl Controller {
    /// `load` is the replicas that the first minutes would keep busy.
    pub fn new(autoscaler: Autoscaler, most: usize, start_delay: f64, load: f64) -> Self {
        let Autoscaler { target, fewest, first, .. } = autoscaler;
        let ready = first.unwrap_or(((load / target - ROUNDING).ceil() as usize).clamp(fewest, most));
        Self {
            target,
            range: [fewest, most],
            start_delay,
            ready,
            ordered: ready,
            starting: VecDeque::new(),
            wishes: [(0.0, ready)].into(),
            course: Course { sizes: vec![(0.0, ready)], ..Course::default() },
        }
    }

    /// The replicas that serve.
    pub fn ready(&self) -> usize {
        self.ready
    }

    pub fn next_start(&self) -> f64 {
        self.starting.front().map_or(f64::INFINITY, |order| order.0)
    }

    /// Lets those serve that have started by now.
    pub fn admit(&mut self, now: f64) {
        while let Some((_, replicas)) = self.starting.pop_front_if(|order| order.0 <= now) {
            self.ready += replicas;
        }
    }

    /// Acts on the mean number of replicas that were busy since the last tick.
    pub fn tick(&mut self, now: f64, busy: f64) {
        if busy >= SATURATED * self.ready as f64 {
            self.note_behind(now);
        }
        let wish = self.wish(busy);
        while self.wishes.pop_back_if(|last| last.1 <= wish).is_some() {}
        self.wishes.push_back((now, wish));
        while self.wishes.pop_front_if(|first| first.0 <= now - STABILISING).is_some() {}
        let size = if wish > self.ordered {
            wish.min(self.ordered + self.ordered.max(MOST_ADDED))
        } else {
            self.wishes[0].1.min(self.ordered)
        };
        self.order(now, size.clamp(self.range[0], self.range[1]));
    }

    /// Before it goes up, it counts those that are starting as idle.
    fn wish(&self, busy: f64) -> usize {
        let wanted = busy / self.target;
        let is_short = wanted > (1.0 + TOLERANCE + ROUNDING) * self.ordered as f64;
        let has_too_many = wanted < (1.0 - TOLERANCE - ROUNDING) * self.ready as f64;
        if is_short || has_too_many { (wanted - ROUNDING).ceil() as usize } else { self.ordered }
    }

    /// The newest go first.
    fn order(&mut self, now: f64, size: usize) {
        if size == self.ordered {
            return;
        } else if size > self.ordered {
            self.starting.push_back((now + self.start_delay, size - self.ordered));
        }
        let mut surplus = self.ordered.saturating_sub(size);
        while surplus > 0
            && let Some((time, replicas)) = self.starting.pop_back()
        {
            self.starting.extend((replicas > surplus).then(|| (time, replicas - surplus)));
            surplus = surplus.saturating_sub(replicas);
        }
        (self.ready, self.ordered) = (self.ready - surplus, size);
        self.course.sizes.push((now, size));
    }

    fn note_behind(&mut self, now: f64) {
        match self.course.behind.last_mut() {
            Some(spell) if now - spell.until < 1.5 * TICK => spell.until = now,
            _ => self.course.behind.push(Spell { from: now - TICK, until: now, replicas: self.ready }),
        }
    }

    pub fn course(self, duration: f64) -> Course {
        Course { duration, ..self.course }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The size after each tick, where a replica has this use in each.
    fn sizes(first: usize, target: f64, start_delay: f64, uses: &[f64]) -> Vec<usize> {
        let autoscaler = Autoscaler { target, fewest: 1, most: None, first: Some(first) };
        let mut controller = Controller::new(autoscaler, 1000, start_delay, 0.0);
        let tick = |(own, number): (&f64, u32)| {
            let now = f64::from(number) * TICK;
            controller.admit(now);
            controller.tick(now, own * controller.ready() as f64);
            controller.ordered
        };
        uses.iter().zip(1..).map(tick).collect()
    }

    /// "Algorithm details": 200m for a target of 100m doubles the replicas, and 50m halves them.
    #[test]
    fn twice_the_target_doubles_and_half_of_it_halves_after_five_minutes() {
        assert_eq!(sizes(10, 0.1, 0.0, &[0.2]), [20]);
        assert_eq!(sizes(10, 0.1, 0.0, &[0.05; 20]), [[10; 19].as_slice(), &[5]].concat());
    }

    /// The walkthrough: one replica at 305% of its request, for a target of 50%, becomes 7.
    #[test]
    fn the_walkthrough_ends_at_seven_replicas() {
        assert_eq!(sizes(1, 0.05, 0.0, &[0.305, 0.305 / 5.0, 0.305 / 7.0]), [5, 7, 7]);
    }

    #[test]
    fn nothing_happens_within_a_tenth_of_the_target() {
        assert_eq!(sizes(100, 0.5, 0.0, &[0.55, 0.551]), [100, 111]);
        assert_eq!(sizes(100, 0.5, 0.0, &[0.45; 30])[29], 100);
        assert_eq!(sizes(100, 0.5, 0.0, &[0.44; 20])[19], 88);
    }

    #[test]
    fn a_step_adds_four_replicas_or_doubles_and_an_overrun_pool_grows_by_one_over_the_target() {
        assert_eq!(sizes(1, 0.1, 0.0, &[1.0; 4]), [5, 10, 20, 40]);
        assert_eq!(sizes(16, 0.8, 0.0, &[1.0; 2]), [20, 25]);
    }

    #[test]
    fn replicas_that_are_starting_are_not_ordered_again() {
        assert_eq!(sizes(10, 0.5, 60.0, &[1.0; 6]), [20, 20, 20, 20, 40, 40]);
    }
}
