//! The functions that the library calls. `library/native.ts` has their types.

mod call;
mod files;
mod places;
mod system;
mod text;
mod urls;

use rquickjs::{Array, Ctx, Error, Exception, FromJs, Function, IntoJs, Module, Object, Result, TypedArray, Value};

use crate::{
    bindings::{Call, script::Job},
    library, sources,
    typescript::Position,
};

/// The hidden global that holds the functions.
const GLOBAL: &str = "virgule:native";

pub fn install<'js>(ctx: &Ctx<'js>, call: Call, job: &Job) -> Result<()> {
    let native = Object::new(ctx.clone())?;
    native.set("job", job_object(ctx, job)?)?;
    native.set("load", Function::new(ctx.clone(), load)?)?;
    native.set("loadForScript", Function::new(ctx.clone(), load_for_script)?)?;
    native.set("lineOf", Function::new(ctx.clone(), |path: String, line| sources::line_of(&path, line))?)?;
    native.set("asWritten", Function::new(ctx.clone(), as_written)?)?;
    native.set("findWord", Function::new(ctx.clone(), find_word)?)?;
    native.set("call", call::functions(ctx, call)?)?;
    native.set("files", files::functions(ctx)?)?;
    native.set("places", places::functions(ctx)?)?;
    native.set("system", system::functions(ctx)?)?;
    native.set("text", text::functions(ctx)?)?;
    native.set("urls", urls::functions(ctx)?)?;
    ctx.globals().prop(GLOBAL, native)
}

/// Runs a file of the library at once, as `import()` cannot, and gives its exports.
pub fn load(ctx: Ctx<'_>, file: String) -> Result<Object<'_>> {
    let bridge = Module::declare(ctx, library::BRIDGE, format!("export * as all from {file:?};"))?;
    let (bridge, done) = bridge.eval()?;
    done.result::<()>().transpose()?;
    bridge.get("all")
}

fn load_for_script(ctx: Ctx<'_>, specifier: String) -> Result<Object<'_>> {
    let Some(module) = library::for_script(&specifier) else {
        let advice =
            if specifier.starts_with('.') { "use `import`".to_owned() } else { library::advice_for(&specifier) };
        return Err(Exception::throw_message(&ctx, &format!("cannot require `{specifier}`: {advice}")));
    };
    load(ctx, module.file.to_owned())
}

/// Tells the library that a promise is rejected with no handler, or has been given one since.
pub fn note_rejection<'js>(ctx: &Ctx<'js>, promise: Value<'js>, reason: Value<'js>, is_handled: bool) -> Result<()> {
    let listener: Function = ctx.globals().get::<_, Object>(GLOBAL)?.get("onRejection")?;
    listener.call((promise, reason, is_handled))
}

fn job_object<'js>(ctx: &Ctx<'js>, job: &Job) -> Result<Object<'js>> {
    let arguments = Array::new(ctx.clone())?;
    for (index, argument) in job.arguments.iter().enumerate() {
        let object = Object::new(ctx.clone())?;
        object.set("name", &argument.name)?;
        object.set("many", argument.many)?;
        arguments.set(index, object)?;
    }
    let object = Object::new(ctx.clone())?;
    object.set("path", &job.path)?;
    object.set("isCheck", job.is_check)?;
    object.set("arguments", arguments)?;
    Ok(object)
}

fn as_written(path: String, line: u32, column: u32) -> Option<String> {
    let at = sources::as_written(&path, Position { line, column })?;
    Some(format!("{path}:{}:{}", at.line, at.column))
}

fn find_word(word: String) -> Option<String> {
    let (path, at) = sources::find(&word, None)?;
    Some(format!("{path}:{}:{}", at.line, at.column))
}

/// Makes an object of functions.
macro_rules! functions {
    ($ctx:expr, { $($name:literal: $function:expr),* $(,)? }) => {{
        let object = rquickjs::Object::new($ctx.clone())?;
        $(object.set($name, rquickjs::Function::new($ctx.clone(), $function)?)?;)*
        Ok(object)
    }};
}
use functions;

/// Throws an error with the `payload` that a built component's errors have: the case of a WIT variant, and its text.
fn throw_case(ctx: &Ctx<'_>, message: &str, tag: &str, text: Option<&str>) -> Error {
    let make = || {
        let (error, payload) = (Exception::from_message(ctx.clone(), message)?, Object::new(ctx.clone())?);
        payload.set("tag", tag)?;
        payload.set("val", text)?;
        error.set("payload", payload)?;
        Ok(error.throw())
    };
    make().unwrap_or_else(|error| error)
}

/// A `Uint8Array`.
struct Bytes(Vec<u8>);

impl<'js> FromJs<'js> for Bytes {
    #[allow(unsafe_code)]
    fn from_js(ctx: &Ctx<'js>, value: Value<'js>) -> Result<Self> {
        let array = TypedArray::<u8>::from_js(ctx, value)?;
        // SAFETY: the bytes are copied before any script can run, and so change or free them.
        Ok(Self(unsafe { array.as_bytes() }.unwrap_or_default().to_vec()))
    }
}

impl<'js> IntoJs<'js> for Bytes {
    fn into_js(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        // The engine collects garbage by how much it has allocated itself, so it has to own the bytes.
        TypedArray::new_copy(ctx.clone(), self.0).map(TypedArray::into_value)
    }
}
