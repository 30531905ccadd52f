"""A model, what is known about it by construction, and how it is to be solved."""

from dataclasses import dataclass, field
from fractions import Fraction

from sweep.algebra import Node, text, walk


@dataclass
class Column:
    """A variable. Its stated value is unit * (natural value + shift)."""

    planted: Fraction
    lower: Fraction | None
    upper: Fraction | None
    integer: bool = False
    positive: bool = False
    needed: tuple = ()  # the sides, "lower" and "upper", on which the known truth rests
    unit: Fraction = Fraction(1)
    shift: Fraction = Fraction(0)


@dataclass
class Row:
    """A constraint, or the objective. `natural` is its body in natural units, with no offset or big M."""

    body: Node
    lower: Fraction | None = None
    upper: Fraction | None = None
    natural: Node | None = None
    unit: Fraction = Fraction(1)

    def __post_init__(self):
        self.natural = self.natural or self.body


@dataclass
class Model:
    """`truth` is "optimal" if the planted point is, "bounded" if it is only feasible, or else the status."""

    family: str
    truth: str = "optimal"
    columns: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    objective: Row | None = None
    maximize: bool = False
    delicate: bool = False  # an offset would drown the margin on which the truth rests
    disguises: list = field(default_factory=list)
    interface: str = "core"
    start: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)

    def variable(self, planted, lower=None, upper=None, **kind):
        self.columns.append(Column(Fraction(planted), lower, upper, **kind))
        return Node("var", data=len(self.columns) - 1)

    def require(self, body, lower=None, upper=None, natural=None):
        self.rows.append(Row(body, lower, upper, natural))

    @property
    def point(self):
        return [column.planted for column in self.columns]

    @property
    def nodes(self):
        return [node for row in (self.objective, *self.rows) for node in walk(row.body)]

    @property
    def foreign(self):
        """Whether it holds an atom that only CVXPY can state."""
        return any(node.op == "largest" for node in self.nodes)

    def __str__(self):
        lines = [f"{self.family}, {self.truth}, through {self.interface}, disguises {self.disguises}"]
        for j, c in enumerate(self.columns):
            kind = " integer" * c.integer + " positive" * c.positive
            lines.append(f"x{j} in {floats(c.lower, c.upper)}{kind}, planted at {float(c.planted)!r}")
        lines.append(f"{'maximize' if self.maximize else 'minimize'} {text(self.objective.body)}")
        lines += [f"row {i}: {text(r.body)} in {floats(r.lower, r.upper)}" for i, r in enumerate(self.rows)]
        return "\n".join([*lines, f"start {self.start}", f"options {self.options}"])


def floats(*numbers):
    return [None if number is None else float(number) for number in numbers]
