//! The heat map of the week.

use crate::render::calendar::DAYS;
use crate::report::week::Week;

const CELL: [usize; 2] = [15, 28];
const LEFT: usize = 40;

impl Week {
    pub(super) fn html(&self) -> String {
        let ([width, height], mut svg) = (CELL, String::new());
        for (hour, share) in self.0.iter().enumerate() {
            let (day, own, percent) = (DAYS[hour / 24], hour % 24, 100.0 * share);
            let (x, y) = (LEFT + own * width, 6 + hour / 24 * height);
            svg += &format!(
                "<rect x=\"{x}\" y=\"{y}\" width=\"{}\" height=\"{}\" fill-opacity=\"{share:.2}\">\
                 <title>{day} {own:02}:00, {percent:.0}%</title></rect>",
                width - 1,
                height - 1
            );
        }
        for (row, day) in DAYS.iter().enumerate() {
            svg += &format!("<text class=\"end\" x=\"{}\" y=\"{}\">{day}</text>", LEFT - 6, 24 + row * height);
        }
        for hour in (0..24).step_by(3) {
            svg += &format!("<text x=\"{}\" y=\"{}\">{hour:02}</text>", LEFT + hour * width, 22 + 7 * height);
        }
        format!(
            "<figure><figcaption>The usual week</figcaption>\
             <svg class=\"heat\" viewBox=\"0 0 420 228\" role=\"img\" aria-label=\"The usual week\">{svg}</svg>\
             <p class=\"note\">The mean load in each hour, in UTC. The darkest is the busiest, and white is none.</p></figure>\n"
        )
    }
}
