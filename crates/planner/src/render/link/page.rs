//! A report's part on a capture's short time scales.

use crate::decide::sizer::Answer;
use crate::format::{self, Table};
use crate::link::peaks::Peaks;
use crate::render::axis::{Axis, Unit};
use crate::render::chart::{Chart, Pen, Series, Style};
use crate::render::page::Page;

/// `answers` are the least system and the recommended one.
pub(in crate::render) fn add_peaks(page: &mut Page, peaks: &Peaks, answers: [Option<&Answer>; 2]) {
    if !peaks.curve.is_empty() {
        page.heading("The token bucket").charts(&[bucket_chart(peaks, answers)]);
    }
    page.heading("Microbursts");
    if let Some(bursts) = &peaks.bursts {
        page.paragraph(&bursts.headline());
        for table in [bursts.table(), bursts.talkers_table()].iter().filter(|table| table.rows.len() > 1) {
            page.table(table);
        }
    }
    if peaks.rates.is_empty() {
        return;
    }
    let mut table = Table::with_header(&["within any", "peak rate", "times the mean"]);
    for peak in &peaks.rates {
        table.push([
            format::time(peak.window),
            format::bit_rate(peak.rate),
            format::digits(peak.rate / peaks.mean_rate, 3),
        ]);
    }
    let note = "The peak rate at each time scale, in the busier direction if there are two. A packet counts whole at its \
        stamp, so a window that holds only a few can show more than the wire carries.";
    page.paragraph(note).table(&table);
}

fn bucket_chart(peaks: &Peaks, answers: [Option<&Answer>; 2]) -> Chart {
    let curve = peaks.curve.iter().map(|point| (point.burst as f64, point.link_rate));
    let mut series = vec![Series::line("just meets the target", Pen::Trace, curve)];
    for (answer, (name, pen)) in answers.into_iter().zip([("the least", Pen::Given), ("recommended", Pen::Recommended)])
    {
        let point = answer.and_then(|own| Some((own.performance.burst? as f64, own.link_rate?)));
        series.extend(point.map(|point| Series::line(name, pen, [point]).styled(Style::Dots)));
    }
    let note =
        "A larger burst makes up for a lower rate. Every bucket above the curve meets the target under this traffic.";
    Chart::new(
        "Rate against burst",
        note,
        Axis::log("burst, bytes", Unit::Number),
        Axis::log("rate, bit/s", Unit::Number),
        series,
    )
}
