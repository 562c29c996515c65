"""Masks that are held for many frames. Most of a mask is blank, so compressed it takes almost no memory."""

import pickle
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Packed(Generic[Value]):
    def __init__(self, value: Value) -> None:
        from imagecodecs import zstd_encode

        self._bytes = bytes(zstd_encode(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), 1))

    def unpack(self) -> Value:
        """A new copy."""
        from imagecodecs import zstd_decode

        value: Value = pickle.loads(zstd_decode(self._bytes))
        return value
