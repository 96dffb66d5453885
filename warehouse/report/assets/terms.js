// The terms, explained where they stand: under the pointer, or when the keyboard reaches them.
"use strict";

const TERMS = {
  U: t("U is the expanded uncertainty. The true value is expected to lie within the result ± U, about 95 times in 100. It is rounded up to two digits."),
  k: t("k is the coverage factor. U is k times the combined standard uncertainty, u_c. With k = 2, U covers about 95 %."),
  u_rw: t("u(Rw) is the within-laboratory reproducibility: how much results on one sample scatter from day to day, as a standard deviation."),
  u_bias: t("u(bias) is the standard uncertainty due to bias: how far your results lie from reference values, and how well those are known."),
  bias: t("Bias is a lasting difference between your results and the true value. Certified reference materials (CRM), proficiency tests (PT) and recoveries show it."),
  components: t("How much each source adds to the square of the combined standard uncertainty, u_c. To lower U, work on the largest."),
  interval: t("U is itself estimated from limited data. This is how small or large it could really be."),
  level: t("A level is a concentration at which the QC data gives U, such as that of a control material."),
  series: t("A series is one analyte, by one method, in one matrix. Each has its own U."),
  status: t("Ok: the evidence is sufficient. Provisional: there is a U, with doubts to read first. Incomplete: evidence is missing, so there is no U."),
  provisional: t("A provisional U could be worked out, but its evidence is thin or in doubt. The findings say why, and what to do."),
  supported_range: t("The concentrations for which the QC data supports U. Outside them, U is provisional."),
  loq: t("The LOQ is the limit of quantification: the lowest concentration that is reported as a number."),
  approach: t("The approach is the way in which U is worked out from the QC data. The tab Calculation shows each step."),
  approved: t("The approved U is the one that a person has signed for. Test reports state it, and it stays the same when new data comes."),
  declared: t("The declared U is the one that your settings say you state. Each run compares it with the evidence."),
  requirement: t("A requirement is the most that U may be: your own target, or a legal limit."),
  gauge: t("The bar is this run's U, and the upright mark is its target or its approved U. They are compared at the concentration where U does worst."),
  change: t("By how much U last changed, in percent of what it was."),
  finding: t("A finding is something that a run noticed in the data or the figures. These are the errors and warnings that no one has acknowledged."),
  action_limit: t("The action limits lie 3 standard deviations from the mean of the charted runs. A run beyond them is very unlikely by chance: look for the cause."),
  warning_limit: t("The warning limits lie 2 standard deviations from the mean. About 1 run in 20 is beyond them by chance; 2 of 3 in a row on one side is a signal."),
  signal: t("A signal is a run beyond an action limit, 2 of 3 beyond a warning limit, 9 in a row on one side of the mean, or 7 that keep rising or falling. The newest 60 runs are checked."),
  pair_limits: t("The difference within a pair has its warning limit at 2.83 standard deviations, and its action limit at 3.69."),
  pt: t("In a proficiency test (PT), laboratories measure the same sample, and each result is compared with an assigned value."),
  z: t("z is your deviation from the assigned value, over the round's standard deviation. Up to 2 is satisfactory, and from 3 it calls for action."),
  zeta: t("ζ (zeta) is the same deviation, over the combined uncertainty of your result and the assigned value. Beyond 2, your U may be too small."),
};

const explanation = Object.assign(el("div.explanation"), { role: "tooltip", hidden: true });

function explain(node) {
  explanation.hidden = !node;
  if (!node) return;
  explanation.textContent = node.getAttribute("aria-description");
  (node.closest("dialog") ?? document.body).append(explanation);
  const place = node.getBoundingClientRect(), { offsetWidth: width, offsetHeight: height } = explanation;
  explanation.style.left = `${Math.max(8, Math.min(place.left, innerWidth - width - 24))}px`;
  explanation.style.top = `${place.top > height + 8 ? place.top - height - 4 : place.bottom + 4}px`;
}

// For something that the keyboard reaches already, such as a button.
function explained(node, code) {
  if (!code) return node;
  node.classList.add("term");
  node.setAttribute("aria-description", TERMS[code]);
  return node;
}

const term = (code, text) => explained(Object.assign(el("span", text), { tabIndex: 0 }), code);

const focusedTerm = () => document.querySelector(".term:focus-visible");
addEventListener("mouseover", ({ target }) => target === explanation || explain(target.closest(".term")));
addEventListener("focusin", () => explain(focusedTerm()));
addEventListener("scroll", () => explanation.hidden || explain(focusedTerm() ?? document.querySelector(".term:hover")));
addEventListener("keydown", ({ key }) => key === "Escape" && explain(null));
