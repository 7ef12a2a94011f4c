//! Commands that the application supplies, and no file.

use std::{fmt, sync::Arc};

use crate::{BoxError, Call, Host, Reply, Result, format::frontmatter::Entry};

/// A closure of the application's, in a type that can be cloned and shown.
pub(crate) struct Callback<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> Clone for Callback<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> fmt::Debug for Callback<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("…")
    }
}

pub(crate) type Predicate = Callback<dyn Fn() -> bool + Send + Sync>;
pub(crate) type Supplier = Callback<dyn Fn() -> Result<Vec<Result<Supplied>>> + Send + Sync>;

#[derive(Clone, Debug)]
pub(crate) struct Supplied {
    pub name: String,
    /// They override any frontmatter.
    pub entries: Vec<Entry>,
    pub body: Body,
    pub available: Option<Predicate>,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Markdown(String),
    Handler(Handler),
}

/// The code of an application's command. Like every callback, it is handed the finished host.
#[derive(Clone, Debug)]
pub(crate) struct Handler {
    pub run: Callback<RunFn>,
    /// By the name of their argument.
    pub completers: Vec<(String, Callback<CompleteFn>)>,
}

type RunFn = dyn Fn(&Call<'_>) -> Result<Reply, BoxError> + Send + Sync;
type CompleteFn = dyn Fn(&Host, &str) -> Vec<String> + Send + Sync;
