// The page's language, and elements made of text. Nothing on the page is ever parsed as markup.

export const settings = await (await fetch("bench/settings.json")).json();

const asked = [new URLSearchParams(location.search).get("lang"), localStorage.getItem("rsl-lang")];
export let lang = asked.find((code) => Object.hasOwn(settings.texts, code)) ?? settings.lang;

export function setLanguage(code) {
  lang = code;
  localStorage.setItem("rsl-lang", code);
  history.replaceState(null, "", location.pathname + location.hash);
}

export function say(key, values = {}) {
  return settings.texts[lang][key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

// A code as browsers write it: pt-BR for pt_BR.
export const languageTag = (code) => code.replace("_", "-");
const locale = () => (lang === "en" ? "en-GB" : languageTag(lang));

export function languageName(code) {
  const tag = languageTag(code);
  const name = settings.languages[code].name ?? new Intl.DisplayNames(tag, { type: "language" }).of(tag);
  return name[0].toLocaleUpperCase(tag) + name.slice(1);
}

// Whether a text is in the alphabet of the page's language. Any alphabet may borrow Latin letters.
export function isInOwnScript(text) {
  const { script } = new Intl.Locale(locale()).maximize();
  if (script === "Latn") return !/[^\P{Letter}\p{Script=Latin}]/u.test(text);
  try {
    return new RegExp(`\\p{Script=${script}}`, "u").test(text);
  } catch {
    return false; // a mixture of scripts, such as Japanese, has no Unicode property
  }
}

// Numbers take the marks of the server's sentences, so that 1.250 cannot mean two things on one page.
export const marks = () => settings.languages[lang];
export const sayCount = (count) => String(count).replace(/\B(?=(\d{3})+$)/g, marks().thousands);

export const csvFormat = () => (marks().decimal === "," ? "excel-ru" : "csv");

// A month in words cannot be taken for a day.
export function sayDate(iso) {
  return new Date(`${iso}T00:00Z`).toLocaleDateString(locale(), { dateStyle: "long", timeZone: "UTC" });
}

export function sayTime(iso) {
  return new Date(iso).toLocaleString(locale(), { dateStyle: "medium", timeStyle: "short" });
}

export function sayValue(value, digits = 15) {
  if (typeof value === "boolean") return say(value ? "yes" : "no");
  if (typeof value !== "number") return value ?? "—";
  // Rounding never touches the whole part, and never turns a probability into certainty.
  const rounded = Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
  if (rounded === 1 && value < 1 && digits < 17) return sayValue(value, digits + 1);
  return String(rounded).replace(".", marks().decimal);
}

export const byId = (id) => document.getElementById(id);

// Children may be text, elements or lists of them; null and false are left out.
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value != null) made.setAttribute(name, value);
  }
  made.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return made;
}

export function table(headings, rows) {
  const head = element("tr", {}, headings.map((text) => element("th", { scope: "col" }, text)));
  const whole = element("table", {}, element("thead", {}, head), element("tbody", {}, rows));
  return element("div", { class: "scrolls" }, whole);
}

export function row(cells, attributes = {}) {
  return element("tr", attributes, cells.map((cell) => element("td", {}, cell)));
}

export const hint = (text) => (text ? element("p", { class: "hint" }, text) : null);
export const warning = (text) => element("p", { class: "warning" }, text);
