"""DETR (Carion et al. 2020), which finds things of eighty kinds."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.models.hub import DETECTOR
from inpaint.models.running import Network, array_of, input_of, transformers

# COCO's, in the order of the model's classes. It was never shown any of those that have no name here.
NAMES = (  # noqa: SIM905
    ",person,bicycle,car,motorcycle,airplane,bus,train,truck,boat,traffic-light,fire-hydrant,,stop-sign,parking-meter,"
    "bench,bird,cat,dog,horse,sheep,cow,elephant,bear,zebra,giraffe,,backpack,umbrella,,,handbag,tie,suitcase,frisbee,"
    "skis,snowboard,sports-ball,kite,baseball-bat,baseball-glove,skateboard,surfboard,tennis-racket,bottle,,"
    "wine-glass,cup,fork,knife,spoon,bowl,banana,apple,sandwich,orange,broccoli,carrot,hot-dog,pizza,donut,cake,"
    "chair,couch,potted-plant,bed,,dining-table,,,toilet,,tv,laptop,mouse,remote,keyboard,cell-phone,microwave,oven,"
    "toaster,sink,refrigerator,,book,clock,vase,scissors,teddy-bear,hair-drier,toothbrush"
).split(",")
_SHORTER, _LONGER = 800, 1333  # pixels, as it was trained
_BLOCK = r"model\.layer{}\.(\d+)\."


def _without_timm(folder: Path) -> dict[str, Any]:
    """Its ResNet is stored under the names of timm, which needs torchvision. transformers has the same network."""
    names = {}
    for old, new, shortcut in (("conv", "convolution", 0), ("bn", "normalization", 1)):
        names[rf"model\.{old}1\."] = f"model.embedder.embedder.{new}."
        for stage in range(4):
            block, renamed = _BLOCK.format(stage + 1), rf"model.encoder.stages.{stage}.layers.\1."
            names[rf"{block}downsample\.{shortcut}\."] = f"{renamed}shortcut.{new}."
            names |= {rf"{block}{old}{at + 1}\.": f"{renamed}layer.{at}.{new}." for at in range(3)}
    backbone = transformers.ResNetConfig(out_features=["stage4"])
    config = transformers.DetrConfig(**json.loads((folder / "config.json").read_bytes()), backbone_config=backbone)
    return {"config": config, "key_mapping": names}


NETWORK = Network(DETECTOR, "DetrForObjectDetection", _without_timm)


def detect(picture: Array) -> tuple[Array, Array]:
    """For a hundred guesses in 8-bit RGB, the chance of each of `NAMES`, and the left, top, right and bottom."""
    height, width = picture.shape[:2]
    scale = min(_SHORTER / min(height, width), _LONGER / max(height, width))
    with NETWORK.running() as model:
        found = model(input_of(picture, max(round(width * scale), 32), max(round(height * scale), 32)))
        chances, boxes = array_of(found.logits[0].float().softmax(-1)), array_of(found.pred_boxes[0])
    centres, halves = boxes[:, :2], boxes[:, 2:] / 2
    return chances[:, : len(NAMES)], np.hstack([centres - halves, centres + halves]).clip(0, 1) * ((width, height) * 2)
