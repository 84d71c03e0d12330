// The policies in use, loading a change to one, and going back to the version before.

import { ask, busy, download, newKey, policyPath } from "./client.js";
import { lines, link } from "./lists.js";
import { previewView, short } from "./preview.js";
import { go, may, policyTitle } from "./session.js";
import { signedForm, unfolding } from "./signing.js";
import { element, hint, row, say, sayTime, settings, table, warning } from "./words.js";

const inBase64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.replace(/^[^,]*,?/, ""));
    reader.onerror = () => reject(new Error(say("unreadable")));
    reader.readAsDataURL(file);
  });

// One file goes as it is, since it may be a zip.
async function upload(files) {
  if (files.reduce((sum, { size }) => sum + size, 0) > settings.largest) throw new Error(say("too_large", { size: settings.largest / 1e6 }));
  if (files.length > 1) {
    const contents = await Promise.all(files.map(async (file) => [file.name, await inBase64(file)]));
    return { body: JSON.stringify({ files: Object.fromEntries(contents) }) };
  }
  const bytes = await files[0].arrayBuffer().catch(() => Promise.reject(new Error(say("unreadable"))));
  return { body: new Blob([bytes]), filename: files[0].name };
}

// A proposal that can be approved has an address of its own. One that is refused is shown here.
function proposalForm(policies) {
  let key = newKey();
  const options = policies.map(({ name, title }) => element("option", { value: name }, title));
  // A lone table replaces the data of whichever policy is chosen, so none is chosen for the user.
  const unchosen = policies.length > 1 && element("option", { value: "", selected: "", disabled: "" }, say("unchosen"));
  const policy = element("select", { id: "changed-policy" }, unchosen, options, element("option", { value: "" }, say("new_policy")));
  const files = element("input", { id: "changed-files", type: "file", multiple: "" });
  const names = element("span", { class: "file-names" });
  const drop = element("label", { class: "drop" }, files, element("strong", {}, say("changed_files")), element("span", { class: "hint" }, say("about_files")), names);
  const [button, outcome] = [element("button", { class: "primary" }, say("propose")), element("div", { class: "stack", "aria-live": "polite" })];
  const input = () => {
    key = newKey();
    names.textContent = [...files.files].map(({ name }) => name).join(", ");
    outcome.replaceChildren();
  };

  async function send() {
    const [mine, waiting] = [key, hint(say("testing"))];
    outcome.append(waiting);
    try {
      const { body, filename } = await upload([...files.files]);
      const { content } = await ask("v1/proposals", { query: { filename, policy: policy.value }, body, key: mine });
      if (mine !== key || !outcome.isConnected) return;
      if (content.proposal) return go("proposal", { entry: content.proposal });
      outcome.append(previewView(content));
      forgetFiles();
    } catch (error) {
      if (error.status && error.status < 500) forgetFiles();
      throw error;
    } finally {
      waiting.remove();
    }
  }

  // The same file, mended and chosen again, must count as a new one.
  function forgetFiles() {
    [key, files.value] = [newKey(), ""];
    names.textContent = "";
  }

  function dropped({ dataTransfer }) {
    files.files = dataTransfer.files;
    input();
  }

  const submit = (event) => {
    event.preventDefault();
    if (unchosen.selected) policy.focus();
    else if (!files.files.length) files.focus();
    else busy(button, outcome, send);
  };
  const choice = element("div", { class: "field" }, element("label", { for: policy.id }, say("changed_policy")), policy);
  const content = [choice, drop, element("div", { class: "buttons" }, button)];
  return [element("h3", {}, say("load_change")), element("form", { id: "propose", class: "card", input, submit, drop: dropped }, content), outcome];
}

const inForce = ({ entry, policy, policy_version: version }) => [
  say("entered", { entry }),
  say(version ? "in_force" : "no_release_now", { policy: policyTitle(policy), version: short(version) }),
];

function policyLine(policy) {
  const { name, title, version, release } = policy;
  const trouble = element("div", { role: "alert" });
  const save = async () => download((await ask(policyPath(policy, "files"), { as: "blob" })).content, `${name}.zip`);
  const click = ({ currentTarget }) => busy(currentTarget, trouble, save);
  // It names the release that it shows, so a later one is not undone unseen.
  const rollback = async () =>
    signedForm({
      id: `rollback-${name}`,
      path: "v1/rollbacks",
      action: say("roll_back"),
      after: element("p", { class: "effect" }, say("will_roll_back")),
      body: () => ({ policy: name, release }),
      done: inForce,
      changesPolicies: true,
    });
  const facts = [name, version && say("version", { version: short(version) }), say(release ? "by_entry" : "as_started", { entry: release })];
  return element(
    "li",
    { class: "card line", "data-policy": name },
    element("div", { class: "line-head" }, element("span", {}, title), may("propose") ? element("button", { type: "button", class: "link", click }, say("download_files")) : element("span")),
    hint(facts.filter(Boolean).join(" · ")),
    policy.warnings.map(warning),
    trouble,
    may("release") && policy.can_roll_back && unfolding(say("roll_back_policy"), rollback),
  );
}

function entryRow(entry) {
  const proposal = entry.kind === "proposal" ? entry.entry : entry.proposal;
  const versions = [entry.previous_version, entry.policy_version].map(short).join(" → ");
  const what = [element("strong", {}, say(`kind_${entry.kind}`)), element("p", {}, `${policyTitle(entry.policy)}: ${versions}`), hint(entry.reason)];
  const more = proposal && link("proposal", { entry: proposal }, say("see_proposal"));
  return row([entry.entry, [sayTime(entry.time), hint(entry.name ?? entry.operator)], [what, more]]);
}

function entries(id, word, all) {
  const headings = ["entry", "when", "change"].map((key) => say(key));
  return all.length > 0 && [element("h3", {}, say(word)), element("div", { id, class: "card" }, table(headings, all.map(entryRow)))];
}

export async function releasesSection() {
  const { policies, proposals, history } = (await ask("v1/releases")).content;
  return [
    entries("proposals", "proposals", proposals),
    may("propose") && proposalForm(policies),
    element("h3", {}, say("policies_in_use")),
    lines(policies.map(policyLine)),
    entries("releases", "release_history", history),
  ];
}

function approvalForm({ proposal, cautions }) {
  const accepted = element("input", { type: "checkbox", id: "despite-cautions" });
  const tick = element("div", { class: "segments field" }, element("label", {}, accepted, say("accept_cautions")));
  const form = signedForm({
    id: `approve-${proposal}`,
    path: "v1/releases",
    action: say("approve"),
    before: cautions.length > 0 && [cautions.map(warning), tick],
    after: element("p", { class: "effect" }, say("will_release")),
    body: () => (!cautions.length || accepted.checked) && { proposal, despite_cautions: accepted.checked },
    lacking: "cautions_needed",
    done: inForce,
    changesPolicies: true,
  });
  return element("section", { id: "approval", class: "card" }, element("h2", {}, say("approval")), form);
}

export async function proposalSection({ entry }) {
  const [{ content: preview }, { content: now }] = await Promise.all([ask(`v1/proposals/${Number(entry)}`), ask("v1/releases")]);
  const waits = now.proposals.some((proposal) => proposal.entry === preview.proposal);
  const approved = now.history.find((release) => release.proposal === preview.proposal);
  let state = say(may("release") ? "read_then_approve" : "waits_for_approver");
  if (!waits) state = approved ? say("was_approved", approved) : say("proposal_lapsed");
  return [element("p", { id: "state" }, state), previewView(preview), waits && may("release") && approvalForm(preview)];
}
