// Data quality: rejected rows, deliveries and all findings.
"use strict";

const lists = { rejected: asRows(DATA.rejected), deliveries: asRows(DATA.deliveries), findings: asRows(DATA.findings) };
const count = (title, name) => ({ title, isNumber: true, show: (row) => row[name] });
const text = (title, name) => ({ title, show: (row) => row[name] });
const cutShort = (rows, total) => total > rows.length && el("p.note", t("The database lists all {}.", total));

const rejectedRows = () => listing(
  [
    { title: t("File"), show: (row) => [row.file, row.sheet].filter(Boolean).join(" · ") },
    count(t("Row"), "row_number"), text(t("Reason"), "reason"),
  ],
  lists.rejected, (row) => [row.file, row.reason],
);

const deliveries = () => listing(
  [
    count(t("Run"), "run_id"), text(t("File"), "file"),
    { title: t("Status"), show: (row) => [badge(row.status), " ", row.refusal], value: (row) => row.status },
    count(t("Read"), "rows_read"), count(t("Stored"), "rows_stored"), count(t("Known"), "rows_known"),
    count(t("Rejected"), "rows_rejected"), count(t("Skipped"), "rows_skipped"),
  ],
  lists.deliveries, (row) => [row.file, word(row.status)],
);

const allFindings = () => listing(
  [
    { title: t("Severity"), show: (row) => badge(row.severity), value: (row) => ["error", "warning", "info"].indexOf(row.severity) },
    { title: t("Series"), show: seriesLink, value: (row) => row.title },
    {
      title: t("Finding"), value: (row) => row.text,
      show: (row) => el("div.finding", el("span", mark(row), " ", row.text), HOOKS.besideFindings([row], DATA.meanings[row.code])),
    },
    count(t("Since run"), "first_seen_run_id"),
  ],
  lists.findings, (row) => [word(row.severity), row.title, row.code, row.text, mark(row).textContent],
);

function listTab(id, title, list, rows, total, note) {
  return { id, title: [title, " ", el("span.count", total)], content: section(title, [list, cutShort(rows, total)], note) };
}

startPage(t("Data quality"));
main.append(
  el("p", !DATA.rows_read ? t("This run found no new rows.") : t("This run read {} rows: {} stored, {} already known and {} rejected.", DATA.rows_read, DATA.rows_stored, DATA.rows_known, DATA.rows_rejected)),
  tabs([
    listTab("rejected", t("Rejected rows"), rejectedRows(), lists.rejected, DATA.n_rejected, t("Rows that could not be read. They count in no figure.")),
    listTab("deliveries", t("Deliveries"), deliveries(), lists.deliveries, DATA.n_deliveries, t("Each file that has arrived, and what became of its rows.")),
    listTab("findings", t("All findings"), allFindings(), lists.findings, lists.findings.length, t("All that the run noticed in the data and the figures.")),
  ]),
);
