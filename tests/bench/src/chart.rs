//! The ratios that have a target, as bars on a logarithmic scale.

use crate::report::Row;

const ROW: usize = 34;
/// Where a ratio of 1 is, and how far a factor of two is.
const EVEN: f64 = 680.0;
const DOUBLING: f64 = 50.0;

pub fn svg(rows: &[Row]) -> String {
    let x = |ratio: f64| EVEN + DOUBLING * ratio.log2().clamp(-6.0, 2.5);
    let rows: Vec<_> = rows.iter().filter_map(|row| Some((row, row.target?))).collect();
    let bar = |(at, &(row, target)): (usize, &(&Row, f64))| {
        let (y, end, goal) = (44 + at * ROW, x(row.ratio()), x(target));
        let colour = if row.is_missed() { "#c2571a" } else { "#2a7ab0" };
        let plain = |text: &str| text.replace('`', "");
        format!(
            r##"<g transform="translate(0 {y})"><text x="12" y="10">{}</text><text x="12" y="24" fill="#666" font-size="11">beside {}</text>
<rect x="{:.0}" y="4" width="{:.0}" height="16" fill="{colour}"/><path d="M{goal:.0} 0v24" stroke="#000" stroke-width="2"/><text x="868" y="17" text-anchor="end">{:.2}</text></g>
"##,
            plain(&row.measure),
            plain(row.rival),
            end.min(EVEN),
            (end - EVEN).abs(),
            row.ratio(),
        )
    };
    let height = 50 + rows.len() * ROW;
    let line = |(ratio, label): (f64, &str)| {
        let x = x(ratio);
        format!(
            r##"<path d="M{x} 38V{height}" stroke="#ddd"/><text x="{x}" y="32" text-anchor="middle" fill="#666">{label}</text>"##
        )
    };
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 880 {height}" font-family="sans-serif" font-size="13">
<rect width="880" height="{height}" fill="#fff"/><text x="12" y="17" font-weight="bold">Virgule's figure over the other's. Left is better, and a tick is the target.</text>
{}
{}</svg>
"##,
        [(1.0 / 16.0, "1/16"), (0.25, "1/4"), (1.0, "1"), (4.0, "4")].map(line).concat(),
        rows.iter().enumerate().map(bar).collect::<String>(),
    )
}
