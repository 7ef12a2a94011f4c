//! Finds files with the same contents. It is a plain program, and runs natively too.

use std::{
    collections::BTreeMap,
    env, fs, io,
    path::{Path, PathBuf},
    process::ExitCode,
};

fn main() -> ExitCode {
    let folder = env::args().nth(1).unwrap_or_else(|| ".".to_owned());
    match duplicates(Path::new(&folder)) {
        Ok(groups) if groups.is_empty() => println!("No duplicates."),
        Ok(groups) => groups.iter().for_each(|group| println!("{group}")),
        Err(error) => {
            eprintln!("cannot search `{folder}`: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

/// One line for each group, largest first. Only files of equal size are read.
fn duplicates(folder: &Path) -> io::Result<Vec<String>> {
    let mut by_size = BTreeMap::new();
    collect(folder, &mut by_size)?;
    let mut groups = Vec::new();
    for (size, paths) in by_size.into_iter().rev().filter(|(size, paths)| *size > 0 && paths.len() > 1) {
        let mut by_contents: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for path in paths {
            by_contents
                .entry(fs::read(&path)?)
                .or_default()
                .push(path.strip_prefix(".").unwrap_or(&path).display().to_string());
        }
        for mut names in by_contents.into_values().filter(|names| names.len() > 1) {
            names.sort();
            groups.push(format!("{size} bytes: {}", names.join(", ")));
        }
    }
    Ok(groups)
}

fn collect(folder: &Path, by_size: &mut BTreeMap<u64, Vec<PathBuf>>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.file_type()? {
            kind if kind.is_dir() => collect(&entry.path(), by_size)?,
            kind if kind.is_file() => by_size.entry(entry.metadata()?.len()).or_default().push(entry.path()),
            _ => {}
        }
    }
    Ok(())
}
