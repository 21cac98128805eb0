"""Small random problems with every kind of variable, formula and limit."""

KINDS = [
    "min = 0, max = 10",
    "min = -3, max = 5",
    "min = 1, max = 2, start = 1.5",
    "min = -7, max = 0",
    "min = 0, max = 1e6",
    "min = -1e20, max = 1e20",
    "min = -1e300, max = 1e300",
    "min = 0, max = 1e-9",
    "min = 1e6, max = 1000000.001",
    'min = 1e-6, max = 100, scale = "log"',
    "min = 2, max = 2",
    "min = 0, max = 1, integer = true",
    "min = -20, max = 20, integer = true",
    "min = 0, max = 1e9, integer = true",
    "min = -1e5, max = 1e5, step = 0.25",
    "min = 0.1, max = 2, step = 0.1",
    "values = [0, 1.5, 2, 40]",
    'table = "t"',
]
SHAPES = [
    *["({} + {})", "({} - {})", "{}*{}"] * 3,
    *("{}/{}", "({})^2", "({})^3", "sqrt({})", "ln({})", "exp({})", "sin({})", "abs({})", "floor({})", "tan({})"),
    *("min({}, {})", "max({}, {})", "if({} > 1, {}, 2)", "mod({}, 3)", "0*{}", "({0} + 0.1 - {0} - 0.1)"),
]


def random_problem(rng):
    kinds = [rng.choice(KINDS) for _ in range(rng.randint(1, 4))]
    names = [f"x{i}" + ".k" * ("table" in kind) for i, kind in enumerate(kinds)]

    def formula(depth):
        if depth == 0:
            return rng.choice(names) if rng.random() < 0.75 else rng.choice(["0", "1", "3", "0.5", "1e-6", "1e6"])
        return rng.choice(SHAPES).format(*(formula(rng.randrange(depth)) for _ in range(2)))

    def comparison():
        relation = rng.choice(["<=", "<=", ">=", ">=", ">", "=="])
        return f"{formula(rng.randint(0, 3))} {relation} {formula(rng.randint(0, 1))}"

    lines = ["[tables.t]", "a = { k = 1 }", "b = { k = 2.5 }", "c = { k = -4 }", "[variables]"]
    lines += [f"x{i} = {{ {kind} }}" for i, kind in enumerate(kinds)]
    lines.append("[objectives]")
    for number in range(rng.choice([1, 1, 1, 2, 3])):
        lines.append(f'f{number} = {{ {rng.choice(["minimize", "maximize"])} = "{formula(rng.randint(1, 4))}" }}')
    lines.append("[constraints]")
    for number in range(rng.randint(0, 3)):
        joined = f" {rng.choice(['and', 'or'])} {comparison()}" * (rng.random() < 0.2)
        lines.append(f'c{number} = "{comparison()}{joined}"')
    return "\n".join(lines)
