"""Whether a worker would compute what the driver would."""

import functools
import hashlib
import socket
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from mcbe import __version__
from mcbe._errors import McbeError

ADVICE = "Start the scheduler and the workers from the same Python environment as this command."


@functools.cache
def software() -> dict[str, str]:
    """The versions that results depend on. Sources are hashed, since a checkout can change under one version."""
    digest = hashlib.sha256()
    for package in ("mcbe", "mcbe_model"):
        spec = find_spec(package)
        assert spec and spec.origin
        for source in sorted(Path(spec.origin).parent.rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_text(encoding="utf-8").encode())
    return {
        "mcbe": f"{__version__} (sources {digest.hexdigest()[:12]})",
        "Python": "{}.{}".format(*sys.version_info),
        **{library: version(library) for library in ("numpy", "scipy", "numba")},
    }


def check_software(drivers: dict[str, str]) -> None:
    """Raises, on a worker, if its software differs from the driver's."""
    own = software()
    differences = [
        f"{name} {own.get(name)}, not {wanted}" for name, wanted in drivers.items() if own.get(name) != wanted
    ]
    if differences:
        raise McbeError(f"the worker on {socket.gethostname()} runs {'; '.join(differences)}. {ADVICE}")
