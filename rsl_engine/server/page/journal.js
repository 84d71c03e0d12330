// The journal of decisions, and the act that is made from it.

import { ask, busy, download } from "./client.js";
import { choiceFilter, dateFilter, decisionLine, filterForm, idle, lines, link, pager, pageStart, policyFilter, textFilter } from "./lists.js";
import { go, session } from "./session.js";
import { element, hint, say } from "./words.js";

const periodFilters = (query) => [dateFilter("from", query.from), dateFilter("to", query.to), policyFilter(query.policy)];
const authorFilters = (query) => [textFilter("operator", query.operator), textFilter("reference", query.reference)];

// Policies may word one verdict in several ways.
function verdictChoices() {
  const titles = new Map();
  for (const { name, title } of session.policies.flatMap(({ verdicts }) => verdicts)) {
    titles.set(name, new Set(titles.get(name)).add(title));
  }
  return [...titles].map(([name, own]) => [name, [...own].join(" / ")]);
}

export async function journalSection(query) {
  const { from, to, policy, operator, reference, verdict } = query;
  const runs = { from, to, policy, operator, reference };
  const filters = [...periodFilters(query), choiceFilter("verdict", verdictChoices(), verdict), ...authorFilters(query)];
  const form = filterForm(filters, "show", (given) => go("journal", given), link("act", runs, say("to_act"), "to-act"));
  try {
    const { content } = await ask("v1/decisions", { query: { ...runs, verdict, after: pageStart(query) } });
    const isEmpty = !content.decisions.length && !content.next;
    return [form, isEmpty ? idle("no_decisions") : hint(say("journal_order")), lines(content.decisions.map((line) => decisionLine(line))), pager("journal", query, content.next)];
  } catch (error) {
    return [form, element("p", { class: "alert", role: "alert" }, error.message)];
  }
}

function today() {
  const now = new Date();
  return new Date(now - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

export async function actSection(given) {
  const query = Object.keys(given).length ? given : { from: today(), to: today() };
  const trouble = element("div", { role: "alert" });
  const depot = textFilter("depot", localStorage.getItem("rsl-depot") ?? "", { maxlength: 200 });
  const filters = [...periodFilters(query), ...authorFilters(query), textFilter("run", query.run, { inputmode: "numeric" }), depot];
  const save = (chosen, button) =>
    busy(button, trouble, async () => {
      localStorage.setItem("rsl-depot", chosen.depot);
      const { content } = await ask("v1/report", { query: chosen, as: "blob" });
      const name = `${[...new Set([say("act_file"), chosen.from, chosen.to, chosen.run])].filter(Boolean).join("_")}.html`;
      download(content, name);
      trouble.append(element("p", { class: "notice" }, say("act_saved", { name })));
    });
  return [element("p", {}, say("about_act")), filterForm(filters, "download_act", save), trouble];
}
