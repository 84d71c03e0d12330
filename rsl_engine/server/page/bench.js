// The form, and the one answer that belongs to it as it now stands.

import { batchView, MOST_LISTED } from "./batch.js";
import { ask, newKey, policyPath, Refusal, token } from "./client.js";
import { caption, Control, ownName } from "./controls.js";
import { decisionView } from "./decision.js";
import { byId, element, isInOwnScript, lang, languageName, languageTag, say, setLanguage, settings } from "./words.js";

const form = byId("question");
let policies = [];
let controls = [];
let asOf = null;
let file = null; // its name and bytes, read once, so that a later save in Excel cannot change them

// The key stands for the form as it is. Whatever is sent again under it, to retry or for another language
// or format, is recorded once. An edit makes a new key.
let key = newKey();
let answered = false;
let turn = 0; // a reply to an earlier turn is dropped
let lastPart = null; // the id of the part that was last sent

const policy = () => policies.find(({ name }) => name === byId("policy").value);
const isFile = () => form.elements.mode.value === "file";
const partId = () => JSON.stringify(controls.filter(({ field }) => field.id).map(({ text }) => text));
const show = (view) => byId("answer").replaceChildren(view);
const showNote = (word) => show(element("p", { class: "idle", role: "status" }, say(word)));

function forgetAnswer() {
  if (answered) for (const control of controls) control.explain();
  [key, answered] = [newKey(), false];
  turn++;
  showNote(isFile() ? "idle_file" : "idle_part");
}

function showRefusal(error) {
  const lead = error.status === 422 && error.field === "body" && element("p", {}, say("unusable"));
  const content = [element("h2", {}, say("no_verdict")), lead, element("p", {}, error.message)];
  show(element("div", { id: "refusal", class: "alert", role: "alert" }, content));
  byId("refusal").scrollIntoView({ block: "nearest" });
}

async function askOfPart() {
  const chosen = policy();
  const record = Object.fromEntries(controls.map(({ field, value }) => [field.name, value]));
  lastPart = partId();
  const body = JSON.stringify({ record, as_of: asOf.value });
  const { content, entry } = await ask(policyPath(chosen, "decide"), { body, key });
  // The form's units and the verdicts' order may no longer be the policy's.
  if (["hash", "version"].some((key) => content.trace.policy[key] !== chosen[key])) throw new Refusal(say("policy_changed"));
  return () => {
    for (const { name, problem } of content.trace.fields) {
      controls.find(({ field }) => field.name === name)?.explain(problem);
    }
    return decisionView(chosen, content, entry, 1);
  };
}

async function askOfFile() {
  const [chosen, { name, bytes }, firstKey] = [policy(), file, key];
  const reading = [...byId("reading").querySelectorAll("[name]")].map((input) => [input.name, input.value.trim()]);
  const question = { filename: name, as_of: asOf.value, ...Object.fromEntries(reading) };
  const send = async (query, as) =>
    ask(policyPath(chosen, "upload"), { query: { ...question, ...query }, body: await bytes, key: firstKey, as });
  const { content, entry } = await send({ limit: MOST_LISTED });
  return () => batchView(chosen, content, entry, name, send);
}

async function decide({ focus = true } = {}) {
  const faulty = [asOf, ...(isFile() ? [] : controls)].filter((control) => control.fault);
  for (const control of faulty) control.explain(control.fault);
  if (faulty.length) return faulty[0].focus();
  if (isFile() && !file) return byId("file").focus();
  const mine = ++turn;
  answered = true;
  showNote("working");
  try {
    const view = await (isFile() ? askOfFile() : askOfPart());
    if (mine !== turn) return;
    show(view());
    if (!focus) return;
    const head = byId("answer").querySelector("[tabindex]");
    const underTheForm = byId("answer").offsetLeft === byId("setting").offsetLeft;
    head.focus({ preventScroll: true });
    head.scrollIntoView({ block: underTheForm ? "start" : "nearest" });
  } catch (error) {
    if (mine === turn) showRefusal(error);
  }
}

function takeFiles(files) {
  if (!files.length) return;
  const [chosen, count] = [files[0], files.length];
  form.elements.mode.value = "file";
  file = null;
  byId("file").value = ""; // or the same file, mended and chosen again, would raise no event
  byId("file-name").textContent = "";
  layOut();
  forgetAnswer();
  if (count > 1) return showRefusal(new Refusal(say("one_file")));
  if (chosen.size > settings.largest) return showRefusal(new Refusal(say("too_large", { size: settings.largest / 1e6 })));
  const bytes = chosen.arrayBuffer().then(
    (content) => new Blob([content]),
    () => Promise.reject(new Refusal(say("unreadable"))),
  );
  file = { name: chosen.name, bytes };
  byId("file-name").textContent = chosen.name;
  decide();
}

function layOut() {
  byId("sheet").hidden = !isFile();
  byId("fields").hidden = byId("next").hidden = isFile();
}

// A header that is recognised, in the page's language if the field has one. A title need not be.
function column(field) {
  const title = field.aliases.find(isInOwnScript) ?? field.name;
  const header = { ...field, title };
  return element("li", {}, caption(header), ownName(header));
}

function buildForm(texts = new Map()) {
  const { description, fields } = policy();
  const day = { title: say("as_of"), type: "date", blank: say("today") };
  asOf = new Control(day, "as-of-date", asOf?.text);
  controls = fields.map((field) => new Control(field, `field-${field.name}`, texts.get(field.name)));
  byId("as-of").replaceChildren(asOf.root);
  byId("fields").replaceChildren(...controls.map(({ root }) => root));
  byId("about").hidden = !description;
  byId("description").textContent = description ?? "";
  byId("columns").replaceChildren(...fields.filter(({ required }) => required).map(column));
  layOut();
}

function translate() {
  document.documentElement.lang = languageTag(lang);
  document.title = say("title");
  for (const place of document.querySelectorAll("[data-text]")) place.textContent = say(place.dataset.text);
  for (const button of byId("languages").children) button.ariaPressed = String(button.value === lang);
  byId("languages").ariaLabel = say("language");
  byId("mode").ariaLabel = say("mode");
}

function showTrouble(text) {
  Object.assign(byId("trouble"), { textContent: text ?? "", hidden: !text });
}

// Fetch the policies in the page's language, and keep what has been typed.
async function start() {
  translate();
  const asked = lang;
  try {
    const { content } = await ask("v1/policies");
    if (asked !== lang) return;
    policies = content;
  } catch (error) {
    if (error.status !== 401) showTrouble(error.message);
    return;
  }
  const chosen = byId("policy").value || localStorage.getItem("rsl-policy");
  byId("policy").replaceChildren(...policies.map(({ name, title }) => element("option", { value: name }, title)));
  const kept = policies.some(({ name }) => name === chosen);
  if (kept) byId("policy").value = chosen;
  buildForm(new Map(kept ? controls.map(({ field, text }) => [field.name, text]) : []));
  showTrouble(null);
  byId("sign-in").hidden = true;
  byId("sign-out").hidden = !token.get();
  document.querySelector("main").hidden = false;
  // An answer is fetched again in the new language; after a failure, that is for the user to do.
  if (!kept || !answered) forgetAnswer();
  else if (byId("refusal")) showNote(isFile() ? "idle_file" : "idle_part");
  else decide({ focus: false });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  decide();
});

form.addEventListener("input", ({ target }) => {
  if (target.id === "file") return;
  if (target.id === "policy") {
    localStorage.setItem("rsl-policy", target.value);
    lastPart = null;
    buildForm();
  }
  // One part's "yes" must not pass to the next.
  if (lastPart && lastPart !== partId()) {
    for (const control of controls) if (control.field.type === "bool") control.text = "";
    lastPart = null;
  }
  layOut();
  forgetAnswer();
});

byId("next").addEventListener("click", () => {
  lastPart = null;
  buildForm();
  forgetAnswer();
  controls[0]?.focus();
});

byId("file").addEventListener("change", ({ target }) => takeFiles(target.files));
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  if (!document.querySelector("main").hidden) takeFiles(event.dataTransfer.files);
});

for (const code of Object.keys(settings.languages)) {
  const click = () => {
    setLanguage(code);
    start();
  };
  const attributes = { type: "button", value: code, lang: languageTag(code), click };
  byId("languages").append(element("button", attributes, languageName(code)));
}

addEventListener("token-needed", () => {
  showTrouble(token.get() && say("token_refused"));
  token.forget();
  forgetAnswer();
  document.querySelector("main").hidden = byId("sign-out").hidden = true;
  byId("sign-in").hidden = false;
  byId("token").focus();
});

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const given = byId("token").value.trim();
  byId("token").value = "";
  // A header cannot hold what was typed in the wrong keyboard layout.
  if (!/^[!-~]+$/.test(given)) return showTrouble(say("token_refused"));
  token.set(given);
  start().then(() => byId("policy").focus());
});

byId("sign-out").addEventListener("click", () => {
  token.forget();
  location.reload();
});

start();
