"""One exception for each error code."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from ._loading import load, output_of
from ._results import Diagnostic


class VirguleError(Exception):
    """Any failure of a host. A built-in may raise a subclass to fail with its code."""

    code: ClassVar[str] = "command-failed"
    status: int | None = None
    """The status that a WASI program exited with, if that is the failure."""
    output: bytes | None = None
    """All of that program's standard output."""
    stderr: str | None = None
    """All of its standard error."""

    def __init__(self, message: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = list(diagnostics)


class UnknownCommandError(VirguleError):
    """No command has that name."""

    code = "unknown-command"


class AmbiguousCommandError(VirguleError):
    """A short name fits several commands."""

    code = "ambiguous-command"


class InvalidArgumentsError(VirguleError):
    """The arguments do not fit the command, or a setting is wrong."""

    code = "invalid-arguments"


class NotInvocableError(VirguleError):
    """The command is not for this kind of caller, or is not available now."""

    code = "not-invocable"


class NeedsConsentError(VirguleError):
    """The command needs consent, and there was nobody to ask."""

    code = "needs-consent"


class DeniedError(VirguleError):
    """A rule, the file gate or the person refused."""

    code = "denied"


class CommandFailedError(VirguleError):
    """The command ran and reported a failure."""

    code = "command-failed"


class TrappedError(VirguleError):
    """A module panicked or trapped."""

    code = "trapped"


class TimedOutError(VirguleError):
    """The call ran past its time limit."""

    code = "timed-out"


class CancelledError(VirguleError):
    """The call was cancelled."""

    code = "cancelled"


class LimitExceededError(VirguleError):
    """A limit other than time was passed."""

    code = "limit-exceeded"


class ConflictError(VirguleError):
    """A file changed while a command's own changes were held back, so none of those was made."""

    code = "conflict"


class MissingSecretError(VirguleError):
    """A secret that the command needs is not set, or cannot be sent."""

    code = "missing-secret"


class InvalidModuleError(VirguleError):
    """A `.wasm` file is not a module that this host can run."""

    code = "invalid-module"


class InvalidFileError(VirguleError):
    """A command file, manifest or stored file cannot be understood."""

    code = "invalid-file"


class IoError(VirguleError):
    """The operating system reported a failure."""

    code = "io"


_BY_CODE = {kind.code: kind for kind in VirguleError.__subclasses__()}


def error_of(result: Mapping[str, Any]) -> VirguleError:
    """The exception for a failure's JSON."""
    failure = result["error"]
    kind = _BY_CODE.get(failure["code"], VirguleError)
    error = kind(failure["message"], [load(Diagnostic, note) for note in result["diagnostics"]])
    error.status, error.output, error.stderr = (
        failure.get("status"),
        output_of(failure, "output"),
        failure.get("stderr"),
    )
    return error
