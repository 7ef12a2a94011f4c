//! One call in a new QuickJS context, driven until the library says how it ended.

use std::mem::ManuallyDrop;

use rquickjs::{Context, Ctx, Exception, FromJs, Function, Object, Result, Runtime, Value};

use crate::{
    bindings::{Call, Completion, script},
    imports::{ImportLoader, ImportResolver},
    native,
};

/// QuickJS throws a `RangeError` past this much of the stack in the module's memory, which is over 10,000 calls.
/// That must come before the end of that stack, which `cargo build-plugins` sets, and of the one that the host gives.
const STACK: usize = 3 << 20;

/// `Ending` of `library/main.ts`.
pub struct Ending {
    pub tag: String,
    pub text: String,
    pub completions: Vec<Completion>,
}

impl<'js> FromJs<'js> for Ending {
    fn from_js(ctx: &Ctx<'js>, value: Value<'js>) -> Result<Self> {
        let ending = Object::from_js(ctx, value)?;
        let mut completions = Vec::new();
        for item in ending.get::<_, Option<Vec<Object>>>("completions")?.unwrap_or_default() {
            completions.push(Completion { value: item.get("value")?, description: item.get("description")? });
        }
        Ok(Self { tag: ending.get("tag")?, text: ending.get("text")?, completions })
    }
}

/// `completing` is an argument's name and what is typed of it, for a call of the script's completer.
pub fn run(call: Call, completing: Option<Vec<String>>) -> Ending {
    let job = script::get_job();
    let failed = |cause: String| Ending {
        tag: "other".to_owned(),
        text: format!("{}: the interpreter failed: {cause}", job.path),
        completions: Vec::new(),
    };
    // The whole instance is dropped after the call, which is quicker than freeing each object.
    let context = match new_context(&call, &job.path) {
        Ok(context) => ManuallyDrop::new(context),
        Err(cause) => return failed(cause.to_string()),
    };
    context.with(|ctx| {
        drive(&ctx, call, &job, completing).unwrap_or_else(|cause| {
            failed(ctx.catch().as_exception().and_then(Exception::message).unwrap_or_else(|| cause.to_string()))
        })
    })
}

fn new_context(call: &Call, script: &str) -> Result<Context> {
    let runtime = Runtime::new()?;
    runtime.set_max_stack_size(STACK);

    let assets = call.assets();
    let loader = ImportLoader { root: assets.path() };
    runtime.set_loader(ImportResolver { assets, script: script.to_owned() }, loader);
    runtime.set_host_promise_rejection_tracker(Some(Box::new(|ctx, promise, reason, is_handled| {
        // With no stack left it cannot be called, and the script has a worse error coming.
        if native::note_rejection(&ctx, promise, reason, is_handled).is_err() {
            ctx.catch();
        }
    })));
    Context::full(&runtime)
}

fn drive(ctx: &Ctx<'_>, call: Call, job: &script::Job, completing: Option<Vec<String>>) -> Result<Ending> {
    native::install(ctx, call, job)?;
    let main = native::load(ctx.clone(), "./main.ts".to_owned())?;
    let (step, fail): (Function, Function) = (main.get("step")?, main.get("fail")?);
    main.get::<_, Function>("start")?.call::<_, ()>((completing,))?;

    loop {
        if let Err(thrown) = ctx.drain_jobs() {
            return fail.call((thrown.into_value(ctx),));
        }
        if let Some(ending) = step.call(())? {
            return Ok(ending);
        }
    }
}
