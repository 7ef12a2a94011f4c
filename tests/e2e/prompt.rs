//! `virgule` alone, in a real pseudo-terminal whose screen is emulated.

use std::{
    io::{Read, Write},
    process::Command,
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use portable_pty::{Child, CommandBuilder, PtySize};

use crate::scratch::{Printed, Scratch, built, is_spinning, wait_until};

const DOWN: &str = "\x1b[B";
const UP: &str = "\x1b[A";
const CTRL_C: &str = "\x03";

struct Terminal {
    screen: Arc<Mutex<vt100::Parser>>,
    keys: Arc<Mutex<Box<dyn Write + Send>>>,
    child: Box<dyn Child + Send + Sync>,
}

fn command(scratch: &Scratch) -> CommandBuilder {
    let (model, mut command) = (scratch.on_terminal(&[]), CommandBuilder::new(env!("CARGO_BIN_EXE_virgule")));
    command.env_clear();
    model.get_envs().for_each(|(name, value)| command.env(name, value.unwrap()));
    command.env("TERM", "xterm");
    command.args(model.get_args());
    command.cwd(scratch.path(""));
    command
}

impl Terminal {
    fn open(scratch: &Scratch, cols: u16) -> Self {
        let pair = portable_pty::native_pty_system().openpty(PtySize { rows: 40, cols, ..PtySize::default() }).unwrap();
        let screen = Arc::new(Mutex::new(vt100::Parser::new(40.try_into().unwrap(), cols.try_into().unwrap(), 0)));
        let terminal = Self {
            screen,
            keys: Arc::new(pair.master.take_writer().unwrap().into()),
            child: pair.slave.spawn_command(command(scratch)).unwrap(),
        };

        let (mut output, screen, keys) =
            (pair.master.try_clone_reader().unwrap(), Arc::clone(&terminal.screen), Arc::clone(&terminal.keys));
        thread::spawn(move || {
            let (mut recent, mut buffer) = ([0; 4], [0; 4096]);
            while let Ok(count @ 1..) = output.read(&mut buffer) {
                let mut screen = screen.lock().unwrap();
                for &byte in &buffer[..count] {
                    screen.process(&[byte]);
                    recent = [recent[1], recent[2], recent[3], byte];
                    // The editor asks where the cursor is.
                    if recent == *b"\x1b[6n" {
                        let (row, column) = screen.screen().cursor_position();
                        let _ = keys.lock().unwrap().write_all(format!("\x1b[{};{}R", row + 1, column + 1).as_bytes());
                    }
                }
            }
        });
        terminal.ends_with("\n>");
        terminal
    }

    fn press(&self, keys: &str) -> &Self {
        self.keys.lock().unwrap().write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Waits until the screen, with single spaces and none at line ends, `fits`.
    #[track_caller]
    fn until(&self, fits: impl Fn(&str) -> bool) -> &Self {
        let start = Instant::now();
        loop {
            let rows: Vec<_> = self
                .screen
                .lock()
                .unwrap()
                .screen()
                .rows(0, 500)
                .map(|row| row.split_whitespace().collect::<Vec<_>>().join(" "))
                .collect();
            match rows.join("\n").trim_end() {
                text if fits(text) => return self,
                text => assert!(start.elapsed() < Duration::from_secs(60), "the screen stays:\n{text}"),
            }
            thread::sleep(Duration::from_millis(10));
        }
    }

    #[track_caller]
    fn ends_with(&self, text: &str) -> &Self {
        self.until(|screen| screen.ends_with(text))
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}

fn with_commands() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .file(".claude/commands/review.md", "---\ndescription: Reviews a file\nargument-hint: <file>\n---\nReview it");
    scratch.file(
        "../plugins/git/commands/review-pr.md",
        "---\ndescription: \"Reviews \\e[2J a pull request\"\n---\nReview the PR",
    );
    scratch.file(
        ".claude/commands/ship.md",
        "---\nargs: [{ name: stage, choices: [dev, prod], required: false }]\n---\nShip [$ARGUMENTS]",
    );
    scratch
}

#[test]
fn an_atomic_command_shows_its_changes_and_asks() {
    let scratch = Scratch::new();
    scratch.file("../plugins/code/commands/code.wasm", built("code")).file("a.txt", "old\n");
    assert_eq!(scratch.cli(&["grant", "code"]).status, Some(0));
    let terminal = Terminal::open(&scratch, 100);
    for (answer, said, text) in [("n\r", "Nothing was changed.", "old\n"), ("y\r", "Changed 1 file.", "new\n")] {
        terminal.press("/code:replace old new a.txt \r").until(|screen| {
            screen.contains("-old\n+new") && screen.lines().last().unwrap().starts_with("Change 1 file?")
        });
        assert_eq!(scratch.read("a.txt").unwrap(), "old\n");
        terminal.press(answer).until(|screen| screen.contains(said) && screen.ends_with("\n>"));
        assert_eq!(scratch.read("a.txt").unwrap(), text);
    }
}

#[test]
fn the_picker_follows_the_line_and_enter_runs_the_best_match() {
    let scratch = with_commands();
    let terminal = Terminal::open(&scratch, 100);
    terminal.press("/").until(|screen| screen.contains("> /\n› /exit") && screen.contains("/reload Reads commands"));
    let rows =
        "› /review <file> Reviews a file (project)\n/git:review-pr Reviews \\u{1b}[2J a pull request (plugin:git)";
    terminal.press("revi").ends_with(&format!("> /revi\n{rows}"));
    terminal.press(DOWN).until(|screen| screen.contains("› /git:review-pr"));
    terminal.press("e").ends_with(rows);
    terminal.press("\r").ends_with("> /review\nA prompt for the model:\nReview it\n>");
    // Typed at once, before any picker is drawn.
    terminal.press("/rvpr\r").ends_with("> /git:review-pr\nA prompt for the model:\nReview the PR\n>");
    terminal
        .press(&format!("/revi{DOWN}\r"))
        .until(|screen| screen.matches("Review the PR").count() == 2 && screen.ends_with('>'));
    terminal.press("/revi").ends_with(rows).press("\x1b").ends_with("> /revi");
    terminal.press("\r").until(|screen| screen.contains("there is no command `/revi`"));
}

#[test]
fn tab_completes_with_a_space_and_enter_leaves_arguments_alone() {
    let scratch = with_commands();
    let terminal = Terminal::open(&scratch, 100);
    terminal
        .press("/revi\t")
        .ends_with("> /review <file>")
        .press("x")
        .ends_with("> /review x")
        .press(CTRL_C)
        .ends_with("\n>");
    terminal.press("/shi\t").ends_with("› dev\nprod").press("\r").ends_with("Ship []\n>");
    terminal.press("/shi\tp\t\r").ends_with("Ship [prod]\n>");
    terminal.press(&format!("/ship {DOWN}{DOWN}\r")).ends_with("> /ship dev\nA prompt for the model:\nShip [dev]\n>");
    terminal.press(" /shi\r").ends_with("> /ship\nA prompt for the model:\nShip []\n>");
    // Home and Right put the cursor where `/re` would match others first.
    terminal.press("/review one\x01\x1b[C\x1b[C\x1b[C\r").ends_with("Review it\n\nARGUMENTS: one\n>");
    terminal.press("hello /revi\r").until(|screen| screen.contains("> hello /revi\ninfo: that is no command"));
}

#[test]
fn a_long_list_scrolls_and_fits_a_narrow_screen() {
    let scratch = Scratch::new();
    for number in 10..30 {
        scratch.file(&format!(".claude/commands/a{number}.md"), "語".repeat(40));
    }
    let terminal = Terminal::open(&scratch, 30);
    terminal.press("/a").until(|screen| {
        screen.split("> /a\n").nth(1).is_some_and(|list| list.lines().count() == 9 && list.ends_with("1 of 21"))
    });
    terminal
        .press(&DOWN.repeat(9))
        .until(|screen| screen.contains("› /a19 語") && screen.ends_with("… (project)\n10 of 21"));
}

#[test]
fn history_outlasts_the_process_and_exit_leaves() {
    let scratch = with_commands();
    let mut terminal = Terminal::open(&scratch, 100);
    terminal
        .press("/ship dev\r")
        .ends_with("Ship [dev]\n>")
        .press(" /ship prod\r")
        .ends_with("Ship [prod]\n>")
        .press("/exit\r");
    assert!(terminal.child.wait().unwrap().success());
    let mut terminal = Terminal::open(&scratch, 100);
    terminal.press(UP).ends_with("> /exit").press(UP).ends_with("> /ship dev").press("\r").ends_with("Ship [dev]\n>");
    terminal
        .press("\x12")
        .ends_with("(search: )")
        .press("exi")
        .ends_with("(search: exi) /exit")
        .press("\r")
        .ends_with("> /exit");
    terminal.press(CTRL_C).ends_with("\n>").press("\x04");
    assert!(terminal.child.wait().unwrap().success());
}

#[test]
fn ctrl_c_ends_a_call_or_a_question_and_only_a_request_to_terminate_ends_the_prompt() {
    let scratch = Scratch::with_probe("read: [a]");
    let mut terminal = Terminal::open(scratch.file("a", "CONTENT"), 100);
    terminal.press("/p:spin\r");
    wait_until(|| is_spinning(&scratch));
    terminal.press(CTRL_C).ends_with("Cancelled.\n>");
    // What is typed ahead is no answer.
    terminal.press("/p:workspace read a\ra\r").ends_with("[N]o:").press(CTRL_C).ends_with("consent was refused\n>");
    terminal.press("/p:workspace read a\r").ends_with("[N]o:").press("a\r").ends_with("CONTENT\n>");
    terminal.press("/permissions\r").until(|screen| screen.contains("(granted) read `a`") && screen.ends_with('>'));
    terminal
        .press("/permissions revoke p\r")
        .until(|screen| screen.contains("(needs consent) read `a`") && screen.ends_with('>'));

    assert!(Command::new("kill").arg(terminal.child.process_id().unwrap().to_string()).status().unwrap().success());
    assert!(terminal.child.wait().unwrap().success());
    wait_until(|| !terminal.screen.lock().unwrap().screen().bracketed_paste());
}

#[test]
fn the_prompt_ends_when_its_terminal_is_closed() {
    let scratch = Scratch::new();
    let pair = portable_pty::native_pty_system().openpty(PtySize::default()).unwrap();
    let (mut child, mut output) =
        (pair.slave.spawn_command(command(&scratch)).unwrap(), pair.master.try_clone_reader().unwrap());
    let (mut keys, mut seen) = (pair.master.take_writer().unwrap(), Vec::new());
    while !seen.ends_with(b"> ") {
        seen.push(0);
        output.read_exact(seen.last_chunk_mut::<1>().unwrap()).unwrap();
        if seen.ends_with(b"\x1b[6n") {
            keys.write_all(b"\x1b[2;1R").unwrap();
        }
    }
    // Dropping the writer would type Ctrl-D, unless the line has text.
    keys.write_all(b"\x12text").unwrap();
    drop((keys, output, pair));
    let child = Mutex::new(&mut child);
    wait_until(|| child.lock().unwrap().try_wait().unwrap().is_some());
}

#[test]
fn edits_and_installs_show_up_while_a_line_is_being_typed() {
    let scratch = with_commands();
    let terminal = Terminal::open(&scratch, 100);
    terminal.press("/x").ends_with("› /exit Leaves the prompt (builtin)");
    scratch.file("../source/commands/x.md", "X").cli(&["install", "../source"]);
    terminal
        .ends_with("Added /source:x\n> /x\n› /source:x X (plugin:source)\n/exit Leaves the prompt (builtin)")
        .press(CTRL_C)
        .ends_with("\n>");
    terminal
        .press("/plugins disable source\r")
        .until(|screen| screen.contains("source - disabled") && screen.ends_with('>'));
    scratch.file(".claude/commands/review.md", "---\nhalf");
    terminal.until(|screen| screen.contains("`/review` stays as it was") && screen.ends_with('>'));
    terminal.press("/reload\r").ends_with("Nothing has changed.\n>");
}

#[test]
fn without_a_terminal_there_is_no_prompt_and_bash_completes_the_subcommands() {
    let scratch = Scratch::new();
    let printed = scratch.cli(&[]);
    assert!(printed.status == Some(2) && printed.stderr.contains("needs a terminal"), "{printed:?}");
    scratch.file("script", scratch.cli(&["completions", "bash"]).stdout);
    let complete = ". ./script; COMP_WORDS=(virgule install --sh); COMP_CWORD=2; _virgule virgule --sh install; echo ${COMPREPLY[@]}";
    assert_eq!(
        Printed::by(Command::new("bash").args(["-c", complete]).current_dir(scratch.path(""))).stdout,
        "--sha256\n"
    );
}
