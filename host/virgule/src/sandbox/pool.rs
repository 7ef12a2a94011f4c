//! Memory that is mapped once and wiped between calls, for modules that are called often.
//!
//! The pool only saves time. Each instance in it is as fresh as any other, and a call that cannot have a slot
//! runs without one. There is one pool for the process, since it reserves hundreds of gigabytes of address space.

use std::{
    sync::{Condvar, Mutex, OnceLock, PoisonError},
    thread,
    time::{Duration, Instant},
};

use wasmtime::{Enabled, Engine, PoolingAllocationConfig};

use super::runtime;
use crate::{
    Result,
    base::context::{CallContext, TICK, lock},
};

/// A slot's memory and each of its tables hold this much, in bytes. A higher `memory` limit does without the pool.
pub(super) const SLOT_SIZE: usize = 256 << 20;
const TABLES_EACH: u32 = 4;
/// What a slot that has been used keeps of its memory, at most.
const KEPT_RESIDENT: usize = 2 << 20;
/// With this many used slots idle, one of them is taken before a new one.
const WARM_SLOTS: u32 = 8;
/// A slot's holder may be asleep, or in a function of the application's that waits for this very call.
const PATIENCE: Duration = Duration::from_millis(250);

static POOL: OnceLock<Option<Pool>> = OnceLock::new();

pub(super) struct Pool {
    pub engine: Engine,
    slots: Mutex<Slots>,
    freed: Condvar,
}

struct Slots {
    free: u32,
    waiting: u32,
}

/// The right to one instance. It must outlive that instance's store.
pub(super) struct PoolSlot(&'static Pool);

impl Pool {
    /// `None` if the process has too little address space for one.
    pub fn of_process() -> Option<&'static Self> {
        POOL.get_or_init(Self::new).as_ref()
    }

    fn new() -> Option<Self> {
        (!runtime::is_cramped()).then_some(())?;
        let slots = thread::available_parallelism().map_or(0, |cores| 2 * cores.get()).clamp(32, 256) as u32;
        let mut pool = PoolingAllocationConfig::new();
        pool.total_component_instances(slots).total_stacks(slots).total_core_instances(u32::MAX);
        // A heap for garbage-collected objects and exceptions takes a memory too.
        pool.total_gc_heaps(slots).total_memories(2 * slots).max_memories_per_component(1).max_memory_size(SLOT_SIZE);
        pool.total_tables(slots * TABLES_EACH).max_tables_per_component(TABLES_EACH).max_tables_per_module(TABLES_EACH);
        pool.table_elements(SLOT_SIZE / size_of::<usize>())
            .table_keep_resident(64 << 10)
            .max_unused_warm_slots(WARM_SLOTS);
        // Where Linux can say which pages were written, those are wiped in place. Elsewhere all are given back.
        if PoolingAllocationConfig::is_pagemap_scan_available() {
            pool.pagemap_scan(Enabled::Yes).linear_memory_keep_resident(KEPT_RESIDENT);
        }
        let engine = Engine::new(runtime::settings().allocation_strategy(pool)).ok()?;
        Some(Self { engine, slots: Mutex::new(Slots { free: slots, waiting: 0 }), freed: Condvar::new() })
    }

    /// `None` if none came free in time.
    pub fn take(&'static self, context: &CallContext) -> Result<Option<PoolSlot>> {
        let (mut slots, mut began) = (lock(&self.slots), None);
        while slots.free == 0 {
            if began.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                return Ok(None);
            }
            slots.waiting += 1;
            slots = self.freed.wait_timeout(slots, TICK).unwrap_or_else(PoisonError::into_inner).0;
            slots.waiting -= 1;
            if slots.free == 0 {
                drop(slots);
                context.check()?;
                slots = lock(&self.slots);
            }
        }
        slots.free -= 1;
        Ok(Some(PoolSlot(self)))
    }
}

impl Drop for PoolSlot {
    fn drop(&mut self) {
        let mut slots = lock(&self.0.slots);
        slots.free += 1;
        // A notice is a system call, even with nobody to hear it.
        if slots.waiting > 0 {
            self.0.freed.notify_one();
        }
    }
}

/// Makes the pool's guests look at their clocks.
pub(super) fn tick() {
    POOL.get().into_iter().flatten().for_each(|pool| pool.engine.increment_epoch());
}
