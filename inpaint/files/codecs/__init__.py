"""One module for each format in `formats`. All work on pixels in their stored layout.

Each has `read` and `encode`. Where it applies, one also has `lossless_format` (what to write in
place of a lossy file), `is_lossy` (of what `encode` writes), `cannot_hold`, and
`encodable` (the picture less what cannot be written).
"""
