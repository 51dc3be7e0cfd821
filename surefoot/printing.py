"""Events on the terminal: JSON Lines for programs, or a table for people."""

import json
import sys
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any, Self

from surefoot.events import Event
from surefoot.progress import progress_bar

SCORE_MEANING = (
    "A score, from 0 to 1, says how much the walking resembles that of older people who have fallen.\n"
    "It is not a probability of falling, and Surefoot is not a medical device."
)
_ROW = "{:>16}  {:>8}  {:>6}  {:>9}  {:>9}  {:>8}  {:>5}  {}"
_HEADER = _ROW.format("Walk at", "Length", "Steps", "Steps/min", "Speed m/s", "Stride m", "Score", "Sensor")


class Printer:
    """Results go to standard output; errors and progress to standard error."""

    def __init__(self, as_json: bool) -> None:
        self.failed = False
        self._as_json = as_json
        self._in_table = self._scored = False
        self._risk: Event | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._scored:
            print(SCORE_MEANING)

    def tell(self, message: str) -> None:
        print(message, file=sys.stderr)

    def show_all(self, events: Iterable[Event], progress: Callable[[], float] | None = None) -> None:
        with progress_bar("Replaying", progress):
            for event in events:
                self.show(event)

    def show(self, event: Event) -> None:
        if event.type == "error":
            self.failed = True
            self.tell(event["message"])
        if self._as_json:
            print(json.dumps(event.as_dict()))
        elif event.type == "risk":
            self._risk = event
        elif event.type == "bout":
            self._show_bout(event)
        elif text := self._text(event):
            print("\n" * self._in_table + text)
            self._in_table = False

    def _show_bout(self, bout: Event) -> None:
        if not self._in_table:
            print(_HEADER)
        self._in_table = True
        figures = (_figure(bout[name]) for name in ("speed_mps", "stride_length_m", "score"))
        source = ", ".join([bout.sensor or "", *bout["flags"]])
        length = f"{bout['end_s'] - bout['start_s']:.0f} s"
        print(
            _ROW.format(
                _clock(bout["start_s"]), length, bout["steps"], _figure(bout["cadence_spm"], 0), *figures, source
            )
        )

    def _text(self, event: Event) -> str | None:
        match event.type:
            case "stride":
                length = _figure(event["stride_length_m"])
                return f"  stride at {event['start_s']:.2f} s: {event['stride_time_s']:.2f} s, {length} m"
            case "day" if event["date"] or event["complete"]:
                return _day(event)
            case "fall":
                return f"Fall at {_clock(event['at_s'])}, by the {event.sensor} sensor"
            case "alert":  # Its message tells a caregiver what to do at once, and a recording is in the past.
                return f"Alert at {_clock(event['at_s'])}: {event['title']}"
            case "warning":
                return f"Warning at {_clock(event['at_s'])}: {event['message']}"
            case "summary":
                return self._summary(event)
        return None

    def _summary(self, event: Event) -> str:
        start = f", from {event['start']}" if event["start"] else ""
        lines = [
            f"{event['file']} ({event['format']}, {event.placement}): {_clock(event['duration_s'])} "
            f"at {_figure(event['rate_hz'], 1)} Hz{start}",
            f"  {event['steps']} steps in {_clock(event['walking_s'])} of walking"
            if event["steps"]
            else "  No walking",
            f"  Score: {'none' if event['score'] is None else _figure(event['score'])}",
        ]
        if risk := self._risk:
            lines.append(f"  Rolling risk: {'. '.join([risk['level'], *risk['reasons']])}")
        self._risk = None
        self._scored |= event["score"] is not None
        return "\n".join([*lines, *(f"  {note}" for note in event["notes"]), ""])


def _day(day: Event) -> str:
    speed = "" if day["speed_mps"] is None else f", usual speed {day['speed_mps']:.2f} m/s"
    worn = _clock(day["wear_s"])
    walks = "1 walk" if day["walks"] == 1 else f"{day['walks']} walks"
    return f"{day['date'] or 'Day'}: {day['steps']} steps in {walks}{speed}, worn for {worn}\n"


def _figure(value: Any, digits: int = 2) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
