// The decisions that wait for a person.

import { ask } from "./client.js";
import { decisionLine, filterForm, idle, lines, pager, pageStart, policyFilter } from "./lists.js";
import { verdictForm } from "./rulings.js";
import { go, may } from "./session.js";
import { unfolding } from "./signing.js";
import { element, say, sayCount } from "./words.js";

export async function queueSection(query) {
  const { content } = await ask("v1/queue", { query: { policy: query.policy, after: pageStart(query) } });
  const item = (line) => decisionLine(line, may("override") && unfolding(say("close_item"), () => verdictForm(line, "close")));
  return [
    filterForm([policyFilter(query.policy)], "show", (filters) => go("queue", filters)),
    content.total ? element("p", { id: "total" }, say("waiting", { count: sayCount(content.total) })) : idle("queue_empty"),
    lines(content.decisions.map(item)),
    pager("queue", query, content.next),
  ];
}
