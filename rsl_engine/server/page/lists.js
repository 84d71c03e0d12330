// What the sections share: filters, lines of recorded decisions, and pages of them.

import { Control } from "./controls.js";
import { badge } from "./decision.js";
import { address, policyTitle, served, session } from "./session.js";
import { element, hint, say, sayDate, sayTime, warning } from "./words.js";

export const link = (section, query, text, id) => element("a", { href: address(section, query), id }, text);
export const idle = (word) => element("p", { class: "idle" }, say(word));

// The verdicts are those of the policy as it was then, which may no longer be served.
export function policyOf({ policy, verdicts }) {
  const undetermined = (served(policy) ?? session.policies[0]).verdicts.at(-1);
  return { fields: [], values: [], ...served(policy), name: policy, verdicts: [...verdicts, undetermined] };
}

export function textFilter(name, value = "", attributes = {}) {
  const input = element("input", { name, value, id: `filter-${name}`, spellcheck: "false", autocapitalize: "off", ...attributes });
  return { name, root: labelled(name, input), read: () => input.value.trim() };
}

// A value from the address stays on offer though no served policy has it, so the form tells the truth.
export function choiceFilter(name, choices, value = "") {
  const titles = new Map([["", say("any")], ...choices]);
  if (!titles.has(value)) titles.set(value, value);
  const select = element("select", { name, id: `filter-${name}` }, [...titles].map(([key, title]) => element("option", { value: key }, title)));
  select.value = value;
  return { name, root: labelled(name, select), read: () => select.value };
}

export const policyFilter = (value) => choiceFilter("policy", session.policies.map(({ name, title }) => [name, title]), value);

export function dateFilter(name, value = "") {
  const control = new Control({ title: say(`filter_${name}`), type: "date", required: true }, `filter-${name}`, value);
  return { name, root: control.root, read: () => control.value, control };
}

function labelled(name, input) {
  return element("div", { class: "field" }, element("label", { for: input.id }, say(`filter_${name}`)), input);
}

// A date that cannot be read stops the form: it must not pass for no filter.
export function filterForm(filters, word, send, ...more) {
  const submit = (event) => {
    event.preventDefault();
    const faulty = filters.map(({ control }) => control).filter((control) => control?.fault);
    for (const control of faulty) control.explain(control.fault);
    if (faulty.length) return faulty[0].focus();
    send(Object.fromEntries(filters.map(({ name, read }) => [name, read()])), event.target.querySelector(".primary"));
  };
  const boxes = element("div", { class: "filters" }, filters.map(({ root }) => root));
  const buttons = element("div", { class: "buttons" }, element("button", { class: "primary" }, say(word)), more);
  return element("form", { class: "card", autocomplete: "off", submit }, boxes, buttons);
}

export function decisionLine(line, ...more) {
  const { entry, row, id } = line;
  const facts = [
    sayTime(line.time),
    line.operator,
    say("by_policy", { policy: policyTitle(line.policy), date: sayDate(line.as_of) }),
    line.reference && say("with_reference", line),
  ];
  const head = element(
    "div",
    { class: "line-head" },
    id ? link("part", { part: id }, id) : element("span", {}, say("no_id")),
    badge(policyOf(line), line.verdict),
    link("decision", { run: entry, row }, say("place", line)),
  );
  const attributes = { class: "card line", "data-verdict": line.verdict, "data-place": `${entry}-${row}` };
  const flags = line.flags && warning(line.flags);
  return element("li", attributes, head, element("p", {}, line.reason), flags, hint(facts.filter(Boolean).join(" · ")), more);
}

export const lines = (items) => element("ul", { class: "stack lines" }, items);

// The address lists where each page so far began, so the way back is known.
export const pageStart = (query) => query.after?.split(",").at(-1);

export function pager(section, query, next) {
  const starts = query.after?.split(",") ?? [];
  if (!starts.length && !next) return null;
  const to = (after, word, id) => link(section, { ...query, after: after.join(",") }, say(word), id);
  return element(
    "div",
    { class: "pager" },
    starts.length > 0 && to(starts.slice(0, -1), "previous_page", "previous-page"),
    element("span", {}, say("page", { number: starts.length + 1 })),
    next && to([...starts, next], "next_page", "next-page"),
  );
}
