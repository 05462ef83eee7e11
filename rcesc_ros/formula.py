"""Arithmetic that users type, as a tree that numpy evaluates. It is parsed, never run as code.

    inequality = sum ("<=" | "<" | ">=" | ">") sum {the same again}
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = {"+" | "-"} atom [("**" | "^") signed]
    atom       = number | name ["[" integer "]"] | function "(" sum {"," sum} ")" | "(" sum ")"

A known name is written as it is, as in `piezo (V) + FollowPath.max_speed`. One that could be
taken for arithmetic, such as `x-offset`, goes between backticks.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rcesc_ros.parameters import did_you_mean

MOST_CHARACTERS = 4000
MOST_NESTING = 32
LARGEST_EXPONENT = 100


class FormulaError(ValueError):
    """A text that is no formula. The message is one line, and says why."""


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str
    #: Chooses one element, along the value's last axis.
    index: int | None = None


@dataclass(frozen=True)
class Call:
    """A key of `FUNCTIONS` with its arguments. `a - b + c` is one `+` of a, `negative` b and c."""

    function: str
    arguments: tuple[Formula, ...]


@dataclass(frozen=True)
class Reduction:
    """One of `REDUCTIONS`, over the readings or the elements of its argument."""

    function: str
    argument: Formula

    @property
    def arguments(self) -> tuple[Formula]:
        return (self.argument,)


#: Equal parts compare and hash alike, so a formula can be split into its distinct terms.
Formula = Number | Name | Call | Reduction


class Inequality(NamedTuple):
    lesser: Formula
    greater: Formula
    is_strict: bool


class Function(NamedTuple):
    apply: Callable[..., Any]
    #: The number of its arguments. None is two or more.
    arity: int | None = 1


def _of_many(of_two: Callable[[Any, Any], Any]) -> Function:
    return Function(lambda *values: functools.reduce(of_two, values), None)


_OF_ONE = "abs sign floor ceil round sqrt exp log log2 log10 sin cos tan sinh cosh tanh"
FUNCTIONS = {
    "+": _of_many(np.add),
    "*": Function(np.multiply, 2),
    "/": Function(np.divide, 2),
    "pow": Function(np.power, 2),
    "negative": Function(np.negative),
    **{name: Function(getattr(np, name)) for name in _OF_ONE.split()},
    **{f"a{name}": Function(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    "atan2": Function(np.arctan2, 2),
    "hypot": _of_many(np.hypot),
    "min": _of_many(np.minimum),
    "max": _of_many(np.maximum),
}
#: `min` and `max` are reductions where they have one argument.
REDUCTIONS = ("mean", "median", "rms", "std", "min", "max", "integral", "last", "sum")
_CONSTANTS = {"pi": math.pi}

_WORD = r"[^\W\d]\w*"
_PATH = re.compile(rf"{_WORD}(?:(?:\[\d+\])?\.{_WORD})*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_QUOTED = re.compile("`([^`]+)`")
_INDEX = re.compile(r"\[\s*(-?[0-9]{1,6})\s*\]")
# Outside its own brackets, such a name has nothing that arithmetic uses.
_PLAIN_NAME = re.compile(r"[^\W\d](?:[^-+*/^,<>=()\[\]]|\([^()]*\)|\[[^\[\]]*\])*")
_NAME_GOES_ON = re.compile(r"[\w.]")
_COMPARISONS = ("<=", ">=", "<", ">", "\N{LESS-THAN OR EQUAL TO}", "\N{GREATER-THAN OR EQUAL TO}")


def parse(
    text: str, names: Collection[str], reductions: bool = False, any_name: bool = False
) -> Formula:
    """Return the tree of `text`, or raise FormulaError.

    Of `names`, one that ends in a dot stands for all that begin with it, as `result.` does.
    `reductions` allows those, which `evaluate` does not take. `any_name` allows other names.
    """
    parser = _Parser(text, names, reductions, any_name)
    formula = parser.sum()
    parser.expect_end()
    return formula


def parse_inequalities(text: str, names: Collection[str]) -> list[Inequality]:
    """As `parse`, for `a <= b`. A chain such as `0 <= a - b < 5` gives one for each link."""
    parser, found = _Parser(text, names), []
    left = parser.sum()
    while sign := parser.take(*_COMPARISONS):
        right = parser.sum()
        is_less = sign in _COMPARISONS[::2]
        found.append(Inequality(*((left, right) if is_less else (right, left)), sign in "<>"))
        left = right
    if parser.take("=", "!="):
        raise FormulaError("must compare with <= or >=; for an equality, leave out one input")
    parser.expect_end()
    if not found:
        raise FormulaError("must compare two sides with <= or >=")
    return found


def evaluate(formula: Formula, values: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
    """Return its value, with numpy's broadcasting. What is undefined is NaN or infinite."""
    with np.errstate(all="ignore"):
        return np.asarray(_evaluate(formula, values))


def parts(formula: Formula) -> Iterator[Formula]:
    """Yield the formula, and all that it is made of."""
    yield formula
    for argument in formula.arguments if isinstance(formula, Call | Reduction) else ():
        yield from parts(argument)


@functools.lru_cache(maxsize=4096)
def text_of(formula: Formula) -> str:
    """Return the one text that all ways of typing `formula` share. Logs keep it, so it is fixed."""
    return _text(formula)[0]


_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)


def _text(formula: Formula) -> tuple[str, int]:
    """Return its text, and how tightly that binds."""

    def bound(part: Formula, at_least: int) -> str:
        text, binding = _text(part)
        return text if binding >= at_least else f"({text})"

    if isinstance(formula, Number):
        text = repr(formula.value + 0.0).removesuffix(".0")
        return text, _SIGNED if text[0] == "-" else _ATOM
    if isinstance(formula, Name):
        is_plain = _PATH.fullmatch(formula.name)
        index = "" if formula.index is None else f"[{formula.index}]"
        return (formula.name if is_plain else f"`{formula.name}`") + index, _ATOM
    function, (first, *others) = formula.function, formula.arguments
    if function == "+":
        text = bound(first, _PRODUCT)
        for part in others:
            if isinstance(part, Call) and part.function == "negative":
                text += f" - {bound(part.arguments[0], _PRODUCT)}"
            elif isinstance(part, Number) and part.value < 0:
                text += f" - {bound(Number(-part.value), _PRODUCT)}"
            else:
                text += f" + {bound(part, _PRODUCT)}"
        return text, _SUM
    if function in ("*", "/"):
        return f"{bound(first, _PRODUCT)} {function} {bound(others[0], _SIGNED)}", _PRODUCT
    if function == "pow":
        return f"{bound(first, _ATOM)}**{bound(others[0], _SIGNED)}", _POWER
    if function == "negative":
        return f"-{bound(first, _SIGNED)}", _SIGNED
    return f"{function}({', '.join(bound(part, _SUM) for part in formula.arguments)})", _ATOM


def _evaluate(formula: Formula, values: Mapping[str, ArrayLike]) -> Any:
    if isinstance(formula, Number):
        return formula.value
    if isinstance(formula, Call):
        return FUNCTIONS[formula.function].apply(*[_evaluate(a, values) for a in formula.arguments])
    if isinstance(formula, Reduction):
        raise FormulaError(f"{formula.function} needs readings, and not one value")
    value = np.asarray(values[formula.name], dtype=float)
    if formula.index is None:
        return value
    length = value.shape[-1] if value.ndim else 0
    if not -length <= formula.index < length:
        raise FormulaError(f"{formula.name} has {length} elements, and so no [{formula.index}]")
    return value[..., formula.index]


def _depth(formula: Formula) -> int:
    return 0 if isinstance(formula, Number | Name) else 1 + max(map(_depth, formula.arguments))


class _Parser:
    """Recursive descent, with a method for each line of the grammar."""

    def __init__(
        self, text: str, names: Collection[str], reductions: bool = False, any_name: bool = False
    ) -> None:
        self._reductions, self._any_name = REDUCTIONS if reductions else (), any_name
        self._functions = [*filter(str.isidentifier, FUNCTIONS), *self._reductions]
        if len(text) > MOST_CHARACTERS:
            raise FormulaError(f"has {len(text)} characters; the limit is {MOST_CHARACTERS}")
        self._rest, self._names, self._nesting = text.strip(), names, 0
        plain = [name for name in names if _PLAIN_NAME.fullmatch(name) and name[-1] != "."]
        self._longest_first = sorted(plain, key=len, reverse=True)

    def take(self, *signs: str) -> str:
        """Pass over the first of `signs` that comes next, and return it; else ''."""
        sign = next((sign for sign in signs if self._rest.startswith(sign)), "")
        self._rest = self._rest[len(sign) :].lstrip()
        return sign

    def expect_end(self) -> None:
        if self._rest:
            self._fail("an operator")

    def sum(self) -> Formula:
        terms = [self._product()]
        while sign := self.take("+", "-"):
            terms.append(self._product() if sign == "+" else _call("negative", self._product()))
        return _call("+", *terms) if terms[1:] else terms[0]

    def _product(self) -> Formula:
        formula = self._signed()
        while sign := self.take("*", "/"):
            formula = _call(sign, formula, self._signed())
        return formula

    def _signed(self) -> Formula:
        self._nesting += 1
        if self._nesting > MOST_NESTING:
            raise FormulaError(f"is nested too deeply; the limit is {MOST_NESTING}")
        if sign := self.take("+", "-"):
            formula = self._signed() if sign == "+" else _call("negative", self._signed())
        else:
            formula = self._atom()
            if self.take("**", "^"):
                formula = _call("pow", formula, self._signed())
        self._nesting -= 1
        return formula

    def _atom(self) -> Formula:
        if self.take("("):
            formula = self.sum()
            return formula if self.take(")") else self._fail("an operator or )")
        if number := self._match(_NUMBER):
            return _number(float(number[0]))
        if quoted := self._match(_QUOTED):
            return self._name(quoted[1])
        known = next(filter(self._comes_next, self._longest_first), "")
        path = _PATH.match(self._rest)
        word = self.take(max(known, path[0] if path else "", key=len))
        if not word:
            self._fail("a number, a name or (")
        if (word in self._functions or not self._is_known(word)) and self.take("("):
            return self._arguments_of(word)
        is_constant = word in _CONSTANTS and not self._is_known(word)
        return Number(_CONSTANTS[word]) if is_constant else self._name(word)

    def _arguments_of(self, function: str) -> Formula:
        if function not in self._functions:
            hint = did_you_mean(function, [*self._functions, *self._names])
            raise FormulaError(f"there is no function {function:.60}{hint}")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        if not self.take(")"):
            self._fail("an operator, a comma or )")
        if function in self._reductions and len(arguments) == 1:
            return Reduction(function, arguments[0])
        arity = FUNCTIONS[function].arity if function in FUNCTIONS else 1
        if len(arguments) != (arity or max(len(arguments), 2)):
            wanted = {1: "one argument", 2: "two arguments", None: "two arguments or more"}[arity]
            raise FormulaError(f"{function} takes {wanted}, not {len(arguments)}")
        return _call(function, *arguments)

    def _name(self, name: str) -> Name:
        if not (self._any_name or self._is_known(name)):
            hint = did_you_mean(name, self._names) or f"; the names are {', '.join(self._names)}"
            raise FormulaError(f"{name!r:.60} is not a known name{hint:.200}")
        index = self._match(_INDEX)
        return Name(name, int(index[1]) if index else None)

    def _is_known(self, name: str) -> bool:
        return name in self._names or any(n[-1:] == "." and name.startswith(n) for n in self._names)

    def _comes_next(self, name: str) -> bool:
        return self._rest.startswith(name) and not _NAME_GOES_ON.match(self._rest, len(name))

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self._rest):
            self.take(match[0])
        return match

    def _fail(self, expected: str) -> NoReturn:
        place = f"before {self._rest[:20]!r}" if self._rest else "at its end"
        hint = "; decimals take a point" if re.match(r",\d", self._rest) else ""
        raise FormulaError(f"needs {expected} {place}{hint}")


def _call(function: str, *arguments: Formula) -> Formula:
    """Return the call, or its value if that is constant."""
    last = arguments[-1]
    if function == "pow" and isinstance(last, Number) and abs(last.value) > LARGEST_EXPONENT:
        raise FormulaError(f"has the exponent {last.value:g}; the limit is {LARGEST_EXPONENT}")
    call = Call(function, arguments)
    if all(isinstance(argument, Number) for argument in arguments):
        return _number(float(evaluate(call, {})))
    # A long product is as deep as it is long, though it has no brackets.
    if _depth(call) > 2 * MOST_NESTING:
        raise FormulaError(f"has operations {_depth(call)} deep; the limit is {2 * MOST_NESTING}")
    return call


def _number(value: float) -> Number:
    if not math.isfinite(value):
        raise FormulaError(f"has a constant part that is {value}, not a finite number")
    return Number(value)
