//! Every trace parser: the content picks the format, and the last byte the options.
#![no_main]

use traces::{Filter, Input, Reader, Ties, Values};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let reader = match bytes.last().map_or(0, |last| last % 8) {
        3 => Reader::new().filter(Filter::default().port(9)),
        4 => Reader::new().values(Values::Counts).skip_bad_lines(true),
        5 => Reader::new().values(Values::Gaps),
        6 => Reader::new().ties(Ties::Spread).skip_bad_lines(true),
        _ => Reader::new(),
    };
    let inputs = [Input::bytes("fuzz", bytes)];
    let read = reader.read(&inputs);
    if let (Ok(read), Ok(Some(stream))) = (read, reader.stream(&inputs)) {
        assert_eq!(read.traffic.arrivals(), stream.survey().arrivals);
    }
    let _ = reader.read_series(&inputs[0]);
});
