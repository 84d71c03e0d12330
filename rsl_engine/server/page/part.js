// One part's holds and history, and one recorded decision. Looking at them records nothing.

import { ask } from "./client.js";
import { decisionView, historyTable } from "./decision.js";
import { holdLine } from "./holds.js";
import { decisionLine, filterForm, idle, lines, link, policyOf, textFilter } from "./lists.js";
import { holdsOn, verdictForm } from "./rulings.js";
import { go, may } from "./session.js";
import { unfolding } from "./signing.js";
import { element, say, warning } from "./words.js";

const standingLine = async (run, row) => (await ask(`bench/line/${Number(run)}/${Number(row)}`)).content;
const action = (line, purpose) => may("override") && line.id && unfolding(say(`${purpose}_part`), () => verdictForm(line, purpose));

export async function partSection({ part = "" }) {
  const form = filterForm([textFilter("part", part)], "find", (filters) => go("part", filters));
  if (!part.trim()) return [form, idle("idle_history")];
  // Holds are found however the id is typed. The history is that of this very spelling.
  const [holds, { content: events }] = await Promise.all([holdsOn(part), ask("v1/history", { query: { part } })]);
  const lastOfEach = new Map(events.filter(({ kind }) => kind === "run").map((event) => [event.policy, event]));
  const latest = await Promise.all([...lastOfEach.values()].map(({ entry, row }) => standingLine(entry, row)));
  const heading = (word) => element("h3", {}, say(word));
  const entryOf = (event) => (event.kind === "run" ? link("decision", { run: event.entry, row: event.row }, event.entry) : event.entry);
  return [
    form,
    holds.length > 0 && [heading("part_is_held"), holds.some((hold) => hold.part !== part.trim()) && warning(say("other_spelling")), lines(holds.map(holdLine))],
    latest.length > 0 && [heading("latest_decision"), lines(latest.map((line) => decisionLine(line, action(line, "hold"))))],
    events.length ? [heading("history"), element("div", { id: "history", class: "card" }, historyTable(events, entryOf))] : idle("unknown_part"),
  ];
}

export async function decisionSection({ run, row }) {
  const [line, { content }] = await Promise.all([standingLine(run, row), ask(`v1/runs/${Number(run)}/rows/${Number(row)}`)]);
  const override = action(line, "override");
  return [override && element("div", { class: "card" }, override), decisionView(policyOf(line), content, line.entry, line.row)];
}
