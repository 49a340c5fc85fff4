//! A real nginx balances over local backends, which sleep for each request's duration while a log is replayed.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use queuesim::{Balancer, Demand, Queue, Target};
use traffic_core::Trace;

use super::invented_log;
use crate::data::{AZURE, Data};
use crate::{Result, markdown_header, markdown_row, target};

/// So many requests are replayed, in so many seconds.
const REQUESTS: usize = 6000;
const SECONDS: f64 = 45.0;
/// A recorded request takes this long for each token that it generates.
const NANOS_PER_TOKEN: u64 = 500_000;
const SERVERS_EACH: usize = 2;
/// 99% of the responses must be within this many times the 99th percentile of the durations.
const SLACK: f64 = 1.5;
/// A clearly smaller pool has this share of the replicas.
const SMALLER: f64 = 0.75;
/// Our percentile must be within this share of the measured one.
const TOLERANCE: f64 = 0.15;

/// Prints the table, and returns the targets that were missed.
pub fn compare(data: Data) -> Result<Vec<String>> {
    let log = recorded_log(data)?;
    let durations = log.durations_nanos().unwrap_or_default().iter().map(|&nanos| nanos as f64 / 1e9);
    let (limit, mut misses) = (SLACK * p99(durations.collect()), Vec::new());
    println!(
        "\nThe target is 99% of responses within {:.0} ms, with {SERVERS_EACH} servers in each replica.\n",
        1e3 * limit
    );
    markdown_header(&["Balancer", "Replicas", "Our 99th percentile", "Measured"]);
    for balancer in [Balancer::RoundRobin, Balancer::LeastConnections] {
        let pool =
            |replicas: usize| Queue::recorded().servers(SERVERS_EACH).replicas(replicas, balancer).with_responses();
        let found =
            pool(1).fewest_replicas(Demand::Trace(&log), Target::of_response(limit, 99.0)?)?.replicas.unwrap_or(1);
        for replicas in [found, (SMALLER * found as f64) as usize] {
            let ours = pool(replicas).replay(&log)?.response_quantile(0.99).unwrap_or(0.0);
            let measured = p99(replay(&log, Nginx::start(replicas, balancer)?.address)?);
            let [own, real] = [ours, measured].map(|seconds| format!("{:.0} ms", 1e3 * seconds));
            markdown_row([balancer.to_string(), replicas.to_string(), own, real]);
            let is_right = (ours / measured - 1.0).abs() <= TOLERANCE && (measured <= limit) == (replicas == found);
            misses.extend((!is_right).then(|| format!("{replicas} replicas behind nginx's {balancer} do otherwise")));
        }
    }
    Ok(misses)
}

fn p99(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[(0.99 * seconds.len() as f64).ceil() as usize - 1]
}

/// The start of the public log of inference requests, sped up.
fn recorded_log(data: Data) -> Result<Trace> {
    let Some(whole) = data.trace(AZURE)? else {
        println!("\n{AZURE} is not at hand, so an invented log is replayed.");
        return invented_log(REQUESTS, REQUESTS as f64 / SECONDS);
    };
    let log = whole.slice(0..REQUESTS)?;
    let tokens = log.output_lengths().ok_or("the log has no output lengths")?;
    let durations = tokens.iter().map(|&tokens| u64::from(tokens) * NANOS_PER_TOKEN).collect();
    Ok(Trace::new(log.times_nanos().to_vec(), None)?.scaled(log.duration() / SECONDS)?.with_durations(durations)?)
}

/// Sends each request at its time, and returns the seconds from then to its answer.
fn replay(log: &Trace, address: SocketAddr) -> Result<Vec<f64>> {
    let (start, mut clients) = (Instant::now(), Vec::new());
    for (&time, &duration) in log.times_nanos().iter().zip(log.durations_nanos().unwrap_or_default()) {
        let due = start + Duration::from_nanos(time as u64);
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        // It is sent from here, so that the requests reach the balancer in their order.
        let mut stream = TcpStream::connect(address)?;
        stream.write_all(format!("GET /{duration} HTTP/1.0\r\n\r\n").as_bytes())?;
        clients.push(std::thread::Builder::new().stack_size(1 << 16).spawn(move || {
            let mut answer = String::new();
            (stream.read_to_string(&mut answer).is_ok() && answer.contains(" 200 "))
                .then(|| due.elapsed().as_secs_f64())
        })?);
    }
    clients.into_iter().map(|client| Ok(client.join().ok().flatten().ok_or("a request failed")?)).collect()
}

/// One line and its servers. It lives as long as the task does.
fn backend() -> Result<SocketAddr> {
    let (listener, (line, first)) = (TcpListener::bind("127.0.0.1:0")?, mpsc::channel::<TcpStream>());
    let (address, first) = (listener.local_addr()?, Arc::new(Mutex::new(first)));
    std::thread::spawn(move || listener.incoming().flatten().try_for_each(|stream| line.send(stream)));
    for _ in 0..SERVERS_EACH {
        let first = Arc::clone(&first);
        let next = move || first.lock().ok()?.recv().ok();
        std::thread::spawn(move || std::iter::from_fn(next).for_each(|stream| _ = serve(stream)));
    }
    Ok(address)
}

fn serve(mut stream: TcpStream) -> Result<()> {
    let lines = BufReader::new(&stream).lines().map_while(std::result::Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let nanos = head.first().and_then(|line| line.split([' ', '/']).nth(2)).ok_or("no duration")?.parse()?;
    std::thread::sleep(Duration::from_nanos(nanos));
    Ok(stream.write_all(b"HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n")?)
}

/// It is stopped when it is dropped.
struct Nginx {
    process: Child,
    address: SocketAddr,
}

impl Nginx {
    fn start(replicas: usize, balancer: Balancer) -> Result<Self> {
        let (folder, address) = (target().join("nginx"), TcpListener::bind("127.0.0.1:0")?.local_addr()?);
        std::fs::create_dir_all(&folder)?;
        let servers = (0..replicas).map(|_| Ok(format!("server {};", backend()?))).collect::<Result<String>>()?;
        let rule = if balancer == Balancer::LeastConnections { "least_conn;" } else { "" };
        let paths =
            ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|own| format!("{own}_temp_path temp;")).concat();
        let settings = format!(
            "daemon off; master_process off; pid pid; events {{ worker_connections 4096; }}
             http {{ access_log off; {paths} upstream pool {{ {rule} {servers} }}
                     server {{ listen {address}; location / {{ proxy_pass http://pool; }} }} }}"
        );
        std::fs::write(folder.join("nginx.conf"), settings)?;
        let mut command = Command::new("nginx");
        command.arg("-p").arg(&folder).args(["-c", "nginx.conf", "-e", "errors"]).stdin(Stdio::null());
        let nginx = Self { process: command.spawn().map_err(|error| format!("cannot run nginx: {error}"))?, address };
        for _ in 0..100 {
            if TcpStream::connect(address).is_ok() {
                return Ok(nginx);
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Err(format!("nginx does not answer; see {}", folder.join("errors").display()).into())
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
