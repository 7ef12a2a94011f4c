//! Times Virgule beside what it is compared with, in one run. Words on the command line choose measures by name.

mod bindings;
mod calls;
mod catalog;
mod chart;
mod confinement;
mod contenders;
mod processes;
mod report;
mod scripts;
mod search;
mod timing;
mod tree;

use std::{env, fs, path::PathBuf};

use anyhow::{Context, Result};
use report::Row;

/// What `scripts/bench` has built, and a folder for the rest.
#[derive(Clone)]
struct Setup {
    program: PathBuf,
    node: PathBuf,
    /// Has the Python and Node packages, ours and Extism's.
    bindings: PathBuf,
    guests: PathBuf,
    plugins: PathBuf,
    scratch: PathBuf,
}

/// On a shared machine, ratios drift over minutes.
const PASSES: usize = 5;

type Measure = fn(&Setup) -> Result<Vec<Row>>;

const MEASURES: [(&str, Measure); 12] = [
    ("small", calls::small),
    ("bindings", bindings::small),
    ("large", calls::large),
    ("load", calls::load),
    ("threads", calls::threads),
    ("run", processes::run),
    ("list", processes::list),
    ("public", processes::list_public),
    ("complete", catalog::complete),
    ("search", search::search),
    ("confined", confinement::span),
    ("scripts", scripts::scripts),
];

fn main() -> Result<()> {
    let words: Vec<_> = env::args().skip(1).collect();
    if let Some(command) = words.strip_prefix(&[processes::RESIDENT.to_owned()]) {
        return processes::print_resident(command);
    }
    let path = |name| env::var_os(name).map(PathBuf::from).context("run this with `scripts/bench`");
    let scratch = tempfile::TempDir::with_prefix("virgule-bench-")?;
    let setup = Setup {
        program: path("BENCH_PROGRAM")?,
        node: path("BENCH_NODE")?,
        bindings: path("BENCH_BINDINGS")?,
        guests: path("BENCH_GUESTS")?,
        plugins: path("BENCH_PLUGINS")?,
        scratch: scratch.path().canonicalize()?,
    };
    if let Some(word) = words.iter().find(|word| MEASURES.iter().all(|(name, _)| name != word)) {
        anyhow::bail!("there is no measure `{word}`; there are {}", MEASURES.map(|(name, _)| name).join(", "));
    }
    let chosen = || MEASURES.iter().filter(|(name, _)| words.is_empty() || words.iter().any(|word| word == name));
    let mut passes = Vec::new();
    for pass in 1..=PASSES {
        let mut rows = Vec::new();
        for (name, measure) in chosen() {
            eprintln!("pass {pass} of {PASSES}: {name}");
            rows.extend(measure(&Setup { scratch: setup.scratch.join(name), ..setup.clone() }).context(*name)?);
        }
        passes.push(rows);
    }
    let rows = report::medians(&passes);
    println!("{}", report::HEADING);
    rows.iter().for_each(|row| println!("{row}"));
    println!("\nThe program is {:.1} MB.", setup.program.metadata()?.len() as f64 / 1e6);
    Ok(fs::write(path("BENCH_CHART")?, chart::svg(&rows))?)
}
