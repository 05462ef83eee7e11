"""What `wait_until` waits for."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence

from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.patterns import NUMBER, Pattern
from rcesc_ros.instruments.replies import Reader, ReplyError, is_complaint

_COMPARISONS: dict[str, Callable[..., bool]] = {"==": operator.eq, "=": operator.eq}
_COMPARISONS |= {"!=": operator.ne}
_COMPARISONS |= {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SPLIT = re.compile(r"\s*(==|!=|<=|>=|(?<=[\s?])[<>=])\s*")


class Condition(Reader):
    """A query and what it must give, as in `1MD? == 1` or `STAT? != BUSY`. Alone: not zero.

    Its value is 1 once it holds, and else 0.
    """

    def __init__(self, text: str, patterns: Sequence[Pattern] = ()) -> None:
        self.text = text.strip()
        query, *rest = _SPLIT.split(self.text, maxsplit=1)
        sign, expected = rest or ("!=", "0")
        super().__init__(Query(query), patterns=patterns)
        # It is asked of an actuator, so it waits for nothing that a sensor needs.
        self.is_read_back = True
        self._compare, self._expected = _COMPARISONS[sign], expected.strip("\"'")
        self.wants_words = not NUMBER.fullmatch(expected)
        if not expected or (self.wants_words and sign[0] in "<>"):
            raise ValueError(f"{text!r:.60} needs a number after {sign}")

    def values(self, reply: str) -> list[float]:
        if not self.wants_words:
            value = super().values(reply)[0]
            return [float(not math.isnan(value) and self._compare(value, float(self._expected)))]
        if is_complaint(reply, self.text):
            raise ReplyError("is an error message")
        return [float(self._compare(reply.strip('" ').lower(), self._expected.lower()))]
