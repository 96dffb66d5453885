"""A dashboard of a laboratory's measurement uncertainty, for Streamlit. Copy this file, and change it as you like.

    incerta dashboard --script my_dashboard.py

It imports nothing of Incerta. It reads five Parquet files in the lab's folder `published`, which is its one argument.

Streamlit reads Markdown in titles, labels, captions and `st.table`. So names and messages from the lab's data go only
into `st.text`, `st.dataframe`, the options of a list, and charts, all of which show them as they were typed.
"""

import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import altair as alt
import polars as pl
import streamlit as st

PUBLISHED = Path(sys.argv[1] if len(sys.argv) > 1 else "published")
FILES = ("dashboard_freshness", "dashboard_current", "dashboard_attention", "dashboard_history", "control_points")
CHECK_EVERY_SECONDS = 5
MOST_BARS, MOST_FINDINGS = 15, 100
BLUE, ORANGE, RED, GREY = "#4c86c6", "#d98a00", "#c62828", "#777777"
DAYS = alt.Axis(format="%Y-%m-%d", tickCount=4, labelOverlap=True)
OTHER_LEVELS = "no control material"


def main() -> None:
    st.set_page_config("Measurement uncertainty", layout="wide")
    st.title("Measurement uncertainty", anchor=False)
    follow_new_runs(file_times())
    if None in file_times():
        st.info("Nothing is published for the dashboard yet. This page fills after the next `incerta run`.")
        return
    levels, findings = read("dashboard_current"), read("dashboard_attention")
    run = read("dashboard_freshness").row(0, named=True)
    is_above = pl.col("series_key").is_in(findings.filter(code="above_approved")["series_key"].implode())
    series = one_level_per_series(levels.with_columns(is_above=is_above))
    open_findings = findings.filter(~pl.col("is_acknowledged"))

    show_run(run)
    if levels.is_empty():
        st.info("This laboratory has no QC data yet. Put some in its inbox, and run `incerta run`.")
        show_findings(open_findings)
        return
    show_counts(series, open_findings)
    left, right = st.columns([3, 2], gap="large")
    with left:
        show_current_against_approved(series, levels)
    with right:
        show_findings(open_findings)

    key = choose_series(series)
    show_levels(levels.filter(series_key=key), "series_levels")
    left, right = st.columns([2, 3], gap="large")
    with left:
        show_trend(read("dashboard_history", key), levels.filter(series_key=key), run["finished_at"])
    with right:
        show_control_chart(read("control_points", key))


# Reading


def read(name: str, series_key: str | None = None) -> pl.DataFrame:
    """All of a table, or one series' rows. The file is closed at once, so that a run can replace it."""
    rows = pl.scan_parquet((PUBLISHED / f"{name}.parquet").read_bytes())
    return (rows.filter(series_key=series_key) if series_key else rows).collect()


def file_times() -> list[int | None]:
    paths = (PUBLISHED / f"{name}.parquet" for name in FILES)
    return [path.stat().st_mtime_ns if path.exists() else None for path in paths]


@st.fragment(run_every=CHECK_EVERY_SECONDS)
def follow_new_runs(times_when_drawn: list[int | None]) -> None:
    if file_times() != times_when_drawn:
        st.rerun()


def one_level_per_series(levels: pl.DataFrame) -> pl.DataFrame:
    """The level at which the current U is largest beside the approved one; without an approval, largest in percent.

    `curve_u` is the U that a lookup gives, which makes it the one to compare with `approved_u`.
    """
    share = pl.coalesce(pl.col("curve_u") / pl.col("approved_u"), pl.col("curve_u_pct") / pl.col("approved_u_pct"))
    worst_first = levels.sort("is_above", share, "curve_u_pct", descending=True, nulls_last=True, maintain_order=True)
    return worst_first.unique("series_key", keep="first", maintain_order=True)


# The whole laboratory


def show_run(run: dict[str, Any]) -> None:
    hours = (datetime.now(UTC) - run["finished_at"].replace(tzinfo=UTC)).total_seconds() / 3600
    newest = f" The newest QC result is from {run['newest_result_at']:%Y-%m-%d}." if run["newest_result_at"] else ""
    st.text(f"Run {run['run_id']} ended on {run['finished_at']:%Y-%m-%d at %H:%M} UTC.{newest}")
    if hours > 48:
        st.warning(f"The last run was {hours // 24:.0f} days ago. Check that the nightly run still works.")


def show_counts(series: pl.DataFrame, open_findings: pl.DataFrame) -> None:
    counts = {
        "Series": series.height,
        "Approved": series["approval_id"].count(),
        "Above the approved U": int(series["is_above"].sum()),
        "Open findings": open_findings.height,
    }
    for column, (label, count) in zip(st.columns(len(counts)), counts.items(), strict=True):
        column.metric(label, count, border=True)


def show_current_against_approved(series: pl.DataFrame, levels: pl.DataFrame) -> None:
    st.subheader("Current against approved U", anchor=False)
    chart_tab, table_tab = st.tabs(["Chart", "Every series and level"])
    with table_tab:
        show_levels(levels, "all_levels")
    shown = series.filter(basis="relative").drop_nulls("curve_u_pct").head(MOST_BARS)
    if shown.is_empty():
        chart_tab.info("No series has a U in percent to draw. The table has the other figures.")
        return
    rows = alt.Chart(shown).encode(
        y=alt.Y("series:N", sort=shown["series"].to_list(), title=None, axis=alt.Axis(labelLimit=300)),
        tooltip=[
            alt.Tooltip("series:N", title="Series"),
            alt.Tooltip("level:Q", title="Level", format=".4~g"),
            alt.Tooltip("curve_u_pct:Q", title="Current U (%)", format=".1f"),
            alt.Tooltip("approved_u_pct:Q", title="Approved U (%)", format=".1f"),
        ],
    )
    bars = rows.mark_bar(size=12).encode(
        x=alt.X("curve_u_pct:Q", title="U (%)"), color=alt.condition("datum.is_above", alt.value(RED), alt.value(BLUE))
    )
    marks = rows.mark_tick(color=GREY, thickness=3, size=20, opacity=1).encode(x="approved_u_pct:Q")
    chart_tab.altair_chart((bars + marks).properties(height=70 + 26 * shown.height))
    chart_tab.caption(
        "The bar is the current U, and the upright mark the approved U, at the level where the current U does worst. "
        "Red: it is significantly above the approved U. "
        + (f"The chart has {shown.height} of the {series.height} series." if shown.height < series.height else "")
    )


def show_levels(levels: pl.DataFrame, key: str) -> None:
    """On a log basis the interval is not symmetric, and U is its upper half."""
    titles = {
        "series": "Series", "level": "Level", "unit": "Unit", "curve_u": "Current U", "approved_u": "Approved U",
        "curve_u_pct": "Current U (%)", "approved_u_pct": "Approved U (%)", "status": "Status",
    }  # fmt: skip
    rows = levels.select(*titles).with_columns(pl.col(pl.Float64).round_sig_figs(4))
    formats = {
        title: st.column_config.NumberColumn(format="%.1f" if name.endswith("_pct") else "plain")
        for name, title in titles.items()
        if rows[name].dtype == pl.Float64
    }
    with st.container(key=key):
        st.dataframe(rows.rename(titles), column_config=formats, hide_index=True, placeholder="")
        if "log" in levels["basis"]:
            st.caption("On a log basis, U is the upper and wider half of the interval. It is not a ± figure.")


def show_findings(findings: pl.DataFrame) -> None:
    st.subheader("Open findings", anchor=False)
    if findings.is_empty():
        st.success("No error or warning is open.")
        return
    with st.container(height=500 if findings.height > 3 else "content", border=False, key="findings"):
        for finding in findings.head(MOST_FINDINGS).iter_rows(named=True):
            with st.container(border=True, gap="small"):
                label = finding["severity"].capitalize() + (", new" if finding["is_new"] else "")
                st.badge(label, color="red" if finding["severity"] == "error" else "orange")
                st.text(finding["message"])
    if findings.height > MOST_FINDINGS:
        st.caption(f"The {MOST_FINDINGS} most serious of {findings.height}. The report has them all.")


# One series


def choose_series(series: pl.DataFrame) -> str:
    """The choice is kept in the page's address, so that it can be bookmarked and outlasts a new run."""
    st.subheader("One series", anchor=False)
    titles = dict(series.sort(pl.col("series").str.to_lowercase()).select("series_key", "series").rows())
    if st.session_state.get("series") not in titles:
        asked = st.query_params.get("series")
        st.session_state["series"] = asked if asked in titles else series["series_key"][0]
    key = str(st.selectbox("Series", titles, format_func=titles.__getitem__, key="series"))
    st.query_params["series"] = key
    return key


def show_trend(history: pl.DataFrame, levels: pl.DataFrame, last_run_at: datetime) -> None:
    """The U of a run with `--as-of` is drawn at that date. A U that still holds is drawn on to the last run."""
    st.subheader("Trend of U", anchor=False)
    unit = levels["unit"][0]
    u, u_unit = ("expanded_u", unit) if "absolute" in levels["basis"] else ("expanded_u_pct", "%")
    changes = history.filter(pl.col(u).is_not_null(), unit=unit).with_columns(
        u=u,
        day=pl.coalesce(pl.col("as_of").cast(pl.Datetime), "valid_from"),
        name=pl.coalesce("material", pl.format("from {}", "range_from"), pl.lit(OTHER_LEVELS)),
    )
    if changes.is_empty():
        st.info("This series has no U to draw yet.")
        return
    holding = changes.filter(pl.col("valid_to").is_null(), pl.col("as_of").is_null()).with_columns(day=last_run_at)
    lines = pl.concat([changes, holding])
    if levels.height > 1:  # nothing tells such levels apart from one run to the next, so they get no line
        lines = lines.remove(name=OTHER_LEVELS)
    end = max(changes["day"].append(holding["day"]))
    start = min(*changes["day"], end - timedelta(days=7))
    axes: dict[str, Any] = {
        "x": alt.X("day:T", title=None, axis=DAYS, scale=alt.Scale(domain=[start.isoformat(), end.isoformat()])),
        "y": alt.Y("u:Q", title=f"U ({u_unit})" if u_unit else "U"),
        "color": alt.Color("name:N", title=None, legend=alt.Legend(orient="top")),
    }
    tooltip = [
        alt.Tooltip("day:T", title="Since", format="%Y-%m-%d"),
        alt.Tooltip("level:Q", title="Level", format=".4~g"),
        alt.Tooltip("u:Q", title="U", format=".3~g"),
    ]
    steps = alt.Chart(lines).mark_line(interpolate="step-after", strokeWidth=1.5).encode(**axes)
    dots = alt.Chart(changes).mark_circle(opacity=1).encode(**axes, tooltip=tooltip)
    st.altair_chart((steps + dots).properties(height=400))
    st.caption("Each level's own U, with a dot where it changed. `incerta backfill` adds earlier dates.")


def show_control_chart(points: pl.DataFrame) -> None:
    st.subheader("Control chart", anchor=False)
    if points.is_empty():
        st.info("This series has no control results.")
        return
    material: str = st.selectbox("Control material", points.sort("centre")["material"].unique(maintain_order=True))
    points = points.filter(material=material)
    kinds = {"run mean": BLUE, "signal": RED, "left out": GREY}
    runs = points.filter("is_used").with_columns(
        kind=pl.when(pl.col("signals").is_null()).then(pl.lit("run mean")).otherwise(pl.lit("signal")), height="value"
    )
    # A gross error would flatten the chart, so a result that was left out is drawn no further out than the edge.
    low, high = runs.select(
        low=pl.min_horizontal("value", "action_low").min(), high=pl.max_horizontal("value", "action_high").max()
    ).row(0)
    margin = (high - low) / 10
    left_out = points.filter(~pl.col("is_used")).drop_nulls("value")
    left_out = left_out.with_columns(kind=pl.lit("left out"), height=pl.col("value").clip(low - margin, high + margin))

    x = alt.X("measured_at:T", title=None, axis=DAYS)
    y = alt.Y("height:Q", title=points["unit"][0] or None, scale=alt.Scale(zero=False))
    lots = alt.Chart(runs).encode(x=x, y=y, detail="lot:N")
    limits = [
        lots.transform_calculate(height=f"datum.{name}").mark_line(color=color, strokeWidth=1, strokeDash=dashes)
        for name, color, dashes in (
            ("centre", GREY, []),
            ("warning_low", ORANGE, [2, 3]),
            ("warning_high", ORANGE, [2, 3]),
            ("action_low", RED, [6, 3]),
            ("action_high", RED, [6, 3]),
        )
    ]
    dots = alt.Chart(pl.concat([runs, left_out])).mark_point(filled=True, opacity=1, size=45)
    dots = dots.encode(
        x=x,
        y=y,
        color=alt.Color("kind:N", title=None)
        .scale(domain=list(kinds), range=list(kinds.values()))
        .legend(orient="top"),
        shape=alt.Shape("kind:N", title=None).scale(domain=list(kinds), range=["circle", "diamond", "cross"]),
        tooltip=[
            alt.Tooltip("measured_at:T", title="Measured", format="%Y-%m-%d"),
            alt.Tooltip("value:Q", title="Value", format=".5~g"),
            alt.Tooltip("lot:N", title="Lot"),
            alt.Tooltip("signals:N", title="Signals"),
            alt.Tooltip("unused_reason:N", title="Left out as"),
        ],
    )
    chart = alt.layer(*limits, lots.mark_line(color=BLUE, strokeWidth=1), dots)
    st.altair_chart(chart.properties(height=316))
    st.caption(
        "The newest 60 analytical runs of each lot. Dotted: warning limits. Dashed: action limits."
        + (" This material also has censored results, which are not drawn." if points["value"].has_nulls() else "")
    )


if __name__ == "__main__":
    main()
