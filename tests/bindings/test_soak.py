"""Many calls, and many hosts, leave the memory, threads and descriptors of each language's process flat.

`SOAK_SCALE=1` makes 100,000 calls and 1,000 hosts. The default is a tenth of that.
"""

import os
import time
from pathlib import Path

import pytest
from drivers import BUILT, Driver

SCALE = float(os.environ.get("SOAK_SCALE", "0.1"))
LINES = ["/probe:call add 1 2", "/echo hi", "/probe:steps 1", "/db:hello you", "/fail"]
# A JavaScript heap goes up and down by more than the others do.
SLACK_MIB = {"rust": 4, "c": 4, "python": 4, "node": 24}


def usage(driver):
    """MiB, threads and descriptors, once idle threads have had time to end."""
    time.sleep(1.5)
    process = Path("/proc", str(driver.process.pid))
    status = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
    return round(int(status["RssAnon"].split()[0]) / 1024, 1), int(status["Threads"]), len(os.listdir(process / "fd"))


def assert_flat(language, driver, what, count, work):
    """The first half fills pools and caches. The second must add nothing."""
    found = []
    for _ in range(4):
        for number in range(count // 4):
            work(number)
        found.append(usage(driver))
    print(f"{language}, {count} {what}: {found}")
    (memory, *others), (last_memory, *last_others) = found[1], found[3]
    assert last_memory - memory < SLACK_MIB[language], found
    assert all(last <= earlier for last, earlier in zip(last_others, others, strict=True)), found


@pytest.mark.parametrize("language", SLACK_MIB)
def test_calls_and_hosts_leave_it_flat(language, tmp_path):
    (tmp_path / "project/.claude/commands").mkdir(parents=True)
    settings = {"plugin_dirs": [os.environ["PROBE"]], "approve_declared": True, "cache_dir": str(BUILT / "cache")}

    with Driver(language, tmp_path / "project", tmp_path / "home") as driver:

        def call(number):
            line = LINES[number % len(LINES)]
            result, _ = driver.call({"method": "run", "params": {"line": line}})
            assert ("error" in result) == (line == "/fail"), result

        def use_a_host(_):
            assert driver.call({"method": "open", "params": settings})[0] is None
            assert "error" not in (driver.call({"method": "watch"})[0] or {})
            call(0)
            driver.call({"method": "close"})

        driver.call({"method": "open", "params": settings})
        assert_flat(language, driver, "calls", int(100_000 * SCALE), call)
        driver.call({"method": "close"})
        assert_flat(language, driver, "hosts", int(1_000 * SCALE), use_a_host)
