//! One budget for all of a guest's memories and tables. Wasmtime asks for its garbage-collected heap as for a memory.

use wasmtime::ResourceLimiter;

use crate::{Limit, base::context::CallContext};

/// Enough for a Python component, which links a few dozen modules.
const MAX_INSTANCES: usize = 1000;
/// Each memory reserves gigabytes of address space, however small it is.
const MAX_MEMORIES: usize = 16;

/// What the host keeps for a guest's instances, apart from their memories and tables.
const MAX_INSTANCE_DATA: u64 = 128 << 20;

pub(super) struct MemoryBudget {
    instances: usize,
    used: usize,
    context: CallContext,
}

impl MemoryBudget {
    /// Wasmtime does not ask about an instance's globals and functions, so those are bounded by the number of instances.
    pub fn new(context: CallContext, instance_size: u64) -> Self {
        Self { instances: MAX_INSTANCES.min((MAX_INSTANCE_DATA / instance_size.max(1)) as usize), used: 0, context }
    }

    /// Passing the limit ends the call: a guest that saw a plain failure would only abort, obscurely.
    fn grow(&mut self, current: usize, desired: usize, maximum: Option<usize>, unit: usize) -> wasmtime::Result<bool> {
        let used = self.used.saturating_add(desired.saturating_sub(current).saturating_mul(unit));
        if used > self.context.limits.size(Limit::Memory) {
            return Err(self.context.exceeded(Limit::Memory, "the memory").into());
        }
        let within_own_maximum = maximum.is_none_or(|maximum| desired <= maximum);
        if within_own_maximum {
            self.used = used;
        }
        Ok(within_own_maximum)
    }
}

impl ResourceLimiter for MemoryBudget {
    fn memory_growing(&mut self, current: usize, desired: usize, maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.grow(current, desired, maximum, 1)
    }

    fn table_growing(&mut self, current: usize, desired: usize, maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.grow(current, desired, maximum, size_of::<usize>())
    }

    fn instances(&self) -> usize {
        self.instances
    }

    fn memories(&self) -> usize {
        MAX_MEMORIES
    }
}
