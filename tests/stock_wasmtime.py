"""Runs a preview 1 program on stock wasmtime, in the current folder: `stock_wasmtime.py MODULE WORD...`."""

import sys

import wasmtime

config = wasmtime.Config()
config.wasm_exceptions = True
engine = wasmtime.Engine(config)

wasi = wasmtime.WasiConfig()
wasi.argv = sys.argv[1:]
wasi.inherit_stdout()
wasi.inherit_stderr()
wasi.preopen_dir(".", "/")
store = wasmtime.Store(engine)
store.set_wasi(wasi)

linker = wasmtime.Linker(engine)
linker.define_wasi()
instance = linker.instantiate(store, wasmtime.Module.from_file(engine, sys.argv[1]))
try:
    instance.exports(store)["_start"](store)
except wasmtime.ExitTrap as ending:
    sys.exit(ending.code)
