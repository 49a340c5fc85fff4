//! A self-contained HTML page. Every piece of text passes through `escape`.

use traffic_core::Message;

use crate::format::Table;
use crate::render::chart::{Chart, PAGE_WIDTH};
use crate::render::escape::escape;
use crate::render::urgency::{MOST_WARNINGS, urgency};
use crate::spelling::as_flag;
use crate::warning::Warning;

/// One of the answers at the top of a report.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Card {
    pub question: String,
    pub answer: String,
    pub detail: String,
}

pub struct Page(String);

impl Page {
    pub fn new(title: &str, subject: &str) -> Self {
        Self::allowing(title, subject, "")
    }

    /// `scripts` is the part of its policy that names those which may run.
    pub(super) fn allowing(title: &str, subject: &str, scripts: &str) -> Self {
        let (title, subject, style) = (escape(title), escape(subject), include_str!("style.css"));
        // The policy forbids other scripts and every fetch, and the empty icon stops the browser from asking for one.
        Self(format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:{scripts}\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}: {subject}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n<p class=\"subject\">{subject}</p>\n"
        ))
    }

    /// Its text must have been escaped.
    pub(super) fn add(&mut self, html: &str) -> &mut Self {
        self.0.extend([html, "\n"]);
        self
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.add(&format!("<h2>{}</h2>", escape(text)))
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.add(&format!("<p>{}</p>", escape(text)))
    }

    /// The one sentence that the page is for.
    pub fn lead(&mut self, text: &str) -> &mut Self {
        self.add(&format!("<p class=\"lead\">{}</p>", escape(text)))
    }

    pub fn cards(&mut self, cards: &[Card]) -> &mut Self {
        let card = |card: &Card| {
            format!(
                "<section class=\"card\"><h3>{}</h3><strong>{}</strong><p>{}</p></section>\n",
                escape(&card.question),
                escape(&card.answer),
                escape(&card.detail)
            )
        };
        self.add(&format!("<div class=\"cards\">\n{}</div>", cards.iter().map(card).collect::<String>()))
    }

    /// The most urgent are shown, and the rest open on a click.
    pub fn ranked_warnings(&mut self, warnings: &[Warning]) -> &mut Self {
        let mut messages: Vec<Message> = warnings.iter().map(Warning::message).collect();
        messages.sort_by_key(|message| urgency(message.code()));
        let mut shown: Vec<String> = messages.iter().map(|message| message.spelled(as_flag)).collect();
        let rest = shown.split_off(shown.len().min(MOST_WARNINGS));
        self.warnings(&shown);
        if rest.is_empty() {
            return self;
        }
        self.folding(&format!("Further warnings ({})", rest.len()), |page| _ = page.warnings(&rest))
    }

    pub fn warnings(&mut self, warnings: &[impl ToString]) -> &mut Self {
        if warnings.is_empty() {
            return self;
        }
        let item = |text: String| {
            let sentence: String =
                text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect();
            format!("<li>{}.</li>", escape(&sentence))
        };
        let items: String = warnings.iter().map(ToString::to_string).map(item).collect();
        self.add(&format!("<ul class=\"warnings\">{items}</ul>"))
    }

    pub fn charts(&mut self, charts: &[Chart]) -> &mut Self {
        self.figures(charts.iter().map(Chart::html))
    }

    /// On a narrow screen it scrolls sideways.
    pub(super) fn wide_chart(&mut self, chart: &Chart) -> &mut Self {
        self.add(&format!("<div class=\"scroll wide\">{}</div>", chart.html_in(PAGE_WIDTH)))
    }

    /// Each is HTML whose text has been escaped.
    pub(super) fn figures(&mut self, figures: impl Iterator<Item = String>) -> &mut Self {
        self.add(&format!("<div class=\"charts\">\n{}</div>", figures.collect::<String>()))
    }

    pub fn table(&mut self, table: &Table) -> &mut Self {
        let row = |(index, row): (usize, &Vec<String>)| {
            let tag = if index == 0 && table.has_header { "th" } else { "td" };
            format!(
                "<tr>{}</tr>\n",
                row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
            )
        };
        let class = if table.has_header { "" } else { " class=\"facts\"" };
        self.add(&format!(
            "<div class=\"scroll\"><table{class}>\n{}</table></div>",
            table.rows.iter().enumerate().map(row).collect::<String>()
        ))
    }

    /// A table that opens on a click.
    pub fn folded(&mut self, summary: &str, table: &Table) -> &mut Self {
        self.folding(summary, |page| _ = page.table(table))
    }

    /// What `fill` adds opens on a click.
    pub fn folding(&mut self, summary: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        fill(self.add(&format!("<details><summary>{}</summary>", escape(summary))));
        self.add("</details>")
    }

    pub fn finish(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}
