"""Every steady state of a cooled, stirred reactor with an exothermic first-order reaction.

Give a file name to save the plot.
"""

import sys

import ggp

concentration = ggp.Variable("concentration", 0, 1)  # mol/L
temperature = ggp.Variable("temperature", 280, 500)  # K
rate = 7.2e10 * ggp.exp(-8750 / temperature) * concentration  # mol/(L min)

found = ggp.all_solutions(
    [
        1 - concentration == rate,
        (350 - temperature) + 209.2 * rate == 2.092 * (temperature - 300),
    ]
)
for state in found:
    print(f"{state[temperature]:.2f} K, {state[concentration]:.4f} mol/L, verified: {state.verified}")
print(f"there are no others: {found.complete}")

if __name__ == "__main__" and sys.argv[1:]:
    found.plot().savefig(sys.argv[1])
