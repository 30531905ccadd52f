"""How far may a guided bus's speed and mass stray before its steering loop turns unstable?

The polynomial is from Maranas and Floudas (1996), section 4.4.1, problem 5. The crossing is at a frequency of
16.4, so a search that stops at 10 calls the bus robustly stable. Give a file name to save the plot.
"""

import sys

import ggp

v, m = ggp.Variable("speed"), ggp.Variable("mass")
found = ggp.stability_margin(
    [
        v**2 * m**2,
        50 * v**2 * m**2 + 1080 * v * m,
        1.25e3 * v**2 * m**2 + 16.8 * v**2 * m + 53.9e3 * v * m + 270e3,
        15.6e3 * v**2 * m**2 + 840 * v**2 * m + 1.35e6 * v * m + 13.5e6,
        1.45e6 * v**2 * m + 16.8e6 * v * m + 338e6,
        6.93e6 * v**2 * m + 911e6 * v + 4220e6,
        5.72e6 * v**2 * m + 113e6 * v**2 + 4250e6 * v,
        528e6 * v**2 + 3640e6 * v,
        453e6 * v**2,
    ],
    {v: (17.5, 14.5, 14.5), m: (20, 15, 15)},
)
print(f"margin {found.margin:.6f}, proved to be at least {found.lower_bound:.6f}")
print(f"robustly stable: {found.robustly_stable}")
print(
    f"speed {found.parameters[v]:.3f} and mass {found.parameters[m]:.3f} oscillate at {found.frequency:.2f}"
)

if __name__ == "__main__" and sys.argv[1:]:
    found.plot().savefig(sys.argv[1])
