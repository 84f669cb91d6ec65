"""Expressions as the text of a problem file. SymPy is imported only for its own objects."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, reduce
from importlib import import_module
from numbers import Real
from typing import Any, TypeAlias

# Text, a number or an expression of SymPy; or several, also as a matrix of SymPy.
Expressions: TypeAlias = Any


def texts(name: str, given: Expressions) -> list[str]:
    is_one = isinstance(given, str) or not (isinstance(given, Iterable) or hasattr(given, "__getitem__"))
    return [_text(name, each) for each in ([given] if is_one else given)]


def _text(name: str, expression: Any) -> str:
    if isinstance(expression, str):
        return expression
    if type(expression).__module__.partition(".")[0] == "sympy":
        return str(_printer().doprint(expression))
    if isinstance(expression, Real) and not isinstance(expression, bool):
        return repr(float(expression))
    raise TypeError(f"`{name}` holds {expression!r}; give text such as 'x + u', or an expression of SymPy")


@cache
def _printer() -> Any:
    """SymPy's own, but for the few things that a problem file spells otherwise."""

    def nested(function: str) -> Any:
        return lambda printer, call: reduce(
            lambda left, right: f"{function}({left}, {right})", map(printer.doprint, call.args)
        )

    def piecewise(printer: Any, pieces: Any) -> str:
        *others, (otherwise, always) = (tuple(map(printer.doprint, piece.args)) for piece in pieces.args)
        if always != "True":
            raise ValueError(f"{pieces} is not defined everywhere; end it with the condition True")
        return "".join(f"if({test}, {value}, " for value, test in others) + f"{otherwise}{')' * len(others)}"

    methods = {
        "_print_Abs": lambda printer, call: f"abs({printer.doprint(call.args[0])})",
        "_print_Min": nested("min"),
        "_print_Max": nested("max"),
        "_print_Piecewise": piecewise,
        "_print_Exp1": lambda printer, _: "exp(1)",
        # SymPy would keep 15 digits, which is not the same double.
        "_print_Float": lambda printer, number: repr(float(number)),
    }
    return type("Printer", (import_module("sympy.printing.str").StrPrinter,), methods)()
