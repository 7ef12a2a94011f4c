//! End-to-end tests: real modules, built from source, on real files.

#![cfg(unix)]

mod agreement;
mod arguments;
mod authoring;
mod bad_modules;
mod cache;
mod catalog;
mod check;
mod cli;
mod command_line;
#[cfg(target_os = "linux")]
mod confinement;
mod consent;
mod declared_limits;
mod discovery;
mod embedding;
mod extremes;
mod features;
mod files;
mod guests;
mod guides;
mod installing;
mod languages;
mod limits;
mod linking;
mod links;
mod manual;
mod mcp;
mod named_paths;
mod packs;
mod plugins;
mod pool;
mod preview1;
mod program_results;
mod programs;
mod prompt;
mod reach;
mod real_programs;
mod references;
mod releases;
mod repositories;
mod scratch;
mod scripts;
mod settings;
mod shell;
mod span_arguments;
mod staged;
mod standards;
mod templates;
