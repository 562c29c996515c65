"""Loading a model once, and running it on the best device."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, resized
from inpaint.errors import InpaintError
from inpaint.libraries import Library
from inpaint.models.hub import NO_EXTRA, Weights
from inpaint.threads import checkpoint, thread_count

torch, transformers = Library("torch", NO_EXTRA), Library("transformers", NO_EXTRA)
_MEAN, _DEVIATION = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)  # ImageNet's, as all expect
_lock = threading.RLock()  # one model runs at a time, on all the threads that are allowed


@cache
def device() -> Any:
    """A GPU where PyTorch has one."""
    return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")


def _has_short_floats() -> bool:
    """With hardware for bfloat16 the models run three times as fast, and without it far slower."""
    if device().type == "cpu":
        return any(map(torch.cpu.get_capabilities().get, ("avx512_bf16", "amx_bf16")))
    return bool(device().type == "cuda" and torch.cuda.is_bf16_supported(including_emulation=False))


class Network:
    def __init__(
        self, weights: Weights, class_name: str, options: Callable[[Path], dict[str, Any]] | None = None
    ) -> None:
        """`options` gives more arguments for transformers' `from_pretrained`, from the weights' folder."""
        self.weights, self._class_name, self._options = weights, class_name, options or (lambda _: {})
        self._model: Any = None

    def import_now(self) -> Any:
        with _lock:
            self._model = self._model or self._load()
        return self._model

    def _load(self) -> Any:
        folder, load = self.weights.folder(), getattr(transformers, self._class_name).from_pretrained
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            model, report = load(folder, use_safetensors=True, output_loading_info=True, **self._options(folder))
            if report["missing_keys"]:
                raise ValueError("some weights are missing")
        except Exception as error:  # each library has its own for a broken file
            cause = f"The files of the model {self.weights.name} are damaged, or are another's"
            home = folder.parents[1] if folder.name == self.weights.revision else folder
            raise InpaintError(f"{cause} ({type(error).__name__}). Delete {home}, and get them again.") from error
        return model.to(device())

    @contextmanager
    def running(self) -> Iterator[Any]:
        """Gives the model."""
        model = self.import_now()
        with _lock, torch.inference_mode(), torch.autocast(device().type, torch.bfloat16, _has_short_floats()):
            checkpoint()
            torch.set_num_threads(thread_count())
            yield model


def tensor_of(values: Any) -> Any:
    """The values as float32 on the device."""
    return torch.from_numpy(np.array(values, np.float32)).to(device())


def array_of(tensor: Any) -> Array:
    """The tensor as float32 in memory."""
    return np.asarray(tensor.float().cpu())


def input_of(picture: Array, width: int, height: int) -> Any:
    """8-bit RGB as a batch of one, at this size."""
    small = resized(picture, (height, width)) / np.float32(255)
    return tensor_of(((small - _MEAN) / _DEVIATION).transpose(2, 0, 1)[None])


def picture_of(output: Any) -> Array:
    """The reverse of `input_of`, as floats from 0 to 1."""
    return array_of(output[0]).transpose(1, 2, 0) * _DEVIATION + _MEAN
