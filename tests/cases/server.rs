//! The HTTP server that a case reaches as `<server>`, on loopback.

use std::{
    io::{self, BufRead, BufReader, Write},
    net::{Ipv4Addr, TcpListener},
    sync::mpsc::{self, Receiver, Sender},
    thread,
};

pub struct Server {
    pub origin: String,
    requests: Receiver<String>,
}

impl Server {
    /// It answers until the tests end.
    pub fn start() -> io::Result<Self> {
        let (sender, requests) = mpsc::channel();
        let other = serve("other", String::new(), sender.clone())?;
        Ok(Self { origin: serve("server", other, sender)?, requests })
    }

    /// Each as `server GET /path`, and then any `Authorization`.
    pub fn requests(&self) -> Vec<String> {
        self.requests.try_iter().collect()
    }
}

/// Gives its origin. It answers `pong`, but `/away` redirects to `elsewhere`, and `/mirror` sends `Authorization` back.
fn serve(name: &'static str, elsewhere: String, log: Sender<String>) -> io::Result<String> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let origin = format!("http://{}", listener.local_addr()?);
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let method_and_path = head.first().and_then(|line| line.rsplit_once(' ')).map_or("", |(start, _)| start);
            let mut headers = head.iter().filter_map(|line| line.split_once(": "));
            let token =
                headers.find(|(name, _)| name.eq_ignore_ascii_case("authorization")).map_or("", |(_, value)| value);
            let _ = log.send(format!("{name} {method_and_path} {token}").trim_end().to_owned());

            let (status, body) = match method_and_path {
                "GET /away" => (format!("302 Found\r\nLocation: {elsewhere}/landed"), ""),
                "GET /mirror" => ("200 OK".to_owned(), token),
                _ => ("200 OK".to_owned(), "pong"),
            };
            let _ = write!(
                stream,
                "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
                body.len()
            );
        }
    });
    Ok(origin)
}
