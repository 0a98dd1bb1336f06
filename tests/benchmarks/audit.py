"""How often `simulate` is wrong, and whether it says so: python tests/benchmarks/audit.py [first seed] [last seed]"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "differential"))
from plain import converged, tally
from vector_families import FAMILIES

first, last = (int(text) for text in sys.argv[1:3]) if sys.argv[1:] else (0, 19)
outcomes, errors = Counter(), []
for name, draw in FAMILIES.items():
    for seed in range(first, last + 1):
        problem = draw(seed)
        reference = converged(problem)
        if reference is None:
            outcomes["too dear for the plain solver"] += 1
            continue
        outcome, verdict, ds = tally(problem, reference)
        outcomes[outcome] += 1
        errors.append((verdict.field, verdict.colour, ds.error_estimate))
        if outcome != "right":
            print(name, seed, outcome, verdict, ds.findings, flush=True)
field, colour, estimate = np.array(errors).T
print(dict(outcomes))
print(f"whole field: median {np.median(field):.1e}, worst {field.max():.1e}")
print(f"worst colour: median {np.median(colour):.1e}, worst {colour.max():.1e}")
print(f"errors above 1e-3 and three times their estimate: {np.sum(colour > np.maximum(3 * estimate, 1e-3))}")
