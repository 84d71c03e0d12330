# The limits in this policy are examples, not regulation.
#
# failures.csv is real: nine cracked or broken side frames among 15,852, watched for 20 months from
# building (Ustich, Ivanov and Mazhidov, 2015). parts.csv is an invented batch, made for 2026-01-01.
rsl: 1
name: side-frame
title: {en: Side frames at depot repair, ru: Боковые рамы при деповском ремонте}
description:
  en: >-
    A frame goes back into service only if it passed non-destructive testing and will last until the next
    depot repair with the required probability. Where the failure data are too thin to vouch for that, it goes to
    review. The limits are examples, not regulation.
  ru: >-
    Рама возвращается в эксплуатацию, только если прошла неразрушающий контроль и с заданной вероятностью
    доработает до следующего деповского ремонта. Если данных об отказах мало, чтобы это подтвердить, раму
    направляют на проверку. Пределы даны как пример и не являются нормативом.

part: side_frame      # brings the fields serial, built, ndt_passed and period (months), and the value age

parameters:
  gamma: 0.99
  confidence: 0.9

models:
  life: {law: weibull, unit: months, fit: {data: failures.csv}}

values:
  rsl:
    is: residual_life(life, age, gamma)
    title: {en: Gamma-percent residual life, ru: Гамма-процентный остаточный срок службы}
  rsl_low:
    is: residual_life(life, age, gamma, confidence=confidence)
    title: {en: Lower confidence bound on residual life, ru: Нижняя граница остаточного срока службы}

titles:
  gamma: {en: Required probability of no failure, ru: Требуемая вероятность безотказной работы}
  confidence: {en: Confidence, ru: Доверительная вероятность}
  life: {en: Life of a side frame, ru: Срок службы боковой рамы}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [accept, review, reject]

rules:
  - id: failed-ndt
    when: not ndt_passed
    verdict: reject
    because:
      en: Failed non-destructive testing.
      ru: Рама не прошла неразрушающий контроль.
  - id: short-life
    when: rsl < period
    verdict: reject
    because:
      en: Residual life {rsl} is under the {period} to the next depot repair.
      ru: Остаточный срок службы {rsl} меньше срока до следующего деповского ремонта ({period}).
  - id: thin-evidence
    when: rsl_low < period
    verdict: review
    because:
      en: >-
        The failure data vouch for only {rsl_low} of the {period} to the next depot repair. Check the frame
        for cracks again, and decide whether to shorten its period.
      ru: >-
        Данные об отказах подтверждают лишь {rsl_low} из {period} до деповского ремонта. Проверьте раму
        на трещины повторно и решите, не сократить ли срок до ремонта.

otherwise:
  en: Passed testing, and residual life {rsl} covers the {period} to the next depot repair.
  ru: Контроль пройден, остаточный срок службы {rsl} покрывает срок до деповского ремонта ({period}).

tests:
  - name: a young frame that passed testing is accepted
    as_of: 2026-01-01
    record: {serial: "0205", built: 2026-01-01, ndt_passed: true, period: 24}
    expect: {verdict: accept, values: {age: 0, rsl: 82.3728, rsl_low: 50.35}}
  - name: a frame that failed testing is rejected
    as_of: 2026-01-01
    record: {serial: "0205", built: 2025-01-01, ndt_passed: false, period: 24}
    expect: {verdict: reject, rule: failed-ndt}
  - name: a frame of five years is past what twenty months of data can vouch for
    as_of: 2026-01-01
    record: {serial: "0205", built: 2021-01-01, ndt_passed: true, period: 24}
    expect: {verdict: review, rule: thin-evidence, values: {rsl: 41.4, rsl_low: 10.2}}
  - name: a frame of thirty years is rejected
    as_of: 2026-01-01
    record: {serial: "0205", built: 1996-01-01, ndt_passed: true, period: 24}
    expect: {verdict: reject, rule: short-life, values: {rsl: 8.77}}
  - name: a frame of unknown age is not passed
    as_of: 2026-01-01
    record: {serial: "0205", ndt_passed: true, period: 24}
    expect: {verdict: undetermined, reason: built is missing}
