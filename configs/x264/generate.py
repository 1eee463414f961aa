"""Writes clip.y4m beside this file: a ball that rolls over a panning, grainy landscape."""

from pathlib import Path

import numpy as np

WIDTH, HEIGHT, FRAMES = 128, 96, 24

rng = np.random.default_rng(0)
y, x = np.mgrid[:HEIGHT, :WIDTH]
waves = [
    (rng.normal(size=2) * pitch, rng.uniform(0, 6), 2 / pitch**0.7)
    for pitch in np.geomspace(0.03, 0.8, 24)
]
with Path(__file__).with_name("clip.y4m").open("wb") as clip:
    clip.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F24:1 C420\n".encode())
    for frame in range(FRAMES):
        land = sum(
            size * np.sin(a * (x + 1.5 * frame) + b * y + phase) for (a, b), phase, size in waves
        )
        ball = np.hypot(x - 20 - 3.7 * frame, y - 48 - 25 * np.sin(frame / 4)) < 14
        light = np.where(ball, 210, 120 + land) + rng.normal(0, 2, land.shape)
        colour = 128 + 40 * ball[::2, ::2] + land[::2, ::2] / 5
        planes = (plane.clip(16, 235).astype(np.uint8) for plane in (light, colour, 256 - colour))
        clip.write(b"FRAME\n" + b"".join(plane.tobytes() for plane in planes))
