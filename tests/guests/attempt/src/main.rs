//! Tries one thing with the standard library, and prints the result, or `refused`.

use std::{env, fs, hint::black_box, io, process, thread, time::Duration};

fn main() {
    let words: Vec<String> = env::args().skip(1).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    match attempt(&words) {
        Ok(text) => println!("{text}"),
        Err(_) => println!("refused"),
    }
}

fn attempt(words: &[&str]) -> io::Result<String> {
    match *words {
        ["echo", ref rest @ ..] => return Ok(rest.join("|")),
        ["read", path] => return fs::read_to_string(path),
        ["read", folder, name] => return fs::read_to_string(format!("{folder}/{name}")),
        ["size", path] => return Ok(fs::metadata(path)?.len().to_string()),
        ["list", folder] => return names_in(folder),
        ["env", name] => return env::var(name).map_err(io::Error::other),

        ["write", path, text] => fs::write(path, text)?,
        ["remove", path] => fs::remove_file(path)?,
        ["rename", from, to] => fs::rename(from, to)?,
        ["link", from, to] => fs::hard_link(from, to)?,
        [how] => misbehave(how),
        _ => panic!("there is no attempt {words:?}"),
    }
    Ok("done".to_owned())
}

fn names_in(folder: &str) -> io::Result<String> {
    let entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    let mut names: Vec<_> = entries.iter().map(|entry| entry.file_name().display().to_string()).collect();
    names.sort();
    Ok(names.join(" "))
}

fn misbehave(how: &str) -> ! {
    loop {
        match how {
            "fail" => {
                eprintln!("the program gave up");
                process::exit(3);
            }
            "panic" => panic!("the program broke"),
            "sleep" => thread::sleep(Duration::from_secs(3600)),
            "spin" => black_box(()),
            "grow" => std::mem::forget(black_box(vec![1_u8; 1 << 20])),
            "flood" => println!("{}", "x".repeat(1 << 16)),
            _ => panic!("there is no attempt `{how}`"),
        }
    }
}
