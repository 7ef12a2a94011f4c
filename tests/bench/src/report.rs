//! The table of results, in Markdown.

use std::fmt;

use crate::timing::Cost;

pub const HEADING: &str = "| Measure | Virgule | Beside | Its figure | Ratio | Range | Processor | Target |
|---|--:|---|--:|--:|---|--:|---|";

#[derive(Clone)]
pub struct Row {
    pub measure: String,
    pub ours: f64,
    pub rival: &'static str,
    pub theirs: f64,
    /// The most that [`Row::ratio`] should be.
    pub target: Option<f64>,
    pub unit: fn(f64) -> String,
    /// The least and the greatest ratio of any pass.
    pub range: [f64; 2],
    /// The ratio of their processor times. `None` if the figures are no times.
    pub processor_ratio: Option<f64>,
}

impl Row {
    pub fn new(measure: impl Into<String>, ours: Cost, rival: &'static str, theirs: Cost, target: Option<f64>) -> Self {
        let processor_ratio = Some(ours.processor / theirs.processor);
        Self { processor_ratio, unit: time, ..Self::of_bytes(measure, ours.elapsed, rival, theirs.elapsed, target) }
    }

    pub fn of_bytes(
        measure: impl Into<String>,
        ours: f64,
        rival: &'static str,
        theirs: f64,
        target: Option<f64>,
    ) -> Self {
        let range = [ours / theirs; 2];
        Self { measure: measure.into(), ours, rival, theirs, target, unit: mebibytes, range, processor_ratio: None }
    }

    pub fn ratio(&self) -> f64 {
        self.ours / self.theirs
    }

    pub fn is_missed(&self) -> bool {
        self.target.is_some_and(|target| self.ratio() > target)
    }
}

/// Each row as the pass with its median ratio has it.
pub fn medians(passes: &[Vec<Row>]) -> Vec<Row> {
    let median = |at: usize| {
        let mut rows: Vec<_> = passes.iter().map(|rows| &rows[at]).collect();
        rows.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
        Row { range: [rows[0].ratio(), rows[rows.len() - 1].ratio()], ..rows[rows.len() / 2].clone() }
    };
    (0..passes[0].len()).map(median).collect()
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.is_missed() { "**missed**" } else { "met" };
        let target = self.target.map_or(String::new(), |target| format!("{target:.2}, {verdict}"));
        let (ours, theirs) = ((self.unit)(self.ours), (self.unit)(self.theirs));
        let (Self { measure, rival, range: [least, most], .. }, ratio) = (self, self.ratio());
        let processor = self.processor_ratio.map_or(String::new(), |ratio| format!("{ratio:.2}"));
        write!(
            f,
            "| {measure} | {ours} | {rival} | {theirs} | {ratio:.2} | {least:.2}–{most:.2} | {processor} | {target} |"
        )
    }
}

fn time(seconds: f64) -> String {
    let (figure, unit) = if seconds < 1e-3 { (seconds * 1e6, "µs") } else { (seconds * 1e3, "ms") };
    format!("{figure:.*} {unit}", usize::from(figure < 100.0))
}

fn mebibytes(bytes: f64) -> String {
    format!("{:.1} MiB", bytes / f64::from(1 << 20))
}
