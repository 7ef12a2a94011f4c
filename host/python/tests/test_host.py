"""The installed package, on real files and the committed plugins. `scripts/test-bindings` runs this."""

import asyncio
import gc
import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from pathlib import Path

import pytest
import virgule
import wasmtime
from virgule import Builtin, Consent

REPOSITORY = Path(__file__).parents[3]


@pytest.fixture
def make(tmp_path, monkeypatch):
    commands = tmp_path / "project/.claude/commands"
    commands.mkdir(parents=True)
    (commands / "review.md").write_text("---\ndescription: Reviews\nmodel: m\n---\nReview $ARGUMENTS")
    (commands / "wait.md").write_text("---\nallowed-tools: Bash\n---\n!`echo $$ > new; mv new started; exec sleep 600`")
    monkeypatch.chdir(tmp_path / "project")
    folders = {"home_dir": tmp_path, "state_dir": tmp_path / "state", "plugin_dirs": REPOSITORY / "plugins"}
    return lambda **settings: virgule.Host(**folders | settings)


def wait_for(done):
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def once_started(act):
    """Only a host that has released the GIL lets this thread act."""
    threading.Thread(target=lambda: (wait_for(Path("started").exists), act())).start()


def span_has_ended():
    return not Path("/proc", Path("started").read_text().strip()).exists()


def printing(output, status):
    """A preview 1 program that prints two bytes and exits."""
    return wasmtime.wat2wasm(f"""
        (module
          (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
          (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
          (memory (export "memory") 1)
          (data (i32.const 0) "\\08\\00\\00\\00\\02\\00\\00\\00{output}")
          (func (export "_start")
            (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 12)))
            (call $exit (i32.const {status}))))""")


def test_a_programs_bytes_and_status_are_kept(make):
    Path(".claude/commands/image.wasm").write_bytes(printing(r"\ff\00", 0))
    Path(".claude/commands/lint.wasm").write_bytes(printing("no", 3))
    host = make()
    assert (host.run("/image").output, host.run("/review").output) == (b"\xff\x00", None)
    with pytest.raises(virgule.CommandFailedError) as failure:
        host.run("/lint")
    assert (failure.value.status, failure.value.output, failure.value.stderr) == (3, b"no", "")


def test_it_lists_completes_and_runs(make):
    host = make()
    Path("a.py").write_text("# TODO: café\n")
    assert host.run("/code:todos a.py").text == "a.py:1: TODO: café\n"
    prompt = host.run("/review @a.py")
    assert (prompt.kind, prompt.model, prompt.attachments[0].path) == ("prompt", "m", "a.py")
    assert host.run("just text").kind == "passthrough"
    assert host.run("/notes:add", stdin=b"piped").text == "Noted."
    assert [command.label for command in host.list().commands if "todos" in command.aliases] == ["plugin:code"]
    best = host.complete("é /rvw x", 6)[0]
    assert (best.replacement, best.cursor, best.description) == ("é /review x", 10, "Reviews")


def test_errors_have_a_class_for_their_code(make):
    with pytest.raises(virgule.UnknownCommandError, match="did you mean `/review`"):
        make().run("/reviw")
    with pytest.raises(virgule.TimedOutError, match="span-time"):
        make(approve_declared=True, limits={"span-time": "50ms"}).run("/wait")
    with pytest.raises(virgule.DeniedError):
        make(deny="SlashCommand").run_tool({"command": "/review"})
    with pytest.raises(virgule.IoError, match="nowhere"):
        make(plugin_dirs=["nowhere"])
    with pytest.raises(virgule.InvalidArgumentsError, match="lacks its `>`"):
        make(builtins=[Builtin("/x <a", "", print)])
    rust = (REPOSITORY / "host/virgule/src/base/error.rs").read_text()
    codes = {line.split('"')[1] for line in rust.splitlines() if '=> "' in line}
    assert {kind.code for kind in virgule.VirguleError.__subclasses__()} == codes


def test_builtins_get_typed_values_on_the_callers_thread(make):
    seen, available = [], []

    def ps(action, job, force):
        seen.append((action, job, force, threading.current_thread()))
        return virgule.Prompt(host.run("/review it").text)

    host = make(builtins=[Builtin("/ps [kill|logs] <id:int> [--force]", "Jobs", ps, lambda: available)])
    with pytest.raises(virgule.NotInvocableError):
        host.run("/ps 7")
    available.append(True)
    outcome = host.run("/ps 7")
    assert (outcome.kind, outcome.text, seen) == ("prompt", "Review it", [(None, 7, False, threading.main_thread())])


def test_a_builtins_exception_is_the_cause_of_the_error(make):
    def refuse():
        raise virgule.DeniedError("no")

    builtins = [Builtin("/bad", "", lambda: str(1 / 0)), Builtin("/no", "", refuse), Builtin("/exit", "", sys.exit)]
    host = make(builtins=builtins)
    with pytest.raises(virgule.CommandFailedError, match="division by zero") as failure:
        host.run("/bad")
    assert isinstance(failure.value.__cause__, ZeroDivisionError)
    with pytest.raises(virgule.DeniedError, match="no"):
        host.run("/no")
    with pytest.raises(SystemExit):
        host.run("/exit")


def test_consent_is_asked_of_people_only(make):
    answers, asked = [Consent.ALWAYS, True, Consent.DENY], []
    host = make(on_consent=lambda request: asked.append(request) or answers.pop())
    with pytest.raises(virgule.NeedsConsentError):
        host.run_tool({"command": "/notes:export"})
    with pytest.raises(virgule.DeniedError):
        host.run("/notes:export")
    with pytest.raises(ValueError, match="True is not a valid Consent"):
        host.run("/notes:export")
    assert not Path("NOTES.md").exists()
    host.run("/notes:export")
    assert host.run_tool({"command": "/notes:export"}).text == "Wrote 0 notes to NOTES.md."
    assert (len(asked), asked[0].command, asked[0].needs_consent[0].value) == (3, "notes:export", "NOTES.md")
    assert "/review: Reviews" in host.model_tool()["description"]


def test_a_module_calls_a_python_function(make):
    host = make(
        plugin_dirs=os.environ["PROBE"], functions={"add": lambda pair: pair[0] // pair[1]}, approve_declared=True
    )
    assert host.run("/probe:call add 6 3").text == "2"
    with pytest.raises(virgule.CommandFailedError, match="`add` failed: .*by zero"):
        host.run("/probe:call add 6 0")


def test_another_thread_cancels_a_call(make):
    cancel = virgule.Cancel()
    once_started(cancel.cancel)
    with pytest.raises(virgule.CancelledError):
        make(approve_declared=True).run("/wait", cancel=cancel)
    assert cancel.cancelled and span_has_ended()


def test_ctrl_c_ends_the_call_and_not_the_callers_handle(make):
    cancel = virgule.Cancel()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    once_started(lambda: os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        make(approve_declared=True).run("/wait", cancel=cancel)
    signal.signal(signal.SIGINT, previous)
    assert span_has_ended() and not cancel.cancelled


def test_ctrl_c_ends_a_guest_that_computes(make):
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    host = make(plugin_dirs=os.environ["PROBE"], limits={"call-time": "600s"})
    host.run("/probe:print compiled")
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    with pytest.raises(KeyboardInterrupt):
        host.run("/probe:spin")
    signal.signal(signal.SIGALRM, previous)


def test_callbacks_may_be_async_when_their_call_is(make):
    threads, heard = set(), []

    async def answering(answer):
        await asyncio.sleep(0)
        threads.add(threading.current_thread())
        return answer

    async def outer():
        return virgule.current_call().command + (await host.run_async("/probe:call add 1 2")).text

    async def listen(event):
        heard.append(event.kind)

    async def main():
        assert (await host.run_async("/outer")).text == "outer3"
        await host.run_async("/probe:steps 1", on_event=listen)
        installed = await host.in_thread(host.install, REPOSITORY / "plugins/notes", review=lambda _: answering(True))
        assert installed.status == "installed"
        # On the loop's own thread, to wait for the loop would be to hang.
        with pytest.raises(virgule.CommandFailedError, match="needs `run_async`"):
            host.run("/outer")

    host = make(
        plugin_dirs=os.environ["PROBE"],
        builtins=[Builtin("/outer", "", outer)],
        functions={"add": lambda pair: answering(sum(pair))},
        on_consent=lambda _: answering(Consent.ONCE),
    )
    asyncio.run(main())
    assert (threads, heard) == ({threading.main_thread()}, ["log", "progress"])


def test_many_async_callbacks_may_each_call_the_host(make):
    async def main():
        everyone = asyncio.Barrier(100)

        async def outer(number):
            await everyone.wait()
            return (await host.run_async(f"/review {number}")).text

        host = make(builtins=[Builtin("/outer <number>", "", outer)])
        return await asyncio.gather(*(host.run_async(f"/outer {number}") for number in range(100)))

    assert [outcome.text for outcome in asyncio.run(main())] == [f"Review {number}" for number in range(100)]


def test_an_async_callback_ends_with_its_call(make):
    async def main():
        started, ended = asyncio.Event(), asyncio.Event()

        async def hang():
            started.set()
            try:
                await asyncio.sleep(600)
            finally:
                ended.set()

        task = asyncio.create_task(make(builtins=[Builtin("/hang", "", hang)]).run_async("/hang"))
        await started.wait()
        task.cancel()
        await asyncio.wait_for(ended.wait(), 60)
        return task.cancelled()

    assert asyncio.run(main())


def test_a_host_whose_callback_refers_to_it_is_collected(make):
    def use():
        mock = {"command": "bash", "args": [str(REPOSITORY / "tests/mcp/mock.sh")]}
        host = make(builtins=[Builtin("/x", "", lambda: host.run("/mcp mock").text)], mcp_servers={"mock": mock})
        host.watch()
        assert "running" in host.run("/x").text
        return weakref.ref(host)

    gc.disable()
    reference = use()
    server = Path("/proc", Path("pids").read_text().strip())
    assert reference() is not None and server.exists()
    gc.enable()
    gc.collect()
    assert reference() is None and not server.exists()


def test_closing_ends_calls_and_refuses_more(make):
    with make(approve_declared=True) as host:
        once_started(host.close)
        with pytest.raises(virgule.CancelledError):
            host.run("/wait")
    assert span_has_ended()
    with pytest.raises(virgule.CancelledError, match="the host is closed"):
        host.list()

    host = make(builtins=[Builtin("/quit", "", lambda: host.close() or "Bye")])
    assert host.run("/quit").text == "Bye"


def test_a_source_that_uses_its_host_is_refused(make):
    host = make(sources={"db": lambda: host.list().commands})
    assert "a source cannot use its own host" in host.list().diagnostics[0].message
    assert host.run("/review a").text == "Review a"


def test_a_source_outlasts_the_call_that_asked_for_it(make):
    async def main():
        asked, may_answer = asyncio.Event(), asyncio.Event()

        async def source():
            asked.set()
            await may_answer.wait()
            return [virgule.Markdown("hello", "Hi")]

        host = make(sources={"db": source})
        with pytest.raises(TypeError, match="needs `run_async`"):
            host.list()
        first = asyncio.create_task(host.run_async("/db:hello"))
        await asked.wait()
        first.cancel()
        await asyncio.sleep(0.1)
        may_answer.set()
        return (await host.run_async("/db:hello")).text

    assert asyncio.run(main()) == "Hi"


def test_none_switches_the_shell_off(make):
    assert "exec sleep 600" in make(shell=None).run("/wait").text


def test_a_models_input_is_refused_however_odd(make):
    deep = []
    for _ in range(500):
        deep = [deep]
    for given in ({"command": "\ud83d"}, {"command": 10**45}, {"command": deep}, None):
        with pytest.raises(virgule.InvalidArgumentsError):
            make().run_tool(given)


def test_consent_that_comes_after_a_cancel_is_not_remembered(make):
    cancel = virgule.Cancel()
    host = make(on_consent=lambda _: cancel.cancel() or Consent.ALWAYS)
    with pytest.raises(virgule.CancelledError):
        host.run("/notes:export", cancel=cancel)
    assert host.show("notes")["needs_consent"]


def test_an_exit_waits_for_no_call_and_a_fork_for_no_thread(tmp_path):
    script = """
import asyncio, os, sys, virgule
host = virgule.Host(builtins=[virgule.Builtin("/hang", "", lambda: asyncio.sleep(600))])
host.watch()
if os.fork() == 0:
    sys.exit(host.close())
assert os.wait()[1] == 0
loop = asyncio.new_event_loop()
task = loop.create_task(host.run_async("/hang"))
loop.run_until_complete(asyncio.sleep(0.3))
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env={"HOME": str(tmp_path)}, timeout=60, check=True)


def test_a_listeners_failure_is_logged_and_ends_no_call(make, caplog):
    assert make(on_audit=lambda _: 1 / 0).run("/review a").text == "Review a"
    assert "ZeroDivisionError" in caplog.text


def test_cancelling_a_task_cancels_its_call(make):
    async def main():
        host = make(approve_declared=True)
        task = asyncio.create_task(host.run_async("/wait"))
        await asyncio.to_thread(wait_for, Path("started").exists)
        assert (await host.run_tool_async({"command": "review a"})).text == "Review a"
        task.cancel()
        await asyncio.to_thread(wait_for, span_has_ended)
        return task.cancelled()

    assert asyncio.run(main())


def test_reload_keeps_a_broken_command(make):
    host = make()
    host.list()
    Path(".claude/commands/new.md").write_text("New")
    Path(".claude/commands/review.md").write_text("---\ndescription: never closed")
    changes = host.reload()
    assert (changes.added, changes.diagnostics[-1].code) == (["new"], "last-good")
    assert host.run("/review a").text == "Review a"


def test_the_example_runs(tmp_path):
    lines = ["/thinking high", "/notes:add milk", "/notes:export", "/thinking"]
    command = [sys.executable, REPOSITORY / "host/python/examples/embed.py", REPOSITORY / "plugins", *lines]
    environment = {"HOME": str(tmp_path / "home"), "VIRGULE_HOME": str(tmp_path / "state")}
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, input="y", text=True)
    assert printed.startswith("Thinking: high\nNoted.\nIt asks to read, change and delete `NOTES.md`")
    assert "Wrote 1 note to NOTES.md.\ninvalid-arguments: " in printed


def test_the_manuals_example(tmp_path):
    page = (REPOSITORY / "docs/guides/python.md").read_text()
    example = page.split("```python\n")[1].split("```")[0]
    environment = os.environ | {"VIRGULE_HOME": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=REPOSITORY, env=environment, text=True)
    assert "cart.py:5: FIXME" in printed
