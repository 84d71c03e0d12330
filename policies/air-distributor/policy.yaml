# The limits in this policy are examples, not regulation, and all its data are invented.
#
# log.csv is a repair log as depots keep them: it begins in 2022 for cars built from 1990, is dated by month,
# and has stray early rows, a repeated row and cars that register.csv lacks. Its failures were drawn from a
# Weibull law of scale 16 years and shape 2.2. parts.csv is made for 2026-01-01. lives.csv comes from:
#
#   rsl lifetimes log.csv --register register.csv --codes 403 --since 2022-01-01 --as-of 2025-12-31
#       --after-failure repaired --unit years --keep plant --column asset=wagnum --column repaired=rem_month
#       --register-column built=date_build --register-column withdrawn=date_excl --out lives.csv
rsl: 1
name: air-distributor
title: {en: Air distributors of freight cars, ru: Воздухораспределители грузовых вагонов}
description:
  en: >-
    A distributor that fails is mended and runs on, as old as it was. It stays on its car if it is not likely
    to fail before the next planned repair. If the model has understated the risk, no verdict rests on it
    alone. The limits are examples, not regulation, and the data are invented.
  ru: >-
    Отказавший воздухораспределитель чинят, и он работает дальше с прежним возрастом. Его оставляют на вагоне,
    если отказ до следующего планового ремонта маловероятен. Если модель занижала риск, заключение на неё одну не
    опирается. Пределы даны как пример и не являются нормативом; данные вымышлены.

fields:
  car: {type: text, id: true, title: {en: Car, ru: Вагон}, aliases: [wagnum, Номер вагона]}
  built: {type: date, title: {en: Date of manufacture, ru: Дата изготовления}, aliases: [date_build]}
  period:
    type: number
    unit: months
    min: 1
    adjustable: true
    title: {en: Period to the next planned repair, ru: Срок до следующего планового ремонта}

parameters:
  limit: 0.2
  confidence: 0.9
  trusted: [holds, overstates]      # findings of the model's back-test

models:
  life: {law: weibull, unit: years, fit: {data: lives.csv}}

values:
  age: {is: as_of - built, unit: years, title: {en: Age, ru: Возраст}}
  risk:
    is: failure_risk(life, age, period)
    title: {en: Risk of failure within the period, ru: Вероятность отказа за срок}
  risk_high:
    is: failure_risk(life, age, period, confidence=confidence)
    title: {en: Upper confidence bound on the risk, ru: Верхняя доверительная граница риска}
  failures:
    is: expected_failures(life, age, period)
    title: {en: Failures to expect within the period, ru: Ожидаемое число отказов за срок}

titles:
  limit: {en: Greatest risk allowed, ru: Допустимая вероятность отказа}
  confidence: {en: Confidence, ru: Доверительная вероятность}
  trusted: {en: Findings that are trusted, ru: Приемлемые итоги проверки}
  life: {en: Life of a distributor, ru: Срок службы воздухораспределителя}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [accept, review, reject]
verdict_titles:
  accept: {en: accept, ru: годен}

rules:
  - id: likely-to-fail
    when: risk > limit
    verdict: reject
    because:
      en: The risk of failure within {period} is {risk}, above the limit of {limit}.
      ru: Вероятность отказа за {period} равна {risk} и выше предела {limit}.
  - id: thin-evidence
    when: risk_high > limit
    verdict: review
    because:
      en: >-
        The risk may be as high as {risk_high}, above the limit of {limit}. Check the distributor on the test
        stand, and decide whether to shorten its period.
      ru: >-
        Вероятность отказа может достигать {risk_high} при пределе {limit}. Проверьте воздухораспределитель
        на стенде и решите, не сократить ли срок до ремонта.
  - id: bad-track-record
    when: understated_risk(life) or track_record(life) not in trusted
    verdict: review
    because:
      en: The model's back-test does not vouch for it. Check the distributor on the test stand, and refit the model.
      ru: >-
        Ретроспективная проверка не подтверждает модель. Проверьте воздухораспределитель на стенде и оцените
        модель заново.

otherwise:
  en: The risk of failure within {period} is {risk}, within the limit of {limit}.
  ru: Вероятность отказа за {period} равна {risk} и не выше предела {limit}.

tests:
  - name: a young distributor is accepted
    as_of: 2026-01-01
    record: {car: "1", built: 2023-01-01, period: 12}
    expect: {verdict: accept}
  - name: one whose risk is just under the limit goes to review
    as_of: 2026-01-01
    set: {risk: 0.19, risk_high: 0.21}
    record: {car: "1", built: 2003-01-01, period: 12}
    expect: {verdict: review, rule: thin-evidence}
  - name: one of thirty-five years is rejected
    as_of: 2026-01-01
    record: {car: "1", built: 1991-01-01, period: 12}
    expect: {verdict: reject, rule: likely-to-fail}
  - name: a model that is not trusted passes nothing
    as_of: 2026-01-01
    set: {trusted: [overstates]}
    record: {car: "1", built: 2023-01-01, period: 12}
    expect: {verdict: review, rule: bad-track-record}
  - name: one of unknown age is not passed
    as_of: 2026-01-01
    record: {car: "1", period: 12}
    expect: {verdict: undetermined, reason: built is missing}
