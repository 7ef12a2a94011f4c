//! Commands that read and change source code. Each sees only the file or folder that it is given.

mod comments;
mod context;
mod encoding;
mod language;
mod replace;
mod search;
mod sources;
mod stats;
mod todos;
