"""How far the parameters of a `match` can stand in for each other."""

import numpy as np

from tunekit.report.calibration import strong_correlations
from tunekit.report.html.parts import BLUE, RED, Figure, Section, label, named_axis, rows_axis
from tunekit.report.html.study import Study

_MOST_DRAWN = 16


def correlation(study: Study) -> Section | None:
    best = study.best
    if not best or not best["correlation"] or len(names := best["correlation"]["names"]) < 2:
        return None
    matrix = np.array(best["correlation"]["matrix"], dtype=float)
    closest = np.abs(matrix - np.eye(len(names))).max(axis=1)
    shown = sorted(np.argsort(-closest, kind="stable")[:_MOST_DRAWN].tolist())
    text = (
        "Near +1 or -1, the data fix a combination of two parameters much better than either "
        "alone; near 0, each is known on its own. "
    )
    text += strong_correlations(best)
    if len(shown) < len(names):
        text += f" These are the {len(shown)} most correlated of {len(names)} parameters."
    rows, columns = shown[1:], shown[:-1]
    cells = {
        "type": "heatmap",
        "z": [[round(matrix[i, j], 3) if j < i else None for j in columns] for i in rows],
        "hovertext": [[label(f"{names[i]} and {names[j]}") for j in columns] for i in rows],
        "text": [[f"{matrix[i, j]:+z.2f}" * (j < i) for j in columns] for i in rows],
        "texttemplate": "%{text}",
        "hovertemplate": "%{hovertext}: %{text}<extra></extra>",
        "hoverongaps": False,
        "colorscale": [[0, RED], [0.5, "#f5f6f8"], [1, BLUE]],
        "showscale": False,
        **{"zmin": -1, "zmax": 1, "xgap": 3, "ygap": 3},
    }
    across = named_axis([names[j] for j in columns], domain=[0, min(1, len(columns) / 7)])
    figure = Figure([cells], across, rows_axis([names[i] for i in rows]), 60 + 38 * len(rows))
    return Section("correlation", "Correlations of the parameters", text.strip(), [figure])
