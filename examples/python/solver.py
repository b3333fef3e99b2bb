"""A straight cooling fin with an insulated tip, per metre of its width.

Usage: python3 solver.py INPUT OUTPUT

Both files are CSV with a header and a row per sample.
"""

import csv
import math
import sys

OUTPUTS = ["heat_flow", "tip_temperature", "efficiency"]


def solve(sample: dict[str, float]) -> list[float]:
    """Return the heat flow in W/m, the tip's temperature in °C, and the efficiency."""
    h, length = sample["film_coefficient"], sample["length"]
    air = sample["air_temperature"]
    excess = sample["base_temperature"] - air
    ml = length * math.sqrt(2 * h / (sample["conductivity"] * sample["thickness"]))
    efficiency = math.tanh(ml) / ml
    heat_flow = efficiency * 2 * h * length * excess
    return [heat_flow, air + excess / math.cosh(ml), efficiency]


def main(input_path: str, output_path: str) -> None:
    with (
        open(input_path, newline="", encoding="utf-8") as source,
        open(output_path, "w", newline="", encoding="utf-8") as target,
    ):
        writer = csv.writer(target)
        writer.writerow(OUTPUTS)
        for row in csv.DictReader(source):
            writer.writerow(solve({name: float(text) for name, text in row.items()}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
