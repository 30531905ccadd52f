"""The least cost of a ten-stage compressor train, for every overall pressure ratio at once.

Each stage pays for its work, and for a machine whose price grows more slowly than its size. So it is cheaper
to run some stages hard and bypass others, and the best choice jumps. Give a file name to save the plot.
"""

import sys

import ggp

stages = []
for j in range(10):
    ratio = ggp.Variable(f"ratio {j + 1}", 1, 1.8 + 0.15 * j)
    work = 300 / (0.86 - 0.005 * j) * (ratio**0.286 - 1)
    stages.append((work + 9 * ((work + 1) ** 0.6 - 1), ratio))

curve = ggp.sequential_optimum(stages, tolerance=1e-2)
print(f"overall ratios from {curve.range[0]:.6g} to {curve.range[1]:.6g}, to within {curve.gap:.4f}")
for overall in (5, 50, 500, 5000):
    lower, upper = curve.at(overall)
    ratios = " ".join(f"{x:.2f}" for x in curve.x(overall).values())
    print(f"{overall:5}: cost from {lower:.3f} to {upper:.3f}, with ratios {ratios}")

if __name__ == "__main__" and sys.argv[1:]:
    curve.plot().savefig(sys.argv[1])
