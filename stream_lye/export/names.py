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
        self._earlier = set(in_use)
        self._by_text: dict[str, str] = {}
        self._given: list[str] = []

    def of(self, text: str) -> str:
        if text not in self._by_text:
            plain = unicodedata.normalize("NFKD", without_dates(text))
            label = re.sub("[^A-Za-z0-9]", "", plain)[:_LONGEST_LABEL]
            tried = itertools.chain([label], (f"{label}x{n}" for n in itertools.count(2)))
            self._by_text[text] = self._first_free(tried, rejoin=True) if label else self.new()
        return self._by_text[text]

    def new(self) -> str:
        """A label that stands for no text."""
        return self._first_free((f"{self._stand_in}{n}" for n in itertools.count(1)), rejoin=False)

    def _first_free(self, tried: Iterable[str], *, rejoin: bool) -> str:
        """With `rejoin`, the very same label as in an earlier export means the same thing."""
        for label in tried:
            taken = [*self._given, *(self._earlier - ({label} if rejoin else set()))]
            # Windows does not tell folders apart by case.
            if label.casefold() not in map(str.casefold, taken):
                break
        self._given.append(label)
        return label
