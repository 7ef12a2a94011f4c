"""Times a small call through Virgule's package and through Extism's, by turns. `src/bindings.rs` runs it."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import virgule
from extism.extism import CompiledPlugin, Plugin

ROUNDS, TURN = 21, 0.06


def mean_times(work: Callable[[], str]) -> tuple[float, float]:
    """The elapsed and the processor seconds."""
    start, used_before, count = time.perf_counter(), time.process_time(), 0
    while time.perf_counter() - start < TURN:
        if work() != "3":
            raise RuntimeError("it counted wrongly")
        count += 1
    return (time.perf_counter() - start) / count, (time.process_time() - used_before) / count


folder, wasm = Path(sys.argv[1]), Path(sys.argv[2]).read_bytes()
host = virgule.Host(workspace=folder, home_dir=folder, state_dir=folder / "state", plugin_dirs=[folder / "plugins"])
compiled = CompiledPlugin(wasm)
reused = Plugin(compiled)
contenders: list[Callable[[], str]] = [
    lambda: host.run("/b:vowels hello-world").text,
    lambda: reused.call("vowels", "hello-world").decode(),
    lambda: Plugin(compiled).call("vowels", "hello-world").decode(),
]
rounds = [[mean_times(work) for work in contenders] for _ in range(ROUNDS + 1)][1:]
for times in zip(*rounds, strict=True):
    print(*sorted(times)[ROUNDS // 2])
