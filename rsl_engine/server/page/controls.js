// One control of the form for each field of a policy.

import { element, say, sayDate, sayValue } from "./words.js";

const NO_ITEMS = "[]";
const TWO_WAYS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

// Only forms with one reading: the year in full, and no slashes. A browser's own date box would show
// the order of its locale, which need not be the reader's.
function readDate(text) {
  const dotted = text.match(/^(\d\d?)[.,](\d\d?)[.,](\d{4})$/)?.slice(1).reverse();
  const parts = dotted ?? text.match(/^(\d{4})-(\d\d?)-(\d\d?)$/)?.slice(1);
  const iso = parts?.map((part) => part.padStart(2, "0")).join("-");
  const day = new Date(`${iso}T00:00Z`);
  return !Number.isNaN(day.getTime()) && day.toISOString().startsWith(iso) ? iso : null;
}

export const caption = (field) => field.title + (field.unit_title ? `, ${field.unit_title}` : "");

// Reasons and rules call a field by its name in the policy, so that stands beside its title.
export function ownName({ name, title }) {
  return name && name !== title ? [" ", element("code", { class: "hint" }, name)] : null;
}

export class Control {
  constructor(field, id, text = "") {
    this.field = field;
    this.note = element("p", { id: `${id}-note`, class: "hint" });
    const optional = !field.required && field.default == null && !field.blank;
    const title = [
      caption(field),
      optional && element("span", { class: "hint" }, ` (${say("optional")})`),
      ownName(field),
    ];
    if (field.type === "bool" || this.#hasTicks) {
      const group = { class: "field", "aria-describedby": this.note.id, id };
      this.root = element("fieldset", group, element("legend", {}, title), this.#hasTicks ? this.#ticks(id) : this.#answers(id), this.note);
    } else {
      const label = element("label", { for: id }, title);
      this.root = element("div", { class: "field" }, label, this.#box(id), this.note);
    }
    this.text = text;
    this.root.addEventListener("input", () => this.explain());
  }

  // Where the policy would read a blank as yes, a blank cannot be sent.
  get #mustChoose() {
    return this.field.default === true;
  }

  #answers(id) {
    const answers = [["true", "yes"], ["false", "no"], ...(this.#mustChoose ? [] : [["", "unknown"]])];
    const radio = (value) => element("input", { type: "radio", name: id, value });
    const labels = answers.map(([value, word]) => element("label", {}, radio(value), element("span", {}, say(word))));
    return element("div", { class: "segments" }, labels);
  }

  get #hasTicks() {
    return this.field.type === "list" && this.field.choices.length > 0;
  }

  // Nothing ticked is a blank. That there are none has to be said, and excludes the others.
  #ticks(id) {
    const tick = (value, text) => element("label", {}, element("input", { type: "checkbox", name: id, value }), element("span", {}, text));
    const ticks = element("div", { class: "segments ticks" }, tick(NO_ITEMS, say("no_items")), this.field.choices.map((choice) => tick(choice, this.#say(choice))));
    ticks.addEventListener("input", ({ target }) => {
      for (const other of ticks.querySelectorAll("input")) {
        if (other !== target && [other.value, target.value].includes(NO_ITEMS)) other.checked = false;
      }
    });
    return ticks;
  }

  #box(id) {
    const { type, choices, cohorts, unit } = this.field;
    const common = { id, "aria-describedby": this.note.id };
    if (choices?.length) {
      // An exponent keeps 1.125 from being taken for thousands.
      const spell = (choice) => (typeof choice === "number" ? choice.toExponential() : choice);
      const options = choices.map((choice) => element("option", { value: spell(choice) }, this.#say(choice)));
      return element("select", common, element("option", { value: "" }), options);
    }
    const known = cohorts?.length ? `${id}-known` : null;
    return [
      element("input", {
        ...common,
        list: known,
        inputmode: type === "text" || type === "list" || unit?.startsWith("deg") ? null : "decimal",
        placeholder: { date: say("date_form"), list: say("list_form") }[type] ?? null,
        spellcheck: "false",
        autocapitalize: "off",
      }),
      known && element("datalist", { id: known }, cohorts.map((value) => element("option", { value }, this.#say(value)))),
    ];
  }

  #say(value) {
    if (Object.hasOwn(this.field.titles ?? {}, value)) return this.field.titles[value];
    if (this.field.type === "list") return value || say("no_items");
    return this.field.type === "date" ? sayDate(value) : sayValue(value);
  }

  get #input() {
    return this.root.querySelector(":checked:not(option)") ?? this.root.querySelector("input, select");
  }

  get text() {
    if (this.#hasTicks) return [...this.root.querySelectorAll(":checked")].map(({ value }) => value).join("; ");
    return this.field.type === "bool" && !this.#input.checked ? "" : this.#input.value.trim();
  }

  set text(text) {
    if (this.#hasTicks) for (const tick of this.root.querySelectorAll("input")) tick.checked = text.split("; ").includes(tick.value);
    else if (this.field.type !== "bool") this.#input.value = text;
    else for (const radio of this.root.querySelectorAll("input")) radio.checked = radio.value === text;
    this.explain();
  }

  // Numbers go as typed: the server is the one reader of them, as it is for files.
  get value() {
    if (!this.text) return null;
    if (this.field.type === "bool") return this.text === "true";
    return this.field.type === "date" ? readDate(this.text) : this.text;
  }

  // Why the form cannot be sent, if this control is the cause.
  get fault() {
    const [field, text] = [this.field, this.text];
    if (!text) return field.id && field.required ? say("needed") : this.#mustChoose ? say("choose") : null;
    if (field.type === "date") return this.value ? null : say("bad_date");
    if (field.type === "text" || field.type === "list" || !TWO_WAYS.test(text)) return null;
    return say("doubtful_number", { whole: text.replace(/[.,]/, ""), fraction: `${text}0` });
  }

  // Under the control: a problem, or else how its text is understood.
  explain(problem = null) {
    const field = this.field;
    let note = field.type === "date" && this.value ? sayDate(this.value) : "";
    if (!this.text && field.default != null && !this.#mustChoose) {
      note = say("default", { value: this.#say(field.default) });
    } else if (!this.text) note = field.blank ?? "";
    this.note.textContent = [note, problem].filter(Boolean).join(" — ");
    this.note.className = problem ? "problem" : "hint";
    (field.type === "bool" || this.#hasTicks ? this.root : this.#input).setAttribute("aria-invalid", Boolean(problem));
  }

  focus() {
    this.#input.focus();
  }
}
