//! `virgule mcp` on standard input and output.

use std::{
    io::{BufRead, BufReader, Lines, Write},
    process::{Child, ChildStdout, Stdio},
};

use serde_json::{Value, json};

use crate::scratch::{Scratch, is_spinning, wait_until};

/// Each line that it reads has to be JSON.
struct Client {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
    notices: Vec<Value>,
}

impl Client {
    fn start(scratch: &Scratch, options: &[&str]) -> Self {
        Self::named("test", scratch, &[options, &["mcp"]].concat())
    }

    fn named(name: &str, scratch: &Scratch, arguments: &[&str]) -> Self {
        let mut child = scratch
            .program(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut client =
            Self { lines: BufReader::new(child.stdout.take().unwrap()).lines(), child, notices: Vec::new() };
        let about =
            json!({"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": {"name": name, "version": "1"}});
        assert_eq!(client.ask("initialize", about)["result"]["protocolVersion"], "2025-06-18");
        client.send(json!({"method": "notifications/initialized"}));
        client
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        writeln!(self.child.stdin.as_mut().unwrap(), "{message}").unwrap();
    }

    fn next(&mut self) -> Value {
        self.lines.next().unwrap().unwrap().parse().unwrap()
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({"id": 1, "method": method, "params": params}));
        loop {
            match self.next() {
                answer if answer["id"] == 1 => return answer,
                notice => self.notices.push(notice),
            }
        }
    }

    fn item(&mut self, kind: &str, name: &str) -> Value {
        let list = self.ask(&format!("{kind}/list"), json!({}));
        list["result"][kind].as_array().unwrap().iter().find(|item| item["name"] == name).cloned().unwrap_or_default()
    }

    /// The prompt's text or the error, for a line whose words go one to each declared argument.
    fn get_word_by_word(&mut self, name: &str, line: &str) -> String {
        let declared = self.item("prompts", name)["arguments"].take();
        let keys = declared.as_array().unwrap().iter().map(|argument| argument["name"].as_str().unwrap().to_owned());
        let answer =
            self.ask("prompts/get", json!({"name": name, "arguments": keys.zip(line.split(' ')).collect::<Value>()}));
        answer["result"]["messages"][0]["content"]["text"]
            .as_str()
            .or(answer["error"]["message"].as_str())
            .unwrap()
            .to_owned()
    }

    /// The tool's first text, or the protocol's error.
    fn call(&mut self, name: &str, arguments: Value) -> String {
        let answer = self.ask("tools/call", json!({"name": name, "arguments": arguments}));
        let text = answer["result"]["content"][0]["text"].as_str().or(answer["error"]["message"].as_str()).unwrap();
        format!("{}{text}", if answer["result"]["isError"] == true { "! " } else { "" })
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        drop(self.child.stdin.take());
        let status = self.child.wait().unwrap();
        assert!(status.success() || std::thread::panicking(), "{status}");
    }
}

#[test]
fn a_module_command_is_a_tool_with_its_schema() {
    let scratch = Scratch::to_serve();
    let mut client = Client::start(&scratch, &["--json"]);
    let properties = json!({
        "text": {"type": "string", "description": "Any text."},
        "count": {"type": "integer", "minimum": 0, "maximum": 255, "default": 3},
        "ratio": {"type": "number"},
        "stage": {"type": "string", "enum": ["dev", "prod"], "default": "dev"},
        "tag": {"type": "array", "items": {"type": "string"}},
        "dry-run": {"type": "boolean", "default": false},
    });
    let schema =
        json!({"type": "object", "properties": properties, "required": ["text"], "additionalProperties": false});
    assert_eq!(client.item("tools", "p_typed")["inputSchema"], schema);
    let all = json!({"text": "--help 'a\"", "count": 5.0, "ratio": 0.5, "tag": ["x y", "--z"], "dry-run": true});
    assert_eq!(client.call("p_typed", all), r#"--help 'a" 5 Some(0.5) dev ["x y", "--z"] true"#);
    assert_eq!(client.call("p_typed", json!({"text": "", "dry-run": false, "ratio": null})), " 3 None dev [] false");
    assert_eq!(client.call("p_print", json!({"text": "not JSON"})), "not JSON\n");
    for (wrong, words) in
        [(json!({}), "missing"), (json!({"text": "a", "count": 256}), "255"), (json!({"text": "a", "x": 1}), "`x`")]
    {
        let text = client.call("p_typed", wrong);
        assert!(text.starts_with("! invalid-arguments") && text.contains(words), "{text}");
    }
    assert!(client.call("p_panic", json!({"message": "oh"})).starts_with("! trapped"));
}

#[test]
fn a_tool_call_is_a_models() {
    let scratch = Scratch::to_serve();
    let mut client = Client::start(&scratch, &["--deny", "SlashCommand(/p:print:*)"]);
    let mut read = |place| client.call("p_named", json!({"verb": "read", "place": place}));
    assert_eq!(read("a.txt"), "A");
    scratch.file("../home/a.txt", "A");
    assert!([".env", "../home/a.txt"].map(read).iter().all(|text| text.starts_with("! denied")));
    for hidden in ["p_quote", "p_print", "help"] {
        assert_eq!(client.call(hidden, json!({})), format!("there is no tool `{hidden}`"));
    }
    let mut any = |line| client.call("SlashCommand", json!({"command": line}));
    assert_eq!(any("/ship dev"), "Ship to dev");
    assert!(any("/p:quote a.txt").starts_with("! not-invocable") && any("/p:print a").starts_with("! denied"));
    assert!(any("/p:workspace read a.txt").starts_with("! needs-consent"));
    assert_eq!(scratch.cli(&["--yes", "mcp"]).status, Some(2));
    scratch.cli(&["grant", "p:workspace"]);
    assert_eq!(any("/p:workspace read a.txt"), "A");
}

#[test]
fn a_read_only_hint_is_enforced() {
    let scratch = Scratch::to_serve();
    for is_read_only in [true, false] {
        scratch.file("../plugins/p/commands/data.md", format!("---\nread-only: {is_read_only}\n---\n"));
        let mut client = Client::start(&scratch, &[]);
        assert_eq!(
            client.item("tools", "p_data")["annotations"],
            json!({"readOnlyHint": is_read_only, "openWorldHint": false})
        );
        let text = client.call("p_data", json!({"verb": "write", "path": "x"}));
        assert!(
            if is_read_only { text.starts_with("! denied") && text.contains("read-only") } else { text == "done" },
            "{text}"
        );
    }
}

#[test]
fn a_prompt_command_is_a_prompt_with_its_attachments() {
    let scratch = Scratch::to_serve();
    scratch.file(".claude/commands/git/look.md", "---\ndisable-model-invocation: true\n---\nSee @$1");
    scratch
        .file(".claude/commands/home.md", "!`ls ~`")
        .file(".claude/commands/reads.md", "!`cat .e* a.txt 2>/dev/null`");
    let mut client = Client::start(&scratch, &[]);
    assert_eq!(client.item("prompts", "ship")["arguments"][0]["required"], true);
    let mut get = |name, arguments| client.ask("prompts/get", json!({"name": name, "arguments": arguments}));
    let messages = get("git_look", json!({"arguments": "a.txt"}))["result"]["messages"].take();
    assert_eq!(
        (&messages[0]["content"]["text"], &messages[1]["content"]["resource"]["text"]),
        (&json!("See @a.txt"), &json!("A"))
    );
    let refused = get("git_look", json!({"arguments": ".env"})).to_string();
    assert!(!refused.contains("SECRET") && refused.contains("may not read `.env`"), "{refused}");
    assert_eq!(get("ship", json!("no map"))["error"]["code"], -32602);
    assert_eq!(get("ship", json!({"stage": "moon"}))["error"]["code"], -32602);
    assert_eq!(get("home", json!({}))["error"]["data"]["code"], "needs-consent");
    assert_eq!(get("reads", json!({}))["result"]["messages"][0]["content"]["text"], "A");
}

#[test]
fn progress_is_passed_on_and_a_cancelled_call_frees_its_place() {
    let scratch = Scratch::to_serve();
    let mut client = Client::start(&scratch, &["--timeout", "600"]);
    client.ask("tools/call", json!({"name": "p_steps", "arguments": {"count": 3}, "_meta": {"progressToken": "t"}}));
    let steps: Vec<_> = client.notices.iter().map(|notice| notice["params"]["progress"].as_f64()).collect();
    assert_eq!(steps, [Some(1.0), Some(2.0), Some(3.0)]);

    let mut client = Client::start(&scratch, &["--timeout", "600", "--audit", "../audit"]);
    client.send(json!({"id": 2, "method": "tools/call", "params": {"name": "p_spin"}}));
    wait_until(|| is_spinning(&scratch));
    assert_eq!(client.call("p_typed", json!({"text": "a"})), "a 3 None dev [] false");
    client.send(json!({"method": "notifications/cancelled", "params": {"requestId": 2}}));
    wait_until(|| scratch.read("../audit").unwrap().contains("cancelled"));
}

#[test]
fn a_reload_sends_list_changed() {
    let scratch = Scratch::to_serve();
    let mut client = Client::start(&scratch, &[]);
    assert_eq!(client.item("prompts", "new"), Value::Null);
    scratch.file(".claude/commands/new.md", "New");
    let notices = [client.next(), client.next()].map(|mut notice| notice["method"].take());
    assert_eq!(notices, ["notifications/prompts/list_changed", "notifications/tools/list_changed"]);
    assert_eq!(client.item("prompts", "new")["title"], "/new");
}

#[test]
fn a_line_that_is_not_the_protocol_ends_nothing() {
    let scratch = Scratch::to_serve();
    let mut client = Client::start(&scratch, &[]);
    client.child.stdin.as_mut().unwrap().write_all(b"hello\n\xff\n\n{}\n").unwrap();
    assert_eq!(client.ask("no/such", json!({}))["error"]["code"], -32601);
    assert_eq!(client.ask("ping", json!({}))["result"], json!({}));
}

#[test]
fn a_programs_output_reaches_the_client_also_after_a_failure() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.wasm", crate::scratch::built("program")).file("image", b"\0\xff");
    scratch.file(
        "../plugins/p/commands/x.md",
        "---\ndescription: D\nargs: [{ name: verb }, { name: path, type: path }]\n---",
    );
    let mut client = Client::start(scratch.file("1", ""), &[]);
    let mut call = |line: &str| {
        client.ask("tools/call", json!({"name": "SlashCommand", "arguments": {"command": line}}))["result"].take()
    };
    assert_eq!(call("/p:x print image")["content"][0]["resource"]["blob"], "AP8=");
    let failure = call("/p:x exit 1");
    assert_eq!((&failure["isError"], &failure["content"][1]["text"]), (&json!(true), &json!("so far\n")));
    assert_eq!(failure["content"].as_array().unwrap().len(), 2);
}

#[test]
fn an_image_and_a_pdf_reach_a_client_with_their_media_types() {
    let scratch = Scratch::new();
    scratch.file("a.gif", "GIF89a").file("b.pdf", "%PDF-1.7").file(".claude/commands/x.md", "@a.gif @b.pdf");
    let messages = &Client::start(&scratch, &[]).ask("prompts/get", json!({"name": "x"}))["result"]["messages"];
    assert_eq!(messages[1]["content"], json!({"type": "image", "mimeType": "image/gif", "data": "R0lGODlh"}));
    let resource = &messages[2]["content"]["resource"];
    assert_eq!((&resource["mimeType"], &resource["blob"]), (&json!("application/pdf"), &json!("JVBERi0xLjc=")));
}

#[test]
fn a_client_that_splits_at_spaces_loses_no_word() {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/free.md", "<$1> <$2>");
    scratch.file(
        ".claude/commands/typed.md",
        "---\nargs: [{ name: n, type: int }, { name: rest, many: true }]\n---\n<$1> <$2>",
    );
    for name in ["test", "claude-code"] {
        let mut client = Client::named(name, &scratch, &["mcp"]);
        assert_eq!(client.get_word_by_word("free", "\"a  b\" $HOME `é`"), "<a  b> <$HOME `é`>");
        assert_eq!(client.get_word_by_word("typed", "12 slow start up"), "<12> <slow start up>");
        assert!(client.get_word_by_word("free", &["w"; 100].join(" ")).matches('w').count() == 100);
        assert!(client.get_word_by_word("free", &["w"; 101].join(" ")).contains("100 words at most"));
    }

    // A client that knows quotes takes them off.
    let given = json!({"name": "free", "arguments": {"arguments": "it's a", "+1": "say \"b\""}});
    let answer = Client::start(&scratch, &[]).ask("prompts/get", given);
    assert_eq!(answer["result"]["messages"][0]["content"]["text"], "<it's a> <say \"b\">");

    // A program that names the arguments gets what it always did, and so does a form that was left blank.
    let given = json!({"name": "free", "arguments": {"arguments": "a b c", "+1": "", "+100": ""}});
    let answer = Client::start(&scratch, &[]).ask("prompts/get", given);
    assert_eq!(answer["result"]["messages"][0]["content"]["text"], "<a> <b c>");
    for (name, arguments) in [("Zed", &["mcp"][..]), ("test", &["mcp", "--no-spare-arguments"])] {
        let prompt = Client::named(name, &scratch, arguments).item("prompts", "free");
        assert_eq!(prompt["arguments"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn a_line_that_is_not_json_gets_an_error_and_the_next_an_answer() {
    let scratch = Scratch::to_serve();
    let mut client = Client::start(&scratch, &[]);
    for line in [&b"{\"id\": 1,\n"[..], b"\n\xff\xfe\r\n", &[&[b'['; 100_000][..], b"\n"].concat()] {
        client.child.stdin.as_mut().unwrap().write_all(line).unwrap();
        let answer = client.next();
        assert_eq!((&answer["error"]["code"], answer.get("id")), (&json!(-32700), Some(&Value::Null)));
    }
    assert_eq!((client.ask("ping", json!({}))["result"].is_object(), client.notices.len()), (true, 0));
}
