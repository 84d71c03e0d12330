# Every limit, price and parameter here is INVENTED, and so is parts.csv. They are examples, not regulation.
rsl: 1
name: transformer-service
title: {en: Transformers at their periodic test (invented limits), ru: Трансформаторы при испытаниях (нормы вымышлены)}
description:
  en: Judges a transformer by the gases in its oil, its heating, and the money at risk. All limits are invented.
  ru: Оценка трансформатора по газам в масле, нагреву и ожидаемому ущербу. Все нормы вымышлены.
part: transformer

units:
  RUB: {title: {ru: руб.}, aliases: [₽]}
  kRUB: {is: 1000 RUB, title: {ru: тыс. руб.}}

fields:
  outage_cost: {type: number, unit: kRUB, min: 0, title: {en: Cost of a failure, ru: Ущерб от отказа}}
  period: {type: number, unit: years, min: 0, adjustable: true, title: {en: Time to the next test, ru: Срок до испытаний}}

parameters:
  most_rise: {dated: {"2010-01-01": 65 K, "2024-01-01": 60 K}, source: {en: Invented order 3, ru: Вымышленный приказ 3}}
  hottest: 95 degC
  overhaul_price: 120 RUB/kVA

tables:
  gas_limits:
    source: {en: "Invented guide, table 2", ru: "Вымышленные указания, таблица 2"}
    keys:
      voltage: {type: number, unit: kV, band: true}
    results:
      most_hydrogen: {type: number, unit: ppm}
      most_acetylene: {type: number, unit: ppm}
    rows:
      - {voltage_to: 110, most_hydrogen: 150, most_acetylene: 15}
      - {voltage_from: 110, voltage_to: 330, most_hydrogen: 100, most_acetylene: 8}
      - {voltage_from: 330, most_hydrogen: 60, most_acetylene: 3}

models:
  life: {law: weibull, unit: years, params: {scale: 55, shape: 3.5}}

values:
  expected_loss:
    is: round(failure_risk(life, age, period) * outage_cost, 1 kRUB)
    title: {en: Expected loss until the next test, ru: Ожидаемый ущерб до испытаний}
  overhaul_cost: {is: overhaul_price * rating, unit: kRUB, title: {en: Cost of an overhaul, ru: Стоимость ремонта}}

titles:
  most_rise: {en: Greatest rise allowed, ru: Допустимое превышение температуры}
  hottest: {en: Hottest oil allowed, ru: Допустимая температура масла}
  overhaul_price: {en: Price of an overhaul, ru: Цена ремонта}
  gas_limits: {en: Limits of gases, ru: Нормы содержания газов}
  most_hydrogen: {en: Limit of hydrogen, ru: Норма водорода}
  most_acetylene: {en: Limit of acetylene, ru: Норма ацетилена}
  life: {en: Life of a transformer, ru: Срок службы трансформатора}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [accept, review, reject]
verdict_titles:
  accept: {en: accept, ru: годен}

rules:
  - id: arcing
    when: acetylene > most_acetylene(voltage)
    verdict: reject
    because: {en: "{acetylene} of acetylene suggests arcing.", ru: "Ацетилен {acetylene}: признак дугового разряда."}
  - id: hydrogen
    when: hydrogen > most_hydrogen(voltage)
    verdict: review
    because:
      en: "Hydrogen is at {hydrogen}, over its limit. Check a new sample of the oil."
      ru: "Водород {hydrogen}, выше нормы. Проверьте повторную пробу масла."
  - id: hot
    when: oil > hottest or oil_rise > most_rise
    verdict: review
    because:
      en: "The oil is at {oil}, {oil_rise} above the air. Check the cooling and the load."
      ru: "Масло: {oil}, на {oil_rise} теплее воздуха. Проверьте охлаждение и нагрузку."
  - id: overhaul-pays
    when: expected_loss > overhaul_cost
    verdict: review
    because:
      en: "The expected loss, {expected_loss}, is more than an overhaul's {overhaul_cost}. Check whether to overhaul now."
      ru: "Ожидаемый ущерб {expected_loss} больше стоимости ремонта ({overhaul_cost}). Проверьте, не пора ли в ремонт."

otherwise: {en: It is within every limit., ru: Все нормы соблюдены.}

tests:
  - name: a young, cool transformer with clean oil is accepted
    as_of: 2026-01-01
    record: &sound
      serial: T1
      built: 2016-01-01
      voltage: 110
      rating: 25 MVA
      oil: 70
      ambient: 20
      hydrogen: 40
      acetylene: 8
      tripped: false
      outage_cost: 60000
      period: 2
    expect: {verdict: accept, values: {overhaul_cost: 3000, oil_rise: 50}}
  - name: the limit of acetylene falls with the voltage
    record: {<<: *sound, voltage: 330}
    expect: {verdict: reject, rule: arcing}
  - name: a reading in percent is converted
    as_of: 2026-01-01
    record: {<<: *sound, hydrogen: 0.02 %}
    expect: {verdict: review, rule: hydrogen, reason: 200 ppm}
  - name: a reading in Fahrenheit is converted, and its rise is over the newer limit
    as_of: 2024-01-01
    record: {<<: *sound, oil: 179.6 °F}
    expect: {verdict: review, rule: hot, values: {oil_rise: 62.0}}
  - name: the same rise was allowed the day before
    as_of: 2023-12-31
    record: {<<: *sound, oil: 82}
    expect: {verdict: accept}
  - name: at fifty an overhaul costs less than the risk
    as_of: 2026-01-01
    record: {<<: *sound, built: 1976-01-01}
    expect: {verdict: review, rule: overhaul-pays}
  - name: the part type's own rule holds
    record: {<<: *sound, tripped: true}
    expect: {verdict: reject, rule: gas-relay}
