"""Runs `scenarios.toml` through each language. Rust has to give what the table expects, and the others what Rust gives."""

import http.server
import json
import os
import re
import shutil
import threading
import tomllib
from pathlib import Path

import pytest
from drivers import BUILT, COMMANDS, Driver

REPOSITORY = Path(__file__).parents[2]
SCENARIOS = tomllib.loads(Path(__file__).with_name("scenarios.toml").read_text())
# For these, a typed face gives one key of the result, or nothing.
UNWRAPPED = {
    "complete": "completions",
    "mcp_servers": "servers",
    "revoke": "revoked",
    "set_enabled": "changed",
    "uninstall": "kept_data",
    "watch": None,
    "unwatch": None,
}


class TellsItsHeader(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.headers["Authorization"] == "s3cret" else 401)
        self.end_headers()


@pytest.fixture(scope="module")
def origin():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), TellsItsHeader) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def steady(value):
    """Without times and the random parts of paths, which differ from run to run."""
    if isinstance(value, dict):
        return {key: steady(inner) for key, inner in value.items() if key not in ("started", "seconds")}
    if isinstance(value, list):
        return [steady(item) for item in value]
    return re.sub(r"(\d{20})?-[0-9a-f]{12,16}\b|\.tmp\w{6}", "RANDOM", value) if isinstance(value, str) else value


def differences(wanted, found, place, is_expectation=False):
    """`found` may have more keys. In an expectation, a string that starts with `~` need only be a part."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        for key, inner in wanted.items():
            yield from differences(inner, found.get(key, "(missing)"), f"{place}.{key}", is_expectation)
    elif isinstance(wanted, list) and isinstance(found, list) and len(wanted) == len(found):
        for at, pair in enumerate(zip(wanted, found, strict=True)):
            yield from differences(*pair, f"{place}[{at}]", is_expectation)
    elif is_expectation and isinstance(wanted, str) and wanted.startswith("~"):
        if not isinstance(found, str) or wanted[1:] not in found:
            yield f"{place}: {found!r} lacks {wanted[1:]!r}"
    elif wanted != found:
        yield f"{place}: {found!r} is not {wanted!r}"


def write(project, files):
    for name, text in files.items():
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).write_text(text)


def play(language, scenario, root):
    """Gives what each step did. All languages use the same folder, so that paths and digests agree."""
    shutil.rmtree(root, ignore_errors=True)
    project = root / "project"
    write(project, {".git/HEAD": "", **scenario.get("files", {})})
    folders = {"state_dir": str(root / "state"), "cache_dir": str(BUILT / "cache")}

    records = []
    with Driver(language, project, root / "home") as driver:
        opening = {"method": "open", "params": folders | scenario.get("settings", {}), "expect": scenario.get("opens")}
        for step in [opening, *scenario.get("steps", [])]:
            write(project, step.get("write", {}))
            if "method" in step:
                result, heard = driver.call(step)
            else:
                result, heard = None, [driver.next_line()]
            if not scenario.get("hears_compiles"):
                heard = [line for line in heard if not line["input"].get("kind", "").startswith("compil")]

            record = {"result": steady(result), "files": {}}
            for name in ("event", "audit", "secret", "consent", "review"):
                record[name] = [steady(line["input"]) for line in heard if line["heard"] == name]
            for name in step.get("files", {}):
                record["files"][name] = (project / name).exists() and (project / name).read_text()
            if "ended" in step:
                record["ended"] = not any(Path("/proc", pid).exists() for pid in (project / "pids").read_text().split())
            records.append((step, record))
    return records


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_language_gives_the_same(name, origin, tmp_path):
    text = json.dumps(SCENARIOS[name])
    for variable, value in {"$ORIGIN": origin, "$PROBE": os.environ["PROBE"], "$REPOSITORY": REPOSITORY}.items():
        text = text.replace(variable, str(value))
    scenario, root = json.loads(text), tmp_path.resolve() / "root"

    in_rust, wrong = play("rust", scenario, root), []
    for at, (step, record) in enumerate(in_rust):
        expected = {
            "result": step.get("expect"),
            **step.get("hears", {}),
            "files": step.get("files"),
            "ended": step.get("ended"),
        }
        expected = {key: value for key, value in expected.items() if value is not None}
        wrong += differences(expected, record, f"rust, step {at}", is_expectation=True)
        if "error" in (record["result"] or {}) and "error" not in (step.get("expect") or {}):
            wrong.append(f"rust, step {at}: {record['result']['error']}")
    assert not wrong, "\n".join(wrong)

    for language in [language for language in COMMANDS if language != "rust"]:
        for at, ((step, wanted), (_, found)) in enumerate(zip(in_rust, play(language, scenario, root), strict=True)):
            if language != "c" and step.get("method") in UNWRAPPED and "error" not in wanted["result"]:
                wanted = wanted | {"result": wanted["result"].get(UNWRAPPED[step["method"]])}
            wrong += differences(wanted, found, f"{language}, step {at}")
    assert not wrong, "\n".join(wrong)
