// What the app adds to the report's pages, through their HOOKS: its navigation, and the actions.
"use strict";

HOOKS.navigation = () => APP.navigation;

HOOKS.inHeader = () => {
  const form = el("form", el("button", t("Run now")));
  Actions.handle(form, async () => ({ ...(await Actions.send("/run", {})), next: "" }));
  return [APP.person && el("span.origin", APP.person), form];
};

// A finding that advises excluding or keeping a result leads to where the app does that.
const resultsLink = ({ id, text }) => id && text?.includes(t("Exclude or keep"))
  && Object.assign(el("a.action", t("See its results")), { href: `series.html?id=${id}#results` });

HOOKS.besideFindings = (findings, title) => {
  const open = findings.filter((one) => !one.is_acknowledged);
  const ask = () => Actions.askReason(t("Acknowledge"), [
    open.length === 1 ? el("p", open[0].title && [el("strong", open[0].title), t(": ")], open[0].text ?? title) : el("p", el("strong", title), " ", t("{} findings", open.length)),
    el("p.note", t("This records that you have looked into it. U does not change, but a U that is provisional only for this reason becomes ok. It needs attention again if its evidence changes.")),
  ], t("Acknowledge"), "/api/acknowledgement", { run_id: DATA.run_id, findings: open.map(({ id, code, subject }) => ({ id, code, subject })) });
  return open.length > 0 && el("div.tools", resultsLink(findings[0]), described(button(".action", t("Acknowledge"), ask), title));
};

HOOKS.besideDecision = (decision) => described(button(".action", t("Undo"), () => Actions.undo(decision.decision_id)), t("Undo decision {}", decision.decision_id));

HOOKS.besideSeries = (series) => {
  const to = (href, text, classes = "") => Object.assign(el(`a.action${classes}`, text), { href: href + series.id });
  const retire = () => Actions.askReason(t("Retire this series"), [
    el("p", el("strong", series.title)),
    el("p", t("For a method that you no longer use. The series leaves the figures, and its approval ends. Its data is kept, and you can undo this under Review and approve.")),
  ], t("Retire"), `/api/series/${series.id}/retirement`, {});
  return [
    series.hasU && to("/review?only=", t("Approve this U"), approvalInForce(series) ? "" : ".primary"),
    (series.hasU || approvalInForce(series)) && to("/lookup?series=", t("Look up a result")),
    to("/settings?series=", t("Its settings")),
    button(".action", t("Retire"), retire),
  ];
};

// A screen reader tells buttons of one name apart by this.
function described(node, description) {
  node.setAttribute("aria-description", description);
  return node;
}
