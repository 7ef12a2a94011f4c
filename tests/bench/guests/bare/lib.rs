//! The guest for wasmtime alone.

#[expect(dead_code, reason = "only the small call is compared with this guest")]
#[path = "../logic.rs"]
mod logic;

wit_bindgen::generate!({
    inline: "package bench:bare; world bare { export vowels: func(text: string) -> string; }",
});

struct Bare;

impl Guest for Bare {
    fn vowels(text: String) -> String {
        logic::count_vowels(&text)
    }
}

export!(Bare);
