//! Standard input and output, with an answer to each line that is not JSON. The protocol's crate would drop it in silence.

use std::io;

use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, DuplexStream, Stdout},
    sync::Mutex,
};

/// A longer line is passed on in pieces, unread.
const MAX_CHECKED: u64 = 16 << 20;
const PIPE_SIZE: usize = 64 << 10;
const PARSE_ERROR: i32 = -32700;

/// The two ends for the protocol, and the work that connects them to the process's.
///
/// That work is done when the protocol has dropped its ends, and all that it wrote is out.
pub(super) fn connect() -> ((DuplexStream, DuplexStream), impl Future<Output = ()>) {
    let ((requests, to_protocol), (answers, from_protocol)) =
        (tokio::io::duplex(PIPE_SIZE), tokio::io::duplex(PIPE_SIZE));
    let relay = async move {
        let stdout = Mutex::new(tokio::io::stdout());
        let input = async {
            // Either way the protocol sees its input end.
            let _ = relay_input(to_protocol, &stdout).await;
            std::future::pending().await
        };
        tokio::select! {
            () = input => {}
            _ = relay_output(from_protocol, &stdout) => {}
        }
    };
    ((requests, answers), relay)
}

async fn relay_input(mut to_protocol: DuplexStream, stdout: &Mutex<Stdout>) -> io::Result<()> {
    let (mut stdin, mut starts_line) = (BufReader::new(tokio::io::stdin()), true);
    loop {
        let mut piece = Vec::new();
        if (&mut stdin).take(MAX_CHECKED).read_until(b'\n', &mut piece).await? == 0 {
            return Ok(());
        }
        let ends_line = piece.ends_with(b"\n");
        match complaint_about(&piece).filter(|_| starts_line && ends_line) {
            Some(message) => {
                let error = json!({"jsonrpc": "2.0", "id": null, "error": {"code": PARSE_ERROR, "message": message}});
                write_line(format!("{error}\n").as_bytes(), stdout).await?;
            }
            None => to_protocol.write_all(&piece).await?,
        }
        starts_line = ends_line;
    }
}

fn complaint_about(line: &[u8]) -> Option<String> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
    let cause = serde_json::from_slice::<Value>(line).err().filter(|_| !line.is_empty())?;
    Some(format!("the line is not JSON: {cause}"))
}

async fn relay_output(from_protocol: DuplexStream, stdout: &Mutex<Stdout>) -> io::Result<()> {
    let mut answers = BufReader::new(from_protocol);
    loop {
        let mut line = Vec::new();
        if answers.read_until(b'\n', &mut line).await? == 0 {
            return Ok(());
        }
        write_line(&line, stdout).await?;
    }
}

/// In one go, so that no error lands inside an answer.
async fn write_line(line: &[u8], stdout: &Mutex<Stdout>) -> io::Result<()> {
    let mut stdout = stdout.lock().await;
    stdout.write_all(line).await?;
    stdout.flush().await
}
