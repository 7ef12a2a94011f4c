//! Commands that read source code. Each sees only the file or folder that it is given.

mod comments;
mod context;
mod language;
mod search;
mod sources;
mod stats;
mod todos;
