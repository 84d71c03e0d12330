// What a release would do: its tests, its models with their back-tests, and the verdicts that would change.

import { link } from "./lists.js";
import { served } from "./session.js";
import { element, hint, row, say, sayCount, sayDate, sayTime, sayValue, table, warning } from "./words.js";

export const short = (version) => version?.slice(0, 6) ?? "—";
const card = (name, ...content) => element("section", { id: name, class: "card" }, element("h2", {}, say(name)), content);
const folded = (title, ...content) => element("details", {}, element("summary", {}, title), content);
const paragraph = (text) => element("p", {}, text);

function testLine({ name, passed, failures, change }) {
  const state = [change && say(`test_${change}`), say(passed ? "test_passes" : "test_fails")].filter(Boolean).join(", ");
  return element("div", { class: passed ? "test" : "test warning" }, paragraph(`${passed ? "✓" : "✕"} ${name}: ${state}`), failures.map(hint));
}

function tests({ tests: own, earlier_tests: earlier, findings }) {
  const passed = own.filter((test) => test.passed);
  return [
    paragraph(say("tests_passed", { passed: passed.length, count: own.length })),
    own.filter((test) => !test.passed).map(testLine),
    earlier.length > 0 && [element("h3", {}, say("earlier_tests")), earlier.map(testLine)],
    passed.length + findings.length > 0 && folded(say("details"), passed.map(testLine), findings.map(hint)),
  ];
}

function figures({ columns, rows }) {
  return table(Object.values(columns), rows.map((record) => row(Object.keys(columns).map((key) => sayValue(record[key], 4)))));
}

function model({ name, cohort, before, after, warnings, backtest }) {
  return [
    element("h3", {}, [name, cohort].filter(Boolean).join(" · ")),
    before === after ? paragraph(say("model_same", { after })) : [before && paragraph(say("model_before", { before })), paragraph(say("model_after", { after }))],
    warnings.map(warning),
    (backtest.finding === "understates" ? warning : paragraph)(backtest.sentence),
    backtest.table && folded(say("backtest"), figures(backtest.table)),
  ];
}

function changes({ policy, changes: found }) {
  const title = (verdict) => served(policy)?.verdicts.find(({ name }) => name === verdict)?.title ?? verdict;
  const shift = ({ before, after, direction }) => element("strong", { class: direction }, `${title(before)} → ${title(after)} (${say(`is_${direction}`)})`);
  const decision = (one) => row([[link("decision", { run: one.run, row: one.row }, one.id ?? say("no_id")), hint(sayDate(one.as_of))], [shift(one), paragraph(one.reason)]]);
  const counts = Object.fromEntries(["compared", "not_compared", "milder", "graver", "renamed"].map((key) => [key, sayCount(found[key])]));
  const total = found.milder + found.graver + found.renamed;
  return [
    paragraph(say(found.compared ? "compared" : "none_compared", counts)),
    found.not_compared > 0 && warning(say("not_compared", counts)),
    !found.complete && found.since && hint(say("compared_since", { time: sayTime(found.since) })),
    found.counts.map((count) => paragraph([shift(count), `: ${sayCount(count.count)}`])),
    found.decisions.length < total && hint(say("changes_listed", { shown: found.decisions.length, count: sayCount(total) })),
    total > 0 && table([say("part"), say("change")], found.decisions.map(decision)),
  ];
}

function files({ files: all, diff }) {
  const line = (text) => element("span", { class: { "+": "added", "-": "removed" }[text[0]] }, `${text}\n`);
  return [
    all.map(({ name, kept }) => paragraph([element("code", {}, name), ` — ${say(kept ? "file_kept" : "file_loaded")}`])),
    diff ? element("pre", {}, diff.split("\n").map(line)) : hint(say("text_same")),
  ];
}

export function previewView(preview) {
  const { title, version, previous_version: previous, refusals, cautions, warnings, models } = preview;
  const versions = say(previous ? "replaces_version" : "first_version", { version: short(version), previous: short(previous) });
  return element(
    "div",
    { id: "preview", class: "stack" },
    refusals.length > 0 && element("div", { class: "alert", role: "alert" }, element("h2", {}, say("cannot_release")), refusals.map(paragraph)),
    element("section", { class: "card" }, element("h2", {}, title), hint(versions), [...cautions, ...warnings].map(warning)),
    card("policy_tests", tests(preview)),
    card("changed_verdicts", changes(preview)),
    models.length > 0 && card("models", models.map(model)),
    card("policy_files", files(preview)),
  );
}
