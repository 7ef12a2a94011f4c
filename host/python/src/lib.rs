//! `virgule._native`: the library's JSON layer. The Python half gives it names and types.

mod signals;

use pyo3::prelude::*;

pyo3::create_exception!(virgule._native, Failure, pyo3::exceptions::PyException, "Holds the JSON of a failure.");

#[pymodule(name = "_native")]
mod native {
    use std::time::Duration;

    use pyo3::prelude::*;
    use pythonize::pythonize;
    use serde_json::Value;
    use virgule::{
        CancelHandle, Error, ErrorCode, Host,
        json::{self, Question},
    };

    #[pymodule_export]
    use crate::Failure;
    use crate::signals;

    fn failure(py: Python<'_>, error: &Error) -> PyErr {
        match pythonize(py, error) {
            Ok(object) => Failure::new_err((object.unbind(),)),
            Err(cause) => cause.into(),
        }
    }

    /// Input comes as text, since Python's encoder and this parser both refuse what nests without end.
    fn parse(py: Python<'_>, json: &str) -> PyResult<Value> {
        let unreadable = |cause| Error::new(ErrorCode::InvalidArguments, format!("cannot read the arguments: {cause}"));
        serde_json::from_str(json).map_err(|cause| failure(py, &unreadable(cause)))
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

    #[pyclass(frozen)]
    struct Binding(json::Binding);

    #[pymethods]
    impl Binding {
        /// The garbage collector cannot see `callback` from here, so that must refer to the host only weakly.
        #[new]
        fn new(py: Python<'_>, settings: &str, callback: Py<PyAny>) -> PyResult<Self> {
            let settings = parse(py, settings)?;
            let answer = move |question: &Question<'_>| match Python::try_attach(|py| ask(callback.bind(py), question))
            {
                Some(Ok(Some(text))) => json::parse_answer(&text),
                Some(Err(exception)) => Err(Error::new(ErrorCode::CommandFailed, exception.to_string())),
                Some(Ok(None)) | None => Err(Error::new(ErrorCode::Cancelled, "the callback was cancelled")),
            };
            let built =
                py.detach(|| json::Binding::new(Host::builder(), settings, virgule_mcp::Connector::default(), answer));
            built.map(Self).map_err(|error| failure(py, &error))
        }

        fn dispatch<'py>(
            &self,
            py: Python<'py>,
            method: &str,
            params: &str,
            cancel: Option<&Cancel>,
        ) -> PyResult<Bound<'py, PyAny>> {
            let params = parse(py, params)?;
            let cancel = cancel.map(|cancel| cancel.0.clone()).unwrap_or_default();
            match signals::interruptibly(py, &cancel, |cancel| self.0.dispatch(method, params, cancel))? {
                Ok(result) => Ok(pythonize(py, &result)?),
                Err(error) => Err(failure(py, &error)),
            }
        }

        /// Keeps it from ever being freed.
        fn abandon(this: Py<Self>) {
            std::mem::forget(this);
        }

        fn close(&self, py: Python<'_>, patience: f64) {
            py.detach(|| self.0.close(Duration::try_from_secs_f64(patience).unwrap_or(Duration::MAX)));
        }
    }

    /// `callback` gives its answer as text, or else an object to wait on. It is `None` if the call gave up waiting.
    fn ask(callback: &Bound<'_, PyAny>, question: &Question<'_>) -> PyResult<Option<String>> {
        let mut answer = callback.call1((question.name, pythonize(callback.py(), &question.input)?))?;
        loop {
            if let Ok(text) = answer.extract() {
                return Ok(Some(text));
            }
            if question.should_stop() {
                answer.call_method0("cancel")?;
                return Ok(None);
            }
            answer = answer.call_method0("wait")?;
        }
    }
}
