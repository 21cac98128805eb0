"""Problems with kinks, plateaus, noise, failed regions, mixed variables and bad scaling, with known answers."""


def _text(variables: dict[str, str], objective: str, *constraints: str, more: str = "") -> str:
    declared = "\n".join(f"{name} = {{ {kind} }}" for name, kind in variables.items())
    limits = "\n".join(f'c{number} = "{text}"' for number, text in enumerate(constraints))
    return f'[variables]\n{declared}\n[objectives]\nf = {{ minimize = "{objective}" }}\n[constraints]\n{limits}\n{more}'


def _box(count: int, low: float, high: float, more: str = "") -> dict[str, str]:
    return {f"x{i}": f"min = {low}, max = {high}{more}" for i in range(1, count + 1)}


def _sum(term: str, count: int, between: str = " + ") -> str:
    return between.join(term.format(i=i, j=i + 1) for i in range(1, count + 1))


_STEPPED_BEAM = _text(
    {"b1": "min = 1, max = 5, integer = true", "h1": "min = 30, max = 65, integer = true"}
    | {f"b{i}": "values = [2.4, 2.6, 2.8, 3.1]" for i in (2, 3)}
    | {f"h{i}": "values = [45, 50, 55, 60]" for i in (2, 3)}
    | {f"b{i}": "min = 1, max = 5" for i in (4, 5)}
    | {f"h{i}": "min = 30, max = 65" for i in (4, 5)},
    f"100*({_sum('b{i}*h{i}', 5)})",
    *(f"6*50000*{600 - 100 * i}/(b{i}*h{i}^2) <= 14000" for i in range(1, 6)),
    *(f"h{i} <= 20*b{i}" for i in range(1, 6)),
    "10000*(61/(b1*h1^3) + 37/(b2*h2^3) + 19/(b3*h3^3) + 7/(b4*h4^3) + 1/(b5*h5^3)) <= 2.7",
)
_CATALOGUE = "[tables.parts]\n" + "\n".join(
    f"p{n} = {{ k = {1 + n * 37 % 60}, price = {2 + n * 23 % 59} }}" for n in range(60)
)
_WEIGHTS, _WORTHS = [7 + i * 13 % 23 for i in range(25)], [5 + i * 17 % 29 for i in range(25)]


def _knapsack_best(capacity: int) -> int:
    best = [0] * (capacity + 1)
    for weight, worth in zip(_WEIGHTS, _WORTHS, strict=True):
        best = [max(value, best[room - weight] + worth) if room >= weight else value for room, value in enumerate(best)]
    return best[-1]


# name: the problem file, its optimum, and how near counts as success
AWKWARD = {
    "kinks": (_text(_box(6, -5, 5), f"1 + {_sum('{i}*abs(x{i} - 0.{i})', 6)}"), 1.0, 1e-4),
    "minimax": (_text(_box(5, -5, 5), f"1 + max({_sum('abs(x{i} + x{j} - 1)', 4, ', ')}, abs(x1 - 0.3))"), 1.0, 1e-4),
    "plateaus": (_text(_box(5, -10, 10), f"1 + {_sum('floor(abs(x{i} - {i}))', 5)}", "x1 + x2 <= 2.5"), 1.0, 1e-4),
    "noise": (
        _text(_box(4, -5, 5), f"1 + {_sum('(x{i} - 1)^2', 4)} + 0.001*sin(1e9*(x1 + 2*x2 + 3*x3 + 5*x4))^2"),
        1.0,
        1e-3,
    ),
    "ripples": (_text(_box(4, -5, 6), f"1 + {_sum('x{i}^2 + 10 - 10*cos(2*pi*x{i})', 4)}"), 1.0, 1e-4),
    "failed region": (_text(_box(3, -5, 5), "1 + x1 + x2 + (x3 - 1)^2 + 0*sqrt(2 - x1^2 - x2^2)"), -1.0, 1e-4),
    "patchy failures": (  # one design in ten, scattered, as when a mesher gives up
        _text(
            _box(4, 0.1, 10),
            f"{_sum('x{i}', 4)} + 0*sqrt(0.95 + sin(1e9*(x1 + 2*x2 + 3*x3 + 5*x4)))",
            _sum("{i}^2/x{i}", 4) + " <= 10",
        ),
        10.0,
        1e-4,
    ),
    "price break": (
        _text(_box(2, 1, 100), "x1*x2*if(x1 > 40, 1.5, 1)", "x1^2*x2 >= 32000", "x1 <= 2.5*x2"),
        800.0,
        1e-4,
    ),
    "equalities": (_text(_box(6, 0, 10), _sum("x{i}^2", 6), "x1*x2 = 4", "x3 + x4 = 2", "x5^2*x6 = 2"), 13.0, 1e-4),
    "tiny optimum": (_text(_box(3, 1e-6, 1000), "x1 + 1e-6/x1 + 1e-5*x2 + 0.1/x2 + 100*x3 + 1e-8/x3"), 0.006, 1e-4),
    "ill-conditioned": (_text(_box(8, -5, 5), "1 + " + _sum("10^{i}*(x{i} - x{j})^2", 7) + " + (x1 - 2)^2"), 1.0, 1e-4),
    "stepped beam": (_STEPPED_BEAM, 64578.19, 1e-4),
    "12 integers": (
        _text(_box(12, 1, 60, ", integer = true"), _sum("x{i}", 12), _sum("{i}^2/x{i}", 12) + " <= 26"),
        234.0,
        1e-4,
    ),
    "knapsack": (
        _text(
            _box(25, 0, 1, ", integer = true"),
            " ".join(f"- {worth}*x{i}" for i, worth in enumerate(_WORTHS, 1)),
            " + ".join(f"{weight}*x{i}" for i, weight in enumerate(_WEIGHTS, 1)) + " <= 150",
        ),
        -float(_knapsack_best(150)),
        1e-4,
    ),
    "catalogues": (
        _text(
            _box(2, 0.1, 100) | dict.fromkeys("ab", 'table = "parts"'),
            "a.price + b.price + x1 + x2",
            "a.k*x1 >= 400",
            "b.k*x2^2 >= 900",
            more=_CATALOGUE,
        ),
        sum(
            min(2 + n * 23 % 59 + size(1 + n * 37 % 60) for n in range(60))
            for size in (lambda k: 400 / k, lambda k: 30 / k**0.5)
        ),
        1e-4,
    ),
    "200 variables": (
        _text(_box(200, 0.1, 1000), _sum("x{i}", 200), _sum("{i}^2/x{i}", 200) + " <= 20100"),
        20100.0,
        1e-4,
    ),
}
