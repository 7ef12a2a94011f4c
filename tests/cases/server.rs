//! The HTTP server that a case reaches as `<server>`, on loopback.

use std::{
    io::{self, BufRead, BufReader, Write},
    net::{Ipv4Addr, TcpListener},
    sync::mpsc::{self, Receiver},
    thread,
};

pub struct Server {
    pub origin: String,
    requests: Receiver<String>,
}

impl Server {
    /// It answers every request with `pong`, until the tests end.
    pub fn start() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let origin = format!("http://{}", listener.local_addr()?);
        let (sender, requests) = mpsc::channel();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                let method_and_path =
                    head.first().and_then(|line| line.rsplit_once(' ')).map_or("", |(start, _)| start);
                let _ = sender.send(format!("server {method_and_path}"));
                let _ = stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\nConnection: close\r\n\r\npong");
            }
        });
        Ok(Self { origin, requests })
    }

    /// Each as `server GET /path`.
    pub fn requests(&self) -> Vec<String> {
        self.requests.try_iter().collect()
    }
}
