// The parts of a series' page that show what people have approved and decided.
"use strict";

const approvalInForce = (series) => series.approvals.find((one) => one.in_force_to == null);
const recordLink = (approval) => link(`../${approval.record.split("/").map(encodeURIComponent).join("/")}`, t("approval {}", approval.approval_id));

function approvalLine(approval) {
  return approval && el("p.in-force",
    t("Test reports state the U that {} approved on {}", approval.approved_by, approval.approved_on), " (", recordLink(approval), "). ",
    t("It is to be reviewed by {}.", approval.review_by),
  );
}

function approvalsTable(approvals) {
  const reason = (row) => [
    row.reason,
    row.is_narrower && el("div.note", t("Expressly narrower than the evidence.")),
    row.accepted_doubts && el("div.note", t("Doubts accepted"), t(": "), row.accepted_doubts.split(", ").map((code) => DATA.meanings[code] ?? code).join(" ")),
  ];
  return approvals.length > 0 && table([
    { title: t("Record"), show: (row) => el("span.whole", recordLink(row)) },
    { title: t("Date"), show: (row) => el("span.whole", row.approved_on) },
    { title: t("By"), show: (row) => row.approved_by },
    { title: t("Reason"), show: reason },
    { title: t("Status"), show: (row) => el("span.whole", row.in_force_to ? t("ended on {}", row.in_force_to) : el("strong", t("in force"))) },
  ], approvals.toReversed());
}

function whatWasDecided(decision) {
  if (decision.action === "retire") return t("The series is retired.");
  if (decision.action === "acknowledge") return [t("Acknowledged"), t(": "), DATA.meanings[decision.code] ?? decision.code, decision.subject && ` (${decision.subject})`];
  const result = [word(decision.kind), decision.subject, decision.measured_at?.slice(0, 10), decision.value].filter(Boolean).join(", ");
  return [decision.action === "keep" ? t("Kept") : t("Excluded"), t(": "), result];
}

function decisionsTable(decisions) {
  return decisions.length > 0 && table([
    { title: t("No."), isNumber: true, show: (row) => row.decision_id },
    { title: t("Date"), show: (row) => el("span.whole", row.decided_on) },
    { title: t("By"), show: (row) => row.decided_by },
    { title: t("Decision"), show: whatWasDecided },
    { title: t("Reason"), show: (row) => row.reason },
    HOOKS.besideDecision(decisions[0]) && { title: "", show: HOOKS.besideDecision },
  ], decisions.toReversed());
}

const approvalsSection = (series) => section(t("Approvals"), approvalsTable(series.approvals));
const decisionsSection = (series) => section(t("Decisions in force"), decisionsTable(series.decisions));
