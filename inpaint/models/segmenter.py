"""SAM 2.1 (Ravi et al. 2024), which outlines what is at a point or in a box, and follows that through a clip.

Its masks are logits, on a square grid that is stretched over the picture. What is above zero is the object.
"""

from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask, resized
from inpaint.libraries import ndimage
from inpaint.models.hub import SEGMENTER
from inpaint.models.running import Network, array_of, device, input_of, tensor_of, torch, transformers

_SIDE, _CLIP_SIDE = 1024, 512  # pixels. A clip's frames would take seven times as long at the full side.
GRID, CLIP_GRID = _SIDE // 4, _CLIP_SIDE // 4
_DOUBT = 3  # logits: a limb that the model is unsure of would come and go, so it is taken
_REMEMBERED = 16  # frames, as far as the model looks back


def _for_small_frames(folder: Path) -> dict[str, Any]:
    config = transformers.Sam2VideoConfig.from_pretrained(folder)
    config.image_size = config.prompt_encoder_config.image_size = _CLIP_SIDE
    config.memory_attention_rope_feat_sizes = [_CLIP_SIDE // 16] * 2
    config.vision_config.backbone_feature_sizes = [[_CLIP_SIDE // step] * 2 for step in (4, 8, 16)]
    return {"config": config}


_STILLS, _CLIPS = Network(SEGMENTER, "Sam2Model"), Network(SEGMENTER, "Sam2VideoModel", _for_small_frames)


class Encoded:
    """A picture in 8-bit RGB. Encoding it takes seconds, and each prompt after that a moment."""

    def __init__(self, picture: Array) -> None:
        self._scale = _SIDE / np.array(picture.shape[1::-1])
        with _STILLS.running() as model:
            self._embeddings = model.get_image_embeddings(input_of(picture, _SIDE, _SIDE))

    def readings(self, prompt: Array) -> tuple[Array, Array]:
        """For a point x, y or a box's left, top, right and bottom: three masks, and how good it thinks each is."""
        places = tensor_of((np.reshape(prompt, (-1, 2)) * self._scale).reshape(1, 1, -1))
        asked = {"input_boxes": places} if len(prompt) == 4 else {"input_points": places[None]}
        with _STILLS.running() as model:
            found = model(image_embeddings=self._embeddings, multimask_output=True, **asked)
            return array_of(found.pred_masks[0, 0]), array_of(found.iou_scores[0, 0])


def encode_frame(picture: Array) -> Any:
    """A clip's frame in 8-bit RGB, for any number of `Track`s."""
    with _CLIPS.running() as model:
        found = model.get_image_features(input_of(picture, _CLIP_SIDE, _CLIP_SIDE), return_dict=True)
        return {"vision_feats": found.fpn_hidden_states, "vision_pos_embeds": found.fpn_position_encoding[-1:]}


class Track:
    """One object, followed from a frame in which its mask is given. Frames may come in either direction."""

    def __init__(self, frame: Any, mask: Mask) -> None:
        self._session = transformers.Sam2VideoInferenceSession(None, 1, 1, *[device()] * 3, torch.float32)
        self._count = self.unseen = 0  # the frames in which it showed, and those since the last of them
        small = resized(mask * np.uint8(255), (_CLIP_SIDE,) * 2, "BOX")
        self._session.add_mask_inputs(self._session.obj_id_to_idx(0), 0, tensor_of([[small > 63]]))
        self._session.obj_with_new_inputs = [0]
        self.follow(frame)

    def follow(self, frame: Any) -> Array:
        """The object's mask in the next frame."""
        session, outputs = self._session, self._session.output_dict_per_obj[0]["non_cond_frame_outputs"]
        session.cache.clear_all()
        session.cache.cache_vision_features(self._count, frame)
        with _CLIPS.running() as model:
            # Giving a frame only says that more will come, since its features are in the cache.
            logits = array_of(model(session, self._count, torch.zeros(0)).pred_masks[0, 0])
        self.unseen = 0 if logits.max() > 0 else self.unseen + 1
        # While it is hidden the count stands, so that the frames in which it last showed are not forgotten.
        self._count += not (self.unseen and self._count)
        for each in (session.processed_frames, session.frames_tracked_per_obj[0], outputs):
            each.pop(self._count - _REMEMBERED - 1, None)
        return np.where(ndimage.binary_propagation(logits > 0, mask=logits > -_DOUBT), logits + _DOUBT, -_DOUBT)
