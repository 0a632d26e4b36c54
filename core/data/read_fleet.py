"""A table as a fleet: a row per removal, recorded as an interval, a cumulative time or a date."""

from dataclasses import dataclass
from math import lgamma, log

import numpy as np

from core.arrays import Floats, Ints
from core.data.cells import counted, listed, quoted, rows_named
from core.data.censoring import find_censoring
from core.data.columns import TimeColumn, find_time_column, is_counter, note_unused, only_candidate
from core.data.dates import iso, read_dates
from core.data.fleet import Fleet, Unit
from core.data.numbers import plain_numbers, read_numbers, require_numbers
from core.data.options import ReadOptions
from core.data.table import Column, Mask, Table, check_points
from core.errors import InputError

_INTERVALS = (
    r"(.* )?(intervals?|between|gap|tbf|tbr|ttf|ttr|since (last|previous)|interarrival|life|lifetime)( .*)?|.*间隔.*"
)
_CUMULATIVE = r"(.* )?(cum|cumul\w*|accumulated|odometer|since new|tsn)( .*)?|.*累[计积].*"
# Intervals that rise throughout with smaller odds than this are cumulative times.
_CHANCE = 1e-6


@dataclass(frozen=True, eq=False)
class _Rows:
    """Positions in the table, unit after unit."""

    positions: Ints
    owners: Ints

    @classmethod
    def ordered(cls, positions: Ints, owners: Ints, *keys: np.ndarray) -> "_Rows":
        order = positions[np.lexsort([key[positions] for key in (*keys[::-1], owners)])]
        return cls(order, owners[order])

    @property
    def first(self) -> Mask:
        return np.diff(self.owners, prepend=-1) != 0

    @property
    def last(self) -> Mask:
        return np.diff(self.owners, append=-1) != 0

    def steps(self, values: Floats) -> Floats:
        """Each row's change from its unit's previous row; a unit's first row is measured from zero."""
        own = values[self.positions]
        return np.where(self.first, own, np.diff(own, prepend=0))


def _numbers_removals(column: Column, rows: _Rows) -> bool:
    steps = rows.steps(plain_numbers(column))[~rows.first]
    return len(steps) > 1 and bool((steps == 1).all() or (steps == -1).all())


def _form(column: Column, values: Floats, rows: _Rows, notes: list[str]) -> str:
    steps = rows.steps(values)[~rows.first]
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    # Independent intervals come in any order equally often.
    rising_by_chance = -sum(lgamma(count + 2) for count in np.bincount(rows.owners[~rows.first][steps > 0]))
    if column.is_named(_CUMULATIVE):
        form, reason = "cumulative", "its name says so"
    elif column.is_named(_INTERVALS):
        form, reason = "intervals", "its name says so"
    elif not len(steps):
        form, reason = "intervals", "each unit has one row"
    elif not falls and rising_by_chance < log(_CHANCE):
        form, reason = "cumulative", "it rises throughout every unit"
    elif min(falls, rises) > 0.15 * (falls + rises) or not falls + rises:
        form, reason = "intervals", "it does not keep rising within units"
    else:
        odd = np.flatnonzero(~rows.first)[np.argmax(steps < 0 if falls < rises else steps > 0)]
        raise InputError(
            f"{column.holds(rows.positions[odd])}, which may be the time since the last removal or since the unit's "
            f"start: within units the column has {counted(rises, 'rise')} and {counted(falls, 'fall')}. Say which: "
            "--form intervals or --form cumulative."
        )
    notes.append(f"Read column {quoted(column.name)} as {form}, since {reason}; --form overrides this.")
    return form


def _choose_values(
    table: Table, candidates: list[Column], time: TimeColumn | None, options: ReadOptions
) -> Column | None:
    """The column of times, or None if the dates are the record."""
    dated = time is not None and time.dated
    if options.form == "dates" or (dated and not candidates and options.form is None):
        if not dated:
            raise InputError("--form dates needs each removal's date, and no column holds dates. Give --time-column.")
        return None
    named = [column for column in candidates if column.is_named(_INTERVALS) or column.is_named(_CUMULATIVE)]
    if time is not None and dated and not named and options.form is None:
        raise InputError(
            f"Removals may be timed by the dates in {quoted(time.cells.name)} or by the numbers in "
            f"{listed(column.name for column in candidates)}. Say which: --form dates or --column NAME."
        )
    return only_candidate(named if len(named) == 1 else candidates, table)


def _usable(column: Column, values: Floats, owners: Ints, options: ReadOptions, notes: list[str]) -> Ints:
    """The rows that have a time. A unit whose only row has none is new."""
    new = ~column.filled & (np.bincount(owners)[owners] == 1)
    if new.any():
        notes.append(f"Took the empty {rows_named(column.rows[new])} as units without a removal so far.")
    if options.missing is None:
        require_numbers(np.where(new, 0, values), column, "drop")
    elif (dropped := np.isnan(values) & ~new).any():
        notes.append(f"Dropped {rows_named(column.rows[dropped])}, without a number.")
    if (values < 0).any():
        raise InputError(f"{column.holds(np.argmax(values < 0))}; a time to removal cannot be negative. Correct it.")
    return np.flatnonzero(~np.isnan(values))


def _days(cells: Column, options: ReadOptions, notes: list[str]) -> tuple[Floats, str]:
    """Days from the earliest midnight, and its date. NaN for an empty cell."""
    filled = np.flatnonzero(cells.filled)
    times = read_dates(cells.take(filled) if len(filled) else cells, options.date_order, False, notes)
    epoch = times.min().astype("datetime64[D]")
    days = np.full(len(cells), np.nan)
    days[filled] = (times - epoch) / np.timedelta64(1, "D")
    return days, iso(np.array([epoch]))[0]


def _units(names: list[str], rows: _Rows, spans: Floats, removal: Mask, censored: Mask, starts: Floats) -> list[Unit]:
    running = np.bincount(rows.owners[censored], spans[censored], len(names))
    ends = np.cumsum(np.bincount(rows.owners[removal], minlength=len(names)))
    own = zip(names, np.split(spans[removal], ends[:-1]), running.tolist(), starts.tolist(), strict=True)
    return [Unit(name, intervals, float(open_for), start) for name, intervals, open_for, start in own]


def read_fleet(table: Table, unit_column: str, options: ReadOptions, notes: list[str]) -> Fleet:
    options.refuse("count_per", "period", "repeats", because="to a fleet (--unit-column)")
    if options.missing not in (None, "drop"):
        raise InputError(f"--missing {options.missing} would invent removals. For a fleet, give --missing drop.")
    check_points(len(table), "Keep the most recent removals.")
    unit = table.find(unit_column, "--unit-column")
    if not unit.filled.all():
        raise InputError(f"{unit.holds(np.argmin(unit.filled))}. Name the unit in every row.")
    names, owners = unit.distinct()
    column = None if options.column is None else table.find(options.column, "--column")
    if column is unit:
        raise InputError(f"--column and --unit-column both name {quoted(unit.name)}. Give two different columns.")
    marks, censored = find_censoring(table, table.others(unit, column), options, notes)
    time: TimeColumn | None
    if column is not None and (column.kind == "date" or options.form == "dates"):
        time, column, candidates = TimeColumn(column, (column,)), None, []
        free = table.others(unit, marks, time.cells)
    else:
        free = table.others(unit, column, marks)
        time = None if options.ignore_dates else find_time_column(table, free, options, notes)
        free = [other for other in free if time is None or other not in time.sources]
        candidates = [other for other in free if other.kind == "number"]

    everything = np.arange(len(table))
    in_file_order = _Rows.ordered(everything, owners)
    if len(candidates) > (column is None and time is None):
        sequence = [other for other in candidates if _numbers_removals(other, in_file_order)]
        candidates = [other for other in candidates if other not in sequence and not is_counter(other)]
        if time is None and sequence:
            time = TimeColumn(sequence[-1], (sequence[-1],), dated=False)
    column = column or _choose_values(table, candidates, time, options)
    note_unused(free, [used for used in (column, time and time.cells) if used], notes)

    epoch, form = None, options.form or "dates"
    if time is None:
        order = everything.astype(np.float64)
    elif time.dated:
        order, epoch = _days(time.cells, options, notes)
    else:
        order = read_numbers(time.cells, table, options, [])
    source = column or (time.cells if time else unit)
    values = order if column is None else read_numbers(column, table, options, notes)
    positions = _usable(source, values, owners, options, notes)
    if time is not None and np.isnan(order[positions]).any():
        position = positions[np.argmax(np.isnan(order[positions]))]
        raise InputError(f"{time.cells.holds(position)}. Correct it, or give --ignore-dates.")
    rows = _Rows.ordered(positions, owners, order, censored)
    if time is not None and (rows.steps(everything.astype(np.float64))[~rows.first] < 0).any():
        notes.append(f"Put each unit's rows in the order of {quoted(time.cells.name)}.")
    if column is not None:
        epoch, form = None, options.form or _form(column, values, rows, notes)
    if form == "cumulative" and (rows.steps(values)[~rows.first] <= 0).all():
        notes.append("Reversed each unit's rows, which ran newest first.")
        rows = _Rows.ordered(positions, owners, values, censored)
    elif form == "cumulative":
        # A removal on the day that the watch ended comes before that end, whichever the file lists first.
        rows = _Rows.ordered(positions, owners, _running_rank(rows, values), censored)

    spans = values[rows.positions] if form == "intervals" else rows.steps(values)
    ended = censored[rows.positions]
    if (spans < 0).any():
        raise InputError(
            f"{source.holds(rows.positions[np.argmax(spans < 0)])}, less than the unit's previous row, so the times "
            "are not cumulative. Correct it, or give --form intervals."
        )
    if marks is not None and (early := ended & ~rows.last).any():
        raise InputError(
            f"{marks.holds(rows.positions[np.argmax(early)])}, taken as still running, but the unit has a later row. "
            "Only a unit's last interval can be censored: correct it, or give --censored-value."
        )
    starts = np.zeros(len(names))
    opening = rows.first & (form == "dates" or (form == "cumulative") & (spans == 0))
    starts[rows.owners[opening]] = spans[opening]
    if opening.any():
        notes.append(f"A unit's {'first date' if form == 'dates' else 'time of zero'} starts its first interval.")
    removal = ~ended & ~opening
    if (instant := removal & (spans == 0)).any():
        notes.append(f"Kept intervals of zero: {rows_named(source.rows[rows.positions[instant]])}.")
    units = _units(names, rows, spans, removal, ended & ~opening, starts)
    return Fleet(tuple(units), column="days" if column is None else column.name, epoch=epoch)


def _running_rank(rows: _Rows, values: Floats) -> Floats:
    """A key that keeps the rows' order but ties neighbours with equal values."""
    rank = np.zeros(len(values))
    rank[rows.positions] = np.cumsum(rows.steps(values) != 0)
    return rank
