// What is new, and what to do: one item for each cause.
"use strict";

const findingLine = (finding) => [finding.title && [seriesLink(finding), t(": ")], finding.text];

function itemTitle(item) {
  if (item.code === "control_out_of_limits") {
    return item.subject ? t("Controls were beyond their action limits on {}.", item.subject) : t("Controls were beyond their action limits on other days.");
  }
  return item.code === "failed_pt" ? t("PT round {} failed.", item.subject) : DATA.meanings[item.code];
}

// Its first finding says what to do. The others are there on opening it.
function itemView(item, findings) {
  const [first, ...others] = item.findings.map((place) => findings[place]);
  const nNew = [first, ...others].filter((one) => one.is_new).length;
  const isPartlyNew = nNew > 0 && nNew <= others.length && !item.is_acknowledged;
  const consequences = [...new Set(others.map((one) => one.code))].filter((code) => code !== item.code);
  const head = [
    el("span.headline", badge(item.severity, item.is_urgent ? t("urgent") : word(item.severity)), " ", el("strong", itemTitle(item)), " ",
      item.n_series > 1 && [t("{} series", item.n_series), " "], isPartlyNew ? el("span.mark.new", t("{} new", nNew)) : mark(item)),
    el("span.lead", findingLine(first), " ", consequences.map((code) => [el("span.note", DATA.meanings[code]), " "]), others.length > 0 && el("span.rest", t("{} more", others.length))),
  ];
  const withAction = (body) => el("div.item", body, HOOKS.besideFindings([first, ...others], itemTitle(item)));
  if (!others.length) return withAction(el("div", head));
  const lines = others.slice(0, DATA.most_in_an_item).map((one) => el("li", isPartlyNew && [mark(one), " "], findingLine(one)));
  if (others.length > DATA.most_in_an_item) lines.push(el("li", link("quality.html#findings", t("All findings"))));
  return withAction(el("details", el("summary", head), el("ul", lines)));
}

// A button that gives way to what it stands for.
function onRequest(text, make) {
  const holder = el("p", button(".more", text, () => {
    const views = make();
    holder.replaceWith(...views);
    Object.assign(views[0], { tabIndex: -1 }).focus();
  }));
  return holder;
}

function attention(items, findings) {
  const views = (some) => some.map((item) => itemView(item, findings));
  const open = items.filter((item) => !item.is_acknowledged), seen = items.filter((item) => item.is_acknowledged);
  const later = open.slice(DATA.first_screen);
  return el("div.agenda",
    !open.length && el("p", badge("ok", t("Nothing needs attention."))),
    open.length > 0 && !findings.some((one) => one.is_new || one.first_seen_run_id === DATA.run_id) && el("p.note", t("Nothing is new today.")),
    views(open.slice(0, DATA.first_screen)),
    later.length > 0 && onRequest(t("Show {} more", later.length), () => views(later)),
    seen.length > 0 && onRequest(t("Show {} acknowledged", seen.length), () => views(seen)),
  );
}
