"""Parts for the YAML parser that stop at once where a text is nested too deeply, or its aliases explode.

Both are found while the text is read, before any alias or merge key is expanded.
"""

from typing import Any

from ruamel.yaml.composer import Composer
from ruamel.yaml.events import AliasEvent
from ruamel.yaml.scanner import RoundTripScanner

MAX_DEPTH = 40  # far more than any study needs, and far less than Python's stack holds
TOO_DEEP = f"nested too deeply, with over {MAX_DEPTH} levels"
# What aliases may add. Assumed: enough for thousands of sites to share a week's profile.
_FREE_VALUES = 50_000
_VALUES_FOR_EACH_WRITTEN = 200
_MOST_VALUES = 2_000_000


class OverLimit(Exception):
    def __init__(self, cause: str, line_from_zero: int) -> None:
        super().__init__(f"line {line_from_zero + 1}: {cause}")


class ShallowScanner(RoundTripScanner):
    """The scanner reads ahead of the composer, and each open bracket slows down every later token."""

    def fetch_flow_collection_start(self, TokenClass: Any, to_push: str) -> None:
        if self.flow_level > MAX_DEPTH:
            raise OverLimit(TOO_DEEP, self.reader.line)
        super().fetch_flow_collection_start(TokenClass, to_push)


class CountingComposer(Composer):
    """Counts the values that there would be with every alias written out."""

    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        self._levels = 0
        self._written_values = 0
        self._expanded_values = 0
        self._values_in_anchor: dict[int, int] = {}  # by the id of its node, once that is complete

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.parser.peek_event()
        self._written_values += 1
        if isinstance(event, AliasEvent):
            node = super().compose_node(parent, index)
            self._count_alias(node, event.start_mark.line)
            return node
        if self._levels > MAX_DEPTH:
            raise OverLimit(TOO_DEEP, event.start_mark.line)
        values_before = self._expanded_values
        self._expanded_values += 1
        self._levels += 1
        node = super().compose_node(parent, index)
        self._levels -= 1
        if event.anchor is not None:
            self._values_in_anchor[id(node)] = self._expanded_values - values_before
        return node

    def _count_alias(self, node: object, line: int) -> None:
        if id(node) not in self._values_in_anchor:
            raise OverLimit("an alias inside its own anchor is nested too deeply, without end", line)
        self._expanded_values += self._values_in_anchor[id(node)]
        allowed = min(_FREE_VALUES + _VALUES_FOR_EACH_WRITTEN * self._written_values, _MOST_VALUES)
        if self._expanded_values - self._written_values > allowed:
            raise OverLimit(f"its aliases expand to too many values, over {allowed:,}", line)
