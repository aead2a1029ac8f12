"""The messages that a worker and its parent exchange over a private pair of pipes."""

import pickle
import struct
from enum import Enum, auto
from typing import IO, Any

SCRATCH = "CALIB_SCRATCH"  # the environment variable that names a folder for this run alone

_LENGTH = struct.Struct("<Q")


class Says(Enum):
    """What a worker can say. Each message of its is one of these and a value."""

    LOADED = auto()  # the model's description
    UNUSABLE = auto()  # why the model cannot be run at all
    STARTED = auto()  # the time limit starts
    COMPILING = auto()  # True: the time limit is paused. False: it goes on
    SWOLLEN = auto()  # it holds so much more memory than at first that it should be replaced
    LABELS = auto()  # of the outputs from now on. They take ten times the memory of the values
    FINISHED = auto()  # the outcome without its outputs, and their values or None
    KILLED = auto()  # the status of an external program that was ended from outside
    NOTHING = auto()  # the pipe has closed


def send(pipe: IO[bytes], message: Any) -> None:
    body = pickle.dumps(message)
    pipe.write(_LENGTH.pack(len(body)) + body)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The next message, or EOFError if the other side has gone."""
    if len(header := pipe.read(_LENGTH.size)) == _LENGTH.size:
        (length,) = _LENGTH.unpack(header)
        if len(body := pipe.read(length)) == length:
            return pickle.loads(body)
    raise EOFError
