// Data quality: deliveries, rejected rows and all findings.
"use strict";

const count = (title, name) => ({ title, isNumber: true, show: (row) => row[name] });
const text = (title, name) => ({ title, show: (row) => row[name] });
const cutShort = (rows, total) => total > rows.length && el("p.note", t("The database lists all {}.", total));

startPage(t("Data quality"));
main.append(el("div",
  el("p", t("This run read {} rows: {} stored, {} already known and {} rejected.", DATA.rows_read, DATA.rows_stored, DATA.rows_known, DATA.rows_rejected)),
  el("h2", t("Rejected rows")),
  listing(
    [
      { title: t("File"), show: (row) => [row.file, row.sheet].filter(Boolean).join(" · ") },
      count(t("Row"), "row_number"), text(t("Reason"), "reason"),
    ],
    DATA.rejected, (row) => [row.file, row.reason],
  ),
  cutShort(DATA.rejected, DATA.n_rejected),
  el("h2", t("Deliveries")),
  listing(
    [
      count(t("Run"), "run_id"), text(t("File"), "file"),
      { title: t("Status"), show: (row) => [badge(row.status), " ", row.refusal], value: (row) => row.status },
      count(t("Read"), "rows_read"), count(t("Stored"), "rows_stored"), count(t("Known"), "rows_known"),
      count(t("Rejected"), "rows_rejected"), count(t("Skipped"), "rows_skipped"),
    ],
    DATA.deliveries, (row) => [row.file, word(row.status)],
  ),
  cutShort(DATA.deliveries, DATA.n_deliveries),
  el("h2", t("All findings")),
  listing(
    [
      { title: t("Severity"), show: (row) => badge(row.severity), value: (row) => ["error", "warning", "info"].indexOf(row.severity) },
      { title: t("Series"), show: seriesLink, value: (row) => row.title },
      { title: t("Finding"), show: (row) => [mark(row), " ", row.text], value: (row) => row.text },
      count(t("Since run"), "first_seen_run_id"),
    ],
    DATA.findings, (row) => [word(row.severity), row.title, row.code, row.text, mark(row).textContent],
  ),
));
