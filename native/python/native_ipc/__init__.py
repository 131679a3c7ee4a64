"""The Python side of electron-native-ipc: serves calls, streams and events to the app that starts this program."""

from ._app import App, Call
from ._error import Error
from ._helper import Helper
from ._link import Encryption
from ._values import UNDEFINED, BigInt, Binary, Map, Tagged, Undefined

__all__ = [
    "UNDEFINED",
    "App",
    "BigInt",
    "Binary",
    "Call",
    "Encryption",
    "Error",
    "Helper",
    "Map",
    "Tagged",
    "Undefined",
]
