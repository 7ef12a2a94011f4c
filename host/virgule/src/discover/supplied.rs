//! Commands that the application supplies, and no file.

use std::{any::Any, fmt, sync::Arc};

use crate::{Result, format::frontmatter::Entry};

/// A value that the application gave. Its type belongs to a later stage, or is a closure.
pub(crate) struct Opaque<T: ?Sized = dyn Any + Send + Sync>(pub Arc<T>);

impl<T: ?Sized> Clone for Opaque<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> fmt::Debug for Opaque<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("…")
    }
}

pub(crate) type Predicate = Opaque<dyn Fn() -> bool + Send + Sync>;
pub(crate) type Supplier = Opaque<dyn Fn() -> Result<Vec<Result<Supplied>>> + Send + Sync>;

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
    Handler(Opaque),
}
