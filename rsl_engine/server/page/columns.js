// Which of a file's columns stands for each field, where its headers do not say.

import { caption, ownName } from "./controls.js";
import { element, hint, say } from "./words.js";

// A choice is offered again for a file with the very same headers, but never applied unasked.
const memoryKey = (policy) => `rsl-columns ${policy.name}`;
const headersOf = (columns) => JSON.stringify(columns.map(({ header }) => header));

function remembered(policy, columns) {
  const last = JSON.parse(localStorage.getItem(memoryKey(policy)));
  return last?.headers === headersOf(columns) ? last.mapping : {};
}

export const lackingFields = (policy, { found }) => policy.fields.filter(({ name, required }) => required && !Object.hasOwn(found, name));

// `apply` gets the headers by field, only where they differ from what the server finds by itself.
export function columnsView(policy, { columns, found: own }, inUse, apply) {
  const found = new Map(Object.entries(own));
  const earlier = new Map(Object.entries({ ...remembered(policy, columns), ...inUse }));
  const samples = new Map(columns.map((column) => [column.header, column.samples]));

  function chooser(field) {
    const id = `column-${field.name}`;
    const blank = !found.has(field.name) && element("option", { value: "" }, say(field.required ? "unchosen" : "no_column"));
    const options = columns.map(({ header }) => element("option", { value: header }, header));
    const note = element("p", { id: `${id}-note` });
    const explain = (problem) => {
      const cells = samples.get(select.value);
      const shown = cells && (cells.length ? say("samples", { cells: cells.join("; ") }) : say("empty_column"));
      Object.assign(note, { textContent: problem ?? shown ?? "", className: problem ? "problem" : "hint" });
      select.ariaInvalid = String(Boolean(problem));
    };
    const select = element("select", { id, "aria-describedby": note.id, change: () => explain() }, blank, options);
    select.value = samples.has(earlier.get(field.name)) ? earlier.get(field.name) : (found.get(field.name) ?? "");
    explain();
    const title = [caption(field), !field.required && element("span", { class: "hint" }, ` (${say("optional")})`), ownName(field)];
    return { field, select, explain, root: element("div", { class: "field" }, element("label", { for: id }, title), select, note) };
  }

  function faultOf({ field, select }) {
    if (!select.value) return field.required ? say("column_needed") : null;
    const isOwn = found.get(field.name) === select.value;
    return !isOwn && choosers.some((other) => other.select !== select && other.select.value === select.value) ? say("column_twice") : null;
  }

  function submit(event) {
    event.preventDefault();
    for (const one of choosers) one.explain(faultOf(one));
    const faulty = choosers.find(faultOf);
    if (faulty) return faulty.select.focus();
    const changed = choosers.filter(({ field, select }) => select.value && select.value !== found.get(field.name));
    const mapping = Object.fromEntries(changed.map(({ field, select }) => [field.name, select.value]));
    localStorage.setItem(memoryKey(policy), JSON.stringify({ headers: headersOf(columns), mapping }));
    apply(mapping);
  }

  const choosers = policy.fields.map(chooser);
  return element(
    "form",
    { id: "mapping", class: "card", submit },
    element("h2", { tabindex: -1 }, say("mapping")),
    hint(say("about_mapping")),
    element("div", { class: "filters" }, choosers.map(({ root }) => root)),
    element("div", { class: "buttons" }, element("button", { class: "primary" }, say("decide"))),
  );
}
