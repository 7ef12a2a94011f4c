//! A compiled module in the forms that its calls need.
//!
//! How memory is allocated and how deep a stack goes are settings of a whole engine. So a call that needs others than the
//! defaults runs a copy of the module, on another engine.

use std::sync::{
    Arc, Mutex, OnceLock,
    atomic::{AtomicU32, Ordering},
};

use super::{
    clock::Ticker,
    link::Linked,
    pool::{self, Pool, PoolSlot},
    runtime, unavailable,
};
use crate::{
    Limit, Result,
    base::context::{CallContext, lock},
};

/// A process that makes fewer calls of a module than this never pays for the pool.
const CALLS_BEFORE_POOLING: u32 = 3;
/// A system may refuse to map a much larger one.
const MAX_MULTIPLIED_STACK: usize = 256 << 20;

pub(super) struct Prepared {
    plain: Linked,
    /// How many times the `stack` limit it gets.
    stack_factor: usize,
    calls: AtomicU32,
    /// `None` if there is no pool, or the module does not fit it.
    pooled: OnceLock<Option<(Linked, &'static Pool)>>,
    /// By the size of the stack. A module's commands declare few different ones.
    with_stacks: Mutex<Vec<(usize, Arc<Linked>)>>,
}

/// The form for one call. It must outlive that call's store.
pub(super) enum Form<'a> {
    Plain(&'a Linked),
    Pooled(&'a Linked, #[expect(dead_code, reason = "dropping it frees the slot")] PoolSlot),
    WithStack(Arc<Linked>),
}

impl Form<'_> {
    pub fn linked(&self) -> &Linked {
        match self {
            Self::Plain(linked) | Self::Pooled(linked, _) => linked,
            Self::WithStack(linked) => linked,
        }
    }
}

impl Prepared {
    pub fn new(plain: Linked, stack_factor: usize) -> Self {
        Self { plain, stack_factor, calls: AtomicU32::new(0), pooled: OnceLock::new(), with_stacks: Mutex::default() }
    }

    /// With all of the pool's slots taken, it waits a while for one.
    pub fn for_call(&self, context: &CallContext, ticker: &Ticker) -> Result<Form<'_>> {
        if context.limits.get(Limit::Stack) != Limit::Stack.default_value() {
            let size = context.limits.size(Limit::Stack);
            let multiplied = size.saturating_mul(self.stack_factor).min(MAX_MULTIPLIED_STACK);
            return self.with_stack(multiplied.max(size), ticker).map(Form::WithStack);
        }
        // The pool's stacks have the plain size.
        if self.stack_factor != 1 {
            return Ok(Form::Plain(&self.plain));
        }
        let is_due = self.pooled.get().is_some() || self.calls.fetch_add(1, Ordering::Relaxed) >= CALLS_BEFORE_POOLING;
        if is_due
            && context.limits.size(Limit::Memory) <= pool::SLOT_SIZE
            && let Some((linked, pool)) = self.pooled.get_or_init(|| self.copy_to_pool())
            && let Some(slot) = pool.take(context)?
        {
            return Ok(Form::Pooled(linked, slot));
        }
        Ok(Form::Plain(&self.plain))
    }

    fn copy_to_pool(&self) -> Option<(Linked, &'static Pool)> {
        let pool = Pool::of_process()?;
        Some((self.plain.copy_to(&pool.engine).ok()?, pool))
    }

    fn with_stack(&self, size: usize, ticker: &Ticker) -> Result<Arc<Linked>> {
        let mut known = lock(&self.with_stacks);
        if let Some((_, linked)) = known.iter().find(|(other, _)| *other == size) {
            return Ok(Arc::clone(linked));
        }
        let engine = wasmtime::Engine::new(&runtime::settings_with_stack(size)).map_err(unavailable)?;
        ticker.add(&engine);
        let linked = Arc::new(self.plain.copy_to(&engine).map_err(unavailable)?);
        known.push((size, Arc::clone(&linked)));
        Ok(linked)
    }
}
