//! `virgule._native`. Results cross as JSON, and the Python half gives them their types.

mod relay;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use std::sync::Arc;

    use pyo3::prelude::*;
    use serde_json::{Value, json};
    use virgule::{BoxError, CancelHandle, Consent, CustomCommand, Error, ErrorCode, Reply, Request, Result};

    use crate::relay;

    fn rendered(result: Result<Value>) -> String {
        result.unwrap_or_else(|error| json!(error)).to_string()
    }

    /// Gives `callback` one JSON value, and takes one from it.
    fn call(callback: &Arc<Py<PyAny>>, input: Value) -> Result<Value, BoxError> {
        let callback = Arc::clone(callback);
        let output = relay::on_caller(move |py| callback.call1(py, (input.to_string(),))?.extract::<String>(py))?;
        Ok(serde_json::from_str(&output)?)
    }

    /// The Python half turns an exception into `{"error": …}`.
    fn checked(output: Value) -> Result<Value, BoxError> {
        let Some(message) = output["error"]["message"].as_str() else { return Ok(output) };
        let code = ErrorCode::ALL.iter().find(|code| output["error"]["code"] == code.as_str());
        Err(Error::new(*code.unwrap_or(&ErrorCode::CommandFailed), message).into())
    }

    /// Ends the calls that it was given to, from any thread.
    #[pyclass(frozen, module = "virgule")]
    struct Cancel(CancelHandle);

    #[pymethods]
    impl Cancel {
        #[new]
        fn new() -> Self {
            Self(CancelHandle::new())
        }

        /// Makes those calls raise `CancelledError`, now or when they start.
        fn cancel(&self) {
            self.0.cancel();
        }

        /// Whether `cancel` was called.
        #[getter]
        fn cancelled(&self) -> bool {
            self.0.is_cancelled()
        }

        /// A handle that this one cancels, and that can be cancelled alone.
        fn child(&self) -> Self {
            Self(self.0.child())
        }
    }

    type Builtin = (String, String, Py<PyAny>, Option<Py<PyAny>>);

    /// The host, or the error as JSON.
    #[pyfunction]
    fn build(
        py: Python<'_>,
        settings: Vec<(String, String)>,
        builtins: Vec<Builtin>,
        functions: Vec<(String, Py<PyAny>)>,
        ask: Option<Py<PyAny>>,
    ) -> (Option<Host>, String) {
        let mut builder = virgule::Host::builder();
        for (usage, description, run, is_available) in builtins {
            let run = Arc::new(run);
            let mut command = CustomCommand::new(usage, description, move |invocation| {
                let output = checked(call(&run, invocation.arguments()?)?)?;
                let text = output["text"].as_str().unwrap_or_default().to_owned();
                Ok(if output["prompt"] == true { Reply::Prompt(text) } else { Reply::Text(text) })
            });
            if let Some(predicate) = is_available.map(Arc::new) {
                command =
                    command.available_when(move || call(&predicate, Value::Null).is_ok_and(|answer| answer == true));
            }
            builder = builder.builtin(command);
        }
        for (name, function) in functions {
            let function = Arc::new(function);
            builder =
                builder.function(name, move |_, input: Value| Ok(checked(call(&function, input)?)?["result"].take()));
        }
        if let Some(ask) = ask.map(Arc::new) {
            builder =
                builder.on_consent(move |request| match call(&ask, json!(request)).unwrap_or_default().as_str() {
                    Some("once") => Consent::Once,
                    Some("always") => Consent::Always,
                    _ => Consent::Deny,
                });
        }
        let built =
            py.detach(|| settings.iter().try_fold(builder, |builder, (key, value)| builder.set(key, value))?.build());
        (built.as_ref().ok().cloned().map(Host), rendered(built.map(|_| json!({}))))
    }

    #[pyclass(frozen)]
    struct Host(virgule::Host);

    impl Host {
        fn with(
            &self,
            py: Python<'_>,
            cancel: &CancelHandle,
            work: impl FnOnce(&virgule::Host) -> Result<Value> + Send + 'static,
        ) -> PyResult<String> {
            let host = self.0.clone();
            relay::interruptibly(py, cancel, move || rendered(work(&host)))
        }
    }

    #[pymethods]
    impl Host {
        /// With `from_tool`, `input` is the JSON that a model gave the tool. Otherwise it is a person's line.
        fn run(
            &self,
            py: Python<'_>,
            input: String,
            from_tool: bool,
            stdin: Vec<u8>,
            cancel: &Cancel,
        ) -> PyResult<String> {
            let handle = cancel.0.clone();
            self.with(py, &cancel.0, move |host| {
                let request = match from_tool {
                    true => Request::from_tool_input(&serde_json::from_str(&input).unwrap_or_default())?,
                    false => Request::line(&input),
                };
                Ok(json!(host.run(request.stdin(stdin).cancel_with(&handle))?))
            })
        }

        fn list(&self, py: Python<'_>) -> PyResult<String> {
            self.with(py, &CancelHandle::new(), |host| Ok(json!(host.list())))
        }

        fn complete(&self, py: Python<'_>, line: String, cursor: usize) -> PyResult<String> {
            self.with(py, &CancelHandle::new(), move |host| Ok(json!({"completions": host.complete_at(&line, cursor)})))
        }

        fn model_tool(&self, py: Python<'_>) -> PyResult<String> {
            self.with(py, &CancelHandle::new(), |host| Ok(json!(host.model_tool())))
        }

        fn reload(&self, py: Python<'_>) -> PyResult<String> {
            self.with(py, &CancelHandle::new(), |host| Ok(json!(host.reload()?)))
        }
    }
}
