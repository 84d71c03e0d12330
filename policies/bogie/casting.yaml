# What the side frame's and the bolster's policies share. The limit is an example, not regulation.
parameters:
  most_risk: 0.008

titles:
  most_risk: {en: Greatest risk for one part, ru: Допустимый риск для одной детали}
  life: {en: Life of a casting, ru: Срок службы литой детали}

values:
  risk:
    is: failure_risk(life, age, period)
    title: {en: Risk of failure before the next repair, ru: Риск отказа до следующего ремонта}

rules:
  - id: failed-ndt
    when: not ndt_passed
    verdict: reject
    because:
      en: Failed non-destructive testing.
      ru: Деталь не прошла неразрушающий контроль.
  - id: too-risky
    when: risk > most_risk
    verdict: reject
    because:
      en: The risk of failure within {period} is {risk}, over the limit of {most_risk} for one part.
      ru: Риск отказа за {period} равен {risk} при пределе {most_risk} для одной детали.
