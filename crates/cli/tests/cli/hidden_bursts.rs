//! Counts hide bursts: the allowance, the refusal, and a sample that settles it.

use traffic_planner::traces::{self, BurstSample, Traffic};
use traffic_planner::traffic_core::{CountSeries, Seed, Trace};
use traffic_planner::{Planner, Question, Speed, System};

use super::invent::{Dice, stamps, table};
use super::*;

const DAY: f64 = 86_400.0;

/// Users come at this rate, and each sends 40 arrivals 0.1 ms apart.
fn bursts(dice: &mut Dice, users: f64, time: std::ops::Range<f64>) -> Vec<f64> {
    let mut times: Vec<f64> =
        dice.arrivals(users, time).iter().flat_map(|start| (0..40).map(move |k| start + 1e-4 * f64::from(k))).collect();
    times.sort_by(f64::total_cmp);
    times
}

fn counted(times: &[f64], interval: f64) -> String {
    let mut counts = vec![0.0; (times[times.len() - 1] / interval) as usize + 1];
    times.iter().for_each(|time| counts[(time / interval) as usize] += 1.0);
    table("count", counts.into_iter().enumerate().map(|(index, count)| (index as f64 * interval, count)))
}

fn daily(time: f64) -> f64 {
    1.0 + 0.7 * (std::f64::consts::TAU * time / DAY).sin()
}

fn series(interval: f64, days: f64, mut count: impl FnMut(f64) -> f64) -> CountSeries {
    let counts = (0..(days * DAY / interval) as usize).map(|index| count(index as f64 * interval) as u64).collect();
    CountSeries::new(interval, counts, None).unwrap()
}

#[test]
fn poisson_counts_get_no_allowance_whatever_their_cycle_and_their_steps() {
    let office = |time: f64| if (9.0..17.0).contains(&(time % DAY / 3600.0)) { 5.0 } else { 1.0 };
    let peaked = |time: f64| daily(time).powi(6) * if time % (7.0 * DAY) < 5.0 * DAY { 1.0 } else { 0.5 };
    type Shape<'a> = &'a dyn Fn(f64) -> f64;
    let shapes: [(f64, f64, f64, Shape); 4] =
        [(60.0, 2.0, 6.0, &daily), (60.0, 2.0, 1e5, &daily), (300.0, 7.0, 3e4, &office), (3600.0, 28.0, 1e5, &peaked)];
    for (interval, days, mean, shape) in shapes {
        let (mut dice, planner) = (Dice::new(4), Planner::new());
        let traffic =
            planner.measured("", Traffic::Counts(series(interval, days, |time| dice.count(mean * shape(time)))));
        let advice = planner.size(&traffic, &Question::about(System::new().places(20)).loss(1e-2)).unwrap();
        assert_eq!(advice.recommended.map(|own| own.hidden_bursts), Some(1.0), "{mean} per {interval} s");
    }
}

#[test]
fn a_pool_from_a_smooth_series_gets_no_allowance_and_from_a_ragged_one_some() {
    let pool = System::new().speed(Speed::ServiceTime(0.5)).service(traffic_planner::queuesim::Service::Exponential);
    let allowance = |noise: f64| {
        let (mut dice, planner) = (Dice::new(5), Planner::new());
        let counts = series(300.0, 3.0, |time| 2e4 * daily(time) * (noise * dice.normal()).exp());
        let advice = planner
            .size(&planner.measured("", Traffic::Counts(counts)), &Question::about(pool).wait(0.05, 95.0))
            .unwrap();
        let recommended = advice.recommended.unwrap();
        let over_least = recommended.answer.servers as f64 / advice.answer.servers as f64;
        assert!((recommended.margin * recommended.hidden_bursts / over_least - 1.0).abs() < 1e-9);
        recommended.hidden_bursts
    };
    assert_eq!(allowance(0.04), 1.0);
    // Neighbours then split by 0.2² / 2, and nine halvings come to 4.3 times one.
    assert!((allowance(0.2) / ((0.02 - 0.002) * 4.3f64).sqrt().exp() - 1.0).abs() < 0.05);
}

#[test]
#[ignore = "long"]
fn clumps_above_a_buffer_get_a_lower_bound_and_a_sample_gives_the_true_need() {
    let (desk, times) = (Desk::new(), bursts(&mut Dice::new(6), 2.0, 0.0..1000.0));
    desk.write("all.csv", stamps(times.clone()));
    desk.write("sample.csv", stamps(times.iter().copied().filter(|time| (300.0..400.0).contains(time)).collect()));
    desk.write("counts.csv", counted(&times, 10.0));
    let rate = |object: &Value| number(&object["service_time"]).recip();

    let (need, alone) =
        (desk.json("size all.csv --buffer 20 --loss 1e-2"), desk.json("size counts.csv --buffer 20 --loss 1e-2"));
    assert!(rate(&need) > 10.0 * rate(&alone) && alone["recommended"].is_null() && alone["is_lower_bound"] == true);
    assert!(
        has_code(&alone, "no_recommendation_hidden_bursts")
            && warns(&alone, "tcpdump")
            && warns(&alone, "--bursts-from")
    );
    assert!(desk.text("size counts.csv --buffer 20 --loss 1e-2").contains("at least"));

    // A burst may lose 4 of its 40 and queue 20, so 16 must be served in its 3.9 ms. A far smaller loss would be set
    // by the few bursts that overlap, of which a short sample has more or fewer than its share.
    let filled = desk.json("size counts.csv --buffer 20 --loss 0.1 --bursts-from sample.csv");
    assert_near(&rate(&filled).into(), 16.0 / 3.9e-3, 0.1);
    assert_near(&rate(&filled).into(), rate(&desk.json("size all.csv --buffer 20 --loss 0.1")), 0.1);
    assert!(
        filled["recommended"].is_object()
            && !has_code(&filled, "counts_hide_bursts")
            && !has_code(&filled, "sample_disagrees")
    );

    // A buffer that takes longer than an interval to drain does not feel them.
    let slow = desk.json("size counts.csv --buffer 2000 --loss 1e-2");
    assert_eq!(slow["recommended"]["hidden_bursts"], 1.0);
    assert!(rate(&slow["recommended"]) >= rate(&desk.json("size all.csv --buffer 2000 --loss 1e-2")));

    desk.text("report counts.csv --buffer 20 --loss 1e-2 --bursts-from sample.csv --model poisson");
    assert!(desk.read("report.html").contains("bursts within each 10 s are taken from sample.csv"));
}

#[test]
fn bytes_polled_every_five_minutes_say_nothing_of_a_small_buffer_however_smooth() {
    let desk = Desk::new();
    for noise in [0.0, 0.01] {
        let mut dice = Dice::new(7);
        let bytes = |poll: i32| {
            (300.0 * f64::from(poll), (3e9 * daily(300.0 * f64::from(poll)) * (1.0 + noise * dice.normal())).round())
        };
        desk.write("polls.csv", table("bytes", (0..600).map(bytes)));
        assert!(has_code(&desk.json("size polls.csv --buffer 100 --loss 1e-3"), "no_recommendation_hidden_bursts"));
        assert!(desk.json("size polls.csv --buffer 400s --loss 1e-3")["recommended"].is_object());
    }
}

/// The sample has half a user a second. The series is far too long to fill, and has up to forty times as many.
#[test]
fn a_busier_interval_has_more_users_at_once_and_not_a_faster_clock() {
    let (desk, mut dice) = (Desk::new(), Dice::new(8));
    desk.write("sample.csv", stamps(bursts(&mut dice, 0.5, 0.0..2000.0)));
    let users = |index: usize| if index.is_multiple_of(4) { 20.0 } else { 2.0 };
    desk.write(
        "series.csv",
        table("count", (0..4000).map(|index| (300.0 * index as f64, 300.0 * 40.0 * users(index)))),
    );
    let truth =
        (0..40).flat_map(|index| bursts(&mut dice, users(index), 100.0 * index as f64..100.0 * (index + 1) as f64));
    desk.write("truth.csv", stamps(truth.collect()));

    let queue = "--service-time 0.4ms --buffer 60";
    let (filled, truth) = (
        desk.json(&format!("queue series.csv {queue} --bursts-from sample.csv")),
        desk.json(&format!("queue truth.csv {queue}")),
    );
    assert_near(&filled["loss"], number(&truth["loss"]), 0.15);
    assert_near(&filled["mean_wait"], number(&truth["mean_wait"]), 0.05);
    assert!(has_code(&filled, "quiet_sample") && has_code(&filled, "sample_disagrees"));
}

#[test]
fn every_interval_keeps_its_count_and_its_bytes() {
    let (mut dice, seed) = (Dice::new(9), Seed::new(1));
    let times: Vec<i64> = bursts(&mut dice, 1.0, 0.0..50.0).iter().map(|time| (time * 1e9) as i64).collect();
    let sizes = times.iter().map(|_| dice.within(60.0..1500.0) as u32).collect();
    let sample = BurstSample::new(Trace::new(times, Some(sizes)).unwrap(), seed).unwrap();
    let counts = vec![0, 1, 40, 7, 90_000, 0, 350];
    let bytes: Vec<u64> = counts.iter().map(|count| 1000 * count).collect();
    for slot in [0.01, 2.0, 600.0] {
        let both = CountSeries::new(slot, counts.clone(), Some(bytes.clone())).unwrap();
        for series in [both, CountSeries::of_bytes(slot, bytes.clone()).unwrap()] {
            let (mut totals, mut last) = (vec![[0, 0]; counts.len()], 0);
            let add = |arrival: traces::Arrival| {
                assert!(std::mem::replace(&mut last, arrival.stamp) <= arrival.stamp);
                let own = &mut totals[(arrival.stamp / (slot * 1e9) as i64) as usize];
                *own = [own[0] + 1, own[1] + u64::from(arrival.size.unwrap())];
                Ok(true)
            };
            sample.fill(&series, seed, add).unwrap();
            for ((total, count), bytes) in totals.iter().zip(&counts).zip(&bytes) {
                // Each size is rounded, and bytes alone end at the nearest packet.
                let slack = if series.is_counted() { count / 2 } else { 750 };
                assert!(
                    (total[0] == *count || !series.is_counted()) && total[1].abs_diff(*bytes) <= slack,
                    "{slot}: {totals:?}"
                );
            }
        }
    }
}

#[test]
#[ignore = "long"]
fn a_log_lends_its_durations_and_generate_writes_the_filled_series() {
    let (desk, mut dice) = (Desk::new(), Dice::new(10));
    desk.write("series.csv", table("requests", (0..60).map(|minute| (60.0 * f64::from(minute), dice.count(3000.0)))));
    desk.write("model.json", MMPP2);
    let sample = "--bursts-from @cases/queues/requests-with-durations.csv";
    let question = "--find servers --wait 50ms --percentile 95";
    let (pool, own) = (
        desk.json(&format!("size series.csv {question} {sample}")),
        desk.json(&format!("size @cases/queues/requests-with-durations.csv {question}")),
    );
    assert!(pool["service"] == "recorded" && (number(&pool["servers"]) - number(&own["servers"])).abs() <= 1.0);
    assert!(
        number(&desk.json(&format!("size series.csv {question} {sample} --growth 2"))["servers"])
            > 1.5 * number(&pool["servers"])
    );

    let total = desk.json("stats series.csv")["arrivals"].clone();
    assert_eq!(desk.json(&format!("generate series.csv {sample} -o load.csv"))["arrivals"], total);
    assert_near(&desk.json("stats load.csv")["mean_service"], number(&own["service_time"]), 0.05);
    assert_eq!(desk.json("generate series.csv --bursts-from model.json --arrivals 500 -o load.csv")["arrivals"], 500);

    assert!(desk.refusal(&format!("size @gaps.txt --buffer 9 --loss 0.1 {sample}")).contains("fills a series"));
    assert!(desk.refusal("queue series.csv --utilization 0.5 --bursts-from series.csv").contains("only counts"));
    assert!(
        desk.refusal("queue series.csv --utilization 0.5 --bursts-from @cases/queues/five-arrivals.txt")
            .contains("too few")
    );
}
