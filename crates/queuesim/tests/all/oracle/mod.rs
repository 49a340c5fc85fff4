//! Answers that share no code with the crate: a plain replay, and Erlang's formulas.

/// The shares of arrivals that are lost, and of accepted ones that wait longer than `limit`.
pub fn plain_replay(arrivals: &[(f64, f64)], servers: usize, places: usize, limit: f64) -> (f64, f64) {
    let (mut free, mut inside) = (vec![0.0f64; servers], Vec::new());
    let (mut lost, mut late) = (0.0, 0.0);
    for &(now, service) in arrivals {
        if places < usize::MAX {
            inside.retain(|&leaves| leaves > now);
            if inside.len() >= places {
                lost += 1.0;
                continue;
            }
        }
        let server = free.iter_mut().min_by(|a, b| a.total_cmp(b)).unwrap();
        late += f64::from(*server - now > limit);
        *server = server.max(now) + service;
        inside.push(*server);
    }
    (lost / arrivals.len() as f64, late / (arrivals.len() as f64 - lost))
}

pub fn erlang_b(offered: f64, servers: usize) -> f64 {
    (1..=servers).fold(1.0, |loss, k| offered * loss / (k as f64 + offered * loss))
}

/// The share of waits in M/M/c that are longer than so many mean services.
pub fn erlang_late(offered: f64, servers: usize, services: f64) -> f64 {
    let (blocking, spare) = (erlang_b(offered, servers), servers as f64 - offered);
    if spare <= 0.0 {
        return 1.0;
    }
    blocking / (1.0 - offered / servers as f64 * (1.0 - blocking)) * (-spare * services).exp()
}
