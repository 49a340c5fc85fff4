//! A schedule as KEDA's cron triggers, and as the scheduled actions of Amazon EC2 Auto Scaling.

use std::collections::BTreeMap;
use std::fmt::Write;

use queuesim::inner::TOLERANCE;
use serde_json::{Value, json};
use traffic_core::{Message, message};

use super::time_of_day;
use crate::ahead::trend::DAY;
use crate::error::{Error, Result};
use crate::format::share;
use crate::render::shown;
use crate::scaling::draft::Draft;
use crate::scaling::place::Place;
use crate::scaling::plan::{Plan, with_fewer_changes};
use crate::scaling::schedule::Schedule;

/// One call of `batch-put-scheduled-update-group-action` takes this many actions.
const MOST_ACTIONS: usize = 50;
const LONGEST_GROUP_NAME: usize = 255;
/// KEDA names its autoscaler keda-hpa-NAME, which must be within Kubernetes' 63 characters.
const LONGEST_OBJECT_NAME: usize = 54;
/// To get within that many actions, a change must be worth this factor more at each try.
const DEARER: f64 = 1.2;

/// The runs of a plan that start at one time of day with one size, and their days. Monday is 0.
type Groups<Key> = BTreeMap<Key, Vec<usize>>;

impl Schedule {
    /// A KEDA `ScaledObject` in YAML, with a cron trigger for each time above the least size, and what is to be said
    /// about it. `name` is the Deployment's; by default it is made from the traffic's name.
    pub fn keda(&self, name: Option<&str>) -> Result<(String, Vec<Message>)> {
        let ((draft, sizes), (zone, mut doubts)) = (self.changing()?, self.cron_zone()?);
        let object = object_name(name.unwrap_or(self.stem()));
        if let Some(name) = name.filter(|&name| name != object) {
            let problem =
                message!("not_a_kubernetes_name", "{name} cannot name a Deployment and its ScaledObject", name);
            return Err(refusal(problem.with_remedy("give `name` up to 54 lower-case letters, digits and hyphens")));
        }
        let plan = draft.plan_of(&beyond_tolerance(sizes));
        doubts.extend(self.dearer(&plan, "Kubernetes ignores a change of 10% or less"));
        let ([least, most], mut triggers) = (plan.range(), Groups::new());
        if least == most {
            return Err(one_size());
        }
        for (step, length) in plan.runs().into_iter().filter(|run| run.0.servers > least) {
            let key = ((step.offset % DAY) as u32, length as u32, step.servers);
            triggers.entry(key).or_default().push((step.offset / DAY) as usize);
        }
        let mut text = format!(
            "apiVersion: keda.sh/v1alpha1\nkind: ScaledObject\nmetadata:\n  name: \"{object}\"\n  annotations:\n    \
             traffic/source: {}\nspec:\n  scaleTargetRef:\n    name: \"{object}\"\n  minReplicaCount: {least}\n  \
             maxReplicaCount: {most}\n  triggers:\n",
            quoted(self.basis.series.as_ref().unwrap_or(&self.basis.name))
        );
        for ((start, length, size), days) in triggers {
            let [start, end] = [start, start + length].map(|time| cron(time, &days, &plan));
            _ = write!(
                text,
                "    - type: cron\n      metadata:\n        timezone: \"{zone}\"\n        start: \"{start}\"\n        \
                 end: \"{end}\"\n        desiredReplicas: \"{size}\"\n"
            );
        }
        Ok((text, doubts))
    }

    /// The JSON for `aws autoscaling batch-put-scheduled-update-group-action --cli-input-json`, and what is to be said
    /// about it. `name` is the Auto Scaling group's; by default it is the traffic's.
    pub fn aws(&self, name: Option<&str>) -> Result<(String, Vec<Message>)> {
        let ((draft, sizes), (zone, mut doubts)) = (self.changing()?, self.cron_zone()?);
        let group = name.unwrap_or(self.stem());
        if !(1..=LONGEST_GROUP_NAME).contains(&group.chars().count()) || group.contains(char::is_control) {
            let problem = message!("not_a_group_name", "{group} cannot name an Auto Scaling group", group);
            return Err(refusal(problem.with_remedy("give `name` up to 255 printable characters")));
        }
        let (mut plan, mut worth) = (draft.plan_of(&sizes), 1.0);
        while actions(&plan).len() > MOST_ACTIONS {
            (plan, worth) = (draft.plan_of(&with_fewer_changes(&sizes, worth)), worth * DEARER);
        }
        doubts.extend(self.dearer(&plan, "AWS takes 50 actions in a call"));
        let action = |(((time, size), days), number): (((u32, usize), Vec<usize>), u32)| {
            json!({
                "ScheduledActionName": format!("traffic-{number:02}-at-{}", time_of_day(time.into()).replace(':', "")),
                "Recurrence": cron(time, &days, &plan),
                "TimeZone": zone,
                "MinSize": size,
                "DesiredCapacity": size,
            })
        };
        let actions: Value = actions(&plan).into_iter().zip(1..).map(action).collect();
        Ok((format!("{:#}\n", json!({"AutoScalingGroupName": group, "ScheduledUpdateGroupActions": actions})), doubts))
    }

    /// With the size of each step, before any rise is ordered early.
    fn changing(&self) -> Result<(&Draft, Vec<usize>)> {
        match self.basis.draft.as_ref().zip(self.allowances) {
            Some((draft, allowances)) => Ok((draft, draft.sizes(allowances.product()))),
            None if self.is_fixed => Err(one_size()),
            None => Err(refusal(
                message!("no_schedule", "there is no schedule to write").with_remedy("the warnings say why"),
            )),
        }
    }

    /// The name of its series or file, without a folder or extensions.
    fn stem(&self) -> &str {
        let file = self.basis.name.rsplit(['/', '\\']).next().unwrap_or_default();
        self.basis.series.as_deref().or(file.split('.').find(|part| !part.is_empty())).unwrap_or("service")
    }

    fn cron_zone(&self) -> Result<(String, Vec<Message>)> {
        let problem = match self.basis.place {
            Place::Zone(ref name) => return Ok((name.clone(), Vec::new())),
            Place::Utc => return Ok(("Etc/UTC".to_owned(), Vec::new())),
            Place::AsWritten => {
                let doubt = message!(
                    "dates_taken_for_utc",
                    "the file's dates have no zone, so the cron times are marked as UTC"
                );
                return Ok((
                    "Etc/UTC".to_owned(),
                    vec![doubt.with_remedy("if they are local times, give `time-zone`")],
                ));
            }
            // The signs of these zones are the reverse of their offsets'.
            Place::Offset(east, false) if east % 3600 == 0 && (-12..=14).contains(&(east / 3600)) => {
                return Ok((format!("Etc/GMT{:+}", -east / 3600), Vec::new()));
            }
            Place::Offset(..) => {
                message!("cron_needs_zone", "cron takes the name of a zone, and the file has only offsets")
                    .with_remedy("give `time-zone`, such as Europe/Paris")
            }
            Place::Undated => {
                message!("cron_needs_dates", "the traffic has no dates, so its schedule has no time of day")
                    .with_remedy("export it with dates")
            }
        };
        Err(refusal(problem))
    }

    /// That steps were raised for this reason, if any were.
    fn dearer(&self, plan: &Plan, reason: &str) -> Option<Message> {
        let more = plan.server_hours() / self.server_hours? - 1.0;
        (more > 1e-9).then(|| {
            message!(
                "steps_joined",
                "{reason}, so this file merges some steps into larger neighbours, which costs {more} more server-hours",
                reason,
                more = shown(more, share)
            )
        })
    }
}

fn refusal(problem: Message) -> Error {
    Error::Front(Box::new(problem))
}

fn one_size() -> Error {
    refusal(
        message!("nothing_to_schedule", "the pool has one size all week, so there is nothing to schedule")
            .with_remedy("set that size"),
    )
}

fn actions(plan: &Plan) -> Groups<(u32, usize)> {
    let mut groups = Groups::new();
    for (step, _) in plan.runs() {
        groups.entry(((step.offset % DAY) as u32, step.servers)).or_default().push((step.offset / DAY) as usize);
    }
    groups
}

/// For so many seconds after the start of these days. Cron's Sunday is 0.
fn cron(time: u32, days: &[usize], plan: &Plan) -> String {
    let mut numbers: Vec<usize> = days.iter().map(|day| (day + 1 + (time / DAY as u32) as usize) % 7).collect();
    numbers.sort_unstable();
    let days = match numbers.len() {
        _ if plan.period() == DAY => "*".to_owned(),
        7 => "*".to_owned(),
        _ => numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(","),
    };
    format!("{} {} * * {days}", time / 60 % 60, time / 3600 % 24)
}

/// Raises each run that is within the autoscaler's tolerance below a neighbour. The highest go first, so that none is
/// raised twice.
fn beyond_tolerance(mut sizes: Vec<usize>) -> Vec<usize> {
    let (count, mut order): (_, Vec<usize>) = (sizes.len(), (0..sizes.len()).collect());
    order.sort_by_key(|&index| std::cmp::Reverse(sizes[index]));
    for index in order {
        let size = sizes[index];
        for stride in [1, count - 1] {
            let mut next = (index + stride) % count;
            while sizes[next] < size && sizes[next] as f64 >= (1.0 - TOLERANCE) * size as f64 - 1e-9 {
                (sizes[next], next) = (size, (next + stride) % count);
            }
        }
    }
    sizes
}

/// A name that Kubernetes takes.
fn object_name(name: &str) -> String {
    let own = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' };
    let name: String = name.chars().map(own).take(LONGEST_OBJECT_NAME).collect();
    Some(name.trim_matches('-')).filter(|name| !name.is_empty()).unwrap_or("service").to_owned()
}

/// A string of YAML in printable ASCII, which no character can end or break.
fn quoted(text: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        _ => format!("\\U{:08X}", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
