// A form by which a person puts something in the ledger, with a reason and under a name.

import { ask, newKey } from "./client.js";
import { refresh, refreshPolicies, session } from "./session.js";
import { element, hint, say } from "./words.js";

// What was typed outlives a refusal and a change of language. A verdict does not: it is chosen again.
const drafts = new Map();

export const notice = (...texts) => element("p", { id: "notice", class: "notice", role: "status", tabindex: -1 }, texts.filter(Boolean).join(" "));
const refusal = (error) => element("div", { id: "notice", class: "alert", role: "alert", tabindex: -1 }, element("strong", {}, say("not_recorded")), element("p", {}, error.message));

// `body` gives the rest of the request, or nothing if a choice is `lacking`. `done` words the reply.
export function signedForm({ id, path, action, body, done, before = null, after = null, lacking = "verdict_needed", changesPolicies = false }) {
  const redraw = changesPolicies ? refreshPolicies : refresh;
  let key = newKey(); // one key for the form as it is, so a retry records nothing twice
  const reason = element("textarea", { id: `${id}-reason`, name: "reason", rows: 2, maxlength: 2000 }, drafts.get(id));
  const signer = sessionStorage.getItem("rsl-name") ?? session.me.name;
  const name = session.me.roles.length ? null : element("input", { id: `${id}-name`, name: "signer", value: signer });
  const field = (word, box) => element("div", { class: "field" }, element("label", { for: box.id }, say(word)), box);
  const problem = element("p", { class: "problem", role: "alert" });
  const button = element("button", { class: "primary" }, action);

  function input() {
    key = newKey();
    drafts.set(id, reason.value);
    problem.textContent = "";
    for (const box of [reason, name]) box?.removeAttribute("aria-invalid");
  }

  async function submit(event) {
    event.preventDefault();
    if (button.ariaBusy === "true") return;
    const rest = body();
    const blank = [reason, name].find((box) => box && !box.value.trim());
    if (!rest || blank) {
      problem.textContent = say(rest ? (blank === name ? "name_needed" : "reason_needed") : lacking);
      if (rest) blank.ariaInvalid = "true";
      return (rest ? blank : form.querySelector("input")).focus();
    }
    if (name) sessionStorage.setItem("rsl-name", name.value);
    button.ariaBusy = "true";
    try {
      const { content } = await ask(path, { body: JSON.stringify({ ...rest, reason: reason.value, name: name?.value }), key });
      drafts.delete(id);
      redraw(notice(...done(content)));
    } catch (error) {
      // What the form showed is no longer so. It is shown as it is now, and nothing is sent again.
      if ([404, 409].includes(error.status)) redraw(refusal(error));
      else problem.textContent = error.message;
    }
    button.ariaBusy = "false";
  }

  const signature = name ? field("signer", name) : hint(say("signed_as", session.me));
  const buttons = element("div", { class: "buttons" }, button);
  const form = element("form", { class: "signed", autocomplete: "off", input, submit }, before, field("reason", reason), signature, after, problem, buttons);
  return form;
}

// A form that is made only when it is asked for, from what the ledger then holds.
export function unfolding(title, make) {
  const place = element("div");
  let turn = 0;
  const toggle = async ({ target }) => {
    const mine = ++turn;
    place.replaceChildren();
    if (!target.open) return;
    const made = await make().catch((error) => element("p", { class: "problem", role: "alert" }, error.message));
    if (mine === turn) place.replaceChildren(made);
  };
  return element("details", { class: "action", toggle }, element("summary", {}, title), place);
}
