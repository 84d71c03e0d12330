"""The texts of the page's section on releases. The page fills the `{name}` places."""

from rsl_engine.base.words import Words

RELEASE_TEXTS = {
    "section_releases": Words("Releases", "Выпуски"),
    "section_proposal": Words("Proposed release", "Проект выпуска"),
    "policies_in_use": Words("Policies in use", "Действующие методики"),
    "by_entry": Words("in force by entry {entry}", "введена записью {entry}"),
    "as_started": Words("as the service was started with it", "в том виде, в каком запущена служба"),
    "download_files": Words("Download its files", "Скачать её файлы"),
    "proposals": Words("Waiting for approval", "Ждут утверждения"),
    "release_history": Words("Releases and rollbacks", "Выпуски и откаты"),
    "change": Words("Change", "Изменение"),
    "kind_proposal": Words("Proposal", "Проект"),
    "kind_release": Words("Release", "Выпуск"),
    "kind_rollback": Words("Rollback", "Откат"),
    "see_proposal": Words("See the proposal", "Открыть проект"),
    # Loading a change
    "load_change": Words(
        "Load new data or a changed policy", "Загрузить новые данные или изменённую методику"
    ),
    "changed_policy": Words("The policy to change", "Какую методику изменить"),
    "new_policy": Words("— a new policy, with all its files —", "— новая методика со всеми её файлами —"),
    "changed_files": Words("Choose the files, or drop them here", "Выберите файлы или перетащите их сюда"),
    "about_files": Words(
        "Failure data, a policy, several files or a zip. The policy keeps the files that you do not load. "
        "Nothing changes until it is approved.",
        "Данные об отказах, методика, несколько файлов или zip-архив. Остальные файлы методики сохранятся. "
        "До утверждения ничего не изменится.",
    ),
    "propose": Words("Test and propose", "Проверить и предложить"),
    "testing": Words(
        "Fitting, testing and comparing. This may take some minutes.",
        "Идут расчёт моделей, тесты и сравнение. Это может занять несколько минут.",
    ),
    # What it would do
    "cannot_release": Words("This cannot be released", "Выпустить нельзя"),
    "replaces_version": Words(
        "Version {version}, in place of {previous}", "Версия {version} взамен {previous}"
    ),
    "first_version": Words("Version {version}: a new policy", "Версия {version}: новая методика"),
    "policy_tests": Words("Tests", "Тесты"),
    "tests_passed": Words("Passed: {passed} of {count}.", "Пройдено: {passed} из {count}."),
    "earlier_tests": Words(
        "Tests of the version in use, run on this one", "Тесты действующей версии на новой"
    ),
    "test_passes": Words("passes", "проходит"),
    "test_fails": Words("fails", "не проходит"),
    "test_changed": Words("changed", "изменён"),
    "test_removed": Words("removed", "удалён"),
    "changed_verdicts": Words("Verdicts that would change", "Какие заключения изменятся"),
    "compared": Words(
        "Recent decisions compared: {compared}. Milder: {milder}, graver: {graver}, renamed: {renamed}.",
        "Сравнено недавних решений: {compared}. Мягче: {milder}, строже: {graver}, переименовано: {renamed}.",
    ),
    "none_compared": Words(
        "No recorded decision was compared.", "Ни одно записанное решение не сравнивалось."
    ),
    "not_compared": Words(
        "Decisions that could not be compared: {not_compared}.",
        "Не удалось сравнить решений: {not_compared}.",
    ),
    "compared_since": Words(
        "Those recorded before {time} were not looked at.", "Записанные до {time} не рассматривались."
    ),
    "changes_listed": Words(
        "Listed here, the milder first: {shown} of {count}.",
        "Показано {shown} из {count}, сначала более мягкие.",
    ),
    "is_milder": Words("milder", "мягче"),
    "is_graver": Words("graver", "строже"),
    "is_renamed": Words("renamed", "переименовано"),
    "models": Words("Models and their back-tests", "Модели и их проверка на прошлых данных"),
    "model_before": Words("Was: {before}", "Было: {before}"),
    "model_after": Words("Will be: {after}", "Станет: {after}"),
    "model_same": Words("Unchanged: {after}", "Без изменений: {after}"),
    "backtest": Words("The back-test's figures", "Результаты проверки"),
    "policy_files": Words("Files and changes to the text", "Файлы и изменения текста"),
    "file_kept": Words("kept", "прежний"),
    "file_loaded": Words("loaded", "загружен"),
    "text_same": Words("The policy's text is unchanged.", "Текст методики не изменился."),
    # Approving and rolling back
    "read_then_approve": Words(
        "This is not in force. Read it, and approve it at the end of the page.",
        "Проект ещё не действует. Прочтите его и утвердите в конце страницы.",
    ),
    "waits_for_approver": Words(
        "This is not in force. It waits for an approver.", "Проект ещё не действует и ждёт утверждения."
    ),
    "was_approved": Words("Approved by {name}, in entry {entry}.", "Утвердил(а) {name}, запись {entry}."),
    "proposal_lapsed": Words(
        "This can no longer be approved: the policy has changed since. Load the files again.",
        "Этот проект уже нельзя утвердить: с тех пор методика изменилась. Загрузите файлы заново.",
    ),
    "approval": Words("Approval", "Утверждение"),
    "accept_cautions": Words(
        "I have read these cautions, and accept them", "С предостережениями ознакомлен(а) и согласен(на)"
    ),
    "cautions_needed": Words(
        "Accept the cautions first.", "Сначала подтвердите согласие с предостережениями."
    ),
    "approve": Words("Approve and put in force", "Утвердить и ввести в действие"),
    "will_release": Words(
        "Every bench on this ledger will use it at once. Recorded verdicts stay as they are.",
        "Все посты с этим журналом сразу перейдут на новую версию. Записанные заключения не изменятся.",
    ),
    "roll_back_policy": Words("Roll back the latest release", "Откатить последний выпуск"),
    "roll_back": Words("Roll back", "Откатить"),
    "will_roll_back": Words(
        "Every bench goes back to the version before at once. Its tests are not run again.",
        "Все посты сразу вернутся к предыдущей версии. Её тесты заново не выполняются.",
    ),
    "in_force": Words("{policy}: version {version} is in force.", "{policy}: действует версия {version}."),
    "no_release_now": Words(
        "{policy} has no release now, so each service uses what it was started with.",
        "{policy}: выпусков больше нет, и каждая служба работает с тем, с чем была запущена.",
    ),
}
