"""Pretrained models, for the `learned` extra. Nothing else imports PyTorch."""
