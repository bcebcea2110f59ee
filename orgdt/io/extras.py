"""Libraries that only some users need, which are installed as extras."""

from importlib import import_module
from typing import Any

from orgdt.errors import SetupError


def import_extra(name: str, purpose: str) -> Any:
    """The library `name`, whose extra has the same name."""
    try:
        return import_module(name)
    except ImportError as error:
        cause = "is not installed" if error.name == name else f"does not load ({error})"
        raise SetupError(f"{purpose} needs {name}, which {cause}; run `pip install 'orgdt[{name}]'`") from None
