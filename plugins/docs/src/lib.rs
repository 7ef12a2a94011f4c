//! The module of `/docs:links`. `commands/links.md` describes the command and words its prompt.

mod page;

use std::collections::HashMap;

use page::Page;
use percent_encoding::percent_decode_str;
use virgule_guest::{InvalidArguments, Output, Place, Result, command, ensure, info, template, warn};

#[command(read_only)]
fn links(
    /// The folder to check. Links are followed only inside it
    #[arg(default = ".")]
    folder: Place,
) -> Result<Output> {
    let advice = "name the folder that holds it and its links' targets";
    ensure!(folder.is_folder(), InvalidArguments::new(format!("`{folder}` is no folder; {advice}")));
    let mut files = folder.glob("**/*.{md,MD,markdown}")?;
    let root = format!("{}/", folder.to_string().trim_end_matches('/'));
    let mut pages = HashMap::new();
    files.retain(|file| {
        let page = file.read_text().map(|text| Page::parse(&text)).inspect_err(|error| warn!("skipped: {error}"));
        page.map(|page| pages.insert(relative(file, &root), page)).is_ok()
    });

    let (mut broken, mut checked, mut outside) = (String::new(), 0, 0);
    for file in &files {
        let path = relative(file, &root);
        for (line, link) in &pages[&path].links {
            let Some(problem) = check(&folder, &pages, &path, link) else {
                outside += 1;
                continue;
            };
            checked += 1;
            broken.extend(problem.err().map(|problem| format!("- {file}:{line}: `{link}` {problem}\n")));
        }
    }
    if outside > 0 {
        info!("links that start with `/` or lead out of `{folder}` were not checked: {outside}");
    }
    Ok(match template() {
        _ if broken.is_empty() => Output::Text(format!("No broken links among {checked} checked.")),
        Some(instructions) => Output::Prompt(format!("{}\n\nThe broken links:\n\n{broken}", instructions.trim_end())),
        None => Output::Text(broken),
    })
}

fn relative(file: &Place, root: &str) -> String {
    let shown = file.to_string();
    shown.strip_prefix(root).unwrap_or(&shown).to_owned()
}

/// What is wrong with a link in the page at `from`; `None` if its target cannot be seen.
fn check(folder: &Place, pages: &HashMap<String, Page>, from: &str, link: &str) -> Option<Result<(), &'static str>> {
    let (target, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = percent_decode_str(target.split('?').next()?).decode_utf8_lossy();
    let path = if target.is_empty() { from.to_owned() } else { resolve(from, &target)? };
    let anchor = percent_decode_str(anchor).decode_utf8_lossy().to_lowercase();
    Some(match pages.get(&path) {
        Some(page) if !anchor.is_empty() && !page.anchors.contains(&anchor) => Err("names no heading"),
        Some(_) => Ok(()),
        None => folder.join(path).exists().ok()?.then_some(()).ok_or("names no file"),
    })
}

/// `None` if the target lies outside the folder.
fn resolve(from: &str, target: &str) -> Option<String> {
    let mut parts: Vec<_> = from.split('/').collect();
    parts.pop();
    for part in Some(target).filter(|target| !target.starts_with('/'))?.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}
