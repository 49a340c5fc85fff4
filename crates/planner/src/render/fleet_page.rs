//! The answers for many series as one page: a table that sorts, with a small chart in each row.

use std::fmt::Write;

use traffic_core::NANOS_PER_SECOND;

use crate::ahead::weekly::Ahead;
use crate::fleet::{Fleet, Row, Standing};
use crate::render::escape::escape;
use crate::render::fleet::Column;
use crate::render::page::Page;
use crate::spelling::as_flag;

const SCRIPT: &str = include_str!("sort.js");
/// The page's policy runs only the script with this hash: `openssl sha256 -binary sort.js | base64`.
const SCRIPT_POLICY: &str = "; script-src 'sha256-zPB68+oRLAOcyv49yrklaR1nICDJpe74BJtYCa/f9b4='";
/// Of a row's chart.
const WIDTH: f64 = 180.0;
const HEIGHT: f64 = 40.0;
/// A forecast is drawn at so many points.
const POINTS: u32 = 12;
/// The highest thing that is drawn leaves this much room above it.
const HEADROOM: f64 = 1.1;

impl Fleet {
    /// One HTML file that loads nothing.
    pub fn html(&self) -> String {
        let file = self.name.split(", ").map(|name| name.rsplit(['/', '\\']).next().unwrap_or(name));
        let mut page = Page::allowing("Capacity of each series", &file.collect::<Vec<_>>().join(", "), SCRIPT_POLICY);
        page.lead(&self.headline()).paragraph(&self.legend().join(" "));
        page.paragraph(
            "In a chart, grey is the peaks so far, and blue the capacity that is forecast, with its margin above it. \
             The \
             green line is what the series has, or else what is recommended. A click on a heading sorts the table.",
        );
        let warnings: Vec<String> = self.warnings().iter().map(|warning| warning.spelled(as_flag)).collect();
        if !warnings.is_empty() {
            page.folding(&format!("Warnings: {}", warnings.len()), |page| _ = page.warnings(&warnings));
        }
        let columns = self.columns();
        let headers: String = columns.iter().map(|column| format!("<th><button>{}</button></th>", column.0)).collect();
        page.add(&format!(
            "<div class=\"scroll\"><table class=\"fleet\">\n<thead><tr><th \
             aria-sort=\"ascending\"><button>rank</button></th>\
             <th data-text><button>series</button></th><th>over time</th>{headers}</tr></thead>\n<tbody>"
        ));
        for (rank, row) in (1..).zip(&self.rows) {
            page.add(&row_html(rank, row, &columns));
        }
        page.add(&format!("</tbody></table></div>\n<script>{SCRIPT}</script>"));
        page.finish()
    }
}

fn row_html(rank: u32, row: &Row, columns: &[Column]) -> String {
    /// The places of the columns that every page has.
    const FIXED: usize = 3;
    let title = escape(&row.title());
    let mut html = format!(
        "<tr><td data-column=\"0\" data-key=\"{rank}\">{rank}</td><td data-column=\"1\" data-key=\"{title}\">{title}"
    );
    let own = match &row.found {
        Ok(own) => own,
        Err(error) => {
            let (span, reason) = (columns.len() + 1, escape(&error.spelled(as_flag)));
            return html + &format!("</td><td class=\"reason\" colspan=\"{span}\">No answer: {reason}.</td></tr>");
        }
    };
    if let (Some(brief), Some(reason)) = (own.refusal_in_brief(), row.reason()) {
        _ = write!(html, "<details><summary>{brief}</summary>{}.</details>", escape(&reason.spelled(as_flag)));
    }
    _ = write!(html, "</td><td>{}</td>", chart(own, &title));
    for (place, (_, cell)) in (FIXED..).zip(columns) {
        _ = match cell(own) {
            Some((text, key)) => {
                let class = if text == "already" { " class=\"late\"" } else { "" };
                write!(html, "<td data-column=\"{place}\" data-key=\"{key:e}\"{class}>{}</td>", escape(&text))
            }
            None => write!(html, "<td>–</td>"),
        };
    }
    html + "</tr>"
}

/// `title` has been escaped.
fn chart(own: &Standing, title: &str) -> String {
    let line = own.capacity.or(own.recommended());
    let ahead = seconds_ahead(own);
    let forecast = |need: fn(Ahead) -> f64| -> Vec<(f64, f64)> {
        let Some((horizon, full)) = own.weeks() else { return Vec::new() };
        let seconds = (0..=POINTS).map(|point| ahead * f64::from(point) / f64::from(POINTS));
        seconds.map(|seconds| (own.duration + seconds, full * need(horizon.ahead(seconds)))).collect()
    };
    let (expected, upper) = (forecast(Ahead::expected), forecast(Ahead::upper));
    // The margin may leave the chart, so that it does not flatten the past.
    let top = HEADROOM
        * own.peaks.iter().copied().chain(expected.iter().map(|point| point.1)).chain(line).fold(0.0, f64::max);
    let path = |class: &str, points: Vec<(f64, f64)>| {
        let at = |(seconds, amount): (f64, f64)| {
            format!("{:.0},{:.1}", WIDTH * seconds / (own.duration + ahead), HEIGHT * (1.0 - amount / top).max(0.0))
        };
        let points: Vec<String> = points.into_iter().map(at).collect();
        if points.is_empty() { String::new() } else { format!("<path class=\"{class}\" d=\"M{}\"/>", points.join(" ")) }
    };
    let step = own.duration / (own.peaks.len() - 1).max(1) as f64;
    let peaks = (0u32..).zip(&own.peaks).map(|(index, &peak)| (f64::from(index) * step, peak));
    let paths = [
        path("past", peaks.chain([(own.duration, 0.0), (0.0, 0.0)]).collect()),
        path("margin", upper.into_iter().chain(expected.iter().rev().copied()).collect()),
        path("expected", expected),
        path("limit", line.into_iter().flat_map(|line| [(0.0, line), (own.duration + ahead, line)]).collect()),
    ];
    format!(
        "<svg class=\"spark\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"{title} over time\">{}</svg>",
        paths.concat()
    )
}

/// As far as the recommendation speaks of; or for a date, a little beyond it and at least as far as the past goes back.
fn seconds_ahead(own: &Standing) -> f64 {
    const BEYOND_THE_DATE: f64 = 1.25;
    let Some((horizon, _)) = own.weeks() else { return 0.0 };
    let seconds = match (own.runs_out(), &own.solution.recommended) {
        (None, Some(recommended)) => recommended.period,
        (runs_out, _) => {
            let until_date = runs_out.and_then(|own| Some((own.expected? - own.now) as f64 / NANOS_PER_SECOND));
            own.duration.max(BEYOND_THE_DATE * until_date.unwrap_or(0.0))
        }
    };
    seconds.min(horizon.reach())
}
