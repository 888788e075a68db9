"""A bar chart, in SVG, of each workload's time as a multiple of C's."""

import math

from perf.benchmark import Row, mean, ratio

SERIES = {"jit": ("hotchunk --jit", "#1f6fb2"), "luajit": ("LuaJIT", "#e0a030")}
LEFT, TOP, PLOT_WIDTH, BAR, GROUP = 150, 56, 520, 12, 34
LONGEST = 8
"""A longer bar is cut off here, so that one outlier does not flatten the rest."""


def chart(rows: list[Row]) -> str:
    groups = {row.name: {each: ratio(row, each, "c") for each in SERIES} for row in rows}
    groups["geometric mean"] = {
        each: _mean(rows, [group[each] for group in groups.values()]) for each in SERIES
    }
    largest = max(value or 1 for group in groups.values() for value in group.values())
    end = min(LONGEST, math.ceil(largest))
    unit, bottom = PLOT_WIDTH / end, TOP + GROUP * len(groups)

    shapes = [_text(LEFT, 18, "Time as a multiple of C's (gcc -O2); shorter is faster")]
    for index, (label, colour) in enumerate(SERIES.values()):
        x = LEFT + 130 * index
        shapes += [_box(x, 28, BAR, BAR, colour), _text(x + BAR + 5, 38, label)]
    for tick in range(end + 1):
        x = round(LEFT + tick * unit)
        shapes.append(_box(x, TOP - 5, 1, bottom - TOP, "#555" if tick == 1 else "#ddd"))
        shapes.append(_text(x, bottom + 10, "1 (C)" if tick == 1 else str(tick), "middle"))
    for index, (name, group) in enumerate(groups.items()):
        y = TOP + GROUP * index
        shapes.append(_text(LEFT - 8, y + BAR + 4, name, "end"))
        for engine, value in group.items():
            length = min(value or 0, end) * unit
            figure = "no result" if value is None else f"{value:.2f}"
            shapes.append(_box(LEFT, y, length, BAR - 1, SERIES[engine][1]))
            shapes.append(_text(LEFT + length + 4, y + BAR - 2, figure))
            y += BAR

    width, height = LEFT + PLOT_WIDTH + 50, bottom + 24
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">'
    )
    return "\n".join([opening, _box(0, 0, width, height, "white"), *shapes, "</svg>\n"])


def _mean(rows: list[Row], values: list[float | None]) -> float | None:
    return None if None in values else mean(rows, values)


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{width:.1f}" height="{height}" fill="{colour}"/>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y}" text-anchor="{anchor}">{text}</text>'
