"""A ball is thrown through gusty air at a target 60 m away. By how much does it miss?"""

import argparse
import math
import random

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--angle", type=float, required=True, help="degrees above the horizon")
parser.add_argument("--speed", type=float, required=True, help="m/s")
parser.add_argument("--seed", type=int, default=0)
args = parser.parse_args()

DRAG, GRAVITY, STEP, TARGET = 0.012, 9.81, 0.005, 60.0
wind = random.Random(args.seed).gauss(0.0, 1.0)
x = y = 0.0
vx = args.speed * math.cos(math.radians(args.angle))
vy = args.speed * math.sin(math.radians(args.angle))
while y >= 0:
    airspeed = math.hypot(vx - wind, vy)
    vx -= DRAG * airspeed * (vx - wind) * STEP
    vy -= (DRAG * airspeed * vy + GRAVITY) * STEP
    x, y = x + vx * STEP, y + vy * STEP

miss = abs(x - TARGET)
print(f"landed at {x:.2f} m")
print(f"on target: {'yes' if miss < 8 else 'no'}")
print(f"miss = {miss:.4f} m")
