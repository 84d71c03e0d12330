"""The texts of the page's section on releases. The page fills the `{name}` places."""

from rsl_engine.base.words import tr

RELEASE_TEXTS = {
    "section_releases": tr("Releases"),
    "section_proposal": tr("Proposed release"),
    "policies_in_use": tr("Policies in use"),
    "by_entry": tr("in force by entry {entry}"),
    "as_started": tr("as the service was started with it"),
    "download_files": tr("Download its files"),
    "proposals": tr("Waiting for approval"),
    "release_history": tr("Releases and rollbacks"),
    "change": tr("Change"),
    "kind_proposal": tr("Proposal"),
    "kind_release": tr("Release"),
    "kind_rollback": tr("Rollback"),
    "see_proposal": tr("See the proposal"),
    # Loading a change
    "load_change": tr("Load new data or a changed policy"),
    "changed_policy": tr("The policy to change"),
    "new_policy": tr("— a new policy, with all its files —"),
    "changed_files": tr("Choose the files, or drop them here"),
    "about_files": tr(
        "Failure data, a policy, several files or a zip. The policy keeps the files that you do not load. "
        "Nothing changes until it is approved."
    ),
    "propose": tr("Test and propose"),
    "testing": tr("Fitting, testing and comparing. This may take some minutes."),
    # What it would do
    "cannot_release": tr("This cannot be released"),
    "replaces_version": tr("Version {version}, in place of {previous}"),
    "first_version": tr("Version {version}: a new policy"),
    "policy_tests": tr("Tests"),
    "tests_passed": tr("Passed: {passed} of {count}."),
    "earlier_tests": tr("Tests of the version in use, run on this one"),
    "test_passes": tr("passes"),
    "test_fails": tr("fails"),
    "test_changed": tr("changed"),
    "test_removed": tr("removed"),
    "changed_verdicts": tr("Verdicts that would change"),
    "compared": tr(
        "Recent decisions compared: {compared}. Milder: {milder}, graver: {graver}, renamed: {renamed}.",
    ),
    "none_compared": tr("No recorded decision was compared."),
    "not_compared": tr("Decisions that could not be compared: {not_compared}."),
    "compared_since": tr("Those recorded before {time} were not looked at."),
    "changes_listed": tr("Listed here, the milder first: {shown} of {count}."),
    "is_milder": tr("milder"),
    "is_graver": tr("graver"),
    "is_renamed": tr("renamed"),
    "models": tr("Models and their back-tests"),
    "model_before": tr("Was: {before}"),
    "model_after": tr("Will be: {after}"),
    "model_same": tr("Unchanged: {after}"),
    "backtest": tr("The back-test's figures"),
    "policy_files": tr("Files and changes to the text"),
    "file_kept": tr("kept"),
    "file_loaded": tr("loaded"),
    "text_same": tr("The policy's text is unchanged."),
    # Approving and rolling back
    "read_then_approve": tr("This is not in force. Read it, and approve it at the end of the page."),
    "waits_for_approver": tr("This is not in force. It waits for an approver."),
    "was_approved": tr("Approved by {name}, in entry {entry}."),
    "proposal_lapsed": tr(
        "This can no longer be approved: the policy has changed since. Load the files again."
    ),
    "approval": tr("Approval"),
    "accept_cautions": tr("I have read these cautions, and accept them"),
    "cautions_needed": tr("Accept the cautions first."),
    "approve": tr("Approve and put in force"),
    "will_release": tr("Every bench on this ledger will use it at once. Recorded verdicts stay as they are."),
    "roll_back_policy": tr("Roll back the latest release"),
    "roll_back": tr("Roll back"),
    "will_roll_back": tr("Every bench goes back to the version before at once. Its tests are not run again."),
    "in_force": tr("{policy}: version {version} is in force."),
    "no_release_now": tr("{policy} has no release now, so each service uses what it was started with."),
}
