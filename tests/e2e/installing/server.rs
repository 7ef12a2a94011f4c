//! A web server on loopback that gives canned answers, with or without TLS.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::{Arc, Mutex},
    thread,
};

use rustls::{ServerConfig, ServerConnection, StreamOwned, pki_types::PrivateKeyDer};

pub struct Server {
    /// `http://127.0.0.1:PORT`, or the same with `https`.
    pub address: String,
    /// Its self-signed certificate, as PEM.
    pub certificate: String,
    answer: Arc<Mutex<Option<Vec<u8>>>>,
}

impl Server {
    /// Until it is given an answer, it keeps each caller waiting.
    pub fn start(secure: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http{}://{}", if secure { "s" } else { "" }, listener.local_addr().unwrap());
        let signed = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let key = PrivateKeyDer::Pkcs8(signed.signing_key.serialize_der().into());
        let builder = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
        let tls = builder
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![signed.cert.der().clone()], key);
        let (tls, answer) = (Arc::new(tls.unwrap()), Arc::new(Mutex::new(None)));
        let shared = Arc::clone(&answer);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let answer = shared.lock().unwrap().clone();
                match secure {
                    true => serve(StreamOwned::new(ServerConnection::new(Arc::clone(&tls)).unwrap(), stream), answer),
                    false => serve(stream, answer),
                }
            }
        });
        Self { address, certificate: signed.cert.pem(), answer }
    }

    /// `head` is the status and any headers.
    pub fn answer(&self, head: &str, body: &[u8]) {
        *self.answer.lock().unwrap() = Some([format!("HTTP/1.1 {head}\r\n\r\n").as_bytes(), body].concat());
    }

    pub fn offer(&self, file: &[u8]) {
        self.answer(&format!("200 OK\r\nContent-Length: {}", file.len()), file);
    }
}

/// A caller that refuses the answer hangs up, which is no failure here.
fn serve(mut stream: impl Read + Write, answer: Option<Vec<u8>>) {
    BufReader::new(&mut stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).for_each(drop);
    let _ = match answer {
        Some(answer) => stream.write_all(&answer).and_then(|()| stream.flush()),
        None => stream.read(&mut [0]).map(drop),
    };
}
