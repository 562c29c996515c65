"""A masked autoencoder (He et al. 2022), which predicts the hidden patches of a small picture."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.models.hub import AUTOENCODER
from inpaint.models.running import Network, input_of, picture_of, tensor_of

SIDE, PATCH = 224, 16  # pixels
NETWORK = Network(AUTOENCODER, "ViTMAEForPreTraining")


def predict_hidden(picture: Array, hidden: Mask) -> Array:
    """From 8-bit RGB and its (14, 14) hidden patches, (224, 224, 3) floats from 0 to 1. Only those patches count."""
    with NETWORK.running() as model:
        # It shows the patches with the least noise, and rounds their number down.
        model.config.mask_ratio = (np.count_nonzero(hidden) - 0.5) / hidden.size
        patches = model(input_of(picture, SIDE, SIDE), noise=tensor_of(hidden.reshape(1, -1))).logits
        return picture_of(model.unpatchify(patches))
