// An engineer's verdict on a decision: it closes an item of the queue, or holds a part, or overrides.

import { ask } from "./client.js";
import { badge } from "./decision.js";
import { policyOf } from "./lists.js";
import { served } from "./session.js";
import { signedForm } from "./signing.js";
import { element, say, sayTime, warning } from "./words.js";

export const holdsOn = async (part) => (await ask("v1/holds", { query: { part } })).content;

export function holdVerdict({ policy, verdict }) {
  return served(policy)?.verdicts.find(({ name }) => name === verdict)?.title ?? verdict;
}

export function outcome({ entry, part, is_hold: isHold, lifts = [] }, holds = []) {
  const kept = holds.map((hold) => hold.entry).filter((number) => !lifts.includes(number));
  return [
    say(part ? "entered_on" : "entered", { entry, part }),
    lifts.length > 0 && say("holds_ended", { entries: lifts.join(", ") }),
    kept.length > 0 && say("holds_stay", { entries: kept.join(", ") }),
    isHold && say("now_held"),
  ];
}

// As the ledger rules. Its reply, not this, says what came of it.
function wouldHold({ verdicts, policy_verdict: own }, verdict) {
  const rank = (name) => verdicts.findIndex((one) => one.name === name);
  return rank(verdict) > 0 && (rank(verdict) > rank(own) || rank(verdict) === verdicts.length - 1);
}

// The form shows the part's holds and names them as `seen`, so one placed since then refuses it.
export async function verdictForm(line, purpose) {
  const { entry: run, row, id: part } = line;
  const holds = part ? await holdsOn(part) : [];
  const offered = line.verdicts.filter(({ name }) => (purpose === "close" ? name !== "review" : purpose !== "hold" || wouldHold(line, name)));
  const effect = element("p", { class: "effect", role: "status" });
  let verdict = null;
  const change = ({ target }) => {
    verdict = target.value;
    const alone = part && wouldHold(line, verdict) ? "will_hold" : "will_not_hold";
    effect.textContent = say(holds.length ? "may_replace_hold" : alone);
  };
  const choice = ({ name }) => element("label", {}, element("input", { type: "radio", name: "verdict", value: name, change }), badge(policyOf(line), name));
  const choices = element("fieldset", { class: "field" }, element("legend", {}, say("your_verdict")), element("div", { class: "segments ticks" }, offered.map(choice)));
  const told = (hold) => warning(say("held_by", { ...hold, verdict: holdVerdict(hold), time: sayTime(hold.time) }));
  const place = purpose === "close" ? {} : { part, run, row };
  return signedForm({
    id: `${purpose}-${run}-${row}`,
    path: purpose === "close" ? `v1/queue/${run}/${row}` : "v1/overrides",
    action: say(`do_${purpose}`),
    before: [holds.map(told), choices],
    after: effect,
    body: () => verdict && { ...place, verdict, seen: holds.map((hold) => hold.entry) },
    done: (reply) => outcome(reply, holds),
  });
}
