"""Plots of results. Only these need matplotlib."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ._harq import Result

_LABELS = {
    "bler": "Block error rate",
    "ber": "Bit error rate",
    "throughput": "Throughput (bits a subcarrier)",
    "sinr_db": "SINR (dB)",
    "predicted_sinr_db": "Predicted SINR (dB)",
}
_DASHES = ("-", "--", "-.", ":")


def plot(
    results: Mapping[str, Any] | Sequence[Result], of: str | None = None, ax: Any = None
) -> Any:
    """Draws results on matplotlib axes, new ones unless `ax` is given, and returns the axes.

    A sweep is drawn against the SNR. A node's or link's summary, or the results of one soft buffer,
    are drawn against the transmission. `of` names a figure, such as "bler" or "sinr_db".
    """
    if not isinstance(results, Mapping):
        of = of or "predicted_sinr_db"
        rows = [{"n": n, of: getattr(result, of)} for n, result in enumerate(results, 1)]
        results = {"schemes": [{"scheme": "block", "transmissions": rows}]}
    if "points" not in results and "schemes" not in results:
        raise ValueError("plot takes a sweep, a summary, or a list of a soft buffer's results")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots()[1]
    is_sweep = "points" in results
    of = of or ("bler" if is_sweep else "sinr_db")
    if is_sweep:
        _draw_sweep(ax, results["points"], of)
    else:
        _draw_schemes(ax, results["schemes"], of)
    if of in ("bler", "ber"):
        ax.set_yscale("log", nonpositive="mask")
    ax.set_ylabel(_LABELS.get(of, of))
    ax.grid(True, alpha=0.3)
    if ax.lines:
        ax.legend(fontsize="small")
    return ax


def _value(transmission: Mapping[str, Any], key: str) -> float:
    known = [name for name, value in transmission.items() if not isinstance(value, (list, dict))]
    if key not in known:
        raise ValueError(f"there is no figure '{key}' to plot; use one of {', '.join(known)}")
    return math.nan if transmission[key] is None else float(transmission[key])


def _draw_sweep(ax: Any, points: Sequence[Mapping[str, Any]], key: str) -> None:
    curves: dict[str, list[Mapping[str, Any]]] = {}
    for point in points:
        varied = [f"{name}={value}" for name, value in point.get("varied", {}).items()]
        name = " ".join([point["scheme"], point["receiver"], *varied])
        curves.setdefault(name, []).append(point)
    for index, (name, curve) in enumerate(curves.items()):
        for number in range(len(curve[0]["transmissions"])):
            ax.plot(
                [point["snr_db"] for point in curve],
                [_value(point["transmissions"][number], key) for point in curve],
                color=f"C{index}",
                linestyle=_DASHES[number % len(_DASHES)],
                marker=".",
                label=f"{name}, n={number + 1}",
            )
    ax.set_xlabel("SNR (dB)")


def _draw_schemes(ax: Any, schemes: Sequence[Mapping[str, Any]], key: str) -> None:
    for scheme in schemes:
        rows = scheme["transmissions"]
        numbers = [row["n"] for row in rows]
        ax.plot(numbers, [_value(row, key) for row in rows], marker="o", label=scheme["scheme"])
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("Transmission")
