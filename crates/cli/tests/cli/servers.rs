//! What real servers write. They run on loopback, with their own folders; `.ci/run` installs them.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use super::*;

/// It is stopped when the test ends, however that ends.
struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn start(desk: &Desk, program: &str, arguments: &[&str], is_ready: impl Fn() -> bool) -> Server {
    let mut command = Command::new(program);
    let server =
        Server(command.args(arguments).current_dir(desk.path("")).stderr(Stdio::null()).spawn().expect(program));
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_ready() {
        assert!(Instant::now() < deadline, "{program} does not start");
        std::thread::sleep(Duration::from_millis(50));
    }
    server
}

fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

fn curl(url: &str) -> Command {
    let mut curl = Command::new("curl");
    curl.args(["--silent", "--fail", "--noproxy", "*", url]);
    curl
}

#[test]
#[ignore = "needs Prometheus"]
fn a_prometheus_counter_and_its_rate_give_the_known_totals() {
    let desk = Desk::new();
    let first = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() / 3600 * 3600 - 8 * 3600;
    // Two instances are scraped every 15 s for four hours. One restarts just after a whole minute.
    let gain = |scrape: u64| 150 + 15 * (scrape / 4 * 7 % 23);
    let mut metrics = "# TYPE http_requests counter\n".to_owned();
    for (instance, mut total) in [("a", 5_000_000), ("b", 700)] {
        for scrape in 0..=960 {
            metrics += &format!("http_requests_total{{instance=\"{instance}\"}} {total} {}\n", first + 15 * scrape);
            total = gain(scrape) + if (instance, scrape) == ("a", 400) { 0 } else { total };
        }
    }
    desk.write("metrics.txt", metrics + "# EOF\n");
    desk.write("prometheus.yml", "");
    let mut backfill = Command::new("promtool");
    backfill.args(["tsdb", "create-blocks-from", "openmetrics", "metrics.txt", "data"]).current_dir(desk.path(""));
    assert!(backfill.output().unwrap().status.success());
    let address = free_address();
    let flags =
        ["--config.file=prometheus.yml", "--storage.tsdb.path=data", &format!("--web.listen-address={address}")];
    let is_ready = || curl(&format!("http://{address}/-/ready")).output().unwrap().status.success();
    let _server = start(&desk, "prometheus", &flags, is_ready);

    let piped = |query: &str, from: u64, command: &str| -> Value {
        let mut ask = curl(&format!("http://{address}/api/v1/query_range"));
        for field in
            [format!("query={query}"), format!("start={from}"), format!("end={}", first + 4 * 3600), "step=60".into()]
        {
            ask.args(["--data-urlencode", &field]);
        }
        let mut answer = ask.stdout(Stdio::piped()).spawn().unwrap();
        let output = desk.command(&format!("{command} --json")).stdin(answer.stdout.take().unwrap()).output().unwrap();
        assert!(
            answer.wait().unwrap().success() && output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        serde_json::from_slice(&output.stdout).unwrap()
    };
    let total = 2.0 * (0..960).map(gain).sum::<u64>() as f64;
    let rows: String = (0..240).map(|minute| format!("{},{}\n", first + 60 * minute, 8 * gain(4 * minute))).collect();
    desk.write("known.csv", format!("time,count\n{rows}"));
    let pool = "--service-time 200ms --wait-p99 100ms";
    let servers = &desk.json(&format!("size known.csv {pool}"))["servers"];
    for (query, from) in [("http_requests_total", first), ("sum(rate(http_requests_total[1m]))", first + 60)] {
        let stats = piped(query, from, "stats -");
        assert_near(&stats["arrivals"], total, 1e-3);
        assert_eq!(stats["duration"], 4.0 * 3600.0);
        let advice = piped(query, from, &format!("size - {pool}"));
        assert_eq!(&advice["servers"], servers, "{query}");
    }
}

/// Answers `GET /N` after N milliseconds, with 100 bytes.
fn slow_backend() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let answer = |mut stream: TcpStream| {
        let head: Vec<String> =
            BufReader::new(&stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        std::thread::sleep(Duration::from_millis(head[0].split(['/', ' ']).nth(2).unwrap().parse().unwrap()));
        write!(stream, "HTTP/1.0 200 OK\r\nContent-Length: 100\r\n\r\n{:100}", "").unwrap();
    };
    std::thread::spawn(move || {
        listener.incoming().flatten().for_each(|stream| _ = std::thread::spawn(move || answer(stream)))
    });
    address
}

#[test]
#[ignore = "needs nginx"]
fn an_nginx_log_gives_the_known_requests_and_durations() {
    let (desk, address, backend) = (Desk::new(), free_address(), slow_backend());
    let temporary =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|name| format!("{name}_temp_path temp;")).concat();
    let format = r#"'$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
        '"$http_referer" "$http_user_agent" $request_time'"#;
    let server = format!("server {{ listen {address}; location / {{ proxy_pass http://{backend}; }} }}");
    let http = format!("http {{ {temporary} log_format timed {format}; access_log access.log timed; {server} }}");
    desk.write("nginx.conf", format!("daemon off; master_process off; pid nginx.pid; events {{}} {http}"));
    let flags = ["-e", "error.log", "-c", "nginx.conf", "-p", &desk.path("").display().to_string()];
    let _server = start(&desk, "nginx", &flags, || TcpStream::connect(&address).is_ok());

    let delays: Vec<u64> = (0..40).map(|request| 200 + 37 * request).collect();
    let timed = |delay: &u64| {
        let (url, began) = (format!("http://{address}/{delay}"), Instant::now());
        std::thread::spawn(move || {
            curl(&url).output().unwrap().status.success().then(|| began.elapsed().as_secs_f64()).unwrap()
        })
    };
    let waited: Vec<f64> =
        delays.iter().map(timed).collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect();
    // A request is logged just after its answer is sent.
    let deadline = Instant::now() + Duration::from_secs(10);
    while desk.read("access.log").lines().count() < delays.len() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(20));
    }

    let stats = desk.json("stats access.log");
    assert_eq!([&stats["arrivals"], &stats["bytes"]], [40, 4000]);
    // The true mean lies between what the backend slept and what the clients waited, to nginx's millisecond.
    let (slept, waited) = (delays.iter().sum::<u64>() as f64 / 40e3, waited.iter().sum::<f64>() / 40.0);
    assert!((slept - 0.005..waited + 0.005).contains(&number(&stats["mean_service"])), "{}", stats["mean_service"]);
    assert!(number(&desk.json("size access.log --find servers --wait-p99 10ms")["servers"]) > 10.0);
}
