"""Arithmetic over parameters. The text may come from anyone, so it is parsed and never run."""

import ast
import difflib
import re
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from priors.families.family import Floats

MOST_PIECES = 300  # numbers, names and signs, which bounds how deep an expression can be

_PIECE = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),≤≥]|(?:and|or|not)(?![\w.]))
    |(?P<function>[^\W\d][\w.]*)(?=\ ?\()
    |(?P<name>[^\W\d][\w.]*|`[^`]+`)
    |(?P<text>"[^"]*"|'[^']*')
    |(?P<other>\S)""",
    re.VERBOSE,
)
_SPELLINGS = {"^": "**", "≤": "<=", "≥": ">="}
_ADVICE = {"=": " To compare, write ==.", "&": " Write and.", "|": " Write or."}
_OF_ONE = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
_equal = partial(np.isclose, rtol=1e-14, atol=0)  # so that 0.1 * 3 is 0.3, and shares add up to 1
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: lambda left, right: (left < right) & ~_equal(left, right),
    ast.LtE: lambda left, right: (left < right) | _equal(left, right),
    ast.Gt: lambda left, right: (left > right) & ~_equal(left, right),
    ast.GtE: lambda left, right: (left > right) | _equal(left, right),
    ast.Eq: _equal,
    ast.NotEq: lambda left, right: ~_equal(left, right),
}

Values = Mapping[str, Any]  # by name: a number, or an array with one for each set
_Step = Callable[[Values], Any]


class Expression:
    """A bad one raises ValueError, giving the cause. A comparison is 1 if it holds, or else 0.

    `known` has each name that may be used. Where that is a choice among names, it gives the
    number that stands for each of them.
    """

    def __init__(self, text: str, known: Mapping[str, Mapping[str, float]]) -> None:
        self.text, self._known = " ".join(text.split()), known
        if not self.text.isprintable():
            raise ValueError("it holds a control character")
        self._pieces = [(str(found.lastgroup), found[0]) for found in _PIECE.finditer(self.text)]
        if len(self._pieces) > MOST_PIECES:
            raise ValueError(f"it has over {MOST_PIECES} numbers, names and signs")
        self.names = {word.strip("`") for kind, word in self._pieces if kind == "name"}
        self.spelling = " ".join(_SPELLINGS.get(word, word) for _, word in self._pieces)
        # Python's parser sees only our signs. All else is replaced by its place among the pieces.
        outline = " ".join(self._outlined(place) for place in range(len(self._pieces)))
        try:
            tree = ast.parse(outline, mode="eval").body
            self._step = self._step_for(tree)
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(
                "it cannot be read. Look for a missing sign or bracket, as in 2 * (a + b)"
            ) from None
        is_negation = isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not)
        self.is_comparison = is_negation or isinstance(tree, ast.Compare | ast.BoolOp)

    def at(self, values: Values) -> Floats:
        with np.errstate(all="ignore"):
            return self._step(values)

    def _outlined(self, place: int) -> str:
        kind, word = self._pieces[place]
        if kind == "other":
            raise ValueError(f'it cannot hold "{word}".{_ADVICE.get(word, "")}')
        if kind == "function" and word not in (functions := [*_OF_ONE, *_OF_SEVERAL]):
            raise ValueError(f'"{word[:80]}" is not one of the functions {", ".join(functions)}')
        if kind == "name" and (name := word.strip("`")) not in self._known:
            raise ValueError(f'there is no parameter "{name[:80]}".{self._likely(name)}')
        return _SPELLINGS.get(word, word) if kind == "sign" else f"_{place}"

    def _likely(self, name: str) -> str:
        within = [known for known in self._known if name in known and known in self.text]
        if odd := [known for known in within if not re.fullmatch(r"[^\W\d][\w.]*", known)]:
            return f" Write a name such as `{odd[0]}` between backticks."
        close = difflib.get_close_matches(name, list(self._known), n=1)
        return f' Did you mean "{close[0]}"?' if close else ""

    def _piece(self, node: ast.AST) -> tuple[str, str]:
        """Its kind and its word, if the node is a single piece."""
        kind, word = self._pieces[int(node.id[1:])] if isinstance(node, ast.Name) else ("", "")
        return kind, word[1:-1] if kind == "text" else word.strip("`")

    def _step_for(self, node: ast.AST) -> _Step:
        match node:
            case ast.Name():
                return self._single(*self._piece(node))
            case ast.UnaryOp(op, operand):
                return _applied(_OPERATORS[type(op)], self._step_for(operand))
            case ast.BinOp(left, op, right):
                return _applied(_OPERATORS[type(op)], self._step_for(left), self._step_for(right))
            case ast.BoolOp(op, parts):
                return _folded(_OPERATORS[type(op)], list(map(self._step_for, parts)))
            case ast.Compare(left, ops, rights):
                pairs = map(self._compared, [left, *rights], ops, rights)
                return _folded(np.logical_and, list(pairs))
            case ast.Call(function, arguments, []) if self._piece(function)[0] == "function":
                return _called(self._piece(function)[1], list(map(self._step_for, arguments)))
        raise SyntaxError

    def _single(self, kind: str, word: str) -> _Step:
        if kind == "number":
            return lambda _: float(word)
        if kind == "text":
            raise ValueError("text can only be compared with a categorical parameter, by == or !=")
        if categories := self._known[word]:
            example = f"{word} == '{next(iter(categories))}'"
            raise ValueError(f"{word} is no number, so it can only be compared, as in {example}")
        return lambda values: np.asarray(values[word], dtype=float)

    def _compared(self, left: ast.AST, op: ast.cmpop, right: ast.AST) -> _Step:
        sides, test = dict([self._piece(left), self._piece(right)]), _OPERATORS[type(op)]
        name, text = sides.get("name", ""), sides.get("text")
        if text is None or not self._known.get(name) or not isinstance(op, ast.Eq | ast.NotEq):
            return _applied(test, self._step_for(left), self._step_for(right))
        if text not in (numbers := self._known[name]):
            raise ValueError(f'{name} is never "{text[:80]}", but one of {", ".join(numbers)}')
        return _applied(test, lambda values: values[name], lambda _: numbers[text])


def _called(function: str, arguments: list[_Step]) -> _Step:
    if function in _OF_ONE and len(arguments) == 1:
        return _applied(_OF_ONE[function], *arguments)
    if function in _OF_SEVERAL and len(arguments) > 1:
        return _folded(_OF_SEVERAL[function], arguments)
    raise ValueError(f"{function} takes {'one number' if function in _OF_ONE else 'two or more'}")


def _applied(function: Any, *steps: _Step) -> _Step:
    if len(steps) == 1:
        return lambda values: np.asarray(function(steps[0](values)), dtype=float)
    return lambda values: np.asarray(function(steps[0](values), steps[1](values)), dtype=float)


def _folded(function: Any, steps: list[_Step]) -> _Step:
    return reduce(lambda left, right: _applied(function, left, right), steps)
