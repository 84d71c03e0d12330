"""The texts of the sections beside the bench. The page fills the `{name}` places."""

from rsl_engine.base.words import Words

DESK_TEXTS = {
    "sections": Words("Sections", "Разделы"),
    "section_bench": Words("Bench", "Пост контроля"),
    "section_queue": Words("Queue", "Очередь"),
    "section_holds": Words("Holds", "Запреты"),
    "section_journal": Words("Journal", "Журнал"),
    "section_part": Words("Part's history", "История детали"),
    "section_act": Words("Act", "Акт"),
    "section_decision": Words("Recorded decision", "Решение из журнала"),
    "role_reader": Words("reader", "наблюдатель"),
    "role_inspector": Words("inspector", "контролёр"),
    "role_engineer": Words("engineer", "инженер"),
    "role_approver": Words("approver", "утверждающий"),
    # Lists
    "filter_from": Words("Recorded from", "Записано с"),
    "filter_to": Words("Up to and including", "По (включительно)"),
    "filter_policy": Words("Policy", "Методика"),
    "filter_verdict": Words("Verdict", "Заключение"),
    "filter_operator": Words("Operator", "Оператор"),
    "filter_reference": Words("Reference, such as a work order", "Основание, например наряд"),
    "filter_run": Words("Only this entry", "Только запись №"),
    "filter_depot": Words("Depot's name", "Название депо"),
    "filter_part": Words("Part's id", "Номер детали"),
    "any": Words("all", "все"),
    "show": Words("Show", "Показать"),
    "find": Words("Find", "Найти"),
    "no_id": Words("No id", "Без номера"),
    "place": Words("Entry {entry}, row {row}", "Запись {entry}, строка {row}"),
    "with_reference": Words("reference {reference}", "основание {reference}"),
    "page": Words("Page {number}", "Страница {number}"),
    "previous_page": Words("← Previous", "← Назад"),
    "next_page": Words("Next →", "Далее →"),
    "no_decisions": Words("The ledger has no such decisions.", "В журнале нет таких решений."),
    "journal_order": Words(
        "Newest first, as they stand now, after holds and overrides.",
        "Сначала новые. Заключения показаны с учётом запретов и решений инженеров.",
    ),
    # An engineer's word
    "waiting": Words("Waiting for a person: {count}", "Ждут решения человека: {count}"),
    "queue_empty": Words("No part waits for a person.", "Ни одна деталь не ждёт решения."),
    "close_item": Words("Give a verdict", "Дать заключение"),
    "hold_part": Words("Hold this part", "Наложить запрет"),
    "override_part": Words("Give your own verdict", "Дать своё заключение"),
    "do_close": Words("Record and take out of the queue", "Записать и убрать из очереди"),
    "do_hold": Words("Record the hold", "Записать запрет"),
    "do_override": Words("Record the verdict", "Записать заключение"),
    "your_verdict": Words("Your verdict", "Ваше заключение"),
    "reason": Words("Reason", "Обоснование"),
    "signer": Words("Your name", "Ваши фамилия и инициалы"),
    "signed_as": Words("It is recorded under the name {name}.", "Будет записано от имени: {name}."),
    "verdict_needed": Words("Choose a verdict.", "Выберите заключение."),
    "reason_needed": Words("Give the reason.", "Укажите обоснование."),
    "name_needed": Words("Give your name.", "Укажите свою фамилию."),
    "will_hold": Words(
        "This holds the part: no later decision on it is milder until the hold is lifted.",
        "На деталь будет наложен запрет: пока его не снимут, ни одно решение по ней не будет мягче.",
    ),
    "will_not_hold": Words(
        "This concerns only this decision, and holds nothing.",
        "Это касается только данного решения; запрет не налагается.",
    ),
    "may_replace_hold": Words(
        "The part is held. Your verdict may take that hold's place, and the mildest may lift it.",
        "На детали запрет. Ваше заключение может его заменить, а самое мягкое — снять.",
    ),
    "held_by": Words(
        "{part} is held at “{verdict}” by {name}, {time} (entry {entry}): {reason}",
        "На {part} запрет с заключением «{verdict}», наложил(а) {name} {time} (запись {entry}): {reason}",
    ),
    "entered": Words("Recorded as entry {entry}.", "Внесена запись {entry}."),
    "entered_on": Words("{part}: recorded as entry {entry}.", "{part}: внесена запись {entry}."),
    "holds_ended": Words("The hold of entry {entries} has ended.", "Запрет по записи {entries} снят."),
    "now_held": Words("The part is now held.", "На деталь наложен запрет."),
    "not_recorded": Words(
        "Nothing was recorded. Below is the ledger as it is now.",
        "Ничего не записано. Ниже — нынешнее состояние журнала.",
    ),
    # Holds and a part
    "holds_count": Words("Holds in force: {count}", "Действующих запретов: {count}"),
    "no_holds": Words("No hold is in force.", "Действующих запретов нет."),
    "hold_entry": Words("Hold, entry {entry}", "Запрет, запись {entry}"),
    "find_to_hold": Words("Find, to hold it", "Найти, чтобы наложить запрет"),
    "lift_hold": Words("Lift this hold", "Снять этот запрет"),
    "lift": Words("Record the lifting", "Записать снятие запрета"),
    "will_lift": Words(
        "Recorded verdicts stay as they are. Decide on the part again afterwards.",
        "Записанные заключения не изменятся. После этого проверьте деталь заново.",
    ),
    "idle_history": Words(
        "Give a part's id to see its holds and history. Nothing is recorded.",
        "Введите номер детали, чтобы увидеть её запреты и историю. Ничего не записывается.",
    ),
    "unknown_part": Words(
        "The ledger has no decision under this very id. Check its spelling. A part can be held only "
        "once it has a decision.",
        "В журнале нет решений с таким написанием номера. Проверьте его. Запрет можно наложить только "
        "на деталь, по которой уже есть решение.",
    ),
    "part_is_held": Words("This part is held", "На детали запрет"),
    "other_spelling": Words(
        "A hold is on an id that is spelt otherwise, and may be this part.",
        "Запрет наложен на номер в другом написании; возможно, это та же деталь.",
    ),
    "latest_decision": Words("Latest decision, as it stands now", "Последнее решение в нынешнем виде"),
    "to_part": Words("This part's holds and history", "Запреты и история этой детали"),
    "to_part_to_hold": Words("Hold this part, or lift its hold", "Наложить или снять запрет"),
    # The act
    "to_act": Words("Make an act", "Составить акт"),
    "about_act": Words(
        "The act lists the decisions that you choose here, with the engineers' verdicts and the "
        "ledger's hash. A blank box leaves nothing out.",
        "В акт войдут выбранные здесь решения, заключения инженеров и хеш журнала. Пустое поле ничего "
        "не исключает.",
    ),
    "download_act": Words("Download the act", "Скачать акт"),
    "act_file": Words("act", "акт"),
    "act_saved": Words(
        "Open {name} from your downloads, print it and sign it.",
        "Откройте файл {name} из загрузок, распечатайте и подпишите.",
    ),
    # A file's columns
    "template_xlsx": Words("Template for Excel", "Шаблон для Excel"),
    "template_csv": Words("Template, CSV", "Шаблон CSV"),
    "template_file": Words("template", "шаблон"),
    "map_columns": Words("Match the columns", "Сопоставить столбцы"),
    "mapping": Words("Columns of this file", "Столбцы этого файла"),
    "about_mapping": Words(
        "Choose the column for each field. Numbers are read in the field's unit, unless the header "
        "names another.",
        "Выберите столбец для каждого поля. Числа читаются в единицах поля, если в заголовке не указаны"
        " другие.",
    ),
    "columns_lacking": Words(
        "No column was recognised for: {fields}. Choose below.",
        "Не распознаны столбцы: {fields}. Выберите их ниже.",
    ),
    "details": Words("Details", "Подробности"),
    "choose_column": Words("— choose —", "— выберите —"),
    "no_column": Words("— not in the file —", "— нет в файле —"),
    "samples": Words("In the file: {cells}", "В файле: {cells}"),
    "empty_column": Words("Its first rows are blank.", "Первые строки столбца пусты."),
    "column_needed": Words("Choose a column.", "Выберите столбец."),
    "column_twice": Words(
        "This column is chosen for another field too.", "Этот столбец выбран и для другого поля."
    ),
}
