// The holds in force, and lifting one.

import { badge } from "./decision.js";
import { filterForm, idle, lines, link, pager, pageStart, textFilter } from "./lists.js";
import { holdsOn, outcome } from "./rulings.js";
import { go, may, policyTitle, served } from "./session.js";
import { signedForm, unfolding } from "./signing.js";
import { element, hint, say, sayCount, sayTime } from "./words.js";

const PAGE = 50;

export function holdLine(hold) {
  const { entry, part } = hold;
  // It names the hold's entry, so a hold that has taken this one's place is not lifted unread.
  const form = async () =>
    signedForm({
      id: `lift-${entry}`,
      path: "v1/lifts",
      action: say("lift"),
      after: element("p", { class: "effect" }, say("will_lift")),
      body: () => ({ part, hold: entry }),
      done: outcome,
    });
  // Whatever today's policy calls its mildest, a hold never gets the tick.
  const verdicts = [{}, ...(served(hold.policy)?.verdicts.slice(1) ?? [])];
  return element(
    "li",
    { class: "card line hold", "data-hold": entry },
    element("div", { class: "line-head" }, link("part", { part }, part), badge({ verdicts }, hold.verdict), element("span", {}, say("hold_entry", hold))),
    element("p", {}, hold.reason),
    hint([sayTime(hold.time), hold.name, policyTitle(hold.policy)].join(" · ")),
    may("override") && unfolding(say("lift_hold"), form),
  );
}

export async function holdsSection(query) {
  const holds = (await holdsOn()).reverse();
  const rest = holds.filter(({ entry }) => !(entry > Number(pageStart(query))));
  const find = filterForm([textFilter("part")], may("override") ? "find_to_hold" : "find", (filters) => go("part", filters));
  return [
    find,
    holds.length ? element("p", { id: "total" }, say("holds_count", { count: sayCount(holds.length) })) : idle("no_holds"),
    lines(rest.slice(0, PAGE).map(holdLine)),
    pager("holds", query, rest[PAGE]?.entry),
  ];
}
