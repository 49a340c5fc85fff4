//! Every trace parser: the content picks the format, and the last byte the options.
#![no_main]

use traces::{Filter, Input, Overhead, Reader, Ties, Values};

/// The reader catches the panics of the crates that parse Parquet and workbooks. The fuzzer's own hook would abort at
/// them; without it, only a panic that gets out of the reader is a find.
fn let_panics_be_caught() {
    std::panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
}

libfuzzer_sys::fuzz_target!(init: let_panics_be_caught(), |bytes: &[u8]| {
    let inputs = [Input::bytes("fuzz", bytes)];
    let choice = bytes.last().map_or(0, |last| last % 20);
    let reader = match choice {
        1 => Reader::new().values(Values::Counter),
        2 => Reader::new().series("all").value_unit("kbit/s".to_owned()),
        3 => Reader::new().filter(Filter::default().port(9)),
        4 => Reader::new().values(Values::Counts).skip_bad_lines(true),
        5 => Reader::new().values(Values::Gaps),
        6 => Reader::new().ties(Ties::Spread).skip_bad_lines(true),
        7 => Reader::new().time_zone("Europe/Paris".to_owned()).ties(Ties::Auto),
        8 => return drop(Reader::new().read_series(&inputs[0])),
        9 => return drop(inputs[0].model_text()),
        10 => Reader::new().mtu(1500).overhead(Overhead::Ethernet),
        11 => Reader::new().by_direction(true),
        12 => Reader::new().pattern(r"(?<end>\d[-\d:.TZ ]+\d).*?(?<duration>[\d.]+ ?m?s)".to_owned()),
        13 => Reader::new().pattern(r"Time: (?<time>\S+)\n.*\n.*?: (?<duration>\S+).*?(?<size>\d+)".to_owned()),
        14 => Reader::new().condition("2!=0").skip_bad_lines(true),
        15 => Reader::new().time_column("1,2".to_owned()),
        16 => Reader::new().sheet("1".to_owned()),
        _ => Reader::new(),
    };
    let read = reader.read(&inputs);
    // Each pass reads the input anew, so only some inputs get a second.
    if let (0, Ok(read)) = (choice, read)
        && let Ok(Some(stream)) = reader.stream(&inputs)
    {
        assert_eq!(read.traffic.arrivals(), stream.survey().arrivals);
    }
});
