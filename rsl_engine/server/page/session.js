// Who is signed in, and the policies now served. The server checks every right again.

export const session = { me: { name: null, roles: [], rights: [] }, policies: [] };

export const may = (right) => session.me.rights.includes(right);
export const served = (name) => session.policies.find((policy) => policy.name === name);
export const policyTitle = (name) => served(name)?.title ?? name;

// A section's address. It holds the filters and the page, so Back and Reload keep them.
export function address(section, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null && value !== ""));
  return `#/${section}${given.size ? `?${given}` : ""}`;
}

// Goes there, and reads the ledger again even if the address is the same.
export function go(section, query) {
  const target = address(section, query);
  if (location.hash === target) refresh();
  else location.hash = target;
}

// Draws the section again, under a notice of what has just happened.
export const refresh = (notice) => dispatchEvent(new CustomEvent("refresh", { detail: notice }));
export const refreshPolicies = (notice) => dispatchEvent(new CustomEvent("policies-changed", { detail: notice }));
