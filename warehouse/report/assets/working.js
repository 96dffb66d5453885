// The calculation of a series' U, step by step, and the files that its data came from.
"use strict";

function sourceFiles(series) {
  return distinct(series.data, (row) => row.kind).map((kind) => {
    const rows = series.data.filter((row) => row.kind === kind);
    const files = [...new Set(rows.flatMap((row) => row.newest_files.split("\n")))];
    const most = Math.max(...rows.map((row) => row.n_files));
    return el("div", word(kind), t(": "), files.join(", "), most > 3 && ` ${t("(the newest of {} deliveries)", most)}`);
  });
}

function calculationSection(series) {
  const working = (text) => el("div.working", text.split("\n").map((line) => el(line.startsWith(" ") ? "div.step" : "div", line.trim())));
  return section(t("Calculation"), series.calculation.map((part) => [el("h3", part.section), working(part.text)]));
}

const sourcesSection = (series) => section(t("Source files"), series.data.length > 0 && el("div.working", sourceFiles(series)));
