"""A series with what is known about it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from core.arrays import Floats, as_values

if TYPE_CHECKING:
    import pandas as pd

Provenance = Literal["original", "stand-in", "simulated", "user"]


@dataclass(frozen=True, eq=False)
class Series:
    """Values oldest first.

    `frequency` is the pandas offset alias that continues `times`; `period` is the length of a season in steps;
    `notes` say what the reader did to the file, such as skipping a title.
    """

    values: Floats = field(repr=False)
    name: str = "series"
    column: str | None = None
    times: "pd.DatetimeIndex | None" = field(default=None, repr=False)
    frequency: str | None = None
    period: int | None = None
    provenance: Provenance = "user"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", as_values(self.values))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, span: slice) -> "Series":
        return replace(self, values=self.values[span], times=None if self.times is None else self.times[span])

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Floats:
        return self.values.copy() if copy else self.values

    def future_times(self, horizon: int) -> "pd.DatetimeIndex | None":
        """The next `horizon` dates of the series' calendar, or None if it has none."""
        if self.times is None or self.frequency is None:
            return None
        import pandas as pd

        return pd.date_range(self.times[-1], periods=horizon + 1, freq=self.frequency)[1:]
