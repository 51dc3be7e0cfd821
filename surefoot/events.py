"""Events: what Surefoot prints, stores and sends."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from stream_core.events import Bout, Epoch, Fall, Finding, Notice, Stride, Transition, Turn

# Fields that hold a moment, not a duration. A replay counts these from its first sample.
MOMENTS = frozenset({"at_s", "start_s", "end_s", "ic_s", "fc_s", "walk_start_s", "since_s"})
# The placement of a bout that joins those of the two feet.
BOTH_FEET = "both_feet"

_TYPES = {Bout: "bout", Turn: "turn", Transition: "transition", Fall: "fall", Epoch: "epoch", Notice: "warning"}


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened to a person. Its figures are read as `event["steps"]`.

    >>> event = Event("fall", "0a1b", "resident", 1e9, {"at_s": 1e9})
    >>> event.time, event["at_s"]
    ('2001-09-09T01:46:40.000Z', 1000000000.0)
    """

    type: str
    id: str
    person: str
    # None for a recording with no clock.
    unix_s: float | None
    fields: Mapping[str, Any]
    sensor: str | None = None
    placement: str | None = None

    @property
    def time(self) -> str | None:
        return None if self.unix_s is None else iso_time(self.unix_s)

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self.fields.get(name, default)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, and that MQTT and the HTTP API carry."""
        origin = {} if self.sensor is None else {"sensor": self.sensor, "placement": self.placement}
        return {"type": self.type, "id": self.id, "person": self.person, "time": self.time, **origin, **self.fields}


@dataclass(frozen=True, slots=True)
class Source:
    """Whose sensor, which one, and where it is worn."""

    person: str
    sensor: str | None = None
    placement: str | None = None

    def event(self, type: str, at_s: float, figures: Mapping[str, Any], key: str | None = None) -> Event:
        """An event whose id follows from its person, sensor, type and time, or from `key` in place of the time."""
        at_s = round(float(at_s), 3)
        identity = event_id(self.person, self.sensor or "", type, f"{at_s:.3f}" if key is None else key)
        plain = {name: _plain(name, value) for name, value in figures.items()}
        return Event(type, identity, self.person, at_s, plain, self.sensor, self.placement)

    def finding_event(self, finding: Finding) -> Event:
        figures = {name: getattr(finding, name) for name in _field_names(type(finding))}
        if isinstance(finding, Bout):
            figures = {"walk_id": event_id(self.person, self.sensor or "", f"{finding.walk_start_s:.3f}"), **figures}
        elif isinstance(finding, Fall):
            figures["recovered"] = False
        elif isinstance(finding, Notice):
            figures = {"at_s": finding.end_s, "message": finding.message}
        return self.event(_TYPES[type(finding)], figures.get("start_s", figures.get("at_s", 0.0)), figures)

    def stride_event(self, stride: Stride) -> Event:
        names = (*_field_names(type(stride)), "stride_time_s", "speed_mps")
        return self.event("stride", stride.start_s, {name: getattr(stride, name) for name in names})


def undated(event: Event) -> Event:
    """An event as it is shown for a recording with no clock."""
    figures = {**event.fields, "date": None} if "date" in event.fields else event.fields
    return Event(event.type, event.id, event.person, None, figures, event.sensor, event.placement)


def bout_of(event: Event) -> Bout:
    """A `bout` event as the core's own type, without its strides."""
    known = {name: event[name] for name in _field_names(Bout) if name in event.fields}
    return Bout(**{**known, "flags": tuple(event["flags"]), "reasons": tuple(event["reasons"])})


def event_id(*parts: str) -> str:
    return hashlib.blake2b("\0".join(parts).encode(errors="replace"), digest_size=10).hexdigest()


def iso_time(unix_s: float) -> str:
    return datetime.fromtimestamp(round(unix_s, 3), UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _field_names(kind: Any) -> list[str]:
    return [name for name in kind.__dataclass_fields__ if name not in ("strides", "windows")]


def _plain(name: str, value: Any) -> Any:
    """A value that JSON can hold, with no more digits than mean something."""
    if isinstance(value, float):
        digits = 3 if name in MOMENTS else 6 if name == "score" else 4
        return round(float(value), digits) + 0.0 if math.isfinite(value) else None
    if isinstance(value, tuple | list):
        return [_plain(name, item) for item in value]
    return value.item() if hasattr(value, "item") else value
