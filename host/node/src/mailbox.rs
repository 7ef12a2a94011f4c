//! The way from any thread to the JavaScript of one thread: the main one, or a worker.

use std::{
    cell::Cell,
    collections::HashMap,
    sync::{
        Mutex,
        atomic::{AtomicI64, Ordering},
        mpsc::{self, RecvTimeoutError, Sender},
    },
    time::Duration,
};

use napi::{
    Status,
    bindgen_prelude::{FnArgs, Function},
    threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode},
};
use serde_json::{Value, json};
use virgule::{
    Error, ErrorCode, Result,
    json::{Question, parse_answer},
};

use crate::{lock, threads};

const BETWEEN_CHECKS: Duration = Duration::from_millis(10);

/// What kind of message it is, the number of its call or its question, and JSON. `lib/native.ts` has the kinds.
pub type Message = FnArgs<(&'static str, i64, String)>;

thread_local! {
    /// The number of the call that this thread is making. A watcher's and a server's have none.
    pub static CURRENT_CALL: Cell<Option<i64>> = const { Cell::new(None) };
}

pub struct Mailbox {
    /// It is weak, so it does not keep the process alive.
    deliver: ThreadsafeFunction<Message, (), Message, Status, false, true>,
    questions: Mutex<HashMap<i64, Sender<String>>>,
    last_question: AtomicI64,
}

impl Mailbox {
    pub fn new(deliver: &Function<'_, Message, ()>) -> napi::Result<Self> {
        let deliver = deliver.build_threadsafe_function().weak::<true>().callee_handled::<false>().build()?;
        Ok(Self { deliver, questions: Mutex::default(), last_question: AtomicI64::new(0) })
    }

    /// It says whether JavaScript is still there to get it.
    pub fn post(&self, kind: &'static str, number: i64, json: String) -> bool {
        self.deliver.call((kind, number, json).into(), ThreadsafeFunctionCallMode::NonBlocking) == Status::Ok
    }

    /// Waits for the answer, to an event too. So a guest that reports without end cannot fill the memory.
    pub fn ask(&self, host: i64, question: &Question<'_>) -> Result<Value> {
        let number = self.last_question.fetch_add(1, Ordering::Relaxed);
        let (sender, answers) = mpsc::channel();
        lock(&self.questions).insert(number, sender);

        let call = CURRENT_CALL.get();
        let message = json!({"host": host, "call": call, "name": question.name, "input": question.input});
        let wait = || loop {
            match answers.recv_timeout(BETWEEN_CHECKS) {
                Ok(answer) => return Some(answer),
                Err(RecvTimeoutError::Timeout) if !question.should_stop() => {}
                Err(_) => return None,
            }
        };
        let answer = match self.post("question", number, message.to_string()) {
            true if call.is_some() => threads::stand_aside(wait),
            true => wait(),
            false => None,
        };

        let Some(answer) = answer else {
            lock(&self.questions).remove(&number);
            self.post("abandoned", number, String::new());
            return Err(Error::new(ErrorCode::Cancelled, "the callback was cancelled"));
        };
        parse_answer(&answer)
    }

    pub fn answer(&self, question: i64, answer: String) {
        // Its call may have given up.
        if let Some(sender) = lock(&self.questions).remove(&question) {
            let _ = sender.send(answer);
        }
    }
}
