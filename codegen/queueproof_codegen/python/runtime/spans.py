"""Interval arithmetic on arrays. The first axis of a span holds its least and its greatest value."""

from typing import Any

import numpy as np


def _span_of(value: Any, like: Any) -> Any:
    return value + np.zeros(like.shape)


def _ordered(ends: Any) -> Any:
    return np.array([np.minimum(*ends), np.maximum(*ends)], dtype=float)


def _span_sum(constant: Any, *spans: Any) -> Any:
    return sum(spans, constant)


def _span_product(first: Any, second: Any) -> Any:
    corners = [np.where((a == 0) | (b == 0), 0, a * b) for a in first for b in second]
    return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])


def _span_abs(span: Any) -> Any:
    return np.array([np.abs(np.clip(0.0, *span)), np.abs(span).max(axis=0)])


def _span_power(span: Any, exponent: Any) -> Any:
    """It is monotone on each side of zero."""
    nearest = np.clip(0.0, *span)
    values = [base**exponent for base in (*span, nearest, np.where(span[0] < 0, -np.abs(nearest), nearest))]
    return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])


def _span_wave(span: Any, quarter_turns: Any) -> Any:
    """Of sin(x + quarter_turns pi/2)."""
    least, most = _ordered(np.cos(span) if quarter_turns else np.sin(span))
    turns = span / (2 * np.pi) + quarter_turns / 4
    trough, crest = (np.not_equal(*np.floor(turns - phase)) for phase in (0.75, 0.25))
    return np.array([np.where(trough, -1, least), np.where(crest, 1, most)])


def _span_mod(span: Any, period: Any) -> Any:
    whole_range = _ordered([np.zeros(span[0].shape), period + np.zeros(span[0].shape)])
    return np.where(np.equal(*np.floor(span / period)), _ordered(span % period), whole_range)


def _span_choice(condition: Any, span: Any, otherwise: Any) -> Any:
    either = np.array([np.fmin(span[0], otherwise[0]), np.fmax(span[1], otherwise[1])])
    return np.where(condition[0] == 1, span, np.where(condition[1] == 0, otherwise, either))
