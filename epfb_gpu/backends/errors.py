"""Why a backend cannot run. Apart from the rest, so that catching these imports nothing slow."""


class BackendUnavailable(RuntimeError):
    """A backend that was asked for by name cannot run here."""


class NoGpu(BackendUnavailable):
    """The machine has no GPU, as opposed to one that does not work."""


class CardHeld(BackendUnavailable):
    """Another process has a GPU in exclusive mode."""


class CannotCompile(BackendUnavailable):
    """A library has passed its test, and then fails to compile a kernel."""
