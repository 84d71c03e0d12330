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

# These hold for any failure data near the present ones, so that new data can be released without editing them.
tests:
  - name: a young frame that passed testing is accepted
    as_of: 2026-01-01
    record: {serial: "0205", built: 2026-01-01, ndt_passed: true, period: 24}
    expect: {verdict: accept, values: {age: 0, rsl: 24..240, rsl_low: 24..240}}
  - name: a frame that failed testing is rejected
    as_of: 2026-01-01
    record: {serial: "0205", built: 2025-01-01, ndt_passed: false, period: 24}
    expect: {verdict: reject, rule: failed-ndt}
  - name: a frame whose life the data cannot vouch for goes to review
    as_of: 2026-01-01
    set: {rsl: 24, rsl_low: 23.9}
    record: {serial: "0205", built: 2021-01-01, ndt_passed: true, period: 24}
    expect: {verdict: review, rule: thin-evidence}
  - name: a frame whose life is just short of its period is rejected
    as_of: 2026-01-01
    set: {rsl: 23.9, rsl_low: 10}
    record: {serial: "0205", built: 2021-01-01, ndt_passed: true, period: 24}
    expect: {verdict: reject, rule: short-life}
  - name: the data do not vouch for a frame of thirty years
    as_of: 2026-01-01
    record: {serial: "0205", built: 1996-01-01, ndt_passed: true, period: 24}
    expect: {values: {rsl_low: 0..23.9}}
  - name: a frame of unknown age is not passed
    as_of: 2026-01-01
    record: {serial: "0205", ndt_passed: true, period: 24}
    expect: {verdict: undetermined, reason: built is missing}
