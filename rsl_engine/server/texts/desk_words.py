"""The texts of the sections beside the bench. The page fills the `{name}` places."""

from rsl_engine.base.words import tr

DESK_TEXTS = {
    "sections": tr("Sections"),
    "section_bench": tr("Bench"),
    "section_queue": tr("Queue"),
    "section_holds": tr("Holds"),
    "section_journal": tr("Journal"),
    "section_part": tr("Part's history"),
    "section_act": tr("Act"),
    "section_decision": tr("Recorded decision"),
    "role_reader": tr("reader"),
    "role_inspector": tr("inspector"),
    "role_engineer": tr("engineer"),
    "role_approver": tr("approver"),
    # Lists
    "filter_from": tr("Recorded from"),
    "filter_to": tr("Up to and including"),
    "filter_policy": tr("Policy"),
    "filter_verdict": tr("Verdict"),
    "filter_operator": tr("Operator"),
    "filter_reference": tr("Reference, such as a work order"),
    "filter_run": tr("Only this entry"),
    "filter_depot": tr("Depot's name"),
    "filter_part": tr("Part's id"),
    "any": tr("all"),
    "show": tr("Show"),
    "find": tr("Find"),
    "no_id": tr("No id"),
    "place": tr("Entry {entry}, row {row}"),
    "with_reference": tr("reference {reference}"),
    "page": tr("Page {number}"),
    "previous_page": tr("← Previous"),
    "next_page": tr("Next →"),
    "no_decisions": tr("The ledger has no such decisions.", "in desk words"),
    "journal_order": tr("Newest first, as they stand now, after holds and overrides."),
    # An engineer's word
    "waiting": tr("Waiting for a person: {count}", "in desk words"),
    "queue_empty": tr("No part waits for a person."),
    "close_item": tr("Give a verdict"),
    "hold_part": tr("Hold this part"),
    "override_part": tr("Give your own verdict"),
    "do_close": tr("Record and take out of the queue"),
    "do_hold": tr("Record the hold"),
    "do_override": tr("Record the verdict"),
    "your_verdict": tr("Your verdict"),
    "reason": tr("Reason", "in desk words"),
    "signer": tr("Your name"),
    "signed_as": tr("It is recorded under the name {name}."),
    "verdict_needed": tr("Choose a verdict."),
    "reason_needed": tr("Give the reason."),
    "name_needed": tr("Give your name."),
    "will_hold": tr("This holds the part: no later decision on it is milder until the hold is lifted."),
    "will_not_hold": tr("This concerns only this decision, and holds nothing."),
    "may_replace_hold": tr(
        "The part is held. Your verdict may take that hold's place, and the mildest may lift it."
    ),
    "held_by": tr("{part} is held at “{verdict}” by {name}, {time} (entry {entry}): {reason}"),
    "entered": tr("Recorded as entry {entry}."),
    "entered_on": tr("{part}: recorded as entry {entry}."),
    "holds_ended": tr("The hold of entry {entries} has ended."),
    "holds_stay": tr("The hold of entry {entries} stays in force."),
    "now_held": tr("The part is now held."),
    "not_recorded": tr("Nothing was recorded. Below is the ledger as it is now."),
    # Holds and a part
    "holds_count": tr("Holds in force: {count}"),
    "no_holds": tr("No hold is in force."),
    "hold_entry": tr("Hold, entry {entry}"),
    "find_to_hold": tr("Find, to hold it"),
    "lift_hold": tr("Lift this hold"),
    "lift": tr("Record the lifting"),
    "will_lift": tr("Recorded verdicts stay as they are. Decide on the part again afterwards."),
    "idle_history": tr("Give a part's id to see its holds and history. Nothing is recorded."),
    "unknown_part": tr(
        "The ledger has no decision under this very id. Check its spelling. A part can be held only "
        "once it has a decision."
    ),
    "part_is_held": tr("This part is held"),
    "other_spelling": tr("A hold is on an id that is spelt otherwise, and may be this part."),
    "latest_decision": tr("Latest decision, as it stands now"),
    "to_part": tr("This part's holds and history"),
    "to_part_to_hold": tr("Hold this part, or lift its hold"),
    # The act
    "to_act": tr("Make an act"),
    "about_act": tr(
        "The act lists the decisions that you choose here, with the engineers' verdicts and the "
        "ledger's hash. A blank box leaves nothing out."
    ),
    "download_act": tr("Download the act"),
    "act_file": tr("act"),
    "act_saved": tr("Open {name} from your downloads, print it and sign it."),
    # A file's columns
    "template_xlsx": tr("Template for Excel"),
    "template_csv": tr("Template, CSV"),
    "template_file": tr("template"),
    "map_columns": tr("Match the columns"),
    "mapping": tr("Columns of this file"),
    "about_mapping": tr(
        "Choose the column for each field. Numbers are read in the field's unit, unless the header "
        "names another."
    ),
    "columns_lacking": tr("No column was recognised for: {fields}. Choose below."),
    "details": tr("Details"),
    "unchosen": tr("— choose —"),
    "no_column": tr("— not in the file —"),
    "samples": tr("In the file: {cells}"),
    "empty_column": tr("Its first rows are blank."),
    "column_needed": tr("Choose a column."),
    "column_twice": tr("This column is chosen for another field too."),
}
