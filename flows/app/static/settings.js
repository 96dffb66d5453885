// Trying a series' settings before they are kept, and merging spellings.
"use strict";

(() => {
  const { t, make, send, handle, dialog } = Actions;
  const series = document.getElementById("series"), merge = document.getElementById("merge");

  function trialTable({ before, after }) {
    const { unit, mark } = series.dataset;
    const figure = (number, digits) => (Math.abs(number) < 10 ** (digits - 1) ? number.toPrecision(digits) : number.toFixed(0)).replace(".", mark);
    const place = (row) => row.range_from != null
      ? (row.range_to == null ? `≥ ${figure(row.range_from, 4)}` : `${figure(row.range_from, 4)} – ${figure(row.range_to, 4)}`)
      : row.level == null ? "–" : figure(row.level, 4);
    const u = (row) => !row ? "–" : row.curve_u == null && row.curve_u_pct == null ? t("no U")
      : row.basis === "absolute" || row.curve_u_pct == null ? `${figure(row.curve_u, 3)} ${unit}` : `${figure(row.curve_u_pct, 3)} %`;
    // A control keeps its line though its mean moves. Another approach can state U at other levels, which get their own.
    const key = (row) => row.material ?? place(row), at = (rows, row) => rows.find((one) => key(one) === key(row));
    const levels = [...before, ...after.filter((row) => !at(before, row))].sort((one, other) => one.level - other.level);
    const lines = levels.map((row) => [place(row), u(at(before, row)), u(at(after, row))]);
    const heads = [t("Level") + (unit ? ` (${unit})` : ""), t("U before"), t("U after")];
    const hasU = after.some((row) => row.curve_u != null || row.curve_u_pct != null);
    return [
      make("table", {}, make("thead", {}, make("tr", {}, heads.map((text) => make("th", { className: "number" }, text)))),
        make("tbody", {}, lines.map((line) => make("tr", {}, line.map((text, n) =>
          make("td", { className: n === 2 && text !== line[1] ? "number changed" : "number" }, text)))))),
      !hasU ? make("p", { className: "bad" }, t("With these settings, the series has no U. It lacks the evidence that they need."))
        : lines.every((line) => line[1] === line[2]) ? make("p", { className: "note" }, t("U stays the same.")) : "",
    ];
  }

  if (series) {
    const trial = document.getElementById("trial"), invitation = trial.firstChild, address = series.getAttribute("action");
    series.addEventListener("input", (event) => event.target.name === "by" || trial.replaceChildren(invitation));
    handle(series, async (data) => {
      if (!data.has("try")) return send(address, data);
      const settings = await send(`${address}/values`, data);
      trial.replaceChildren(...trialTable(await send(`/api/series/${series.dataset.id}/trial`, settings)));
      return {};
    });
  }

  // Asks whose name goes on the change, and sends it.
  function confirmMerge(button) {
    const { action, text, ...fields } = button.dataset, verb = button.textContent;
    const cancel = make("button", { type: "button", onclick: () => box.close() }, t("Cancel"));
    const form = make("form", {}, merge.elements.by?.closest("label").cloneNode(true),
      Object.entries(fields).map(([name, value]) => make("input", { type: "hidden", name, value })),
      make("div", { className: "buttons" }, make("button", { className: "primary" }, verb), cancel));
    handle(form, (data) => send(action, data));
    const box = dialog(verb, make("p", {}, text), form);
  }

  if (merge) {
    const { column, other, name } = merge.elements;
    column.onchange = () => [other, name].forEach((input) => input.setAttribute("list", `names-${column.value}`));
    column.onchange();
    for (const button of merge.querySelectorAll("[data-action]")) button.onclick = () => confirmMerge(button);
  }
})();
