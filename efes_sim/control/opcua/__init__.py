"""The SDI and the SMI on OPC UA, and a client for them. Only this module works without the extra `opcua`."""

import logging
from importlib.util import find_spec

from efes_sim.base.files import InputError

# asyncua logs every refused request, which would otherwise land on standard error.
logging.getLogger("asyncua").addHandler(logging.NullHandler())


def require_extra() -> None:
    if find_spec("asyncua") is None:
        raise InputError('OPC UA needs an extra. In the checkout of efes-sim, run: pip install ".[opcua]"')
