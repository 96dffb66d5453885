// Excluding or keeping one result: first what that would do to U, then the reason.
"use strict";

// Each level before, with the same level after. A level may come or go.
function pairedLevels({ before, after }) {
  const key = (level) => JSON.stringify([level.material, level.range_from, level.range_to]), free = [...after];
  const pairs = before.map((level) => {
    const place = free.findIndex((one) => key(one) === key(level));
    return { now: level, then: place < 0 ? null : free.splice(place, 1)[0] };
  });
  return [...pairs, ...free.map((level) => ({ now: null, then: level }))];
}

// The stated U is rounded up, so a third digit shows a change that it hides.
function trialTable(series, trial) {
  const isInPercent = (pair) => [pair.now, pair.then].every((level) => level?.curve_u == null || (level.basis !== "absolute" && level.curve_u_pct != null));
  const u = (pair, side) => pair[side]?.[isInPercent(pair) ? "curve_u_pct" : "curve_u"];
  const figure = (side) => (pair) => (u(pair, side) == null ? t("no U") : [
    el("strong", pair[side].basis === "log" ? asFactor(pair[side].curve_u_pct) : withUnit(stated(u(pair, side)), isInPercent(pair) ? "%" : series.unit)), " ", el("span.note", `(${number(u(pair, side), 3, true)})`),
  ]);
  function change(pair) {
    if (!u(pair, "now") || !u(pair, "then")) return "";
    const percent = 100 * (u(pair, "then") / u(pair, "now") - 1), size = withUnit(number(Math.abs(percent), 2), "%");
    return Math.abs(percent) < 0.05 ? t("the same") : percent < 0 ? t("{} smaller", size) : t("{} larger", size);
  }
  return table([
    { title: t("Level"), show: (pair) => placeOf(pair.now ?? pair.then, series) },
    { title: t("U now"), isNumber: true, show: figure("now") },
    { title: t("U afterwards"), isNumber: true, show: figure("then") },
    { title: t("Change"), isNumber: true, show: change },
  ], pairedLevels(trial));
}

function askAboutResult(series, result, action = ["excluded", "gross_error"].includes(result.unused_reason) ? "keep" : "exclude") {
  const { kind, measured_at, subject, text, result_id, instrument } = result;
  const body = { action, result: { kind, measured_at, subject, text, result_id, instrument } }, isKeeping = action === "keep";
  const effect = Object.assign(el("div.effect", el("p.note", t("Working out what that does to U…"))), { ariaLive: "polite" });
  const instead = button(".action", isKeeping ? t("Exclude it instead") : t("Keep it instead"), () => {
    box.close();
    askAboutResult(series, result, isKeeping ? "exclude" : "keep");
  });
  const box = Actions.askReason(isKeeping ? t("Keep this result") : t("Exclude this result"), [
    el("p.statement", el("strong", readings(result)), " · ", [subject, whenMeasured(result), instrument].filter(Boolean).join(" · ")),
    el("p.note", whereFrom(result), " · ", useOf(result)),
    effect,
    el("p.note",
      isKeeping ? t("A kept result counts in U, however far it lies from the others.") : t("Exclude a result only for a known cause, and not just because it lies far out."),
      approvalInForce(series) && [" ", t("The approved U stays until a new one is approved.")]),
  ], isKeeping ? t("Keep") : t("Exclude"), `/api/series/${series.id}/decision`, body);
  if (result.unused_reason !== "excluded") box.querySelector(".buttons").append(instead);
  Actions.send(`/api/series/${series.id}/trial`, body).then(
    (trial) => effect.replaceChildren(trialTable(series, trial), el("p.note", t("In brackets: before rounding up. Whether U becomes provisional is known only afterwards."))),
    (error) => effect.replaceChildren(el("p.error", error.message)),
  );
}
