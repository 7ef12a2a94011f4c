//! All of a slash-command system in ten lines. It runs each line of standard input.

use virgule::{CustomCommand, Host, Outcome};

fn main() -> Result<(), virgule::BoxError> {
    let ping = CustomCommand::new("/ping", "Answers", |_| Ok("pong"));
    let host = Host::builder().app("myapp").plugin_dir("plugins").builtin(ping).build()?;
    for line in std::io::stdin().lines() {
        match host.run(line?) {
            Ok(Outcome::Text(text)) => println!("{text}"),
            Ok(other) => println!("for the model: {}", other.text()),
            Err(error) => eprintln!("{error}"),
        }
    }
    Ok(())
}
