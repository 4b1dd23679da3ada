"""Measures the error of math/ against mpmath, on every runtime. Needs mpmath, and `npm install` in tests/.

Usage: python3 scripts/math_accuracy.py [POINTS_PER_RANGE]
"""

import json
import math
import random
import subprocess
import sys
from pathlib import Path

from mpmath import mp, mpf

mp.prec = 160
random.seed(1)
ROOT = Path(__file__).resolve().parent.parent
POINTS = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
PROGRAM = f"""
import {{ readFileSync }} from "node:fs";
import * as math from "{(ROOT / "math/mod.ts").as_uri()}";
const calls = JSON.parse(readFileSync(0, "utf8"));
console.log(JSON.stringify(calls.map(([name, args]) => String(math[name](...args)))));
"""
RUNTIMES = {
    "node20": ["tests/node_modules/node20/bin/node", "--import", "./tests/support/strip_types.mjs", "--input-type=module", "-e"],
    "node": ["tests/node_modules/node/bin/node", "--input-type=module", "-e"],
    "deno": ["tests/node_modules/.bin/deno", "eval"],
    "bun": ["tests/node_modules/.bin/bun", "-e"],
}


def even(*ranges):
    return [random.uniform(low, high) for low, high in ranges for _ in range(POINTS)]


def by_exponent(low, high, sign=1):
    return [sign * 2 ** random.uniform(low, high) for _ in range(POINTS)]


def around(centres):
    """Points from one ulp to a quarter away from poles, zeros and the seams between methods."""
    points = [random.choice(centres) + random.choice([-1, 1]) * 2 ** random.uniform(-53, -2) for _ in range(POINTS)]
    return [x for x in points if x > 0 or x != round(x)]


def log_abs_gamma(x):
    return mp.loggamma(x).real


def ulps(got, want, slack):
    if math.isinf(float(want)) or not math.isfinite(got):
        return 0 if got == float(want) else math.inf
    return float(abs(got - want) / max(math.ulp(float(want)), slack))


erf_points = even((-1, 1), (-6, 6), (0.5, 28)) + by_exponent(-1074, 4) + around([0.5, -0.5, 4])
below_zero = even((-12, 0), (-200, -10)) + by_exponent(-1074, 0, -1) + around(range(-190, 0)) + around(range(-12, 0))
above_zero = even((0, 3), (0, 12), (10, 172)) + by_exponent(-1074, 0) + around([0.75, 1, 1.25, 1.75, 2, 2.25, 10])
WORST_KNOWN_GAMMA = -170.87838707707851  # A subnormal result that the random points miss.
CASES = [  # Label, function, reference, points, and the least that counts as one ulp.
    ("erf", "erf", mp.erf, erf_points, 0),
    ("erfc", "erfc", mp.erfc, erf_points, 0),
    ("gamma", "gamma", mp.gamma, below_zero + above_zero + list(range(1, 173)) + [WORST_KNOWN_GAMMA], 0),
    ("lgamma, x > 0", "lgamma", log_abs_gamma, above_zero + by_exponent(0, 1023) + by_exponent(1010, 1016), 0),
    ("lgamma, x < 0", "lgamma", log_abs_gamma, below_zero + [x for x in by_exponent(0, 52, -1) if x % 1], 1e-15 / 4),
    ("pow, whole y", "pow", mp.power, [(x, random.randint(-1100, 1100)) for x in even((-2, 2))], 0),
]

for label, name, reference, points, slack in CASES:
    calls = [(name, point if isinstance(point, tuple) else (point,)) for point in points]
    wanted = [reference(*map(mpf, args)) for _, args in calls]
    for runtime, command in RUNTIMES.items():
        output = subprocess.check_output([*command, PROGRAM], input=json.dumps(calls), text=True, cwd=ROOT)
        errors = [ulps(float(got), want, slack) for got, want in zip(json.loads(output), wanted, strict=True)]
        worst = max(errors)
        print(f"{label:14} {runtime:7} {len(calls)} points, worst {worst:.2f} ulp at {points[errors.index(worst)]!r}")
