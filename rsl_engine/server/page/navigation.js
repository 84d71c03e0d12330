// The sections beside the bench. Each is drawn afresh from the ledger whenever it is opened.

import { holdsSection } from "./holds.js";
import { actSection, journalSection } from "./journal.js";
import { decisionSection, partSection } from "./part.js";
import { queueSection } from "./queue.js";
import { proposalSection, releasesSection } from "./releases.js";
import { address, may, refresh, session } from "./session.js";
import { byId, element, hint, say } from "./words.js";

const SECTIONS = {
  bench: { right: "decide" },
  queue: { view: queueSection },
  holds: { view: holdsSection },
  journal: { view: journalSection },
  part: { view: partSection },
  act: { view: actSection },
  releases: { view: releasesSection },
  proposal: { view: proposalSection, under: "releases" },
  decision: { view: decisionSection, under: "journal" },
};
let turn = 0; // a reply to an earlier turn is dropped

const allowed = () => Object.keys(SECTIONS).filter((name) => may(SECTIONS[name].right ?? "read"));

function current() {
  const [, name, query] = location.hash.match(/^#\/(\w+)\??(.*)$/) ?? [];
  if (!allowed().includes(name)) return [allowed()[0], {}];
  return [name, Object.fromEntries(new URLSearchParams(query))];
}

export const isAtBench = () => current()[0] === "bench";

export function hideSections() {
  turn++;
  byId("desk").replaceChildren();
  for (const place of document.querySelectorAll("main, nav, #who")) place.hidden = true;
}

function showMenu(name) {
  const link = (to) => {
    const here = to === (SECTIONS[name].under ?? name);
    const click = ({ currentTarget }) => currentTarget.hash === location.hash && refresh();
    return element("a", { href: address(to), "aria-current": here ? "page" : null, click }, say(`section_${to}`));
  };
  const menu = document.querySelector("nav");
  menu.replaceChildren(...allowed().filter((to) => !SECTIONS[to].under).map(link));
  Object.assign(menu, { hidden: false, ariaLabel: say("sections") });
  const { name: holder, roles } = session.me;
  const who = [holder, roles.map((role) => say(`role_${role}`)).join(", ")].filter(Boolean).join(" · ");
  Object.assign(byId("who"), { textContent: who, hidden: !who });
}

export async function showSection({ notice = null, focus = true } = {}) {
  const [[name, query], mine, desk] = [current(), ++turn, byId("desk")];
  if (!name) return;
  showMenu(name);
  byId("bench").hidden = name !== "bench";
  desk.hidden = name === "bench";
  document.title = name === "bench" ? say("title") : `${say(`section_${name}`)} · ${say("title")}`;
  if (name === "bench") return desk.replaceChildren();
  const heading = element("h2", { tabindex: -1 }, say(`section_${name}`));
  const waiting = element("div", { "aria-busy": true }, hint(say("working")));
  desk.replaceChildren(...[heading, notice, waiting].filter(Boolean));
  desk.dataset.section = name;
  if (focus) (notice ?? heading).focus();
  const failure = (error) => element("p", { class: "alert", role: "alert" }, error.message);
  const view = await SECTIONS[name].view(query).catch(failure);
  if (mine === turn) waiting.replaceWith(element("div", { class: "stack" }, view));
}

const isSignedIn = () => !document.querySelector("nav").hidden;
addEventListener("hashchange", () => isSignedIn() && showSection());
addEventListener("refresh", ({ detail }) => isSignedIn() && showSection({ notice: detail }));
