//! A web server on loopback that answers with a function, and remembers what it was asked.

use std::{
    collections::HashMap,
    io::{self, BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::{Arc, Mutex},
    thread,
};

#[derive(Clone, Debug)]
pub struct Seen {
    /// `GET /path`.
    pub line: String,
    /// By their names in lower case.
    pub headers: HashMap<String, String>,
    pub body: Vec<u8>,
}

impl Seen {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }
}

pub struct Site {
    /// `http://127.0.0.1:PORT`.
    pub origin: String,
    pub port: u16,
    seen: Arc<Mutex<Vec<Seen>>>,
}

/// `head` is the status and any headers.
pub fn response(head: &str, body: &str) -> String {
    format!("HTTP/1.1 {head}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len())
}

impl Site {
    pub fn answering(answer: impl Fn(&Seen) -> String + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let seen = Arc::new(Mutex::new(Vec::new()));
        let (log, answer) = (Arc::clone(&seen), Arc::new(answer));
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (log, answer) = (Arc::clone(&log), Arc::clone(&answer));
                // A caller that has had enough hangs up, which is no failure here.
                thread::spawn(move || -> io::Result<()> {
                    let request = read_request(&mut BufReader::new(&stream))?;
                    log.lock().unwrap().push(request.clone());
                    stream.write_all(answer(&request).as_bytes())
                });
            }
        });
        Self { origin: format!("http://127.0.0.1:{port}"), port, seen }
    }

    /// It answers `pong`, but for `/STATUS?URL`, `/hops/COUNT`, `/bytes/COUNT`, `/mirror` and `/silent`.
    pub fn start() -> Self {
        Self::answering(|request| {
            let path = request.line.split_once(' ').unwrap().1;
            let count = |start| path.strip_prefix(start).map(|digits: &str| digits.parse::<usize>().unwrap());
            if let Some((status, url)) = path.split_once('?').filter(|_| path.starts_with("/30")) {
                response(&format!("{} Moved\r\nLocation: {url}", &status[1..]), "")
            } else if let Some(hops @ 1..) = count("/hops/") {
                response(&format!("302 Found\r\nLocation: /hops/{}", hops - 1), "")
            } else if let Some(bytes) = count("/bytes/") {
                response("200 OK", &"x".repeat(bytes))
            } else if path == "/mirror" {
                let token = request.header("authorization");
                response(&format!("200 OK\r\nX-Echo: {token}"), token)
            } else if path == "/silent" {
                loop {
                    thread::park();
                }
            } else {
                response("200 OK", "pong")
            }
        })
    }

    /// The requests since this was last called.
    pub fn take(&self) -> Vec<Seen> {
        std::mem::take(&mut self.seen.lock().unwrap())
    }

    pub fn lines(&self) -> Vec<String> {
        self.take().into_iter().map(|request| request.line).collect()
    }
}

fn read_request(stream: &mut impl BufRead) -> io::Result<Seen> {
    let mut head = stream.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let first = head.next().ok_or(io::ErrorKind::UnexpectedEof)?;
    let line = first.trim_end_matches(" HTTP/1.1").to_owned();
    let headers: HashMap<_, _> = head
        .filter_map(|line| line.split_once(": ").map(|(name, value)| (name.to_ascii_lowercase(), value.to_owned())))
        .collect();

    let mut body = Vec::new();
    let length = headers.get("content-length").map_or(0, |length| length.parse().unwrap());
    stream.take(length).read_to_end(&mut body)?;
    Ok(Seen { line, headers, body })
}
