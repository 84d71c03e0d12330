"""The report's own sentences, by the keys that its templates use."""

from rsl_engine.base.words import Words

PHRASES = {
    "kind_parts": Words("Report on a batch of parts", "Заключение по партии деталей"),
    "kind_part": Words("Report on one part", "Заключение по детали"),
    "kind_policy": Words("Report on a policy", "Описание политики"),
    "backtest": Words("Back-test", "Ретроспективная проверка"),
    "backtest_method": Words(
        "The model is fitted to what was known at the end of each cut day. For the parts then in service, "
        "the failures that it expects are set against those that came. The interval allows for chance and "
        "for the doubt in the fit, so under a right model about one group in ten falls outside it.",
        "Модель оценивают по тому, что было известно на конец дня среза. Для деталей, работавших в тот день, "
        "ожидаемое число отказов сравнивают с фактическим. Интервал учитывает случайность и погрешность "
        "оценки, поэтому при верной модели за него выходит примерно одна группа из десяти.",
    ),
    "cut": Words("Cut on {day}", "Срез на {day}"),
    "as_of": Words("Decided as of", "Дата расчёта"),
    "parts": Words("Parts", "Деталей"),
    "from": Words("{count}, from {file}", "{count}, из файла {file}"),
    "policy": Words("Policy", "Политика"),
    "made_by": Words("Computed by", "Программа"),
    "overridden": Words("Changed for this run", "Изменено для этого расчёта"),
    "page": Words("Page", "Лист"),
    "verdicts": Words("Verdicts", "Результаты"),
    "verdict": Words("Verdict", "Вердикт"),
    "because": Words("Because", "Основание"),
    "no_rule": Words("No rule applies.", "Ни одно правило не сработало."),
    "cannot_tell": Words("The data do not show whether", "Не хватает данных, чтобы проверить условие:"),
    "example": Words("For example, {id}", "Например, {id}"),
    "no_parts": Words("The table has no parts.", "В таблице нет ни одной детали."),
    "data_warnings": Words("Remarks on the table of parts", "Замечания к таблице деталей"),
    "model_warnings": Words(
        "Models with warnings: {count}. Read them under “Models” before signing.",
        "Моделей с предупреждениями: {count}. Прочитайте их в разделе «Модели» до подписания.",
    ),
    "prepared": Words("Prepared by", "Составил"),
    "approved": Words("Chief engineer", "Главный инженер"),
    "signature": Words("signature", "подпись"),
    "name": Words("name", "инициалы, фамилия"),
    "date": Words("date", "дата"),
    "action": Words("Parts that need action", "Детали, требующие действий"),
    "the_part": Words("The part", "Деталь"),
    "no_action": Words("No part needs action.", "Деталей, требующих действий, нет."),
    "capped": Words(
        "Parts that need action: {count}. Explained here: {explained}, the first ones for each rule. Listed "
        "after them: {listed}.",
        "Деталей, требующих действий: {count}. Здесь разобрано: {explained} (первые по каждому правилу). "
        "Перечислено после них: {listed}.",
    ),
    "left_out": Words(
        "Not in this report: {count}. The verdicts file (`rsl evaluate --out`) has every part, and "
        "`rsl explain` explains any.",
        "В заключение не вошло: {count}. Все детали есть в файле вердиктов (`rsl evaluate --out`), а разбор "
        "любой из них даёт `rsl explain`.",
    ),
    "more_action": Words("More parts that need action", "Другие детали, требующие действий"),
    "passed": Words("Parts that need no action", "Детали, не требующие действий"),
    "part": Words("Part", "Деталь"),
    "reason": Words("Reason", "Причина"),
    "rule": Words("Rule", "Правило"),
    "fired": Words("applies", "сработало"),
    "unknown": Words("cannot be judged", "проверить нельзя"),
    "source": Words("Source", "Источник"),
    "working": Words("The whole calculation", "Полный расчёт"),
    "in_words": Words("The policy in plain words", "Политика простыми словами"),
    "how": Words(
        "Every rule is tried on every part, and the most severe verdict among the rules that apply is given. "
        "If missing or unusable data leave a more severe rule open, the verdict is “{undetermined}”, so bad "
        "data never pass a part.",
        "Каждая деталь проверяется по всем правилам и получает самый строгий вердикт из сработавших. Если "
        "из-за пропущенных или ошибочных данных нельзя проверить более строгое правило, вердикт — "
        "«{undetermined}»: деталь с плохими данными не будет признана годной.",
    ),
    "when": Words("When", "Условие"),
    "if": Words("If", "Если"),
    "says": Words("“{text}”", "«{text}»"),
    "fields": Words("What is recorded for each part", "Что указывается для каждой детали"),
    "values": Words("What is computed from that", "Что по этим данным вычисляется"),
    "methods": Words("The methods", "Методы расчёта"),
    "symbols": Words(
        "S(t) is the probability that a new part lasts to age t; H(t) = −ln S(t).",
        "S(t) — вероятность безотказной работы новой детали до наработки t; H(t) = −ln S(t).",
    ),
    "parameters": Words("Fixed by the policy", "Параметры политики"),
    "models": Words("Models", "Модели"),
    "model": Words("Model", "Модель"),
    "origin": Words("Origin", "Происхождение"),
    "unit": Words("Unit of age", "Единица наработки"),
    "law": Words("Law", "Закон"),
    "data": Words("Data", "Данные"),
    "cohort": Words("Cohort", "Группа"),
    "warning": Words("Warning", "Внимание"),
    "cohorts_capped": Words(
        "Cohorts: {count}. Shown in full: {shown}, those with the most parts. `rsl plot --cohort` draws any.",
        "Групп: {count}. Подробно показано: {shown} (с наибольшим числом деталей). Графики любой группы даёт "
        "`rsl plot --cohort`.",
    ),
    "cohorts_unlisted": Words(
        "Cohorts left out of the table: {count}; of those, with a warning or with no model: {troubled}. "
        "`rsl fit` lists them all.",
        "В таблицу не вошло групп: {count}; из них с предупреждениями или без модели: {troubled}. Полный "
        "список даёт `rsl fit`.",
    ),
    "long_table": Words(
        "Left out for its length: {title} (rows: {count}). `rsl fit --json` has it.",
        "Не приведена из-за длины таблица «{title}» (строк: {count}). Она есть в выводе `rsl fit --json`.",
    ),
    "undrawn": Words(
        "Left out to keep the report short: {titles}. `rsl plot` draws them.",
        "Для краткости не приведены графики: {titles}. Их строит `rsl plot`.",
    ),
    "plot_failed": Words("The plot “{title}” could not be drawn:", "График «{title}» построить не удалось:"),
    "others": Words("Other models", "Прочие модели"),
    "others_note": Words(
        "These are elements of the models above, or are not drawn for brevity. `rsl plot --model` draws any.",
        "Это элементы моделей, описанных выше, и модели, опущенные для краткости. Графики любой из них даёт "
        "`rsl plot --model`.",
    ),
    "models_unlisted": Words("More models, not listed: {count}.", "Не перечислено моделей: {count}."),
    "more_cohorts": Words("More cohorts, not listed: {count}.", "Не перечислено групп: {count}."),
}
