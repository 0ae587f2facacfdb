"""What a log's participant, visit and condition are called in a data set."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

_DAY, _MONTH, _YEAR = r"(?:0[1-9]|[12]\d|3[01])", r"(?:0[1-9]|1[0-2])", r"(?:19|20)\d\d"
_MONTH_NAME = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_ORDINAL = r"\d\d?(?:st|nd|rd|th)?"
_DATE_FORMS = (
    rf"{_YEAR}[-./_ ]\d\d?[-./_ ]\d\d?",
    rf"\d\d?[-./_ ]\d\d?[-./_ ]{_YEAR}",
    r"\d\d?(?P<mark>[-./])\d\d?(?P=mark)\d\d",
    rf"{_YEAR}{_MONTH}{_DAY}|(?:{_DAY}{_MONTH}|{_MONTH}{_DAY}){_YEAR}",
    rf"(?:{_ORDINAL}\W*{_MONTH_NAME}|{_MONTH_NAME}\W*(?:{_ORDINAL}\W+)?)\W*{_YEAR}",
)
_TIME_OF_DAY = r"[T _]\d\d:?\d\d(?::?\d\d(?:\.\d+)?)?Z?"
_DATE = re.compile(rf"(?<!\d)(?:{'|'.join(_DATE_FORMS)})(?:{_TIME_OF_DAY})?(?!\d)", re.IGNORECASE)
_LONGEST_LABEL = 24


def without_dates(text: str, instead: str = "") -> str:
    return _DATE.sub(instead, text)


class Labels:
    """BIDS allows only ASCII letters and digits. Texts that differ still get labels that do.

    A text that leaves nothing is numbered after `stand_in`, past the labels that are `in_use`.
    """

    def __init__(self, stand_in: str, in_use: Iterable[str] = ()) -> None:
        self._stand_in = stand_in
        self._in_use = {label.casefold() for label in in_use}
        self._given: dict[str, str] = {}

    def of(self, text: str) -> str:
        if text not in self._given:
            plain = unicodedata.normalize("NFKD", without_dates(text))
            label = re.sub("[^A-Za-z0-9]", "", plain)[:_LONGEST_LABEL]
            self._given[text] = self._unused(label) if label else self.new()
        return self._given[text]

    def new(self) -> str:
        """A label that stands for no text."""
        numbered = (f"{self._stand_in}{number}" for number in itertools.count(1))
        taken = self._taken() | self._in_use
        label = next(one for one in numbered if one.casefold() not in taken)
        self._in_use.add(label.casefold())
        return label

    def _unused(self, label: str) -> str:
        tried = itertools.chain([label], (f"{label}x{number}" for number in itertools.count(2)))
        return next(one for one in tried if one.casefold() not in self._taken())

    def _taken(self) -> set[str]:
        # Windows does not tell folders apart by case.
        return {label.casefold() for label in self._given.values()}
