//! Calls of a module, within one process.

use std::thread;

use anyhow::{Error, Result, ensure};
use extism::{CompiledPlugin, Plugin, PluginBuilder};
use virgule::{Host, Request};

use crate::{
    Setup,
    contenders::{self, Bare},
    report::Row,
    timing::{race, untimed},
};

const TEXT: &str = "hello-world";

fn host(setup: &Setup) -> Result<Host> {
    setup.write("plugins/b/commands/b.wasm", setup.guest("virgule")?)?;
    Ok(setup.builder("plugins")?.build()?)
}

fn is_right(count: &str) -> Result<()> {
    ensure!(count == "3", "it counted {count}");
    Ok(())
}

fn ours(host: &Host) -> Result<()> {
    is_right(host.run("/b:vowels hello-world")?.text())
}

fn theirs(plugin: &mut Plugin) -> Result<()> {
    is_right(plugin.call("vowels", TEXT)?)
}

pub fn small(setup: &Setup) -> Result<Vec<Row>> {
    let (host, [plain, pooled]) = (host(setup)?, contenders::extism(&setup.guest("extism")?)?);
    let ([stock, tuned], mut reused) =
        (Bare::both(&setup.guest("bare")?).map_err(Error::msg)?, Plugin::new_from_compiled(&pooled)?);
    let fresh = |compiled: &CompiledPlugin| theirs(&mut Plugin::new_from_compiled(compiled)?);
    let [ours, plain, pooled, reused, stock, tuned] = race([
        &mut || ours(&host),
        &mut || fresh(&plain),
        &mut || fresh(&pooled),
        &mut || theirs(&mut reused),
        &mut || is_right(&stock.vowels(TEXT).map_err(Error::msg)?),
        &mut || is_right(&tuned.vowels(TEXT).map_err(Error::msg)?),
    ])?;
    let row = |rival, theirs, target| Row::new("A small call, in a fresh instance", ours, rival, theirs, target);
    Ok(vec![
        row("Extism, a new plugin, with a tuned pool", pooled, Some(0.1)),
        row("Extism, a new plugin, as it comes", plain, None),
        row("Extism, a reused instance", reused, Some(1.0)),
        row("Bare wasmtime, with its default pool", stock, Some(1.3)),
        row("Bare wasmtime, with a tuned pool", tuned, Some(1.3)),
    ])
}

pub fn large(setup: &Setup) -> Result<Vec<Row>> {
    let (host, input, [_, pooled]) = (host(setup)?, vec![b'x'; 1 << 20], contenders::extism(&setup.guest("extism")?)?);
    let mut reused = Plugin::new_from_compiled(&pooled)?;
    let is_right = |text: &str| {
        ensure!(text.len() == input.len() && text.starts_with("!x"), "it gave something else");
        Ok(())
    };
    let [ours, theirs] =
        race([&mut || is_right(host.run(Request::line("/b:echo").stdin(input.clone()))?.text()), &mut || {
            is_right(reused.call("echo", &input)?)
        }])?;
    Ok(vec![Row::new("1 MiB in and out", ours, "Extism, a reused instance", theirs, Some(0.25))])
}

/// Each reads the module's file, makes its engine, loads, links, calls once, and drops all that.
pub fn load(setup: &Setup) -> Result<Vec<Row>> {
    let wasm = setup
        .guest("extism")
        .and_then(|wasm| setup.write("extism.wasm", wasm))
        .map(|()| setup.scratch.join("extism.wasm"))?;
    setup.write("cache.toml", format!("[cache]\ndirectory = {:?}", setup.scratch.join("extism")))?;
    ours(&host(setup)?)?;
    let cached =
        || PluginBuilder::new(std::fs::read(&wasm)?).with_cache_config(setup.scratch.join("cache.toml")).build();
    let new_host = || anyhow::Ok(setup.builder("plugins")?.build()?);
    let [first_call, all, theirs] =
        race([&mut || ours(&untimed(new_host)?), &mut || ours(&new_host()?), &mut || theirs(&mut cached()?)])?;
    Ok(vec![
        Row::new(
            "Loading a cached module, and a first call",
            first_call,
            "Extism, from its cache",
            theirs,
            Some(1.0 / 3.0),
        ),
        Row::new("The same, with building the host", all, "Extism, from its cache", theirs, None),
    ])
}

pub fn threads(setup: &Setup) -> Result<Vec<Row>> {
    const CALLS: usize = 4000;
    let (host, [_, bare]) = (host(setup)?, Bare::both(&setup.guest("bare")?).map_err(Error::msg)?);
    let share = |threads: usize, call: &(dyn Fn() -> Result<()> + Sync)| {
        thread::scope(|scope| {
            let work = || (0..CALLS / threads).try_for_each(|_| call());
            let threads: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
            threads.into_iter().try_for_each(|thread| thread.join().expect("a call panicked"))
        })
    };
    let (ours, bare) = (|| ours(&host), || is_right(&bare.vowels(TEXT).map_err(Error::msg)?));
    let [two, one, bare_two, bare_one] =
        race([&mut || share(2, &ours), &mut || share(1, &ours), &mut || share(2, &bare), &mut || share(1, &bare)])?;
    Ok(vec![
        Row::new("4,000 small calls on two threads", two, "The same on one", one, Some(1.0 / 1.7)),
        Row::new("Bare wasmtime, for comparison, on two", bare_two, "The same on one", bare_one, None),
    ])
}
