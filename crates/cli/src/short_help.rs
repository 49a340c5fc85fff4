//! What `-h` prints: the common options of each command, by job, on one screen. `--help` lists all.

use std::ffi::OsString;

use clap::Command;

const TRAFFIC: &str = "\
Sizes links, buffers and server pools from a capture, a log or a monitoring
export. It also fits Markov models to them, and generates load.

Usage: traffic COMMAND FILE [OPTIONS]

Decide   size      The link, buffer or pool to buy, or the date it runs out
         report    The same as a page, with charts and the evidence
         schedule  Servers for each hour of the week; an autoscaler's target
Look     queue     Loss and delay in a system that you describe
         bursts    The worst microbursts in a capture, and who sent them
         stats     Rates, sizes and burstiness
         hurst     The Hurst parameter, by several estimators
Model    fit       Fit a small Markov model
         compare   Score models against a trace
         generate  Write synthetic traffic from a model
         export    Write a model for MATLAB, NumPy or LINE
Other    convert   Write a trace in another format
         completions, man   Shell completions; manual pages

Examples:
  traffic size access.log        # says what it read, and what to ask
  traffic report uplink.pcapng -o report.html

traffic COMMAND -h gives its common options, and --help all of them.";

const SIZE: &str = "\
The link, buffer or pool that meets a target, with a margin for the next period

Usage: traffic size FILE... [OPTIONS]    (with no target, it suggests some)

Target   --loss 1e-3            Lose at most this share
         --wait-p99 100ms       99% wait no longer than this
         --response 300ms       99% are answered within this; see --percentile
A link   --buffer 100           Its buffer: packets, 64kB or 20ms
         --link-rate 1Gbps      Its rate, if the buffer or the growth is sought
         --speeds 1Gbps,10Gbps  Choose among the ports that can be bought
A pool   --service-time 200ms   Per request, if the file has no durations
         --servers 8            Workers that share a queue (in each replica)
Ask      --find WHAT            rate, buffer, servers, replicas, growth, date
         --horizon 3months      It must hold in every week until then
         --growth 2             For twice as many users
         --each                 One answer for each series in the file

Examples:
  traffic size uplink.pcapng --buffer 100 --loss 1e-3
  traffic size requests.csv --service-time 2s --wait-p99 500ms

--help lists all options: classes, token buckets, retries, reading files.";

const REPORT: &str = "\
What to buy for this traffic, with charts and the evidence, as one HTML page

Usage: traffic report FILE... [OPTIONS]

Target   --loss 1e-3            Lose at most this share
         --wait-p99 100ms       99% wait no longer than this
         --response 300ms       99% are answered within this; see --percentile
A link   --buffer 100           Its buffer: packets, 64kB or 20ms
         --link-rate 1Gbps      Its rate, if the buffer or the growth is sought
A pool   --service-time 200ms   Per request, if the file has no durations
         --servers 8            Workers that share a queue (in each replica)
Ask      --find WHAT            rate, buffer, servers, replicas, growth, date
         --horizon 3months      It must hold in every week until then
         --growth 2             For twice as many users
Output   -o FILE                The page [default: report.html]
         --save-model FILE      Also save the fitted model

Examples:
  traffic report uplink.pcapng --buffer 250 --loss 1e-4 -o report.html
  traffic report --demo

--help lists all options. It takes those of traffic size and traffic fit.";

const SCHEDULE: &str = "\
The servers or replicas for each hour of the week, from some weeks of traffic

Usage: traffic schedule FILE... [OPTIONS]

Target   --wait 20s             The longest wait at --percentile, 99 by default
         --response 300ms       Likewise for the wait plus the service
Pool     --service-time 200ms   Per request, if the file has no durations
         --service exponential  If the service times vary
         --servers 8            Workers in each replica; replicas are planned
Plan     --every 30min          The length of a step [default: 1h]
         --start-delay 2min     The time that a new one takes to start
         --time-zone ZONE       Your users' zone, such as Europe/Paris
         --autoscale            Also find an autoscaler's target utilisation
Output   -o FILE                As .csv, .json or .html
         --to keda              For KEDA; or aws, for AWS Auto Scaling

Examples:
  traffic schedule calls.csv --service-time 4min --wait 20s --percentile 80
  traffic schedule web.csv --service-time 1s --servers 8 --wait 1s --to keda

--help lists all options. It takes those of traffic size.";

const QUEUE: &str = "\
Loss and delay in a system that you describe, for a trace or a model

Usage: traffic queue FILE... [OPTIONS]    (lists, such as 10,100, give a table)

A link   --link-rate 1Gbps      Its rate
         --buffer 100           Its buffer: packets, 64kB or 20ms
         --burst 16kB           A token bucket in front of it
A pool   --service-time 200ms   Per request, if the file has no durations
         --servers 8            Workers that share a queue (in each replica)
         --replicas 4           Replicas behind a balancer
         --schedule FILE        Replay under a plan from traffic schedule
Either   --utilization 0.7      Set the speed that gives this load
         --growth 2             For twice as many users
         --wait 20s             Also give the share served within this

Examples:
  traffic queue uplink.pcapng --link-rate 100Mbps --buffer 250
  traffic queue model.json --utilization 0.5,0.7 --buffer 10,100,1000

--help lists all options: classes, retries, autoscaling, exact solutions.";

const BURSTS: &str = "\
The worst microbursts in a capture: when, what they lost, and who sent them

Usage: traffic bursts FILE... --link-rate RATE [OPTIONS]

Port     --link-rate 1Gbps      Its rate
         --buffer 512kB         Its buffer: bytes, packets or a time
         --overhead ethernet    Count preamble, gap and FCS, as a port does
         --mtu 1500             Cut offloaded frames (TSO, GRO) to this
Packets  --source ADDRESSES     Keep one direction: from these hosts
         --direction out        Or the one that the capture records
Output   --top 10               How many bursts to list

Examples:
  traffic bursts uplink.pcapng --link-rate 1Gbps
  traffic bursts uplink.pcapng --link-rate 1Gbps --buffer 512kB --top 3

--help lists all options.";

const STATS: &str = "\
Rates, gaps, sizes and burstiness of a trace or a model

Usage: traffic stats FILE... [OPTIONS]

Measure  --bin 10ms             The interval in which arrivals are counted
         --from 1h --until 2h   Only this part; dates work too
Read     --time-column NAME     If the wrong column was taken
         --size-column NAME     Likewise; or none
         --series NAME          One series of a monitoring export
         --where status=200     Only these rows

Examples:
  traffic stats uplink.pcapng --bin 10ms
  traffic stats access.log --where status=200

--help lists all options.";

const HURST: &str = "\
The Hurst parameter: 0.5 if bursts average out, towards 1 if they persist

Usage: traffic hurst FILE... [OPTIONS]

Measure  --bin 100ms            The interval in which arrivals are counted
         --method wavelet       The estimators to run [default: most]
         --from 1h --until 2h   Only this part; dates work too

Examples:
  traffic hurst uplink.pcapng
  traffic hurst uplink.pcapng --bin 100ms --method wavelet,whittle

--help lists all options.";

const FIT: &str = "\
Fits a small Markov model, and says how well it predicts the trace's queue

Usage: traffic fit FILE... [OPTIONS]

Model    --model FAMILY         auto (default), map, bmap, multiscale, cmpp...
         --states 4             How many; for auto, the most
         --continuous           A MAP, which queues can be solved exactly for
         --durations            Fit a log's service times, not its arrivals
         --as-printed           Follow the family's paper to the letter
Output   -o FILE                Save the model
         --no-score             Do not measure its errors

Examples:
  traffic fit uplink.pcapng -o model.json
  traffic fit gaps.txt --model map --states 4 -o map.json

--help lists all options and families.";

const COMPARE: &str = "\
Scores models by the capacity, loss and delay that they predict for a trace

Usage: traffic compare TRACE MODEL... [OPTIONS]

Output   -o FILE                Also write a page, with charts

Examples:
  traffic compare uplink.pcapng model.json
  traffic compare uplink.pcapng mine.json theirs.json -o comparison.html

--help lists all options.";

const GENERATE: &str = "\
Writes synthetic traffic from a model

Usage: traffic generate MODEL [OPTIONS]

Amount   --duration 10min       So much time
         --arrivals 1e6         Or so many arrivals
         --growth 2             For twice as many users
         --seed 2               Other random draws
Output   -o FILE                Its name picks the format: .csv, .pcap, .cache
         --to FORMAT            Or name one; --help lists them

Examples:
  traffic generate model.json --duration 10min --growth 2 -o load.pcap
  traffic generate model.json --arrivals 1e6 -o load.csv

--help lists all options.";

const EXPORT: &str = "\
Writes a model for another tool, or makes a new model from others

Usage: traffic export MODEL... [OPTIONS]

Output   -o FILE                Its name picks the format, such as .m or .py
         --to FORMAT            Or name one; --help lists them
Derive   --mix 3,1              Several models as one, with these weights
         --departures           What leaves the queue that you describe

Examples:
  traffic export model.json -o model.m
  traffic export calls.json video.json --mix 3,1 --to model -o mix.json

--help lists all options.";

const CONVERT: &str = "\
Writes a trace in another format

Usage: traffic convert FILE... [OPTIONS]

Output   -o FILE                Its name picks the format: .csv, .pcap, .cache
         --to counts --bin 1s   Sum the arrivals in each interval
Keep     --from 1h --until 2h   Only this part; dates work too
         --port 443             Only these packets; also --host, --protocol
         --where status=200     Only these rows

Examples:
  traffic convert uplink.pcapng --port 443 -o uplink.csv
  traffic convert access.log --to counts --bin 1min

--help lists all options and formats.";

const COMMANDS: [(&str, &str); 12] = [
    ("size", SIZE),
    ("report", REPORT),
    ("schedule", SCHEDULE),
    ("queue", QUEUE),
    ("bursts", BURSTS),
    ("stats", STATS),
    ("hurst", HURST),
    ("fit", FIT),
    ("compare", COMPARE),
    ("generate", GENERATE),
    ("export", EXPORT),
    ("convert", CONVERT),
];

/// clap has one text to override for both flags, so it is set only where the short one was typed, or nothing was.
pub fn where_asked(command: Command, words: &[OsString]) -> Command {
    let first_help = words.iter().find(|word| *word == "-h" || *word == "--help");
    if !words.is_empty() && first_help.is_none_or(|word| word == "--help") {
        return command;
    }
    let shorten = |command: Command, (name, text)| command.mut_subcommand(name, |own| own.override_help(text));
    COMMANDS.into_iter().fold(command.override_help(TRAFFIC), shorten)
}
