"""Which weights are used, and where they come from."""

import logging
import os
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from inpaint.errors import InpaintError

FOLDER_VARIABLE = "INPAINT_MODELS"
NO_EXTRA = (
    "This needs the `learned` extra. Install it with: pip install torch 'transformers>=5.27'."
    " On Linux that PyTorch is several GB; pytorch.org has a small build for the CPU."
)
_FILES = "config.json", "model.safetensors"  # neither can hold code
_log = logging.getLogger("inpaint")


def has_extra() -> bool:
    """Told without importing PyTorch, which takes seconds."""
    return bool(find_spec("torch") and find_spec("transformers"))


@dataclass(frozen=True)
class Weights:
    name: str  # on the Hugging Face hub
    revision: str
    megabytes: int
    terms: str

    def as_recorded(self) -> dict[str, str | None]:
        """The revision of what is in a user's own folder is not known."""
        own = self._own_folder()
        return {"name": self.name, "revision": None if own else self.revision, "folder": str(own) if own else None}

    def _own_folder(self) -> Path | None:
        root = os.environ.get(FOLDER_VARIABLE)
        return Path(root) / self.name.rpartition("/")[2] if root else None

    def folder(self) -> Path:
        """The folder that holds its files. They are downloaded, unless they are there or the user names the folder."""
        if not has_extra():
            raise InpaintError(NO_EXTRA)
        if (own := self._own_folder()) is None:
            config, _ = map(self._fetched, _FILES)
            return config.parent
        if not all((own / name).is_file() for name in _FILES):
            fix = f"Put those of {self.name} there, or unset {FOLDER_VARIABLE}."
            raise InpaintError(f"The folder {own} lacks {' or '.join(_FILES)}. {fix}")
        return own

    def _fetched(self, name: str) -> Path:
        from huggingface_hub import constants, hf_hub_download

        with suppress(FileNotFoundError):
            return Path(hf_hub_download(self.name, name, revision=self.revision, local_files_only=True))
        if constants.HF_HUB_OFFLINE:
            raise InpaintError(f"The model {self.name} is not downloaded yet. Unset HF_HUB_OFFLINE for its first use.")
        _log.warning(
            "Downloading the model %s from huggingface.co, once: %d MB, under %s. No picture is sent.",
            *(self.name, self.megabytes, self.terms),
        )
        logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
        try:
            return Path(hf_hub_download(self.name, name, revision=self.revision))
        except Exception as error:  # of the network, the hub or the disk, which share no class
            cause = getattr(error, "strerror", None) or "huggingface.co cannot be reached, or refused"
            fix = f"Try again, or set {FOLDER_VARIABLE} to a folder that holds it."
            raise InpaintError(f"Cannot download the model {self.name}: {cause}. {fix}") from error


SEGMENTER = Weights("facebook/sam2.1-hiera-tiny", "de431c4043854a71d8101e17995dfe596bf101a5", 156, "Apache-2.0")
DETECTOR = Weights("facebook/detr-resnet-50", "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b", 167, "Apache-2.0")
AUTOENCODER = Weights(
    "facebook/vit-mae-base", "25b184bea5538bf5c4c852c79d221195fdd2778d", 448,
    "Apache-2.0 by its page there, but CC BY-NC 4.0, which forbids commercial use, by its authors' repository",
)  # fmt: skip
