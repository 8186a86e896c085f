"""Writes the three made-up files of the tutorial in recordings.md into the current folder."""

import numpy as np
import pandas as pd

random = np.random.default_rng(0)
runs = pd.DataFrame({"start": 5.0 + 15 * np.arange(30), "speed": random.uniform(30, 50, 30).round(1)})
runs.insert(1, "stop", runs["start"] + 8)

seconds = np.arange(0, 455, 0.001)
x, y = (np.interp(seconds, np.arange(456), random.normal(0, 4, 456)) for _ in "xy")
latest = ((seconds - 5) // 15).clip(0, 29).astype(int)
elapsed = seconds - runs["start"].to_numpy()[latest]
distance = elapsed * runs["speed"].to_numpy()[latest]
from_centre = {  # of each cell's field, in standard deviations
    "TT1a": (elapsed - 2.5) / 0.6,
    "TT1b": (elapsed - 5.5) / 0.8,
    "TT2a": (distance - 120) / 25,
    "TT2b": (distance - 220) / 30,
    "TT3a": np.hypot(x - 2, y) / 3,
    "TT3b": np.inf,
}
rates_hz = {name: 1 + 20 * np.exp(-0.5 * away**2) for name, away in from_centre.items()}
spikes = pd.concat(
    pd.DataFrame({"unit": name, "time": seconds[random.random(len(seconds)) < rate_hz / 1000]})
    for name, rate_hz in rates_hz.items()
)
position = pd.DataFrame({"time": 1000 * seconds, "x": 320 + 4 * x, "y": 240 + 4 * y})[::40]
position.loc[random.random(len(position)) < 0.02, ["x", "y"]] = -1

spikes.sort_values("time").round(3).to_csv("spikes.csv", index=False)
runs.to_csv("runs.csv", index=False)
position.round().astype(int).to_csv("position.csv", index=False)
