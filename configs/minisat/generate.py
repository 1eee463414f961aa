"""Writes random 3-SAT instances into train/ and test/, beside this file."""

import random
from pathlib import Path

CLAUSES_PER_VARIABLE = 4.6  # most cannot be satisfied, so a solver is seldom quick by luck


def instance(rng: random.Random) -> str:
    variables = rng.randint(120, 170)
    clauses = round(CLAUSES_PER_VARIABLE * variables)
    lines = [f"p cnf {variables} {clauses}"]
    for _ in range(clauses):
        picked = rng.sample(range(1, variables + 1), 3)
        lines.append(" ".join(str(rng.choice((v, -v))) for v in picked) + " 0")
    return "\n".join(lines) + "\n"


for name in ("train", "test"):
    folder, rng = Path(__file__).parent / name, random.Random(name)
    folder.mkdir(exist_ok=True)
    for number in range(40):
        (folder / f"{name}-{number:02}.cnf").write_text(instance(rng))
