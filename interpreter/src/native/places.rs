//! The WIT's `place`. The library knows each by its number.

use std::cell::RefCell;

use rquickjs::{Ctx, Exception, IntoJs, Object, Result, Value};

use super::{Bytes, functions, throw_case};
use crate::bindings::{Entry, FileError, Kind, Place};

thread_local! {
    static PLACES: RefCell<Vec<Place>> = const { RefCell::new(Vec::new()) };
}

pub fn keep(place: Place) -> usize {
    PLACES.with_borrow_mut(|places| {
        places.push(place);
        places.len() - 1
    })
}

pub fn functions<'js>(ctx: &Ctx<'js>) -> Result<Object<'js>> {
    functions!(ctx, {
        "display": |ctx, id| at(ctx, id, String::new(), |place, _| Ok(place.display())),
        "path": |ctx, id| at(ctx, id, String::new(), |place, _| Ok(place.path())),
        "stat": |ctx, id, path| at(ctx, id, path, Place::stat),
        "read": |ctx, id, path| at(ctx, id, path, Place::read).map(Bytes),
        "readText": |ctx, id, path| at(ctx, id, path, Place::read_text),
        "readRange": |ctx, id, path, offset: f64, length| {
            at(ctx, id, path, |place, path| place.read_range(path, offset as u64, length)).map(Bytes)
        },
        "glob": |ctx, id, path, pattern: String, include_ignored| {
            at(ctx, id, path, |place, path| place.glob(path, &pattern, include_ignored))
        },
        "list": |ctx, id, path| at(ctx, id, path, Place::list),
        "write": |ctx, id, path, bytes: Bytes| at(ctx, id, path, |place, path| place.write(path, &bytes.0)),
        "remove": |ctx, id, path| at(ctx, id, path, Place::remove),
    })
}

fn at<T>(
    ctx: Ctx<'_>,
    id: usize,
    path: String,
    act: impl FnOnce(&Place, &str) -> std::result::Result<T, FileError>,
) -> Result<T> {
    // Throwing can run a script's own code, so the list must not be borrowed by then.
    let done = PLACES.with_borrow(|places| {
        let place = places.get(id)?;
        Some(act(place, &path).map_err(|error| (error, shown(place, &path))))
    });
    match done {
        Some(Ok(value)) => Ok(value),
        Some(Err((error, shown))) => Err(throw(&ctx, &error, &shown)),
        None => Err(Exception::throw_type(&ctx, "this is no place of this call")),
    }
}

fn shown(place: &Place, path: &str) -> String {
    match (place.display(), path) {
        (name, "") => name,
        (name, path) if name.is_empty() || name == "." => path.to_owned(),
        (name, path) => format!("{name}/{path}"),
    }
}

fn throw(ctx: &Ctx<'_>, error: &FileError, shown: &str) -> rquickjs::Error {
    match error {
        FileError::Denied(text) => throw_case(ctx, text, "denied", Some(text)),
        FileError::TooLarge(text) => throw_case(ctx, text, "too-large", Some(text)),
        FileError::Other(text) => throw_case(ctx, &format!("`{shown}`: {text}"), "other", Some(text)),
        FileError::NotFound => throw_case(ctx, &format!("`{shown}` does not exist"), "not-found", None),
        FileError::NotText => throw_case(ctx, &format!("`{shown}` is not text"), "not-text", None),
    }
}

impl<'js> IntoJs<'js> for Entry {
    fn into_js(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        let entry = Object::new(ctx.clone())?;
        entry.set("path", self.path)?;
        entry.set("kind", if self.kind == Kind::File { "file" } else { "folder" })?;
        entry.set("size", self.size as f64)?;
        Ok(entry.into_value())
    }
}
