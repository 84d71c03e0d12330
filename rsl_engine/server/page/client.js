// Requests to the server that sent this page.

import { element, lang, say, warning } from "./words.js";

export class Refusal extends Error {
  constructor(message, status = 0, field = null) {
    super(message);
    Object.assign(this, { status, field });
  }
}

export const token = {
  get: () => sessionStorage.getItem("rsl-token"),
  set: (value) => sessionStorage.setItem("rsl-token", value),
  forget: () => sessionStorage.removeItem("rsl-token"),
};

// Not randomUUID, which a page served without TLS does not have.
export const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

// Gives the reply's content and its entry in the ledger, or throws a Refusal.
export async function ask(path, { query = {}, body, key, as = "json" } = {}) {
  const given = Object.entries({ ...query, lang })
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value != null && value !== "");
  const headers = {
    ...(token.get() && { Authorization: `Bearer ${token.get()}` }),
    ...(key && { "Idempotency-Key": key }),
    ...(body && { "Content-Type": typeof body === "string" ? "application/json" : "application/octet-stream" }),
  };
  let reply, content;
  try {
    reply = await fetch(`${path}?${new URLSearchParams(given)}`, { method: body ? "POST" : "GET", headers, body });
    content = await reply[reply.ok ? as : "json"]();
  } catch {
    throw new Refusal(say("no_reply"));
  }
  if (reply.status === 401) dispatchEvent(new Event("token-needed"));
  if (!reply.ok) throw new Refusal(content.error ?? say("no_reply"), reply.status, content.field);
  return { content, entry: reply.headers.get("RSL-Entry") };
}

export const policyPath = (policy, action) => `v1/policies/${encodeURIComponent(policy.name)}/${action}`;

// One piece of work for a button at a time. A failure is told in `trouble`.
export async function busy(button, trouble, work) {
  if (button.ariaBusy === "true") return;
  button.ariaBusy = "true";
  trouble.replaceChildren();
  await work().catch((error) => trouble.append(warning(error.message)));
  button.ariaBusy = "false";
}

export function download(content, name) {
  const link = element("a", { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
